import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.special import gamma, ndtr, sici

from largen.spectral import solve_volterra

T = np.linspace(0, 30, 301)
SHORT = np.linspace(0, 5, 51)
FINE = np.linspace(0, 100, 20001)


def one(t):
    return 1


def pulse(x, width):
    return np.exp(-((x / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


def within(evaluations, kernel, end):
    """The kernel, with a limit on its work and a guard on its arguments."""
    spent = 0

    def guarded(t, s):
        nonlocal spent
        spent += np.size(t)
        if spent > evaluations or not np.all((s >= 0) & (s <= t) & (t <= end)):
            pytest.fail(f"after {spent} evaluations, with s from {np.min(s)} and t to {np.max(t)}")
        return kernel(t, s)

    return guarded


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

    for tolerance in (1e-3, 1e-4, 1e-12):
        calls.append(0)
        assert_allclose(
            solve_volterra(kernel, np.ones_like, T, tolerance), np.cos(5 * T), atol=tolerance
        )
    assert calls[-1] > 2 * calls[0]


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


def test_a_short_smooth_equation_takes_little_work():
    u = solve_volterra(within(50_000, lambda t, s: s - t, 30), lambda t: 1 + t, T)
    assert_allclose(u, np.cos(T) + np.sin(T), rtol=0, atol=1e-12)


def test_a_long_span():
    t = np.linspace(0, 1000, 101)
    u = solve_volterra(lambda t, s: 2j, one, t)
    assert_allclose(u, np.exp(2j * t), rtol=0, atol=1e-10)


def test_growth_is_followed_until_it_overflows():
    assert_allclose(solve_volterra(lambda t, s: 1, one, 10 * T), np.exp(10 * T), rtol=1e-9)
    with pytest.raises(ValueError, match="overflows"):
        solve_volterra(lambda t, s: 1, one, 100 * T)


# Narrow features


@pytest.mark.parametrize("area", [1, 1e-7, -3, 2j])
def test_a_pulse_in_s(area):
    u = solve_volterra(within(3e6, lambda t, s: area * pulse(s - 33, 0.005), 100), one, FINE)
    assert_allclose(u, np.exp(area * ndtr((FINE - 33) / 0.005)), rtol=0, atol=1e-10)


def test_a_box_in_s():
    u = solve_volterra(lambda t, s: np.where(abs(s - 33) < 0.01, 50, 0), one, FINE)
    assert_allclose(u, np.exp(50 * np.clip(FINE - 32.99, 0, 0.02)), rtol=0, atol=1e-9)


def test_a_pulse_in_t():
    # Once the forcing is over, v = ∫u obeys v′ = rate × v, from v = 1.
    def rate(t):
        return 0.01 * pulse(t - 33, 0.005)

    growth = np.exp(0.01 * ndtr((FINE - 33) / 0.005))
    u = solve_volterra(lambda t, s: rate(t), lambda t: pulse(t - 10, 1), FINE)
    assert_allclose(u, pulse(FINE - 10, 1) + rate(FINE) * growth, rtol=0, atol=1e-10)


def test_a_delay_brings_a_pulse_back_again_and_again():
    u = solve_volterra(
        lambda t, s: 0.9 * pulse(t - s - 23, 0.005), lambda t: pulse(t - 5, 0.005), FINE
    )
    echoes = sum(0.9**k * pulse(FINE - 5 - 23 * k, 0.005 * (k + 1) ** 0.5) for k in range(5))
    assert_allclose(u, echoes, rtol=0, atol=1e-10 * echoes.max())


def test_a_pulse_in_s_that_acts_only_for_a_while():
    u = solve_volterra(lambda t, s: pulse(t - 70, 1) * pulse(s - 33, 0.005), one, FINE)
    assert_allclose(u, 1 + pulse(FINE - 70, 1), rtol=0, atol=1e-10)


def test_an_oblique_ridge():
    t = np.linspace(0, 10, 2001)
    u = solve_volterra(lambda t, s: pulse(t + s - 12, 0.005) / 2, one, t)
    assert_allclose(u[abs(t - 6) > 0.1], np.where(t < 6, 1, 1.5)[abs(t - 6) > 0.1], atol=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_random_narrow_features(seed):
    """A smooth factor g(t)/g(s) on the kernel, and g on the forcing, multiply the solution by g."""
    random = np.random.default_rng(seed)
    end = 10 ** random.uniform(-1, 3)
    place, width = end * random.uniform(0.3, 0.99), end * 10 ** random.uniform(-4, -3)
    area = 10 ** random.uniform(-6, 0) * random.choice([1, -1, 1j])
    rate = complex(random.uniform(-2, 2), random.uniform(-20, 20)) / end
    t = np.linspace(0, end, round(end / width))
    if seed % 4 > 1:
        t = np.union1d(np.linspace(0, end, 7), place + width * np.arange(-8, 9))
    delay = seed % 2

    def kernel(t, s):
        return area * pulse((t - s if delay else s) - place, width) * np.exp(rate * (t - s))

    u = solve_volterra(within(1e7, kernel, end), lambda t: np.exp(rate * t), t)
    echoes = 1 + sum(area**k * ndtr((t - k * place) / (width * k**0.5)) for k in range(1, 5))
    plain = echoes if delay else np.exp(area * ndtr((t - place) / width))
    assert_allclose(u, plain * np.exp(rate * t), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("rate", "t"), [(1e3, 100 * FINE), (1e3, 1e3 * SHORT), (1e8, SHORT)])
def test_a_layer_that_is_zero_on_the_diagonal(rate, t):
    def kernel(t, s):
        return rate**2 / 2 * (t - s) * np.exp(rate * (s - t))

    u = solve_volterra(within(5e6, kernel, t[-1]), one, t)
    assert_allclose(u, np.where(t > 0, 2, 1), rtol=0, atol=1e-10)


def test_a_layer_at_the_start_that_acts_only_for_a_while():
    u = solve_volterra(lambda t, s: 1e12 * s * np.exp(-1e6 * s) * pulse(t - 70, 1), one, FINE)
    assert_allclose(u, 1 + pulse(FINE - 70, 1), rtol=0, atol=1e-10)


def test_a_table_is_not_resolved_kink_by_kink():
    lags = np.linspace(0, 30, 3001)
    kernel = within(1e6, lambda t, s: -np.interp(t - s, lags, np.exp(-lags)), 30)
    u = solve_volterra(kernel, one, lags, 1e-6)
    assert_allclose(u, (1 + np.exp(-2 * lags)) / 2, rtol=0, atol=1e-5)  # the error of the table


def test_a_layer_too_thin_for_the_precision_of_t_is_refused():
    with pytest.raises(ValueError, match="too thin"):
        solve_volterra(lambda t, s: 5e39 * (t - s) * np.exp(1e20 * (s - t)), one, T)


@pytest.mark.parametrize("rate", [1e4, 1e12, 1e20])
def test_a_layer_at_the_start(rate):
    def layer(x):
        return rate**2 * x * np.exp(-rate * x)

    assert_allclose(solve_volterra(lambda t, s: layer(s), one, SHORT)[1:], np.e, rtol=1e-10)
    u = solve_volterra(lambda t, s: -1, layer, SHORT)
    assert_allclose(u[1:], -np.exp(-SHORT[1:]) / (1 - 1 / rate) ** 2, rtol=0, atol=1e-10)


# Half-integer powers


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_a_square_root_of_the_lag(tolerance):
    kernel, t = within(2e6, lambda t, s: 2 * np.sqrt(t - s), 1), SHORT / 5
    u = solve_volterra(kernel, lambda t: t**1.5 - np.pi * t**3 / 8, t, tolerance)
    assert_allclose(u, t**1.5, rtol=0, atol=tolerance)


def test_the_renewal_equation_of_a_gamma_density():
    def density(x, shape=2.5):
        return x ** (shape - 1) * np.exp(-x) / gamma(shape)

    u = solve_volterra(within(2e6, lambda t, s: density(t - s), 20), density, 4 * SHORT)
    assert_allclose(u, sum(density(4 * SHORT, 2.5 * k) for k in range(1, 50)), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "kernel",
    [
        lambda t, s: 1 / np.sqrt(t - s),
        lambda t, s: np.sin(1e6 * t * s),
        lambda t, s: 0.1 * (abs(t - 3) < 0.1),
    ],
)
def test_a_refusal_takes_little_work(kernel):
    with pytest.raises(ValueError, match="cannot resolve"):
        solve_volterra(within(1.5e7, kernel, 30), one, T)


# Ways to write the functions


@pytest.mark.parametrize(
    "kernel",
    [
        lambda t, s: math.exp(s - t) if s <= t else 0,
        lambda t, s: (s < t) * np.exp(s - t),
        lambda t, s: np.heaviside(t - s, 0.5) * np.exp(s - t),
        lambda t, s: np.where(s == t, np.nan, np.exp(s - t)),
        lambda t, s: math.exp(-max(t - s, 0)),
        lambda t, s: np.exp(s) * np.exp(-np.max([t, s])),  # wrong on arrays, without an error
        lambda t, s: np.array([math.exp(x) for x in s - t]),  # arrays alone
        np.frompyfunc(lambda t, s: math.exp(s - t), 2, 1),
    ],
)
def test_a_kernel_in_any_style(kernel):
    assert_allclose(solve_volterra(kernel, one, SHORT), 1 + SHORT, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "kernel",
    [
        lambda t, s: [[0, 1], [-1, 0]],
        lambda t, s: [[0, math.exp(0 * t)], [-1, 0]],
        lambda t, s: [[0, 1 + 0 * t], [-1, 0]],
        lambda t, s: np.array([[0 * t, 1 + 0 * t], [0 * t - 1, 0 * t]]),
        lambda t, s: np.ones_like(t)[..., None, None] * [[0, 1], [-1, 0]],
        lambda t, s: np.ones_like(t)[:, None, None] * [[0, 1], [-1, 0]],
    ],
)
@pytest.mark.parametrize("forcing", [lambda t: [0, 1], lambda t: np.column_stack([0 * t, t**0])])
def test_a_system_in_any_style(kernel, forcing):
    u = solve_volterra(kernel, forcing, SHORT)
    assert_allclose(u, np.column_stack([np.sin(SHORT), np.cos(SHORT)]), rtol=0, atol=1e-12)


@pytest.mark.parametrize("n", [1, 3, 7, 32])
def test_a_system_of_any_size(n):
    random = np.random.default_rng(n)
    A, start = random.normal(size=(n, n)) / n, random.normal(size=n) + 1j
    u = solve_volterra(
        lambda t, s: np.multiply.outer(np.exp(s - t), A),
        lambda t: np.multiply.outer(np.exp(-t), start),
        SHORT,
    )
    assert u.shape == (len(SHORT), n)
    assert_allclose(u, [expm(A * t) @ start * np.exp(-t) for t in SHORT], rtol=0, atol=1e-10)


def test_a_pulse_in_one_component_of_a_system():
    u = solve_volterra(
        lambda t, s: pulse(s - 33, 0.005)[..., None, None] * [[0, 1], [0, 0]],
        lambda t: [0, 1],
        FINE,
    )
    assert_allclose(u, np.column_stack([ndtr((FINE - 33) / 0.005), FINE**0]), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("kernel", "forcing", "cause"),
    [
        (lambda t, s: np.eye(2), one, r"kernel has shape \(2, 2\).*forcing \(\)"),
        (lambda t, s: np.eye(2), lambda t: [1, 2, 3], r"forcing \(3,\)"),
        (lambda t, s: np.ones((2, 3)), lambda t: [1, 2], r"shape \(2, 3\)"),
        (lambda t, s: t[1:], one, "shape"),
        (lambda t, s: 1 if t > 1 else [1, 2], one, "kernel returned values of unequal shapes"),
        (lambda t, s: np.ma.masked_less(s, 1), one, "kernel returned masked"),
        (lambda t, s: np.eye(2), lambda t: [t, np.ma.masked_less(t, 1)], "forcing returned masked"),
        (lambda t, s: None, one, "kernel must return numbers, not None"),
        (lambda t, s: 1, lambda t: "1", "forcing must return numbers, not '1'"),
        (lambda t, s: 1, lambda t: np.log(t - 1), r"forcing\(.*\) is nan"),
        (1.0, one, "kernel must be a function"),
    ],
)
def test_bad_values_are_refused_by_their_cause(kernel, forcing, cause):
    with pytest.raises(ValueError, match=cause):
        solve_volterra(kernel, forcing, SHORT)


@pytest.mark.parametrize("kind", [KeyError, ValueError, TypeError])
@pytest.mark.parametrize("since", [0, 4])
@pytest.mark.parametrize("latest", [float, np.max, max])  # for scalars, either, and arrays
def test_the_functions_own_exception_reaches_the_caller(kind, since, latest):
    def kernel(t, s):
        if latest(t) > since:
            raise kind("no data")
        return -1

    with pytest.raises(kind, match="no data"):
        solve_volterra(kernel, one, SHORT)


def fejer(x):
    """With its limit at zero, and all the noise of cancellation beyond."""
    return np.where(x > 0, (1 - np.cos(x)) / x**2, 0.5)


def fejer_integral(x):
    return sici(x)[0] - x * np.sinc(x / (2 * np.pi)) ** 2 / 2


@pytest.mark.parametrize(
    ("kernel", "forcing"),
    [
        (lambda t, s: -fejer(t - s), lambda t: 1 + fejer_integral(t)),
        (lambda t, s: -fejer(s), lambda t: 1 + fejer_integral(t)),
        (lambda t, s: -fejer(t), lambda t: 1 + t * fejer(t)),
        (lambda t, s: 0, lambda t: 1 + fejer(t) - np.sinc(t / (2 * np.pi)) ** 2 / 2),
    ],
)
def test_noise_beside_a_given_limit_is_bridged(kernel, forcing):
    assert_allclose(solve_volterra(within(1e7, kernel, 5), forcing, SHORT), 1, rtol=0, atol=1e-10)


def test_a_layer_is_not_taken_for_noise():
    def kernel(t, s):
        return 1e14 * (np.exp(-1e7 * s) - np.exp(-2e7 * s)) / 5e6 - 1

    assert_allclose(solve_volterra(kernel, one, SHORT)[1:], np.exp(1 - SHORT[1:]), atol=1e-9)
