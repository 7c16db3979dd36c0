"""What the environment says of `mpirun` or `srun`. No MPI library is needed to read it."""

import os

# A launcher inside a Slurm step sees Slurm's variables too, so those come last.
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")


def _first(names: tuple[str, ...]) -> tuple[str, int] | None:
    found = (name for name in names if os.environ.get(name, "").isdecimal())
    return next(((name, int(os.environ[name])) for name in found), None)


def announced_size() -> tuple[str, int] | None:
    """The variable that tells how many processes were started, and its value."""
    return _first(_SIZES)


def launched() -> bool:
    """Whether this process may be one of several."""
    size = announced_size()
    return size[1] > 1 if size else "PMIX_RANK" in os.environ


def speaks() -> bool:
    """Whether this is the one process that talks to the user."""
    rank = _first(_RANKS)
    return not launched() or rank is None or rank[1] == 0
