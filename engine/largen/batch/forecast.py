"""What a run is about to do, in words."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from largen.base import machine
from largen.base.words import duration, plural, size
from largen.batch.farm.world import World
from largen.batch.plan import Chunk, Plan
from largen.config.keys import Config


def describe(plan: Plan, chunks: list[Chunk], output: Path) -> str:
    """For --dry-run."""
    table, layout = plan.table, plan.table.layout
    names, counts = np.unique(table.jobs["method"], return_counts=True)
    methods = ", ".join(f"{n:,} {name.decode()}" for name, n in zip(names, counts, strict=True))
    lines = [
        f"jobs:    {len(table.jobs):,} ({methods}), of which {_count(chunks):,} to do",
        f"file:    {output}, about {size(plan.size)} for "
        f"{len(layout.series)} series at {len(layout.t):,} times; twice that while it is made",
    ]
    if chunks:
        total, memory = (
            sum(chunk.seconds for chunk in chunks),
            max(chunk.memory for chunk in chunks),
        )
        lines += [
            f"time:    roughly {duration(total)} on one core, and no less than "
            f"{duration(chunks[0].seconds)} on many",
            f"memory:  roughly {size(machine.RESIDENT + memory)} for each rank",
        ]
    return "\n".join(lines)


def opening(
    config: Config, plan: Plan, chunks: list[Chunk], world: World, threads: int
) -> Iterator[str]:
    """The first lines of a run: what there is to do, and any cores that it leaves idle."""
    total, to_do = len(plan.table.jobs), _count(chunks)
    done = f", {total - to_do:,} done before" if to_do < total else ""
    if not chunks:
        yield f"{plural(total, 'job')}{done}: nothing to do."
        return
    yield f"{plural(total, 'job')}{done}; running {to_do:,} on {plural(world.size, 'rank')}."
    shareable = any(
        config.model.methods[chunk.jobs["method"][0].decode()].shares_work for chunk in chunks
    )
    asked = max(block.ranks for block in config.blocks)
    if shareable and asked > world.size:
        yield f"exact.ranks is {asked}, but this run has only {plural(world.size, 'rank')}."

    cores, ranks_busy = machine.cores(), sum(chunk.team for chunk in chunks)
    used = min(world.ranks_on_node, ranks_busy) * (threads if shareable else 1)
    if threads > cores:
        yield f"A rank may use only {plural(cores, 'core')}, so {threads} threads will be slow."
    elif used < cores or ranks_busy < world.size:
        ways = (
            [f"start it with mpirun -n {cores}"]
            if world.ranks_on_node < cores and to_do > 1
            else []
        )
        if shareable:
            ways.append("share each exact job with --threads or with exact: {ranks: …}")
        if ways:
            yield f"This run leaves cores idle. To use them, {', or '.join(ways)}."


def _count(chunks: list[Chunk]) -> int:
    return sum(len(chunk.rows) for chunk in chunks)
