import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import largen
from support import GENERIC, SERIES, distance, random_case

CASES = {
    "generic": (GENERIC, 5),
    **{f"standard-{N}": ({"N": N}, 25) for N in (1, 8, 16, 100)},
    **{f"random-{seed}": (random_case(seed), 6) for seed in range(5)},
    "massless": ({"N": 8, "m": 0}, 6),
    "squeezed": ({"N": 8, "initial": {"G": 0.02, "D": 0.05}}, 4),
}


@pytest.mark.parametrize(("tolerance", "accuracy"), [(None, 1e-6), (1e-12, 1e-9)])
@pytest.mark.parametrize(("case", "end"), CASES.values(), ids=CASES)
@pytest.mark.parametrize("method", ["z", "gamma"])
def test_the_two_routes_agree(method, case, end, tolerance, accuracy):
    options = {"t": np.linspace(0, end, 101), "two_time": {"step": end / 20}, **case}
    found = largen.solve(f"{method}-volterra", tolerance=tolerance, **options)
    truth = largen.solve(method, tolerance=1e-13, **options)
    assert found.status == "ok"
    assert distance(found, truth, [*SERIES, "W_G", "W_D"]) < accuracy


def test_resummed_differs_from_z_at_second_order():
    t, N = np.linspace(0, 5, 11), np.array([200, 400, 800, 1600])
    resummed, z = (largen.solve(method, t, N=N, tolerance=1e-11) for method in ("resummed", "z"))
    for name in "AG":
        apart = np.abs(getattr(resummed, name) - getattr(z, name)).max(axis=1)
        assert np.polyfit(np.log(N), np.log(apart), 1)[0] == pytest.approx(-2, abs=0.05)


@pytest.mark.parametrize("tolerance", [None, 1e-12])
def test_resummed_runs_away_at_small_N(tolerance):
    t = np.arange(251) / 10
    found = largen.solve("resummed", t, tolerance=tolerance, two_time={"step": 1})
    assert found.status == "diverged"
    assert 6.5 < found.t_reached < 7.7
    assert_array_equal(np.isfinite(found.G), t <= found.t_reached)
    assert np.isfinite(found.W_G).sum() == 8**2


@pytest.mark.parametrize("method", ["resummed", "gamma-volterra"])
def test_a_job_stays_within_its_memory(method):
    t = np.arange(201.0)
    tracemalloc.start()
    found = largen.solve(method, t, N=1e4, memory="8 MiB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.status == "unresolved"
    assert "would pass 8 MiB. Raise memory" in found.message
    assert 2 * 2**20 < peak < 8 * 2**20
    good = t <= found.t_reached
    assert_array_equal(found.A[good], largen.solve(method, t[good], N=1e4).A)
    assert np.isnan(found.A[~good]).all()
