"""`classical`: its means, its error bars, its choice of step, and the physics that it is for."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import largen
from interrupter import assert_stops_change_no_bit
from largen.base.layout import Layout
from largen.models.field.classical import costs, modes, pace, stepper, witness
from largen.models.registry import model_named
from largen.solvers.task import Task
from support import MEANS_REFERENCE, solve_record

T = np.linspace(0, 3, 7)
LINE = {"sites": 6, "spacing": 0.7}
STATE = {"mass": 1.2, "temperature": 0.8, "bump": 2, "bump_at": 1.5}
MEAN = STATE | {"phi": 0.8, "phidot": 0.3, "mass_long": 1.6}
CASE = {"lattice": LINE, "N": 3, "lam": 9, "m2": 0.2, "initial": STATE}
DRIVEN = {"initial": MEAN, "j": 0.2, "ramp": -0.5, "ramp_time": 1.7, "drive": 0.3}
MEANS = (
    "G",
    "phi",
    "phidot",
    "work",
    "energy",
    "E_quartic",
    "n_p",
    "omega_p",
    "n_long",
    "omega_long",
)


def solve(t=T, method="classical", **changes):
    return largen.solve(method, t, model="field", **CASE | changes)


def deviations(found, name, truth, error=0):
    """In standard errors."""
    return (getattr(found, name) - truth) / np.hypot(getattr(found, f"{name}_error"), error)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def distance(one, other, names=("G", "E_quartic", "n_p", "omega_p")):
    pairs = ((getattr(one, name), getattr(other, name)) for name in names)
    return max((np.abs(x - y) / np.abs(y).max(axis=0, initial=1)).max() for x, y in pairs)


@pytest.mark.parametrize(
    "record", [x for x in MEANS_REFERENCE if x["method"] == "classical"], ids=lambda x: x["name"]
)
def test_reference_values(record):
    found, errors = solve_record(record, samples=60_000), record["standard_errors"]
    apart = [deviations(found, x, y, errors[x]).ravel() for x, y in record["values"].items()]
    assert found.status == "ok"
    assert np.abs(np.concatenate(apart)).max() < 4
    assert rms(np.concatenate(apart)) < 1.3


def test_the_error_bars_are_honest():
    truth = solve(**DRIVEN, samples=100_000, seed=1000, check=False)
    found = solve(**DRIVEN, samples=256, seed=range(150), check=False)
    for name in MEANS:
        with np.errstate(invalid="ignore"):  # no work is done at t = 0
            apart = deviations(found, name, getattr(truth, name))[:, 1:]
        assert rms(apart) == pytest.approx(1, abs=0.12), name
        assert abs(apart.mean()) < 0.25, name
        if name.endswith("_long"):  # the zero mode has formulas of its own
            assert rms(apart[:, :, 0]) == pytest.approx(1, abs=0.12), name


def test_a_large_mean_does_not_drown_its_spread():
    initial, t = {"phi": 1e7, "mass_long": 2}, np.array([0, 0.4])
    found = solve(t, lam=0, m2=4, initial=initial, samples=4096, two_time=t)
    F, volume = 0.5 / 2, 3 * 6 * 0.7  # with N
    assert_allclose(found.phi_error, np.sqrt(F / volume / 4096), rtol=0.05)
    assert np.abs(deviations(found, "n_long", 0)).max() < 4
    assert_allclose(found.W_long[0].real, F * np.cos(2 * (t[:, None] - t)), atol=0.08 * F)


@pytest.mark.parametrize(
    ("lattice", "samples"),
    [(LINE, 8000), ({"dimensions": 2, "sites": 5}, 4000), ({"dimensions": 3, "sites": 18}, 48)],
    ids=["line", "square", "cube"],
)
def test_a_free_field_has_the_closed_form(lattice, samples):
    initial = {"mass": 2, "box": 3, "box_edge": 2.5, "occupation": [[0, 0], [4, 1]]}
    times = {"times": T[::2], "modes": [1, 3]}
    found = solve(lattice=lattice, lam=0, m2=0.5, initial=initial, samples=samples, two_time=times)
    p, volume = found.p, model_named("field", lattice).lattice.volume
    quanta = 0.5 + 3 * (p <= 2.5) + np.interp(p, [0, 4], [0, 1], right=0)
    before, omega = np.hypot(p, 2), np.sqrt(p**2 + 0.5)
    f = np.cos(omega * T[:, None]) - 1j * before / omega * np.sin(omega * T[:, None])
    F = quanta / before * np.abs(f) ** 2
    K = quanta * (omega**2 / before + before) - omega**2 * F
    closed = {"G": F @ found.multiplicity / volume, "n_p": np.sqrt(F * K) - 0.5}
    for name, truth in (closed | {"omega_p": np.sqrt(K / F)}).items():
        assert np.abs(deviations(found, name, truth)).max() < 4.5, name
    for W, mode in zip(found.W_p, (1, 3), strict=True):
        truth = (quanta / before)[mode] * np.outer(f[::2, mode], f[::2, mode].conj()).real
        noise = np.sqrt(2 / (3 * samples * found.multiplicity[mode])) * truth.max()
        assert_allclose(W.real, truth, rtol=0, atol=4 * noise)
        assert np.isnan(W.imag).all()


def test_F_at_equal_times_is_that_of_the_spectra(monkeypatch):
    monkeypatch.setattr("largen.models.field.classical.sums._VALUES_AT_ONCE", 14)
    found = solve(**DRIVEN, samples=100, two_time={"times": T, "modes": [2, 0, 3]})
    for W, n, omega in ("W_p", "n_p", "omega_p"), ("W_long", "n_long", "omega_long"):
        F = (getattr(found, n) + 0.5) / getattr(found, omega)
        assert_allclose(getattr(found, W).real.diagonal(0, 1, 2), F.T[[2, 0, 3]], rtol=1e-5)


def test_resummed_classical_nears_it_as_one_over_N_squared():
    t, case = (
        np.linspace(0, 2, 5),
        {"lattice": LINE | {"sites": 2}, "N": [8, 16], "lam": 12, "m2": 1},
    )
    case["initial"] = {"phi": 1.2, "temperature": 1}
    truth = solve(t, **case, samples=400_000, check=False)
    errors = np.abs(solve(t, "resummed-classical", **case).G - truth.G).max(axis=1)
    assert (errors > 5 * truth.G_error.max(axis=1)).all()
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.8)


def test_the_infrared_scale_falls_as_the_root_of_the_time():
    t, lattice = 50 * 2.0 ** np.arange(5), {"dimensions": 3, "sites": 64, "spacing": 1}
    initial = {"box": 3e4, "box_edge": 0.8}
    found = solve(t, lattice=lattice, N=4, lam=0.01, m2=0, initial=initial, samples=1)
    quanta = (found.multiplicity * found.n_p)[:, found.p > 0]
    scale = (quanta * found.n_p[:, 1:]) @ found.p[1:] / (quanta * found.n_p[:, 1:]).sum(axis=1)
    assert 0.4 < -np.polyfit(np.log(t), np.log(scale), 1)[0] < 0.6
    assert found.energy_drift < 1e-4


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-5, 1e-8])
@pytest.mark.parametrize(
    "changes", [{}, DRIVEN, {"lam": 0, "m2": 9}], ids=["plain", "driven", "free"]
)
def test_the_step_meets_the_tolerance(changes, tolerance):
    found, truth = (solve(3 * T, **changes, tolerance=x, samples=128) for x in (tolerance, 1e-11))
    assert (found.status, truth.status) == ("ok", "ok")
    assert distance(found, truth) < tolerance


def with_pace(monkeypatch, **changes):
    monkeypatch.setattr(stepper, "first_pace", lambda *x: replace(pace.first_pace(*x), **changes))


def test_an_unstable_step_is_shortened(monkeypatch):
    truth = solve(2 * T)
    with_pace(monkeypatch, step=1.0)  # the fastest mode turns by 3 to 5 radians in it
    found = solve(2 * T, check=False)
    assert found.energy_drift < 1e-4
    assert distance(found, truth) < 1e-3


def test_the_witness_finds_a_phase_that_the_energy_does_not_show(monkeypatch):
    t, case = np.linspace(0, 4000, 5), {"lattice": {"sites": 1}, "lam": 0, "m2": 1}
    case |= {"initial": {"phi": 30}}
    with_pace(monkeypatch, step=2.8)
    unchecked, checked = (solve(t, **case, check=check) for check in (False, True))
    truth = unchecked.phi[0] * np.cos(t) + unchecked.phidot[0] * np.sin(t)
    assert unchecked.energy_drift < 1e-4
    assert np.abs(unchecked.phi - truth).max() > 30 * 0.05
    assert np.abs(checked.phi - truth).max() < 30 * 1e-3


def test_the_witness_finds_what_single_precision_loses(monkeypatch):
    case = {"lam": 1e-14, "m2": 1, "initial": {"phi": 1e7}, "samples": 256}
    truth = solve(T / 3, **case)
    with_pace(monkeypatch, single=True)
    assert distance(solve(T / 3, **case, check=False), truth, ["n_long"]) > 0.1
    assert distance(solve(T / 3, **case), truth, ["n_long"]) < 1e-3


def test_chaos_is_no_error_of_the_step(monkeypatch):
    t, errors, judge = np.linspace(0, 400, 21), [], witness.step_error
    monkeypatch.setattr(witness, "step_error", lambda *x: errors.append(judge(*x)) or errors[-1])
    found, other = (solve(t, lattice={"sites": 16}, tolerance=x) for x in (1e-3, 1e-4))
    assert (found.status, other.status) == ("ok", "ok")
    assert np.max(errors) < 1e-4
    assert 0.5 < rms(deviations(found, "n_p", other.n_p, other.n_p_error)[10:]) < 1.5


def test_a_runaway_keeps_its_beginning():
    found = solve(np.arange(41), lam=0, m2=-1, lattice={"sites": 2})
    assert (found.status, "energy drifts" in found.message) == ("unresolved", True)
    assert 8 < found.t_reached < 20
    assert_array_equal(np.isnan([found.G, found.G_error]), [found.t > found.t_reached] * 2)


def test_the_estimate_covers_the_noise_and_the_message_asks_for_samples():
    found = solve(samples=64, tolerance=0.05)
    assert found.status == "ok"
    assert found.error_estimate > 3 * (found.G_error / found.G.max()).max()
    assert distance(found, solve(samples=20_000, seed=1)) < found.error_estimate
    assert "More samples" in found.message
    needed = float(found.message.split()[-1].rstrip("."))
    enough = solve(samples=2 * needed, tolerance=0.05)
    assert (enough.message, 0.02 < enough.error_estimate < 0.05) == ("", True)


def test_one_sample_has_no_errors():
    found = solve(**DRIVEN, samples=1)
    assert (found.status, "samples" in found.message) == ("ok", True)
    assert np.isnan(found.error_estimate)
    for name in MEANS:
        assert np.isnan(getattr(found, f"{name}_error")).all()
        assert np.isfinite(getattr(found, name)[..., 1:]).all()
    assert np.isnan(found.n_long[:, 0]).all()  # it is the spread of the mean


def test_one_component_with_a_mean_has_no_transverse_modes():
    found = solve(**DRIVEN, N=1, two_time=T)
    assert found.status == "ok"
    assert np.isnan([found.n_p, found.omega_p]).all()
    assert np.isfinite([found.n_long, found.n_long_error]).all()


@pytest.mark.parametrize("sites", [6, 40])
def test_more_samples_keep_the_first(sites):
    """With two samples, the mean and its error give both."""
    one, two = (solve(lattice={"sites": sites}, samples=x, check=False) for x in (1, 2))
    assert_allclose(np.abs(two.G - one.G), two.G_error, atol=1e-5)
    assert np.abs(solve(lattice={"sites": sites}, samples=1, seed=1).G - one.G).min() > 1e-4


def test_a_tiny_mean_has_the_same_draws():
    found = solve(initial=STATE | {"phi": [0, 1e-9]})
    assert_allclose(*found.G, atol=1e-5)
    assert_allclose((2 * found.n_p[1] + found.n_long[1])[:, 1:] / 3, found.n_p[0, :, 1:], atol=0.05)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"N": [4, 2.5]}, "whole number N of components, not 2.5"),
        ({"lattice": {"isotropic": True}}, "the isotropic grid has none"),
    ],
)
def test_what_is_refused(changes, why):
    with pytest.raises(ValueError, match=why):
        solve(**changes)


@pytest.mark.parametrize("N", [1e12, 1e300])
def test_what_cannot_fit_ends_at_once(N):
    found = solve(N=N)
    assert (found.status, "memory" in found.message) == ("unresolved", True)


def task_for(lattice, t, two_time=T[:0], check=True, **values):
    model = model_named("field", lattice)
    cases = model.cases(values).ravel()
    model = model.using({"samples", *(x for x, used in model.uses(cases).items() if used.any())})
    return Task(Layout.whole(model, t.copy(), two_time.copy()), cases, 1e-3, check, 1e10)


def test_it_resumes_within_a_sample_and_between_two_outputs(monkeypatch):
    monkeypatch.setattr("largen.models.field.classical.route._MOST_STEPS", 3)
    monkeypatch.setattr("largen.models.field.classical.shape._BATCH", 1)
    values = {"phi": 1, "ramp": 1, "ramp_time": 0.7, "samples": 4}
    assert_stops_change_no_bit("classical", task_for(LINE, T[::3], T[::6], **values))


@pytest.mark.parametrize(
    ("lattice", "samples", "times"),
    [({"dimensions": 2, "sites": 400}, 1, 0), ({"dimensions": 3, "sites": 64}, 4, 3)],
    ids=["square", "cube"],
)
def test_the_forecast_of_the_memory(lattice, samples, times):
    t = T[:3] / 10
    solve()  # so that compiling is not counted
    tracemalloc.start()
    found = largen.solve(
        "classical",
        t,
        model="field",
        lattice=lattice,
        samples=samples,
        two_time=t if times else None,
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    forecast = costs.cost(task_for(lattice, t, t[:times], samples=samples)).memory[0]
    assert found.status == "ok"
    assert 1 / 1.3 < forecast / peak < 1.3


def test_a_million_sites():
    found = solve([0, 0.1], lattice={"dimensions": 2, "sites": 1024}, N=1, samples=1)
    assert (found.status, found.n_p.shape) == ("ok", (2, 131_841))


def test_a_spectrum_with_no_number_for_another_reason_is_not_ok(monkeypatch):
    monkeypatch.setattr(modes, "mean_squares", lambda *_: 0.0)
    found = largen.solve("classical", [0, 1], model="field", samples=4)
    assert (found.status, np.isnan(found.t_reached)) == ("unresolved", True)
