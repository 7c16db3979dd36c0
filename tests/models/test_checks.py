"""`ok` means right: a check sees all that it vouches for, and shares no shortcut with its job."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import largen
from largen.models.registry import MODELS
from largen.solvers import verdict
from support import distance, scaled_error

WEAK = {
    "lattice": {"sites": 16, "spacing": 0.75},
    "m2_eff": 1,
    "initial": {"temperature": 2, "bump": 2, "bump_at": 1.5, "bump_width": 0.3},
    "tolerance": 1e-4,
}


def field(method, t, **case):
    return largen.solve(method, t, model="field", **case)


def error_by_mode(found, truth):
    return max(map(scaled_error, found.n_p[: len(truth.t)].T, truth.n_p.T))


def test_a_window_at_weak_coupling_is_cut_where_its_numbers_stop_being_right():
    t = np.arange(301.0)
    found = field("resummed", t, lam=0.3, window=5, **WEAK)
    good = t <= found.t_reached
    assert found.status == "unresolved"
    assert "the window of 5 is too short" in found.message
    truth = field("resummed", t[good], lam=0.3, **WEAK)
    assert error_by_mode(found, truth) < found.error_estimate


def test_the_estimate_covers_memory_that_is_too_faint_to_fail_a_job():
    t = np.arange(61.0)
    found, truth = (field("resummed", t, lam=0.04, window=x, **WEAK) for x in (5, None))
    assert found.status == "ok"
    assert 1e-4 < error_by_mode(found, truth) < found.error_estimate


def test_a_window_that_leaves_out_nothing_costs_no_trust():
    t, case = np.arange(41.0), WEAK | {"lam": 0}
    found, whole = (field("resummed", t, window=x, **case) for x in (2, None))
    assert found.status == "ok"
    assert found.error_estimate < 2 * whole.error_estimate


@pytest.mark.parametrize(("N", "Adot"), [(1e8, 30), (1e8, 0.5), (1e4, 3000)])
def test_wigner_keeps_a_variance_that_single_precision_would_lose(N, Adot):
    t = np.linspace(0, 0.5, 11)
    found = largen.solve("wigner", t, N=N, e=0, initial={"Adot": Adot})
    assert found.status == "ok"
    assert_allclose(found.D, 0.5 + t**2 / 2, rtol=0, atol=found.error_estimate)
    assert_allclose(found.E_d, 0.25 / N, rtol=0, atol=found.error_estimate)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-8])
@pytest.mark.parametrize("check", [False, True])
def test_classical_scaling_holds_beyond_the_range_of_single_precision(check, tolerance):
    def lam_G(lam):
        options = {"lattice": {"sites": 2}, "check": check, "tolerance": tolerance}
        found = field(
            "resummed", [0, 2, 4], lam=lam, m2_eff=1, initial={"bump": 10 / lam}, **options
        )
        assert found.status == "ok"
        return lam * found.G

    truth = lam_G(1e-12)
    for lam in (1e-24, 1e-60):
        assert_allclose(lam_G(lam), truth, rtol=3 * tolerance)


@pytest.mark.parametrize("method", ["hartree", "resummed"])
@pytest.mark.parametrize(("mass", "temperature", "n"), [(1e-6, 0, 0), (1e-4, 1, 9999.5)])
def test_a_light_mode_starts_with_its_own_spectrum(mass, temperature, n, method):
    initial = {"mass": mass, "temperature": temperature}
    found = field(method, [0, 0.02], lattice={"sites": 4}, initial=initial)
    assert found.status == "ok"
    assert found.n_p[0, 0] == pytest.approx(n, rel=1e-8, abs=1e-8)
    assert found.omega_p[0, 0] == pytest.approx(mass, rel=1e-8)


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize(
    ("method", "case"),
    [
        ("resummed", {"initial": {"mass": 1e-8}}),
        ("leading", {"lam": 0, "initial": {"bump": 1e160}}),
    ],
)
def test_no_job_claims_a_time_at_which_it_has_no_number(method, case, check):
    t = np.append(0, np.geomspace(1e-16, 1e-3, 200))
    found = field(method, t, lattice={"sites": 4}, check=check, **case)
    assert found.status == "unresolved"
    assert np.isfinite([found.n_p, found.omega_p])[:, t <= found.t_reached].all()


def test_a_number_and_a_nan_do_not_agree():
    ours, theirs = np.array([[[[1, np.nan, 1, np.nan]]], [[[1, 1, np.nan, np.nan]]]])
    difference = verdict.scaled_difference(ours, np.zeros(1, np.intp), theirs, np.ones((1, 1)))
    assert_array_equal(difference, [[0, np.inf, np.inf, 0]])


def test_the_estimate_covers_the_two_time_functions_of_an_ode():
    case = {"lattice": {"dimensions": 2, "sites": 5, "spacing": 0.423}, "N": 30, "lam": 41.8}
    case |= {"m2_eff": 0.266, "initial": {"mass": 0.562, "temperature": 0.237}}
    case |= {"two_time": {"step": 30.5, "modes": [0, 5]}}
    found, truth = (field("leading", [0, 61, 122], tolerance=x, **case) for x in (1e-6, 1e-13))
    assert found.status == "ok"
    assert 1e-6 < distance(found, truth, ["W_p"]) < 1.5 * found.error_estimate


def test_the_estimate_covers_what_a_window_does_to_the_two_time_functions():
    t, case = np.arange(31.0), {"lattice": {"sites": 4, "spacing": 1}, "m2_eff": 1}
    case |= {"initial": {"mass": 1.7, "temperature": 2}, "tolerance": 1e-3}
    two_time = {"step": 1, "modes": [0, 1, 2]}
    found, truth = (field("resummed", t, two_time=two_time, window=x, **case) for x in (20, None))
    near = np.isfinite(found.W_p)
    error = scaled_error(found.W_p[near].real, truth.W_p[near].real)
    assert found.status == "ok"
    assert (
        field("resummed", t, window=20, **case).error_estimate < error < 1.1 * found.error_estimate
    )


def test_the_drift_of_a_window_shows_at_a_single_late_time():
    case = {"lattice": {"sites": 8}, "lam": 10, "initial": {"temperature": 2}, "check": False}
    late, both = (field("resummed", t, window=5, **case) for t in ([30], [0, 30]))
    assert late.energy_drift == both.energy_drift == pytest.approx(0.013, rel=0.2)


@pytest.mark.parametrize("method", MODELS["quartic"].methods)
def test_the_drift_counts_from_time_zero_in_every_method(method):
    options = {"model": "quartic", "N": 8, "tolerance": 1e-3}
    late, both = (largen.solve(method, t, **options) for t in ([2.0], [0, 2.0]))
    assert late.energy_drift == both.energy_drift > 0
    assert both.G[1] == late.G


@pytest.mark.parametrize("seed", range(8))
def test_occupations_near_one_over_lam_finish_at_the_default_tolerance(seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, 7, 15)
    bump, width = (rng.uniform(3e3, 3e4), rng.uniform(0.3, 1)) if seed else (5000, 0.5)
    case = {"lattice": {"sites": 8, "spacing": 1}, "N": 1, "lam": 0.01, "m2_eff": 1}
    case |= {"initial": {"bump": bump, "bump_width": width}}
    found, truth = (field("resummed", t, tolerance=x, **case) for x in (None, 1e-8))
    assert found.status == "ok"
    assert error_by_mode(found, truth) < 2 * max(1e-6, found.error_estimate)


@pytest.mark.parametrize("lam", [1e-2, 1e-6, 1e-12])
def test_a_deep_well_finishes_or_says_that_its_energy_is_lost(lam):
    t, lattice = np.arange(26.0), {"dimensions": 3, "sites": 3, "spacing": 0.7}
    found = field("resummed", t, lattice=lattice, lam=lam, m2_eff=-1, tolerance=1e-4)
    assert found.energy_drift < 1e-2
    if lam > 1e-12:
        assert found.status == "ok"
    else:
        assert (found.status, 12 < found.t_reached < 18) == ("unresolved", True)
        assert "times their sum, and rounding swamps it" in found.message
