"""`wigner`, of both oscillators."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import largen
from largen.models.gaussian import drawn_mode
from largen.models.registry import MODELS
from largen.solvers import splitting
from support import (
    GENERIC,
    MODEL_REFERENCE,
    assert_same_bits,
    command,
    contents,
    distance,
    record_error,
    solve_record,
    write,
)

CASES = {
    "biquadratic": GENERIC,
    "quartic": {"lam": 6, "m2": 0.7, "initial": {"G": 0.9, "Gdot": 0.3}},
}
both = pytest.mark.parametrize("model", CASES)


def solve(model, t, method="wigner", **changes):
    return largen.solve(method, t, model=model, **CASES[model] | changes)


@pytest.mark.parametrize(
    "record",
    [r for r in MODEL_REFERENCE if (r["method"], r["name"]) == ("wigner", "generic")],
    ids=lambda record: record["model"],
)
def test_reference_values_at_a_tight_tolerance(record):
    found = solve_record(record, tolerance=1e-6)
    assert found.status == "ok"
    assert record_error(found, record) < found.error_estimate <= 1e-6


@both
def test_the_error_falls_as_the_square_of_N(model):
    t, N = np.linspace(0, 3, 13), [32, 64]
    found, exact = (
        solve(model, t, N=N, tolerance=1e-7),
        solve(model, t, "exact", N=N, tolerance=1e-8),
    )
    for name in {"A", "G"} & {*MODELS[model].series}:
        errors = np.abs(getattr(found, name) - getattr(exact, name)).max(axis=1)
        assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)


@both
def test_it_stays_bounded_at_N_of_1(model):
    found = largen.solve("wigner", np.linspace(0, 100, 201), model=model, N=1, tolerance=1e-2)
    assert (found.status, found.G.min() > 0) == ("ok", True)
    assert found.energy_drift < 1e-5


@pytest.mark.parametrize("N", [1, 2, 2.5, 40])
def test_the_drawn_modes_have_the_moments_of_the_gaussian(N):
    points, weights = np.polynomial.hermite_e.hermegauss(8)
    normals = np.array(np.meshgrid(points, points)).reshape(2, -1)
    f, fdot = drawn_mode(N, 0.7, -0.4, normals)
    moments = [abs(f) ** 2, 2 * (f.conj() * fdot).real, abs(fdot) ** 2]
    means = np.average(moments, axis=1, weights=np.outer(weights, weights).ravel())
    assert_allclose(means, [0.7, -0.4, 1.16 / 2.8])
    assert_allclose((f.conj() * fdot).imag, -max(0, 0.5 - 1 / N), atol=1e-14)


@pytest.mark.parametrize("seed", range(30))
def test_a_single_output_is_within_tolerance_though_the_paths_mix(seed):
    rng = np.random.default_rng(seed)
    case = {"model": "quartic", "N": rng.uniform(2, 12), "lam": rng.uniform(1, 8)}
    t = [rng.uniform(10, 20)]
    found, truth = (largen.solve("wigner", t, tolerance=x, **case) for x in (0.05, 2e-3))
    assert distance(found, truth, MODELS["quartic"].series) < found.error_estimate <= 0.05


@both
def test_close_outputs_are_interpolated_within_the_estimate(model):
    t = np.linspace(0, 6, 6001)
    found, truth = solve(model, t, N=30), solve(model, t[::250], N=30, tolerance=1e-5)
    for name in MODELS[model].series:
        true = getattr(truth, name)
        allowed = found.error_estimate * max(1, np.abs(true).max())
        assert_allclose(getattr(found, name)[::250], true, rtol=0, atol=allowed)


def test_a_mean_that_starts_at_zero_has_no_noise_there():
    """Or its horizon would be zero."""
    found = largen.solve("wigner", np.linspace(0, 25, 51), N=4, tolerance=1e-2)
    assert abs(found.A[0]) < 1e-7


def test_a_hopeless_tolerance_is_unresolved_and_keeps_what_is_good():
    t = np.linspace(0, 25, 26)
    found = largen.solve("wigner", t, N=1, tolerance=1e-5)
    assert (found.status, "converges too slowly" in str(found.message)) == ("unresolved", True)
    assert found.error_estimate <= 1e-5
    assert 2 < found.t_reached < 25
    assert (np.isfinite(found.G) == (t <= found.t_reached)).all()


def test_sums_that_would_not_fit_are_refused():
    found = largen.solve("wigner", np.geomspace(0.1, 5, 2000), N=8, memory="1MB")
    assert (found.status, "Raise memory" in str(found.message)) == ("unresolved", True)


def test_ranks_do_not_change_the_bits():
    scan = write("method: wigner\nN: [4, 8, 50]\ntime: {end: 12}\ntolerance: 5e-3")
    command("run", scan)
    command("run", scan, "-o", "two.h5", ranks=2)
    assert_same_bits(contents(), contents("two.h5"))


@pytest.mark.parametrize(
    ("kicks", "drifts", "order"),
    [(splitting.KICKS, splitting.DRIFTS, 6), (splitting.QUICK_KICKS, splitting.QUICK_DRIFTS, 4)],
)
def test_the_order_of_a_splitting(kicks, drifts, order):
    def end(steps):
        y, rate, h = 1.0, 0.3, 2 / steps
        for _ in range(steps):
            for kick, drift in zip(kicks, (*drifts, 0), strict=True):
                rate -= h * kick * y**3
                y += h * drift * rate
        return y

    assert np.log2((end(8) - end(200)) / (end(16) - end(200))) == pytest.approx(order, abs=0.3)
