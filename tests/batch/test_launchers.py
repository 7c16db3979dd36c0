"""Whether a process is alone or a rank, whatever its environment has inherited."""

from pathlib import Path

import pytest

from support import command, write


def test_no_mpi_library_is_needed_without_a_launcher():
    absent = {"MPI4PY_LIBMPI": "/nonexistent/libmpi.so"}
    command("run", write("method: z"), env=absent)
    refusal = command("run", "scan.yaml", ranks=2, env=absent, expect=2).stderr
    assert refusal.count("finds no MPI library") == 1


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_that_does_not_match_is_refused(variable):
    refusal = command("run", write("method: z"), env={variable: "4"}, expect=2).stderr
    assert f"does not match the MPI library: {variable} is 4" in refusal
    assert not Path("results").exists()


def test_a_plain_batch_script_is_no_launcher():
    command("run", write("method: z"), env={"SLURM_NTASKS": "4", "SLURM_PROCID": "0"})
