"""Running again, with the same configuration or a changed one."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import largen
from support import assert_same_bits, command, contents, write

SCAN = """
method: [z, gamma]
N: [4, 8]
time: {end: 2, step: 0.3}
series: [A, G]
two_time: {step: 1}
"""
OUTPUT = Path("results/scan.h5")


def run(*settings, text=SCAN, **options):
    return largen.run(write(text), set=settings, **options)


def redone(before, after):
    """How many jobs were solved anew. No two solves take the very same time."""
    return np.count_nonzero(~np.isin(after.seconds, before.seconds))


@pytest.mark.parametrize("settings", [[], ["tolerance=1e-6"], ["check=false"], ["memory=1GiB"]])
def test_a_run_that_asks_for_no_more_leaves_the_file_alone(settings):
    run()
    before = OUTPUT.stat()
    run(*settings)
    assert (OUTPUT.stat().st_ino, OUTPUT.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert list(OUTPUT.parent.iterdir()) == [OUTPUT]


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        (["N=[2, 8, 4]"], 2),
        (["N=[8, 4]"], 0),
        (["method=[leading, gamma, z]"], 2),
        (["cases=[{}, {tolerance: 1e-6, N: 4}]"], 2),
        (["time.end=3"], 4),
        (["tolerance.z=1e-12"], 2),
        (["series=[A, G, D]"], 4),
    ],
)
def test_a_changed_scan_does_only_what_is_new(settings, count):
    before = run()
    assert redone(before, run(*settings)) == count
    run(*settings, output="fresh.h5")
    assert_same_bits(contents(), contents("fresh.h5"))


def test_turning_the_check_on_recomputes():
    assert redone(run("check=false"), run()) == 4


@pytest.mark.parametrize("setting", ["time.end=3", "tolerance=1e-12"])
def test_old_numbers_stay_until_new_ones_replace_them(setting):
    before = run()
    stopped = run(setting, wall_time=1e-9)
    assert_array_equal(stopped.status, "pending")
    assert_array_equal(stopped.tolerance, 1e-10)
    assert_array_equal(stopped.A[:, :7], before.A[:, :7])
    assert_array_equal(stopped.W_D[:, :3, :3], before.W_D)
    assert_array_equal(np.isfinite(stopped.A), stopped.t <= stopped.t_reached[:, None])
    with pytest.raises(ValueError, match="would discard"):
        run(setting, "N=4")
    assert_array_equal(run(setting).status, "ok")


def test_unresolved_jobs_are_tried_again_with_other_means():
    text = "method: resummed\nN: 100\nmemory: 1 MiB\n"
    first = run(text=text)
    assert first.status == "unresolved"
    assert redone(first, run(text=text)) == 0
    assert redone(first, run("tolerance=1e-7", text=text)) == 1
    assert run("tolerance=1e-7", "memory=1GiB", text=text).status == "ok"


@pytest.mark.parametrize(
    ("setting", "difference"),
    [
        ("N=4", "2 finished jobs are not in this scan, such as z, N=8"),
        ("e=0.4", "4 finished jobs are not in this scan"),
        ("time.end=1.5", "0 to 2 in steps of 0.3, and this run's are 0 to 1.5"),
        ("time.end=1.9", "0 to 1.9"),
        ("time.step=0.1", "in steps of 0.1"),
        ("series=A", "it holds G"),
        ("two_time=off", "it holds W_G, W_D"),
        ("two_time.step=0.5", "two_time times"),
    ],
)
def test_a_run_that_would_discard_results_is_refused(setting, difference):
    run()
    before = OUTPUT.read_bytes()
    refusal = command("run", "scan.yaml", "--set", setting, expect=2).stderr
    assert difference in refusal
    assert "--overwrite" in refusal
    assert OUTPUT.read_bytes() == before
    assert list(OUTPUT.parent.iterdir()) == [OUTPUT]
    assert_array_equal(run(setting, overwrite=True).status, "ok")


@pytest.mark.parametrize("kind", ["text", "hdf5"])
def test_a_file_that_is_not_ours_is_refused(kind):
    OUTPUT.parent.mkdir()
    if kind == "text":
        OUTPUT.write_text("my thesis")
    else:
        with h5py.File(OUTPUT, "w") as file:
            file["t"] = [1.0]
    before = OUTPUT.read_bytes()
    assert "not a results file" in command("run", write(SCAN), expect=2).stderr
    assert OUTPUT.read_bytes() == before
    assert len(run(overwrite=True)) == 4


def test_the_configuration_is_never_the_output():
    with pytest.raises(ValueError, match="the output cannot be"):
        run(output="scan.yaml", overwrite=True)
    assert Path("scan.yaml").read_text() == SCAN
