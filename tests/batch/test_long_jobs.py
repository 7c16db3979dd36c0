"""Every long job can be stopped, shows its progress, resumes, and keeps within its memory."""

import re
import signal
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import largen
from support import (
    assert_same_bits,
    can_unshare,
    command,
    contents,
    finish,
    kill,
    run_in_spells,
    start,
    wait_until,
    work_files,
    write,
)

CUBE = """
model: field
method: hartree
lattice: {dimensions: 3, sites: 64}
initial: {temperature: 2}
time: {end: 20000, step: 100}
series: [G]
"""
CUBE_32 = {"model": "field", "lattice": {"dimensions": 3, "sites": 32}}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_an_ode_on_a_large_lattice_shows_its_progress_and_stops(number):
    process = start("run", write(CUBE))
    try:
        wait_until(lambda: work_files("*.note"))
        assert "job 0 has reached t = " in command("status", "results/scan.h5").stdout
        process.send_signal(number)
        assert finish(process, timeout=20).returncode == 75
    finally:
        if process.poll() is None:
            kill(process)
    assert len(work_files("*.checkpoint")) == 1


def test_long_odes_resume_with_the_same_bits():
    """Two share one integration, and a cheap one may come into the chunk of a long one."""
    text = CUBE.replace("64", "32").replace("20000", "1500") + "two_time: {step: 500, modes: [3]}\n"
    write(text + "cases: [{method: leading, N: [4, 8]}, {lam: 0, m2: 1e-3}]")
    largen.run("scan.yaml", output="whole.h5")
    codes = run_in_spells(5, ranks=(0, 2))
    assert (codes[:2], codes[-1]) == ([75, 75], 0)
    assert_same_bits(contents(), contents("whole.h5"))
    assert not work_files("*")


def test_a_stop_need_not_wait_for_a_long_block():
    """Here the stop comes in the second sweep of the second block, and any block counts as long."""
    script = """
import itertools, sys
from largen import cli
from largen.batch.farm import worker
from largen.solvers.two_time import sweeper
worker._PIECE_SECONDS, sweep, sweeps = 0, sweeper.Sweeper._sweep, itertools.count()
def counted(self, *arguments):
    if self.timeline.begin and next(sweeps) == 1:
        self._interrupted.__self__.link.stop.ask("of a test")
    return sweep(self, *arguments)
sweeper.Sweeper._sweep = counted
code = cli.main(["run", "scan.yaml"])
print("sweeps", next(sweeps))
sys.exit(code)
"""
    largen.run(write("model: field\nmethod: resummed\nlam: 10\ntime: {end: 3}"), output="whole.h5")
    assert "sweeps 2" in command("-c", script, program=[sys.executable], expect=75).stdout
    assert work_files("*.checkpoint")
    command("run", "scan.yaml")
    assert_same_bits(contents(), contents("whole.h5"))


@pytest.mark.skipif(not can_unshare("-m"), reason="needs a mount namespace")
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_job_goes_on_where_its_checkpoints_have_no_room(ranks):
    text = "model: field\nmethod: resummed\nlattice: {dimensions: 2, sites: 16}\nlam: 10\n"
    write(text + "time: {end: 6, step: 1}\nranks: 2")
    hasty = "from largen import cli; from largen.batch.farm import worker; "
    # At every pause: by the clock, the job could end before a checkpoint is too large.
    hasty += "worker.Worker.pause = worker.Worker._save_checkpoint; "
    write(hasty + "raise SystemExit(cli.main())", "hasty.py")
    script = "mkdir results && mount -t tmpfs -o size=2M tmpfs results && "
    script += f"mpirun -n {ranks} python hasty.py run scan.yaml && cp -r results copy"
    done = command("-m", "sh", "-c", script, program=["unshare"])
    assert done.stderr.count("Job 0 goes on without checkpoints") == 1
    assert largen.load("copy/scan.h5").status == "ok"


def test_a_dry_run_gives_the_size_of_a_checkpoint():
    write("model: field\nmethod: resummed\nlattice: {dimensions: 2, sites: 16}\ntime: {end: 12}")
    told = re.search(r"disk: +up to ([\d.]+) MiB", command("run", "scan.yaml", "--dry-run").stdout)
    script = """
import pathlib
from largen import cli
from largen.batch.farm.worker import Worker
def pause(self, work):
    self._save_checkpoint(work)
    print("size", self.checkpoints[0].stat().st_size)
Worker.pause = pause
cli.main(["run", "scan.yaml"])
"""
    sizes = re.findall(r"size (\d+)", command("-c", script, program=[sys.executable]).stdout)
    assert 1 < float(told[1]) * 2**20 / max(map(int, sizes)) < 4


@pytest.mark.parametrize(
    ("method", "end", "options"),
    [("hartree", 10, CUBE_32), ("resummed", 1, {"model": "field", "lattice": {"sites": 256}})],
)
def test_spectra_that_are_not_wanted_take_no_memory(method, end, options):
    t = np.linspace(0, end, 40_001)
    largen.solve(method, t[:2], **options)
    tracemalloc.start()
    found = largen.solve(method, t, series="G", memory="80 MB", **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.status == "ok"
    assert peak < 80e6 < 16 * len(t) * len(found.mode)


def test_an_ode_whose_spectra_do_not_fit_is_refused_and_one_that_fits_keeps_within_its_memory():
    t = np.linspace(0, 1, 2001)
    refused = largen.solve("hartree", t, memory="50 MB", **CUBE_32)
    assert (refused.status, "Fewer series, times or sites" in refused.message) == (
        "unresolved",
        True,
    )
    tracemalloc.start()
    found = largen.solve("hartree", t, memory="70 MB", **CUBE_32)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.status, peak < 70e6) == ("ok", True)
    assert_array_equal(largen.solve("hartree", t, series="n_p", **CUBE_32).n_p, found.n_p)


def test_a_history_that_may_not_fit_is_warned_of_and_tried():
    write("model: field\nmethod: resummed\ntime: {end: 30, step: 1}\nmemory: 30 MB")
    assert "1 job may not fit" in command("run", "scan.yaml", expect=1).stdout
    assert 10 < largen.load("results/scan.h5").t_reached < 30


def test_a_scan_is_not_refused_for_spectra_that_it_does_not_store():
    write(CUBE.replace("64", "128").replace("step: 100", "step: 0.05") + "memory: 600 MB")
    assert "warning" not in command("run", "scan.yaml", "--dry-run").stdout
