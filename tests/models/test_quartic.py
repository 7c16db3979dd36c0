"""The approximations of the quartic oscillator. Its exact solver has tests of its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import largen
from support import scaled_error

T = np.linspace(0, 6, 25)
METHODS = ["leading", "hartree", "resummed"]
HARD = {
    "massless": {"lam": 6, "m2": 0, "initial": {"G": 1}},
    "deep well": {"lam": 1, "m2": -10, "initial": {"G": 0.3}},
    "far deeper than the start": {"lam": 1e-4, "m2": -1, "initial": {"G": 0.5}},
    "zero energy": {"lam": 6, "m2": -1.25, "initial": {"G": 0.5, "Gdot": 0}},
    "negative energy": {"lam": 3, "m2": -2, "initial": {"G": 3, "Gdot": 0.5}},
}


def solve(method, t=T, **case):
    return largen.solve(method, t, model="quartic", **case)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("m2", [1.7, 0, -1])
def test_the_free_oscillator(method, m2):
    found = solve(method, N=3, lam=0, m2=m2, initial={"G": 0.6, "Gdot": 0.3})
    m = np.sqrt(complex(m2))
    cos, sin = np.cos(m * T).real, (T * np.sinc(m * T / np.pi)).real
    assert found.status == "ok"
    assert scaled_error(found.G, 0.6 * cos**2 + 0.3 * cos * sin + 1.09 / 2.4 * sin**2) < 1e-7


@pytest.mark.parametrize("case", HARD.values(), ids=HARD)
@pytest.mark.parametrize(("method", "factor"), [("leading", 1), ("hartree", 1.5)])
def test_the_mean_field_against_the_equation_for_its_width(method, factor, case):
    """r = √G obeys r̈ = −(m2 + λr²/6) r + 1/4r³."""
    t, lam, m2 = 2 * T, factor * case["lam"], case["m2"]
    r = np.sqrt(case["initial"]["G"])
    start = [r, case["initial"].get("Gdot", 0) / (2 * r)]

    def rates(_, y):
        return y[1], -(m2 + lam * y[0] ** 2 / 6) * y[0] + 0.25 / y[0] ** 3

    truth = solve_ivp(rates, t[[0, -1]], start, "DOP853", t, rtol=1e-13, atol=1e-13).y[0] ** 2
    found = solve(method, t, N=4, tolerance=1e-12, **case)
    assert found.status == "ok"
    assert scaled_error(found.G, truth) < 1e-7


@pytest.mark.parametrize("case", HARD.values(), ids=HARD)
def test_resummed_is_leading_where_N_is_huge_and_conserves_the_energy_where_it_is_not(case):
    t = T / max(1, np.sqrt(-min(case["m2"], 0)))
    found = solve("resummed", t, N=[1e12, 2], tolerance=1e-10, **case)
    assert list(found.status) == ["ok", "ok"]
    assert scaled_error(found.G[0], solve("leading", t, tolerance=1e-12, **case).G) < 1e-7
    assert found.energy_drift.max() < 1e-8


def test_the_cases_have_the_energies_that_their_names_say():
    zero, negative = (solve("leading", **HARD[f"{x} energy"]).energy for x in ("zero", "negative"))
    assert_allclose(zero, 0, atol=1e-9)
    assert negative.max() < -1


@pytest.mark.parametrize("method", [*METHODS, "exact"])
def test_the_roll_conserves_its_energy(method):
    """`resummed` would amplify any asymmetry of its diagonal blocks a hundred thousand times."""
    found = solve(method, np.arange(101) / 2, N=[1, 8], lam=3, m2=-1, initial={"G": 0.5})
    assert list(found.status) == ["ok", "ok"]
    assert found.energy_drift.max() < 1e-8


@pytest.mark.parametrize(("method", "power"), [("leading", 1), ("hartree", 1), ("resummed", 2)])
def test_the_error_falls_as_a_power_of_N(method, power):
    case = {"t": T[:13], "N": np.array([400, 800, 1600, 3200]), "initial": {"G": 0.9, "Gdot": 0.3}}
    found, exact = (solve(name, tolerance=1e-10, **case) for name in (method, "exact"))
    errors = np.abs(found.G - exact.G).max(axis=1)
    assert np.polyfit(np.log(case["N"]), np.log(errors), 1)[0] == pytest.approx(-power, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_the_diagonal_of_W_is_G(method):
    found = solve(method, N=3, two_time=T)
    assert_allclose(found.W_G.diagonal(), found.G, atol=1e-8)
