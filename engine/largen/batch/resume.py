"""Carry the results that are already there into a new plan, or refuse to lose them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Array, Jobs
from largen.base.errors import InputError
from largen.base.layout import Layout
from largen.base.model import Model
from largen.base.status import Status
from largen.batch.plan import Plan
from largen.store.snapshot import NOWHERE, Snapshot
from largen.store.table import Table, keys, shared_times

_STALE = "The numbers are from an earlier run, and stay until new ones replace them."


class WouldDiscard(InputError):
    """The new plan has no place for some finished results."""


def carry_over(plan: Plan, old: Snapshot | None) -> Snapshot:
    """The plan with all that `old` knows. The jobs that need doing are `pending`."""
    wanted = plan.table
    table = replace(wanted, jobs=wanted.jobs.copy(), messages=wanted.messages.copy())
    places = np.full((len(table.jobs), 2), NOWHERE, np.int64)
    if old is None or not len(finished := _finished(old)):
        return Snapshot(table, places)
    _require_same_layout(wanted.layout, old.table.layout)
    new_rows, old_rows = _pair(wanted, old.table, finished)
    table.jobs[new_rows] = old.table.jobs[old_rows]
    table.messages[new_rows] = old.table.messages[old_rows]
    places[new_rows] = old.places[old_rows]

    stale = new_rows[_outdated(plan, new_rows, old.table, old_rows)]
    table.jobs["status"][stale], table.messages[stale] = Status.pending, _STALE
    last_shared = wanted.t[shared_times(old.table.t, wanted.t) - 1]
    table.jobs["t_reached"][stale] = np.minimum(table.jobs["t_reached"][stale], last_shared)
    return Snapshot(table, places, old.sources)


def _finished(old: Snapshot) -> Jobs:
    unresolved = old.table.jobs["status"] == Status.unresolved
    return np.flatnonzero(unresolved | ~np.isnan(old.table.jobs["t_reached"]))


def _outdated(plan: Plan, new_rows: Jobs, old: Table, old_rows: Jobs) -> NDArray[np.bool_]:
    wanted, was = plan.table.jobs[new_rows], old.jobs[old_rows]
    new = plan.table.layout
    same_arrays = (new.arrays, new.chosen_modes) == (old.layout.arrays, old.layout.chosen_modes)
    if not (same_arrays and np.array_equal(new.t, old.t)):
        return np.ones(len(was), bool)
    # The default allowance changes with the number of ranks, so it is on record only if it ran out.
    same_setting = np.nan_to_num(was["memory"]) == np.nan_to_num(wanted["memory"])
    other_memory = ~same_setting & (was["memory"] != plan.allowances[new_rows])
    other_settings = other_memory | (wanted["tolerance"] != was["tolerance"])
    other_settings |= wanted["window"] != was["window"]
    return (
        np.isin(was["status"], [Status.pending, Status.failed])
        | (wanted["tolerance"] < was["tolerance"])
        | (wanted["window"] > was["window"])
        | (wanted["check"] & ~was["check"])
        | ((was["status"] == Status.unresolved) & other_settings)
    )


def _pair(new: Table, old: Table, finished: Jobs) -> tuple[Jobs, Jobs]:
    """A new job for each finished old one: at the same tolerance, or failing that at another."""
    free, left = np.arange(len(new.jobs)), finished
    pairs = []
    for fields in (("method", "case", "tolerance"), ("method", "case")):
        ours, theirs = _one_to_one(keys(new.jobs[free], *fields), keys(old.jobs[left], *fields))
        pairs.append((free[ours], left[theirs]))
        free, left = np.delete(free, ours), np.delete(left, theirs)
    if len(left):
        raise WouldDiscard(
            f"{len(left):,} finished job{'s are' if len(left) > 1 else ' is'} not in this scan, "
            f"such as {_describe(old.layout.model, old.jobs[left[0]])}"
        )
    new_rows, old_rows = np.concatenate(pairs, axis=1)
    return new_rows, old_rows


def _one_to_one(ours: NDArray[np.void], theirs: NDArray[np.void]) -> tuple[Jobs, Jobs]:
    """Positions of equal keys. Our k-th with some key goes with their k-th."""
    kinds = np.unique(np.concatenate([ours, theirs]), return_inverse=True)[1]
    labels = []
    for kind in np.split(kinds, [len(ours)]):
        order = kind.argsort(kind="stable")
        repeat = np.empty_like(order)
        repeat[order] = np.arange(len(kind)) - kind[order].searchsorted(kind[order])
        labels.append(kind * len(kinds) + repeat)
    return np.intersect1d(labels[0], labels[1], assume_unique=True, return_indices=True)[1:]


def _require_same_layout(new: Layout, old: Layout) -> None:
    ours, theirs = new.model, old.model
    if ours.name != theirs.name:
        raise WouldDiscard(f"its model is {theirs.name}, and this run's is {ours.name}")
    if ours.lattice != theirs.lattice:
        raise WouldDiscard(f"its lattice is {theirs.lattice}, and this run's is {ours.lattice}")
    if missing := [name for name in old.arrays if name not in new.arrays]:
        raise WouldDiscard(f"it holds {', '.join(missing)}, which this run would not store")
    for what, was, now in (("times", old.t, new.t), ("two_time times", old.two_time, new.two_time)):
        if len(was) and not _extends(now, was):
            raise WouldDiscard(f"its {what} are {_grid(was)}, and this run's are {_grid(now)}")
    if len(old.two_time) and (dropped := set(old.chosen_modes) - set(new.chosen_modes)):
        raise WouldDiscard(f"it holds W of mode {min(dropped)}, which this run would not store")


def _extends(new: Array, old: Array) -> bool:
    """The same step to the same end or a later one. The old end may lie between two steps."""
    common, last = shared_times(old, new), len(old) - 1
    return common > last or (common == last > 1 and len(new) > last and new[last] > old[last])


def _grid(t: Array) -> str:
    return f"0 to {t[-1]:.12g} in steps of {t[1]:.12g}"


def _describe(model: Model, job: np.void) -> str:
    case = job["case"]
    first, *others = model.parameters
    shown = [first, *(name for name in others if case[name] != model.standard[name])]
    values = ", ".join(f"{name}={case[name]:.12g}" for name in shown)
    return f"{job['method'].decode()}, {values}, tolerance={job['tolerance']:g}"
