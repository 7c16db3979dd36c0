"""Whether a process is alone or a rank, whatever its environment has inherited."""

import socket
import sys
from pathlib import Path

import pytest

from cluster import open_mpi
from support import command, write

NO_LIBRARY = {"MPI4PY_LIBMPI": "/nonexistent/libmpi.so"}
# What a process inherits from launchers that did not start it.
LEFT_OVER = {
    "a pmi2 shell": "PMI_SIZE=1 PMI_RANK=0 PMI_FD=90 SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0",
    "a shell of many tasks": "PMI_SIZE=8 PMI_RANK=0 SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1",
    "a closed PMI socket": "PMI_SIZE=8 PMI_RANK=3 PMI_FD=90",
    "a file in its place": "PMI_SIZE=8 PMI_RANK=3 PMI_FD=1",
    "a PMI port": "PMI_PORT=gone PMI_ID=3 MPI_LOCALNRANKS=8",
    "a PMIx server": "PMIX_RANK=3 PMIX_NAMESPACE=gone PMIX_SERVER_TMPDIR=/nonexistent",
    "Open MPI with one rank": "OMPI_COMM_WORLD_SIZE=1 OMPI_COMM_WORLD_RANK=0",
}
EVERYTHING = (
    "PMI_SIZE=8 PMI_RANK=3 PMI_FD=90 OMPI_COMM_WORLD_SIZE=8 OMPI_COMM_WORLD_RANK=3 PMIX_RANK=3 "
    "PMIX_NAMESPACE=gone PALS_RANKID=3 SLURM_STEP_NUM_TASKS=8 SLURM_PROCID=3 SLURM_PTY_PORT=1"
)
PLACE = """
import sys
from largen.batch.farm import launcher, world
spoke, joined = launcher.speaks(), world.join()
assert spoke == launcher.speaks() == (joined.rank == 0)
print(f"{joined.rank}/{joined.size}{'' if 'mpi4py' in sys.modules else ',no-MPI'}\\n", end="")
"""


def variables(text):
    return dict(word.split("=") for word in text.split())


def places(*launcher, env, **options):
    """Each process's rank and the size of its world."""
    program = [*map(str, launcher), sys.executable]
    return sorted(command("-c", PLACE, program=program, env=env, **options).stdout.split())


def mpirun(name):
    return open_mpi() if name == "Open MPI" else (name.split(), {})


def test_no_mpi_library_is_needed_without_a_launcher():
    command("run", write("method: z"), env=NO_LIBRARY)
    refusal = command("run", "scan.yaml", ranks=2, env=NO_LIBRARY, expect=2).stderr
    assert refusal.count("finds no MPI library") == 1


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_that_does_not_match_is_refused(variable):
    refusal = command("run", write("method: z"), env={variable: "4"}, expect=2).stderr
    assert f"does not match the MPI library: {variable} is 4" in refusal
    assert not Path("results").exists()


def test_a_plain_batch_script_is_no_launcher():
    command("run", write("method: z"), env={"SLURM_NTASKS": "4", "SLURM_PROCID": "0"})


@pytest.mark.parametrize("inherited", LEFT_OVER)
def test_what_is_left_over_neither_starts_mpi_nor_silences_a_lone_process(inherited):
    assert places(env=variables(LEFT_OVER[inherited])) == ["0/1,no-MPI"]


def test_a_socket_that_would_never_answer_is_not_called():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        env = variables(f"{LEFT_OVER['a shell of many tasks']} PMI_FD={theirs.fileno()}")
        assert places(env=env, pass_fds=[theirs.fileno()]) == ["0/1,no-MPI"]


@pytest.mark.parametrize(
    "inherited",
    [LEFT_OVER["a pmi2 shell"], LEFT_OVER["Open MPI with one rank"], EVERYTHING],
    ids=["pmi2", "Open MPI", "everything"],
)
@pytest.mark.parametrize("name", ["mpirun", "mpirun -pmi-port", "Open MPI"])
def test_the_nearest_launcher_decides(name, inherited):
    launcher, env = mpirun(name)
    assert places(*launcher, "-n", 2, env=env | variables(inherited)) == ["0/2", "1/2"]


@pytest.mark.parametrize("name", ["mpirun", "Open MPI"])
def test_one_rank_inside_a_step_of_many_is_alone(name):
    launcher, env = mpirun(name)
    assert places(*launcher, "-n", 1, env=env | variables(EVERYTHING)) == ["0/1,no-MPI"]


def test_open_mpi_from_a_pmi2_shell_makes_one_run():
    launcher, env = open_mpi()
    env |= variables(LEFT_OVER["a pmi2 shell"])
    done = command("-n", 2, "largen", "run", write("method: z"), program=launcher, env=env)
    assert done.stdout.count("on 2 ranks") == 1


@pytest.mark.parametrize("rank", ["PMIX_RANK", "PALS_RANKID"])
def test_mpi_is_asked_when_the_launcher_gives_no_size(rank):
    """Open MPI's launcher stands in for the others that speak PMIx, as Cray's does."""
    launcher, env = open_mpi()
    wrapper = ["sh", "-c", f'{rank}=$PMIX_RANK exec env -u OMPI_COMM_WORLD_SIZE "$@"', "sh"]
    assert places(*launcher, "-n", 2, *wrapper, env=env) == ["0/2", "1/2"]
    assert places(*launcher, "-n", 1, *wrapper, env=env) == ["0/1"]


@pytest.mark.parametrize("name", ["mpirun", "mpirun -pmi-port"])
def test_mpich_s_launcher_with_open_mpi_s_library_is_refused_once(name):
    env = open_mpi()[1]
    done = command(
        "-n", 2, "largen", "run", write("method: z"), program=name.split(), env=env, expect=2
    )
    assert done.stderr.count("does not match the MPI library") == 1
    assert "--mpi=pmix" in done.stderr
    assert not Path("results").exists()


@pytest.mark.parametrize(
    "inherited", ["OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=2", "PALS_RANKID=2"]
)
def test_a_refusal_is_told_when_no_rank_0_is_in_sight(inherited):
    refusal = command("run", write("method: z"), env=variables(inherited), expect=2).stderr
    assert f"unset {inherited.split('=')[0]}." in refusal
