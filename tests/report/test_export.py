import csv
import io
import shutil

import h5py
from numpy.testing import assert_array_equal

import largen
from support import DATA, command, start


def test_the_csv_has_every_digit(paper):
    text = command("export", paper, "--where", "method=leading,z", "--where", "N=8").stdout
    rows, results = (
        list(csv.DictReader(io.StringIO(text))),
        largen.load(paper).select(method=["leading", "z"], N=8),
    )
    assert (rows[-1]["method"], rows[-1]["N"], rows[-1]["t"]) == ("z", "8.0", "25.0")
    for name in results.series:
        assert_array_equal([float(row[name]) for row in rows], getattr(results, name).ravel())


def test_a_closed_pipe_ends_it_quietly(paper):
    process = start("export", paper)
    assert process.stdout.readline().startswith("job,method,N")
    process.stdout.close()
    assert (process.wait(60), process.stderr.read()) == (0, "")


def test_text_from_a_file_stays_text():
    shutil.copy(DATA / "format-1.h5", "odd.h5")
    with h5py.File("odd.h5", "r+") as file:
        file["method"][0] = "=[b]$\\x$,1"
    assert (
        next(csv.DictReader(io.StringIO(command("export", "odd.h5").stdout)))["method"]
        == "'=[b]$\\x$,1"
    )
    assert "=[b]$\\x$,1" in command("status", "odd.h5").stdout
    command("plot", "odd.h5")
