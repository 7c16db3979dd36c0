"""What every rank does: take a chunk, solve it, save it as a part, and ask for the next."""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from largen.batch.farm.dispatch import Dispatcher, Link
from largen.batch.farm.worker import Setup, Worker
from largen.batch.farm.world import World, broadcast
from largen.solvers.team import Team

if TYPE_CHECKING:
    from mpi4py import MPI


def work(world: World, setup: Setup, link: Dispatcher | Link, threads: int) -> None:
    """Large teams go first. Ranks that do not fill a last team make a smaller one."""
    sizes = sorted(setup.team_sizes, reverse=True)
    teams = [_form_team(world, size, threads) for size in sizes]
    # A part goes to the disk while the next chunk begins. There is never a queue of them.
    with ThreadPoolExecutor(1) as writer:
        written = writer.submit(lambda: None)
        for size, (team, alarm) in zip(sizes, teams, strict=True):
            done = None
            while chunk := broadcast(team.comm, None if team.rank else link.next_chunk(size, done)):
                worker, done = Worker(setup, chunk, team, alarm, link), chunk.number
                outcome = worker.solve()
                written.result()
                written = writer.submit(worker.save, outcome)
            for comm in filter(None, (team.comm, alarm)):
                comm.Free()
        written.result()
    link.leave()


def _form_team(world: World, size: int, threads: int) -> tuple[Team, "MPI.Intracomm | None"]:
    """This rank's team, and a second channel to it that an error cannot find in mid-message."""
    if world.comm is None or size == 1:
        return Team(None, threads), None
    comm = world.comm.Split(world.rank // size)
    assert isinstance(comm, type(world.comm))
    return Team(comm, threads), comm.Dup()
