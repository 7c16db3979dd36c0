"""A `Results` gives its own file's rows or an error, wherever it goes."""

import multiprocessing
import os
import pickle
import resource
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import largen
from support import DATA, command, write

SCAN = "method: gamma\nN: {from: 8, to: 207, step: 1}\ntime: {end: 5, step: 0.5}\n"
OUTPUT = "results/scan.h5"
INHERITED = []


@pytest.fixture(params=["file", "work folder"])
def results(request):
    if request.param == "file":
        return largen.run(write(SCAN))
    shutil.copytree(DATA / "folder-1", "results")
    return largen.load(OUTPUT)


def read_inherited(job):
    return INHERITED[0][job].G[0]


def replace_the_file():
    largen.run(write(SCAN), set=["e=0.5"], overwrite=True)


@pytest.mark.parametrize("pool", [multiprocessing.get_context("fork").Pool, ThreadPoolExecutor])
def test_workers_that_inherit_results(pool, results):
    INHERITED[:] = [results]
    jobs = np.arange(600) % len(results)
    with pool(3) as workers:
        assert_array_equal(list(workers.map(read_inherited, jobs)), results.G[jobs])


def test_results_go_to_and_come_from_spawned_workers(results):
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        assert_array_equal(np.vstack(pool.map(attrgetter("G"), results[::-1])), results.G[::-1])
        assert_array_equal(pool.apply(largen.load, [OUTPUT]).G, results.G)


def test_a_pickle_holds_only_its_own_jobs():
    results = largen.run(write(SCAN))
    some = pickle.loads(pickle.dumps(results[[7, 3]]))
    assert_array_equal([some.job, some.N], [[7, 3], [15, 11]])
    assert_array_equal(some.select(job=3).G, results.G[3:4])
    assert len(pickle.dumps(some)) < len(pickle.dumps(results)) / 4


def test_a_change_of_folder(results):
    G, pickled = results.G, pickle.dumps(results)
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    replace_the_file()
    assert_array_equal([results.G, pickle.loads(pickled).G], [G, G])


def test_a_pickle_never_gives_the_rows_of_a_later_file(results):
    pickled = pickle.dumps(results)
    for _ in range(2):  # the second file may get the inode of the first
        replace_the_file()
        with pytest.raises(ValueError, match=r"Load .* again"):
            _ = pickle.loads(pickled).G


def test_a_file_that_is_written_over_in_place():
    results = largen.run(write(SCAN))
    largen.run("scan.yaml", set=["e=0.5"], output="other.h5")
    shutil.copyfile("other.h5", OUTPUT)
    with pytest.raises(ValueError, match="has been replaced"):
        _ = results.G


def test_a_file_that_is_added_to_and_then_replaced():
    results = largen.run(write(SCAN))
    G = results.G
    with h5py.File(OUTPUT, "r+") as file:
        file["mine"], file["G"].attrs["note"] = np.ones(99_999), "x" * 9999
    replace_the_file()
    assert_array_equal(results.G, G)


def test_the_error_for_a_file_that_is_not_hdf5_may_outlive_python():
    script = """
import gc, largen
try:
    largen.load("text.h5")
except ValueError as error:
    error.cycle = error
gc.freeze()  # as the command does
"""
    write("my thesis", "text.h5")
    command("-c", script, program=[sys.executable])


def test_more_results_than_a_process_may_have_open_files():
    G = largen.run(write("method: z\ntime: {end: 1}")).G
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = 2 * len(list(Path("/proc/self/fd").iterdir())) + 40
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, limits[1]))
    try:
        copies = [largen.load(shutil.copy(OUTPUT, f"{k}.h5")) for k in range(most + 10)]
        twins = [largen.load(OUTPUT) for _ in range(most + 10)]
        replace_the_file()
        for results in copies + twins:
            assert_array_equal(results.G, G)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
