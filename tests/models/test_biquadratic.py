"""What holds for every method of the registry."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import largen
from largen.base.layout import Layout
from largen.base.status import Status
from largen.batch.farm import checkpoint
from largen.models.biquadratic.description import BIQUADRATIC, METHODS
from largen.solvers.driver import solve_task
from largen.solvers.task import Stopped, Supervisor, Task
from largen.solvers.team import Team
from support import (
    CASE,
    GENERIC,
    SERIES,
    distance,
    record_error,
    records,
    scaled_error,
    solve_record,
)

T = np.linspace(0, 4, 17)
CHEBYSHEV = [method for method in METHODS if method != "exact"]
WITH_W_D = [method for method in CHEBYSHEV if method != "leading"]
ACCURACY = dict.fromkeys(METHODS, 1e-7) | {"resummed": 2e-8, "exact": 1e-6}


@pytest.mark.parametrize("record", records(*METHODS))
def test_reference_values(record):
    solution = solve_record(record)
    assert solution.status == "ok"
    assert record_error(solution, record) < ACCURACY[record["method"]]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("m", "G", "D"), [(1.3, 0.6, 0.7), (0, 0.5, 0.5), (1, 0.005, 0.02), (12, 20, 30)]
)
def test_uncoupled_packets_move_freely(method, m, G, D):
    initial = {"A": -1.0, "Adot": 2.0, "G": G, "Gdot": 0.3, "D": D, "Ddot": -0.4}
    found = largen.solve(method, T, N=2.5, e=0, m=m, initial=initial)
    cos, sin = np.cos(m * T), T * np.sinc(m * T / np.pi)
    assert found.status == "ok"
    assert scaled_error(found.A, 2 * T - 1) < 1e-7
    assert scaled_error(found.G, G * cos**2 + 0.3 * cos * sin + 1.09 / (4 * G) * sin**2) < 1e-7
    if method != "leading":
        assert scaled_error(found.D, D - 0.4 * T + 1.16 / (4 * D) * T**2) < ACCURACY[method]


@pytest.mark.parametrize("method", METHODS)
def test_a_packet_at_rest_stays_there(method):
    found = largen.solve(method, T, N=4, e=1, initial={"A": 0, "Adot": 0})
    assert_allclose(found.A, 0, atol=ACCURACY[method])


@pytest.mark.parametrize("method", METHODS)
def test_the_mirror_image_of_a_case_is_its_mirror_image(method):
    found = largen.solve(method, T, N=16, initial={"A": [0.7, -0.7], "Adot": [0.4, -0.4]})
    assert_allclose(found.A[0], -found.A[1], atol=ACCURACY[method])
    assert_allclose(found.G[0], found.G[1], atol=ACCURACY[method])


@pytest.mark.parametrize("method", METHODS)
def test_energy_is_the_sum_of_its_parts_and_is_conserved(method):
    found = largen.solve(method, T, **GENERIC | {"N": 16})
    assert_allclose(sum(getattr(found, f"E_{part}") for part in "abcdef"), found.energy, atol=1e-13)
    assert np.ptp(found.energy) < (1e-6 if method == "exact" else 1e-8)
    assert found.energy_drift == np.abs(found.energy - found.energy[0]).max() / max(
        1, found.energy[0]
    )


@pytest.mark.parametrize("method", CHEBYSHEV)
def test_energy_drift_in_the_standard_case(method):
    N = 100 if method == "resummed" else [1, 8, 16, 100]
    found = largen.solve(method, np.linspace(0, 25, 251), N=N)
    assert np.ptp(found.energy, axis=-1).max() < 1e-8


@pytest.mark.parametrize("method", CHEBYSHEV)
def test_output_times_do_not_steer_the_integration(method):
    dense, sparse = (largen.solve(method, t, N=16) for t in (np.arange(81) / 8, [2.5, 6]))
    for name in SERIES:
        assert_allclose(getattr(sparse, name), getattr(dense, name)[[20, 48]], rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_a_job_does_not_depend_on_its_neighbours(method):
    together = largen.solve(method, T, N=[7, 3, 40], initial={"Adot": [1, 0.5, 1]})
    alone = largen.solve(method, T, N=40)
    for name in (*SERIES, "error_estimate"):
        assert_array_equal(getattr(together, name)[2], getattr(alone, name))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("t", [[0.0], [1e-9], [3.0]])
def test_a_single_time(method, t):
    found, truth = largen.solve(method, t, N=9), largen.solve(method, [*t, 4.0], N=9)
    assert (found.status, found.t_reached) == ("ok", t[0])
    assert_allclose(found.G, truth.G[:1], atol=ACCURACY[method])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "case",
    [{"e": 1e200}, {"m": 1e12}, {"initial": {"A": 1e160}}, {"tolerance": 1e-18}],
)
def test_the_impossible_is_unresolved(method, case):
    found = largen.solve(method, T, **case)
    assert found.status == "unresolved"
    assert found.message
    assert np.isnan(found.A[1:]).all()
    assert np.isnan(found.error_estimate) == np.isnan(found.t_reached)


@pytest.mark.parametrize("method", CHEBYSHEV)
def test_the_estimate_is_above_the_error_and_needs_the_check(method):
    case = GENERIC | {"N": 16}
    names = [name for name in SERIES if (method, name) != ("leading", "D")]
    found, truth = (largen.solve(method, T, tolerance=x, **case) for x in (1e-8, 1e-13))
    unchecked = largen.solve(method, T, tolerance=1e-8, check=False, **case)
    assert distance(found, truth, names) < found.error_estimate < 1e-6
    assert np.isnan(unchecked.error_estimate)
    assert distance(unchecked, found, names) == 0


@pytest.mark.parametrize("method", CHEBYSHEV)
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_a_loose_tolerance_is_ok_with_an_estimate_near_the_error(method, tolerance):
    t, N = np.linspace(0, 25, 51), 100 if method == "resummed" else 8
    names = [name for name in SERIES if (method, name) != ("leading", "D")]
    found, truth = (largen.solve(method, t, N=N, tolerance=x) for x in (tolerance, 1e-12))
    assert found.status == "ok"
    assert distance(found, truth, names) < 2 * found.error_estimate < 200 * tolerance


@pytest.mark.parametrize("method", WITH_W_D)
def test_wightman_functions(method):
    t = np.array([0, 1.2999, 1.3, 1.3001, 2.7, 3.8999, 3.9, 3.9001])
    found = largen.solve(method, t, two_time=t, **GENERIC | {"N": 16})
    for W in (found.W_G, found.W_D):
        assert_allclose(W, W.conj().T, rtol=0, atol=1e-15)
        rho = -2 * W.imag
        assert_allclose([(rho[i + 1, i] - rho[i - 1, i]) / 2e-4 for i in (2, 6)], 1, atol=1e-6)
    assert_allclose(found.W_D.diagonal(), found.D, atol=1e-8)
    if method in ("hartree", "resummed"):
        assert_allclose(found.W_G.diagonal(), found.G, atol=1e-8)


def test_two_time_functions_that_a_method_lacks_are_nan():
    leading, exact = (
        largen.solve(method, T, two_time={"step": 1}) for method in ("leading", "exact")
    )
    assert_allclose(leading.W_G.diagonal(), leading.G[::4], atol=1e-14)
    assert np.isnan([leading.W_D, exact.W_G, exact.W_D]).all()


class Interrupter(Supervisor):
    """Stops at every pause, keeping nothing but a checkpoint."""

    stops = 0

    def restore(self):
        stepper = checkpoint.restore(Path("saved"), Team())
        assert (stepper is None) == (self.stops == 0)
        return stepper

    def pause(self, stepper):
        checkpoint.save(Path("saved"), stepper, Team())
        self.stops += 1
        raise Stopped


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if not method.batched])
def test_a_march_stopped_at_every_piece_gives_the_same_bits(method):
    case = np.array([(8, 0.7, 0.9, 0.6, 0.8, 0.6, 0.2, 0.7, -0.3)], CASE)
    layout = Layout.whole(BIQUADRATIC, T, T[::4])
    task, interrupter = Task(layout, case, METHODS[method].tolerance, True, 1e9), Interrupter()
    while (found := solve_task(method, task, interrupter)).status == Status.pending:
        pass
    truth = solve_task(method, task, Supervisor())
    assert interrupter.stops > 5
    for name in ("series", "two_time", "error_estimate", "status"):
        assert_array_equal(getattr(found, name), getattr(truth, name))
