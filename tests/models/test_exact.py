import tracemalloc

import numpy as np
import pytest
from scipy.special import jv

import largen
from largen.models.biquadratic.exact import grid, splitting
from largen.models.biquadratic.exact.survey import series, survey
from largen.solvers.team import Team
from support import (
    CASE,
    STANDARD,
    distance,
    random_case,
    record_error,
    records,
    scaled_error,
    solve_record,
)

T = np.linspace(0, 3, 7)
ALONE = Team()
HARD = {
    "squeezed G": {"N": 2, "initial": {"G": 0.03}},
    "stretched G": {"N": 5, "initial": {"G": 8, "Gdot": -2}},
    "squeezed D": {"N": 3, "initial": {"D": 0.03, "Ddot": 0.5}},
    "wide D": {"initial": {"D": 30}},
    "massless": {"m": 0},
    "massless at large N": {"N": 5000, "m": 0, "initial": {"Adot": -1.2}},
    "strong": {"e": 1},
    "at rest": {"e": 1, "N": 2, "initial": {"Adot": 0}},
    "negative": {"N": 1.37, "initial": {"A": -3, "Adot": -0.5}},
    "heavy": {"m": 15, "N": 2.5},
} | {f"random-{seed}": random_case(seed) for seed in range(8)}


@pytest.mark.parametrize("record", records("exact"))
@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_the_estimate_is_honest_on_the_reference_values(record, tolerance):
    found = solve_record(record, tolerance=tolerance)
    assert found.status == "ok"
    assert record_error(found, record) - record["uncertainty"] < found.error_estimate <= tolerance


@pytest.mark.parametrize("case", HARD.values(), ids=HARD)
def test_the_estimate_is_honest_on_hard_cases(case):
    found, truth = (largen.solve("exact", T, tolerance=x, **case) for x in (None, 1e-8))
    assert found.status == truth.status == "ok"
    assert distance(found, truth) < found.error_estimate <= 1e-6


def on_a_plane(e, m, A, Adot, G, D, t):
    """N = 1 on a plain grid in (x, φ), by a Chebyshev series: nothing in common with the solver."""
    x, phi = (
        np.linspace(-14, 14, 128, endpoint=False)[:, None],
        np.linspace(-12, 12, 128, endpoint=False),
    )
    kinetic = (
        sum(
            (2 * np.pi * np.fft.fftfreq(128, np.ptp(a) / 127)).reshape(a.shape) ** 2
            for a in (x, phi)
        )
        / 2
    )
    potential = (m * m + (e * x) ** 2) * phi**2 / 2
    half = (kinetic.max() + potential.max()) / 2

    def scaled(psi):
        return (np.fft.ifft2(kinetic * np.fft.fft2(psi)) + potential * psi) / half - psi

    last = np.exp(-((x - A) ** 2) / (4 * D) + 1j * Adot * x - phi**2 / (4 * G))
    this, psi = scaled(last), jv(0, half * t) * last
    for n in range(1, int(half * t) + 100):
        psi += 2 * (-1j) ** n * jv(n, half * t) * this
        last, this = this, 2 * scaled(this) - last
    density = np.abs(psi) ** 2 / (np.abs(psi) ** 2).sum()
    mean = (density * x).sum()
    return mean, (density * phi**2).sum(), (density * (x - mean) ** 2).sum()


@pytest.mark.parametrize("case", [(0.5, 0, -1, 0.5, 0.4, 0.6), (0.3, 2, 1, -1, 0.08, 0.3)])
def test_against_an_independent_solver(case):
    initial = dict(zip(("A", "Adot", "G", "D"), case[2:], strict=True))
    found = largen.solve("exact", [1.5], e=case[0], m=case[1], initial=initial, tolerance=1e-9)
    assert scaled_error(np.ravel([found.A, found.G, found.D]), on_a_plane(*case, 1.5)) < 1e-9


def roomy_wave():
    case = np.array([tuple((STANDARD | {"N": 3, "e": 1, "A": 1}).values())], CASE)[0]
    wave = grid.initial_wave(case, 1e-20, ALONE, 1e9)
    return grid.refit(
        wave, grid.extent(survey(wave, ALONE), 1e-20), np.array([0.5, 0.5, 15]), ALONE, 1e9
    )


def propagated(steps, mean_xi=0.0, stiffening=0.0, zeta=0j):
    wave = roomy_wave()
    wave.apply([wave.squeeze(zeta)], ALONE)
    for _ in range(steps):
        splitting.step(wave, 1 / steps, mean_xi, stiffening, ALONE)
    return np.array(series(wave, survey(wave, ALONE)))


def test_the_splitting_has_the_order_that_it_declares():
    steps, truth = np.array([3, 4, 6, 8]), propagated(40)
    errors = [np.abs(propagated(count) - truth).max() for count in steps]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(
        splitting.ORDER, abs=0.3
    )


def test_the_path_of_the_frame_does_not_matter():
    assert np.abs(propagated(4, 0.3, 0.5, 0.05 + 0.1j) - propagated(4)).max() < 1e-10


def test_a_wave_that_outgrows_its_memory_is_unresolved_and_not_wrapped_around():
    t = np.arange(26.0)
    tracemalloc.start()
    found = largen.solve("exact", t, e=1, memory="2 MiB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    good = t <= found.t_reached
    assert found.status == "unresolved"
    assert "the grid would pass 2 MiB. Raise memory" in found.message
    assert peak < 2 * 2**20
    assert 2 < good.sum() < 20
    assert np.isnan(found.D[~good]).all()
    assert scaled_error(found.D[good], largen.solve("exact", t[good], e=1, tolerance=1e-8).D) < 1e-6


def test_dense_and_uneven_outputs():
    t = np.sort(np.append(np.random.default_rng(1).uniform(0, 3, 200), T))
    found, truth = largen.solve("exact", t, e=1), largen.solve("exact", T, e=1, tolerance=1e-9)
    assert scaled_error(found.D[t.searchsorted(T)], truth.D) < found.error_estimate <= 1e-6


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_give_the_serial_result(threads):
    shared, serial = (
        largen.solve("exact", [0, 3, 7], e=1, tolerance=1e-8, threads=k) for k in (threads, 1)
    )
    assert distance(shared, serial) < 1e-9
