"""Kills, signals, and trouble with the disk. Whatever happens, finished work is kept."""

import contextlib
import pickle
import random
import re
import resource
import signal
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import largen
from largen.batch.farm.checkpoint import restore
from largen.solvers.team import Team
from support import (
    assert_same_bits,
    can_unshare,
    command,
    contents,
    distance,
    family,
    finish,
    kill,
    run_in_spells,
    start,
    wait_until,
    work_files,
    write,
)

SCAN = """
method: gamma
N: {from: 8, to: 100, count: 6000}
cases: [{}, {method: [exact, gamma-volterra], N: [1, 2, 3, 4, 5, 6]}]
time: {end: 25, step: 0.5}
"""
LONG = {
    "exact": "method: exact\nN: 2\ne: 1\ntime: {end: 30, step: 1}\ntolerance: 1e-8\n",
    "resummed": "method: resummed\nN: 1e4\ntime: {end: 200, step: 1}\n",
}
OUTPUT = Path("results/scan.h5")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    largen.run(write(SCAN, folder / "scan.yaml"), output=folder / "scan.h5")
    return contents(folder / "scan.h5")


def under_way(parts=1, **options):
    process = start("run", write(SCAN), **options)
    wait_until(lambda: len(work_files("*.part")) >= parts)
    return process


def finish_and_compare(undisturbed, **options):
    """Run again: nothing finished is done twice, and the end is as if nothing had happened."""
    before = largen.load(OUTPUT)
    done = before.status != "pending"
    command("run", "scan.yaml", **options)
    assert_array_equal(largen.load(OUTPUT).seconds[done], before.seconds[done])
    assert_same_bits(contents(), undisturbed)
    assert list(OUTPUT.parent.iterdir()) == [OUTPUT]


def test_kills_at_random_moments(undisturbed):
    rng, seconds = random.Random(5), np.full(6012, np.nan)
    write(SCAN)
    for _ in range(8):
        plans = work_files("*.plan")
        process = start("run", "scan.yaml", ranks=rng.choice([0, 2, 3]))
        wait_until(lambda: work_files("*.plan") != plans or process.poll() is not None)  # noqa: B023
        time.sleep(rng.uniform(0, 1.5))
        if process.poll() is None:
            kill(process)
        now = largen.load(OUTPUT).seconds
        assert_array_equal(now[~np.isnan(seconds)], seconds[~np.isnan(seconds)])
        seconds = now
    finish_and_compare(undisturbed, ranks=2)


def test_a_kill_during_the_merge_costs_nothing():
    few = largen.run(write("method: z\nN: {from: 1, to: 10, step: 1}"))
    process = start("run", write("method: z\nN: {from: 1, to: 12000, step: 1}"))

    def merging():
        with contextlib.suppress(FileNotFoundError):
            return any(path.stat().st_size > 50e6 for path in work_files("*.tmp"))

    wait_until(merging)
    kill(process)
    assert len(contents()["N"]) == 10
    assert "nothing to do" in command("run", "scan.yaml").stdout
    assert_array_equal(largen.load(OUTPUT)[:10].A, few.A)
    assert len(contents()["N"]) == 12000


@pytest.mark.parametrize(
    ("number", "ranks"),
    [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGUSR1, 2), (signal.SIGTERM, 3)],
)
def test_a_signal_stops_the_run_and_leaves_a_readable_file(number, ranks, undisturbed):
    process = under_way(ranks=ranks)
    for _ in range(1 if ranks else 2):
        process.send_signal(number)
    done = finish(process, timeout=30)
    assert done.returncode == 75
    assert done.stderr.count(f"Stopped: got {number.name}") == 1
    stopped = contents()
    assert set(stopped["status"]) == {b"ok", b"pending"}
    assert_array_equal(np.isnan(stopped["A"]).all(axis=1), stopped["status"] == b"pending")
    finish_and_compare(undisturbed, ranks=2)


def test_a_signal_to_one_rank_stops_them_all():
    process = under_way(ranks=2)
    next(p for p in family(process) if p.environ().get("PMI_RANK") == "1").send_signal(
        signal.SIGUSR1
    )
    assert finish(process, timeout=30).returncode == 75


@pytest.mark.parametrize(("method", "pauses"), [("exact", 150), ("resummed", 60)])
def test_a_job_longer_than_the_wall_time_finishes(method, pauses):
    largen.run(write(LONG[method]), output="whole.h5")
    codes = run_in_spells(pauses)
    assert (codes[:2], codes[-1]) == ([75, 75], 0)
    assert_same_bits(contents(), contents("whole.h5"))
    assert list(OUTPUT.parent.iterdir()) == [OUTPUT]


def test_a_checkpoint_is_made_at_intervals_and_serves_a_team_of_another_size():
    serial = largen.run(write(f"{LONG['exact']}exact: {{ranks: 3}}"), output="whole.h5")
    hasty = "from largen import cli; from largen.batch.farm import worker\n"
    hasty += "from largen.models.biquadratic.exact import grid; grid.WORTH_SHARING = 0\n"
    hasty += "worker._CHECKPOINT_SECONDS = 0.01; cli.main()"
    process = start("-c", hasty, "run", "scan.yaml", program=[sys.executable], ranks=3)
    wait_until(lambda: work_files("*.checkpoint"))
    kill(process)
    assert restore(work_files("*.checkpoint")[0], Team()).current.wave.chi.size > 0
    assert not command("run", "scan.yaml", ranks=2).stderr
    assert distance(largen.load(OUTPUT), serial) < 1e-9


class Hostile:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


@pytest.mark.parametrize("content", [b"", b"\0" * 99, (8).to_bytes(8) + pickle.dumps(Hostile())])
def test_a_damaged_or_foreign_checkpoint_is_set_aside(content, caplog):
    Path("job.checkpoint").write_bytes(content)
    assert restore(Path("job.checkpoint"), Team()) is None
    assert "starts again" in caplog.text
    assert not Path("ran").exists()


def test_a_truncated_part_is_done_again(undisturbed):
    kill(under_way(parts=3))
    for part, size in zip(work_files("*.part"), (0, 1500), strict=False):
        part.write_bytes(part.read_bytes()[:size])
    assert command("status", OUTPUT).stderr.count("is damaged") == 2
    finish_and_compare(undisturbed)


def test_a_second_run_on_the_same_output_is_refused(undisturbed):
    process = under_way()
    process.send_signal(signal.SIGSTOP)
    assert "another run is writing" in command("run", "scan.yaml", "--overwrite", expect=2).stderr
    assert "under way" in command("status", OUTPUT).stdout
    process.send_signal(signal.SIGCONT)
    assert finish(process).returncode == 0
    assert_same_bits(contents(), undisturbed)


def test_unmerged_work_is_guarded_like_a_file():
    kill(under_way())
    assert "cut short" in command("status", OUTPUT).stdout
    assert "would discard" in command("run", "scan.yaml", "--set", "e=1", expect=2).stderr
    assert ",ok,25.0," in command("export", OUTPUT).stdout
    command("plot", OUTPUT)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_results_file_that_someone_has_open(mode):
    before = largen.run(write("method: z\nN: 2")).A
    with h5py.File(OUTPUT, mode) as held:
        command("run", "scan.yaml", "--set", "N=[3, 2]")
        assert_array_equal(held["A"], before)
    assert_array_equal(largen.load(OUTPUT).A[1:], before)


@pytest.mark.parametrize("limit", [1.5e6, 15e6], ids=["a part", "the merge"])
def test_a_write_that_fails_stops_the_run(limit, undisturbed):
    def restrict():
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit),) * 2)

    message = command("run", write(SCAN), preexec_fn=restrict, expect=75).stderr
    assert "cannot write" in message
    finish_and_compare(undisturbed)


@pytest.mark.skipif(not can_unshare("-m"), reason="needs a mount namespace")
def test_a_disk_that_is_really_full(undisturbed):
    script = """
        mkdir results && mount -t tmpfs -o size=10M tmpfs results || exit
        for size in 10M 40M 100M; do
            mount -o remount,size=$size results
            mpirun -n 2 largen run scan.yaml
            echo "exit code $?"
        done
        cp results/scan.h5 .
    """
    write(SCAN)
    done = command("-m", "sh", "-c", script, program=["unshare"])
    assert re.findall(r"exit code (\d+)", done.stdout) == ["2", "75", "0"]
    assert "nothing to do" in done.stdout
    assert ["no space for" in done.stderr, "No space left on device" in done.stderr] == [True, True]
    assert_same_bits(contents("scan.h5"), undisturbed)
