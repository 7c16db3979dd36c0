"""Paths, streams, and whatever else lies outside the program."""

import os
from pathlib import Path

import pytest

import largen
from support import command, write

SCAN = "method: [z, gamma]\ntime: {end: 1}\n"


@pytest.fixture
def place(tmp_path, monkeypatch):
    (tmp_path / "place").mkdir()
    for name in ("HOME", "SCRATCH"):
        monkeypatch.setenv(name, str(tmp_path / "place"))
    monkeypatch.setenv("EMPTY", "")
    return tmp_path / "place"


@pytest.mark.parametrize("prefix", ["~", "$SCRATCH", "${SCRATCH}"])
def test_a_path_means_the_same_everywhere(prefix, place):
    write(f"{SCAN}output: {prefix}/a.h5", place / "scan.yaml")
    largen.run(f"{prefix}/scan.yaml")
    largen.run(f"{prefix}/scan.yaml", output=f"{prefix}/new/b.h5")
    assert len(largen.load(f"{prefix}/a.h5")) == 2
    command("plot", f"{prefix}/new/b.h5", "-o", f"{prefix}/b.svg")
    assert all((place / name).exists() for name in ("a.h5", "new/b.h5", "b.svg"))
    assert list(Path().iterdir()) == [Path("place")]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("$NOT_SET/a.h5", r"\$NOT_SET is not set"),
        ("a/${EMPTY}.h5", r"\$\{EMPTY\} is not set"),
        ("$lower/a.h5", r"\$lower is not set"),
        ("a_$NOT_SET.h5", r"\$NOT_SET is not set"),
        ("~no-such-user/a.h5", "no home folder"),
        ("a\0.h5", "null character"),
    ],
)
def test_a_path_that_means_nothing_is_refused(path, cause, place):
    with pytest.raises(ValueError, match=cause):
        largen.run(write(SCAN), output=path)
    with pytest.raises(ValueError, match=cause):
        largen.load(path)


def test_a_literal_path_that_exists_wins(place):
    Path("$SCRATCH").mkdir()
    largen.run(write(SCAN, "$HOME.yaml"), output="$SCRATCH/a.h5")
    largen.run("$HOME.yaml")
    assert len(largen.load("$SCRATCH/a.h5")) == len(largen.load("results/$HOME.h5")) == 2
    assert not list(place.iterdir())


def test_a_notebooks_settings_do_not_stop_a_picture():
    largen.run(write(SCAN))
    write("text.usetex: True\nbackend: module://absent\n", "matplotlibrc")
    command("plot", "results/scan.h5", env={"MPLBACKEND": "module://matplotlib_inline.absent"})
    command("plot", "results/scan.h5", "-o", "a.pdf", env={"MPLBACKEND": "inline"})
    assert Path("results/scan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("largen export results/scan.h5 > /dev/full", 74, "No space left"),
        ("largen example paper > /dev/full", 74, "No space left"),
        ("largen status results/scan.h5 >&-", 74, "Bad file descriptor"),
        ("ln -s /dev/full a.pdf; largen plot results/scan.h5 -o a.pdf", 2, "No space left"),
        ("mkdir a; cd a; rmdir ../a; largen run $OLDPWD/scan.yaml", 2, "No such file"),
        ("ln -s a.h5 a.h5; largen status a.h5", 2, "a.h5"),
        ("mkfifo a.h5; largen status a.h5", 2, "cannot read a.h5"),
        (f"largen status {'a' * 300}", 2, "too long"),
    ],
)
def test_trouble_outside_is_one_line_and_a_failing_code(line, code, cause):
    largen.run(write(SCAN))
    said = command("-c", line, program=["bash"], expect=code).stderr
    assert cause in said
    assert said.count("\n") == 1


@pytest.mark.parametrize("redirection", ["> /dev/full 2>&1", ">&- 2>&-"])
def test_a_run_whose_news_cannot_be_told_keeps_its_exit_code(redirection):
    write(SCAN)
    for options, code in (("--wall-time 1e-9", 75), ("", 0), ("--set N=0", 2)):
        line = f"largen run scan.yaml {options} {redirection}"
        command("-c", line, program=["bash"], expect=code)


def test_a_run_into_a_closed_pipe_keeps_its_exit_code():
    reader, writer = os.pipe()
    os.close(reader)
    command("run", write(SCAN), "--wall-time", 1e-9, stdout=writer, expect=75)
    os.close(writer)
