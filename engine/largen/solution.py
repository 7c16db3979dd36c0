"""`largen.solve`: one method on arrays of parameters, with no files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from largen.base import inputs, limits, machine, model, wrappers
from largen.base.arrays import Array, Cases, ComplexArray
from largen.base.errors import InputError, unknown
from largen.base.status import FIGURES, STATUS_NAMES, count_statuses
from largen.models.registry import METHODS, method_name
from largen.solvers.task import Supervisor, Task
from largen.solvers.team import Team


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """What `solve` found. The arrays have the broadcast shape of the parameters, then time."""

    method: str
    t: Array
    A: Array
    Adot: Array
    G: Array
    D: Array
    energy: Array
    E_a: Array
    E_b: Array
    E_c: Array
    E_d: Array
    E_e: Array
    E_f: Array
    status: NDArray[np.str_]
    message: NDArray[np.str_]
    t_reached: Array
    t_negative: Array
    energy_drift: Array
    error_estimate: Array
    seconds: Array
    t1: Array | None = None
    t2: Array | None = None
    W_G: ComplexArray | None = None
    W_D: ComplexArray | None = None

    def __repr__(self) -> str:
        jobs = count_statuses(self.status)
        return f"<Solution of {self.method}, shape {self.A.shape}: {jobs}>"


def solve(
    method: str,
    t: ArrayLike,
    *,
    N: ArrayLike = model.STANDARD["N"],
    e: ArrayLike = model.STANDARD["e"],
    m: ArrayLike = model.STANDARD["m"],
    initial: Mapping[str, ArrayLike] | None = None,
    tolerance: float | None = None,
    check: bool = True,
    two_time: ArrayLike | Mapping[str, float] | None = None,
    memory: float | str | None = None,
    threads: int = 1,
) -> Solution:
    """Solve by `method`, from time 0, and report at the increasing times `t`.

    N, e, m and the values of `initial` (A, Adot or energy, G, Gdot, D, Ddot) broadcast against
    each other. `two_time` asks for W_G and W_D, at these times or as {"step": 0.5}. `memory` is
    for each job, in bytes or as "8 GiB". `threads` share each `exact` job.

    Bad arguments raise ValueError. A job that cannot be finished raises nothing: see `status`.
    """
    method, t = method_name(method), inputs.times("t", t)
    pairs = _two_times(two_time, t[-1])
    cases = _cases({"N": N, "e": e, "m": m}, initial or {}, limits.job_bytes(len(t), len(pairs)))
    task = Task(
        cases.ravel(),
        t,
        METHODS[method].tolerance if tolerance is None else inputs.tolerance(tolerance),
        inputs.switch("check", check),
        machine.Memory.here().for_job(None if memory is None else inputs.memory(memory)),
        pairs,
        Team(threads=inputs.whole("threads", threads)),
    )

    from largen.solvers.driver import solve_task  # Numba, once the arguments are known to be good

    outcome = solve_task(method, task, Supervisor())
    columns: dict[str, Any] = dict(zip(model.SERIES, outcome.series, strict=True))
    columns |= {name: getattr(outcome, name) for name in FIGURES}
    columns["status"] = STATUS_NAMES[outcome.status]
    columns["message"] = outcome.message.astype(str)
    if len(pairs):
        columns |= dict(zip(model.TWO_TIME, outcome.two_time, strict=True))
    shaped = {name: x.reshape(cases.shape + x.shape[1:])[()] for name, x in columns.items()}
    grid = pairs if len(pairs) else None
    return Solution(method, t, t1=grid, t2=grid, **shaped)


def _two_times(two_time: ArrayLike | Mapping[str, float] | None, end: float) -> Array:
    if two_time is None:
        return np.empty(0)
    if isinstance(two_time, Mapping):
        if set(two_time) != {"step"}:
            raise InputError('two_time must be an array of times, or like {"step": 0.5}')
        return inputs.time_grid(end, inputs.positive("step", two_time["step"]))
    pairs = inputs.times("two_time", two_time)
    if pairs[-1] > end:
        raise InputError(f"two_time goes on to {pairs[-1]:g}, past the last time {end:g}")
    return pairs


def _cases(couplings: Mapping[str, Any], initial: Mapping[str, Any], job_bytes: int) -> Cases:
    if not isinstance(initial, Mapping):
        raise InputError(f'initial must be a mapping like {{"G": 0.5}}, not {initial!r}')
    for key in initial:
        if key not in inputs.INITIAL_KEYS:
            raise unknown("key", key, inputs.INITIAL_KEYS)
    inputs.require_one_speed(initial)
    given = {**model.STANDARD, **couplings, **initial}
    values = {name: inputs.parameter(name, value) for name, value in given.items()}
    wrappers.require_aligned(given)
    try:
        shape = np.broadcast(*values.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in values.items() if x.shape)
        raise InputError(f"these shapes do not broadcast: {shapes}") from None
    limits.require_in_memory(int(np.prod(shape, dtype=object)) * job_bytes)
    cases = np.empty(shape, model.CASE)
    for name in model.STANDARD:
        cases[name] = values[name]
    if "energy" in values:
        cases["Adot"] = model.speed_for_energy(cases, values["energy"])
    return cases
