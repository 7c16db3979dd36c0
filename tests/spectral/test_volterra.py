import numpy as np
import pytest
from numpy.testing import assert_allclose

from largen.spectral import solve_volterra

T = np.linspace(0, 30, 301)


@pytest.mark.parametrize(
    ("kernel", "forcing", "solution"),
    [
        (lambda t, s: -2 - 5 * (t - s), lambda t: t, lambda t: np.exp(-t) * np.sin(2 * t) / 2),
        (lambda t, s: s - t, lambda t: 1 + t, lambda t: np.cos(t) + np.sin(t)),
        (lambda t, s: 2j, lambda t: 1, lambda t: np.exp(2j * t)),
        (lambda t, s: -s, lambda t: 1, lambda t: np.exp(-t * t / 2)),
        (lambda t, s: 1j * np.cos(s), lambda t: 1, lambda t: np.exp(1j * np.sin(t))),
        # It has a kink at s = t, beyond which it must not be used.
        (lambda t, s: -np.exp(-abs(t - s)), lambda t: 1, lambda t: (1 + np.exp(-2 * t)) / 2),
        # It gets ever rougher on the blocks that were finished long before.
        (lambda t, s: np.cos(t * s), lambda t: 1 - t * np.sinc(t * t / np.pi), np.ones_like),
    ],
)
def test_closed_forms(kernel, forcing, solution):
    u = solve_volterra(kernel, forcing, T)
    assert u.dtype == solution(T).dtype
    assert_allclose(u, solution(T), rtol=0, atol=1e-10)


def test_a_short_pulse_is_not_missed():
    from scipy.special import erfc

    width, t = 0.02, np.array([0.0, 12.0, 30.0])
    u = solve_volterra(lambda t, s: -0.1, lambda t: np.exp(-(((t - 10.3) / width) ** 2)), t)
    area = width * np.sqrt(np.pi) / 2 * erfc((10.3 - t) / width + 0.05 * width)
    assert_allclose(u, -0.1 * area * np.exp(0.1 * (10.3 - t) + (0.05 * width) ** 2), atol=1e-10)


def test_the_tolerance_is_heeded_and_sets_the_work():
    calls = []

    def kernel(t, s):
        assert ((s >= 0) & (s <= t) & (t <= 30)).all()
        calls[-1] += t.size
        return -25 * (t - s)

    for tolerance in (1e-4, 1e-12):
        calls.append(0)
        assert_allclose(
            solve_volterra(kernel, np.ones_like, T, tolerance), np.cos(5 * T), atol=tolerance
        )
    assert calls[1] > 2 * calls[0]


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (lambda t, s: 1 / np.sqrt(t - s), "singular"),
        (lambda t, s: np.sin(1e6 * t * s), "must be smooth"),
        (lambda t, s: -1.0 * (t - s < 1), "must be smooth"),
        (lambda t, s: 1.0, "amplifies errors"),
    ],
)
def test_an_equation_that_cannot_be_resolved_is_refused(kernel, cause):
    with pytest.raises(ValueError, match=f"cannot resolve.*{cause}"):
        solve_volterra(kernel, lambda t: 1 - t, T)


def test_time_zero_alone():
    assert solve_volterra(lambda t, s: 1.0, np.cos, [0]) == [1]
