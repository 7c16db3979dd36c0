"""What the manual tells a user to type, and the examples."""

import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

import largen
from support import EXAMPLES, PAGES, ROOT, command, copy_of_the_project, finish, start, write

PACKAGE = ROOT / "engine" / "largen"
# The settings with which each study takes a few seconds. test_in_full.py runs them as they are.
STUDIES = {
    "claims.py": ["tolerance={exact: 0.01, resummed: 1e-3}"],
    "damping.py": ["cases=[{lattice: {sites: 4}}]"],
    "horizons.py": ["N=64", "cases=[{}]", "time={end: 25, step: 1}", "tolerance=1e-3"],
    "resonance.py": ["lattice.sites=4", "two_time=off", "lam=0", "initial.phi=1"],
    "thermalisation.py": ["lattice={sites: 4, spacing: 3}", "lam=0", "m2=1", "check=no"],
    "trust.py": ["N=2", "samples=16", "time.step=1", "check=no"],
    "turbulence.py": ["cases=[{lattice: {sites: 16}, samples: 1}]", "N=1"],
}
CUT_DOWN = """
import functools, runpy, sys, largen
script, *settings = sys.argv[1:]
largen.run, sys.argv = functools.partial(largen.run, set=settings), [script]
runpy.run_path(script, run_name="__main__")
"""


def run_briefly(example):
    """To t = 0.5, without the two-time functions, which may begin later."""
    return largen.run(example, set=["time={end: 0.5, step: 0.25}", "two_time=off"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page):
    """YAML is saved under the name in its first line. test_slurm.py has the lines for sbatch."""
    text, program = page.read_text(), ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "yaml":
            name = write(block, (re.findall(r"^# (\S+\.yaml)", block) or ["block.yaml"])[0])
            if not re.search(rf"run[ (\"]+{name}", text):
                begun = largen.run(name, output="block.h5", overwrite=True, wall_time=2)
                assert {*begun.status} <= {"ok", "diverged", "pending"}
        elif language == "python":
            program += block
        elif "sbatch" not in block:
            for line in re.findall(r"^(?:\$ )?((?:largen|mpirun) .*)", block, re.MULTILINE):
                for example in (x for x in EXAMPLES if f"results/{x.stem}.h5" in line):
                    if not Path(f"results/{example.stem}.h5").exists():  # by a script of jobs/
                        run_briefly(example)
                command("-o", "pipefail", "-c", line, program=["bash"])
    if program:
        command("-W", "error", "-c", program, program=[sys.executable])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_and_scripts_are_there(page):
    text = page.read_text()
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", x).replace(" ", "-").lower() for x in titles]
    for script in re.findall(r"\b(?:jobs|configs|slurm)/[\w-]+\.\w+", text):
        assert (ROOT / script).exists()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_is_printed_and_begins_to_run(example):
    assert command("example", example.stem).stdout == example.read_text()
    assert {*run_briefly(example).status} == {"ok"}


@pytest.mark.parametrize("script", STUDIES)
def test_a_study_runs_to_its_end_on_a_small_scan(script):
    arguments = "-c", CUT_DOWN, ROOT / "jobs" / script, *STUDIES[script]
    assert re.search(r"\d\.\d", command(*arguments, program=[sys.executable]).stdout)


def install(source):
    """Into a folder of its own. Returns the variables with which the command uses that."""
    options = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", "site"
    command("-m", "pip", "install", *options, source, program=[sys.executable])
    env = {"PYTHONPATH": str(Path("site").absolute())}
    home = command("-c", "import largen; print(largen)", program=[sys.executable], env=env).stdout
    assert env["PYTHONPATH"] in home
    return {"env": env, "program": ["site/bin/largen"]}


def test_a_wheel_from_the_source_archive_is_complete_and_runs():
    copy_of_the_project("clone")
    command("-m", "build", "--no-isolation", "--outdir", "dist", "clone", program=[sys.executable])
    with zipfile.ZipFile(wheel := next(Path("dist").glob("*.whl"))) as archive:
        expected = {f"largen/{path.relative_to(PACKAGE)}" for path in PACKAGE.rglob("*.py")}
        expected |= {f"largen/configs/{path.name}" for path in (ROOT / "configs").glob("*.*")}
        assert {*expected, "largen/py.typed"} <= {*archive.namelist()}
    shutil.rmtree("clone")
    installed = install(wheel)
    scan = write(command("example", "paper", **installed).stdout)
    assert "4 jobs: 4 ok" in command("run", scan, "--set", "method=leading", **installed).stdout


def test_a_git_url_installs_the_examples():
    if finish(start("-C", ROOT, "rev-parse", program=["git"])).returncode:
        pytest.skip("this is not a clone")
    installed = install(f"git+{ROOT.as_uri()}")
    listed = re.findall(r"^\S+", command("example", **installed).stdout, re.MULTILINE)
    assert {"paper", "sunset"} < {*listed}
    assert (
        "to do" in command("run", ROOT / "configs" / "paper.yaml", "--dry-run", **installed).stdout
    )
