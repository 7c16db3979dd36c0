import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import largen
from largen.spectral import chebyshev, lanes, ode
from support import distance, record_error, records, scaled_error, solve_record

HARD = {
    "squeezed G": {"initial": {"G": 0.01}},
    "stretched G": {"initial": {"G": 20, "Gdot": -3}},
    "squeezed D": {"initial": {"D": 0.02, "Ddot": 1}},
    "massless": {"m": 0},
    "strong": {"e": 1},
    "at rest": {"initial": {"Adot": 0}},
    "negative": {"initial": {"A": -2, "Adot": -0.5}},
    "heavy": {"m": 20, "initial": {"G": 0.03}},
}


@pytest.mark.parametrize("record", records("leading", "hartree", "z", "gamma"))
def test_reference_values_at_a_tight_tolerance(record):
    assert record_error(solve_record(record, tolerance=1e-12), record) < 1e-9


@pytest.mark.parametrize("case", HARD.values(), ids=HARD)
@pytest.mark.parametrize("method", ["hartree", "z", "gamma"])
def test_hard_cases_against_a_tighter_tolerance(method, case):
    t = np.linspace(0, 6, 61)
    found, truth = (largen.solve(method, t, N=7.5, tolerance=x, **case) for x in (None, 1e-13))
    assert found.status == "ok"
    assert distance(found, truth) < 1e-7


@pytest.mark.parametrize("case", HARD.values(), ids=HARD)
def test_hard_cases_against_exact_where_N_is_so_large_that_z_is_right(case):
    t = np.linspace(0, 2, 11)
    exact = largen.solve("exact", t, N=1e7, tolerance=1e-9, **case)
    for method in ("z", "gamma"):
        assert distance(largen.solve(method, t, N=1e7, **case), exact, ["A", "Adot", "G"]) < 1e-7


@pytest.mark.parametrize(("method", "power"), [("leading", 1), ("z", 2), ("gamma", 2)])
def test_the_error_falls_as_a_power_of_N(method, power):
    t, N = np.linspace(0, 5, 11), np.array([100, 200, 400, 800])
    found, exact = largen.solve(method, t, N=N), largen.solve("exact", t, N=N, tolerance=1e-10)
    for name in "AG":
        errors = np.abs(getattr(found, name) - getattr(exact, name)).max(axis=1)
        assert np.polyfit(np.log(N), np.log(errors), 1)[0] == pytest.approx(-power, abs=0.05)


def test_a_runaway_is_diverged_and_keeps_its_good_part():
    t = np.arange(1001) / 10
    found, before = largen.solve("gamma", t, two_time={"step": 10}), largen.solve("gamma", t[:251])
    assert found.status == "diverged"
    assert found.t_reached == pytest.approx(26.9, abs=0.1)
    assert found.t_negative == pytest.approx(8.8)
    assert_array_equal(found.A[:251], before.A)
    assert_array_equal(np.isnan(found.G), t > found.t_reached)
    assert np.isfinite(found.W_D).sum() == 9


def test_a_runaway_just_after_the_end_does_not_count():
    assert largen.solve("gamma", [0, 26.8]).status == "ok"


def test_chaos_is_unresolved_where_its_numbers_stop_being_right():
    t = np.arange(2001) / 10
    found, truth = (largen.solve("leading", t, m=0, tolerance=x) for x in (None, 1e-14))
    unchecked = largen.solve("leading", t, m=0, check=False)
    good = t <= found.t_reached
    assert found.status == "unresolved"
    assert 20 < found.t_reached < truth.t_reached
    assert_array_equal(np.isfinite(found.A), good)
    assert scaled_error(found.A[good], truth.A[good]) < found.error_estimate <= 1e-4
    assert unchecked.status == "ok"
    assert np.nanmax(np.abs(unchecked.A - truth.A)) > 1e-3


@pytest.mark.parametrize("method", ["leading", "hartree"])
def test_no_chaotic_job_keeps_wrong_numbers_because_one_witness_agreed_by_chance(method):
    rng, t = np.random.default_rng(3), np.arange(401) / 2
    cases = {"N": 30, "m": 0, "e": rng.uniform(0.1, 2, 200)}
    found, truth = (largen.solve(method, t, tolerance=x, **cases) for x in (None, 1e-14))
    scale = np.nanmax(np.abs(truth.A), axis=1, keepdims=True)
    assert np.count_nonzero(found.status == "unresolved") > 100
    assert np.nanmax(np.abs(found.A - truth.A) / scale) < 1e-4


def test_jobs_that_share_an_integration_end_each_at_its_own_time():
    t = np.linspace(0, 40, 401)
    together = largen.solve("z", t, N=[1, 1e12], e=1, m=0.3)
    assert together.status[0] == "diverged"
    assert together.t_reached[1] > together.t_reached[0]
    for job, N in enumerate([1, 1e12]):
        assert_array_equal(together.G[job], largen.solve("z", t, N=N, e=1, m=0.3).G)


@pytest.mark.parametrize("method", ["leading", "gamma"])
def test_an_output_has_the_same_bits_however_many_share_its_block(method):
    t = np.arange(641) / 64
    dense = largen.solve(method, t, N=16, check=False)
    for step in (5, 12, 64):
        sparse = largen.solve(method, t[::step], N=16, check=False)
        for name in ("A", "Adot", "G", "energy"):
            assert_array_equal(getattr(sparse, name), getattr(dense, name)[::step])


def test_the_halved_matrices_act_as_the_whole_ones_at_every_frequency():
    @numba.njit
    def times(rows, table):
        for i in range(len(rows)):
            lanes.store(rows, (i,), lanes.fold(lanes.load(rows, (i,))))
            lanes.store(rows, (i,), ode._times(rows, i, table))
        return rows

    unit, basis = np.eye(lanes.WIDTH), chebyshev.basis(lanes.WIDTH)
    twice = basis.double_integral.T
    for level, table in enumerate(ode._RESPONSE):
        response = np.linalg.solve(unit + level / 2 * twice, twice)
        assert np.abs(times(unit.copy(), table) - response).max() < 1e-15
    assert np.abs(times(unit.copy(), ode._ONCE) * ode._SIGNS - basis.integral.T).max() < 1e-15
