"""What takes too long for `make test`: real installs, and whole examples, studies and benchmarks.

`make test-full` runs these. They need an index of packages, and over an hour.
"""

import re
import shlex
import sys
from pathlib import Path

import pytest

import largen
from support import EXAMPLES, ROOT, command, commands_of_the_manual, copy_of_the_project, write

HOUR = 3600
pytestmark = [pytest.mark.full, pytest.mark.timeout(HOUR)]


def type_in(*lines):
    """As a user would, whose shell knows nothing of these tests."""
    shown = command(
        "-exc", "\n".join(lines), program=["bash"], env={"PYTHONPATH": ""}, timeout=HOUR
    )
    print(shown.stdout)
    return shown.stdout


@pytest.fixture(scope="module", params=["wheel", "git URL"])
def installed(request, tmp_path_factory):
    """The line that activates an environment which has largen from there, and nothing else."""
    folder = tmp_path_factory.mktemp("installed")
    source = ROOT.as_uri().replace("file://", "git+file://localhost")
    if request.param == "wheel":
        clone = copy_of_the_project(folder / "clone")
        command("-m", "build", "--outdir", folder, clone, program=[sys.executable])
        source = next(folder.glob("*.whl")).as_uri()
    activate = f"source {shlex.quote(str(folder))}/venv/bin/activate"
    command("-m", "venv", folder / "venv", program=[sys.executable])
    type_in(activate, f"pip install --quiet {shlex.quote(f'largen[mpich] @ {source}')}")
    assert str(folder) in type_in(activate, "python -c 'import largen; print(largen)'")
    return activate


@pytest.mark.parametrize("example", [path.stem for path in EXAMPLES])
def test_an_example_runs(installed, example):
    type_in(installed, f"largen example {example} > scan.yaml", "mpirun -n 2 largen run scan.yaml")
    assert {*largen.load("results/scan.h5").status} <= {"ok", "diverged"}


def test_the_example_of_a_theory_runs_as_its_heading_says(installed):
    heading = type_in(installed, "largen example sunset | tee sunset.py")
    write("\n".join(re.findall(r"^#     (.*)", heading, re.MULTILINE)))
    type_in(installed, "largen run scan.yaml")
    assert largen.load("results/scan.h5").status == "ok"


@pytest.mark.parametrize("page", ["README.md", "docs/slurm.md"])
def test_the_lines_that_install_it(page, tmp_path, monkeypatch):
    monkeypatch.chdir(copy_of_the_project())
    (block,) = re.findall(r"```console\n([^`]*pip install[^`]*)```", (ROOT / page).read_text())
    block = block.replace("~", shlex.quote(str(tmp_path)))
    lines = [line.removeprefix("$ ") for line in block.splitlines() if "make test" not in line]
    extras = commands_of_the_manual("pip install x")
    found = type_in("module() { :; }", *lines, *extras, "command -v largen")
    assert found.splitlines()[-1].startswith(str(tmp_path))


@pytest.mark.parametrize("line", commands_of_the_manual("(?:python jobs/|make paper|make bench)"))
def test_a_study_or_a_benchmark_runs(line):
    for path in ROOT.iterdir():
        if path.name != "results":
            Path(path.name).symlink_to(path)
    if "errors.py" in line:  # it names the jobs that miss, and the manual says that a few do
        said = type_in(f"{line} || true")
        assert re.search(r"^ode ", said, re.MULTILINE)
        assert len(re.findall(r"^seed ", said, re.MULTILINE)) <= 5
    else:
        assert type_in(line)
