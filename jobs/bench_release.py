"""This version beside an earlier commit: jobs that both can solve, and the README's first scan.

    python jobs/bench_release.py [COMMIT]

The speed of a shared machine swings, so the two take turns, and the jobs run on one core.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import heading, largen_command

import numpy as np

ROOT, RELEASE = Path(__file__).parents[1], "94eaa29"
ROLL = 'model="quartic", lam=3, m2=-1'
JOBS = {
    "gamma, one job": '"gamma", few, N=100',
    "gamma, 192 jobs": '"gamma", many, N=np.linspace(8, 100, 192)',
    "z2, 1,000 jobs": '"z2", many, N=np.linspace(8, 100, 1000)',
    "z4": '"z4", many, N=8',
    "gamma-volterra": '"gamma-volterra", few, N=100',
    "resummed": '"resummed", few, N=100',
    "wigner": '"wigner", many, N=100',
    "exact": '"exact", few',
    "exact, e = 0.6": '"exact", many, N=32, e=0.6',
    "quartic resummed": f'"resummed", 2 * few, N=8, {ROLL}',
    "quartic exact": f'"exact", 2 * few, N=[1, 64, 1e4], {ROLL}',
    "field hartree": '"hartree", few, model="field", lattice={"dimensions": 3, "sites": 32}',
    "field resummed": '"resummed", few, model="field", lam=10, check=False',
}
# It solves the job on each line that it reads, and prints the seconds.
SOLVER = """
import sys, time, largen, numpy as np
few, many = np.linspace(0, 25, 51), np.linspace(0, 25, 251)
for line in sys.stdin:
    job, began = compile(f"largen.solve({line})", "job", "eval"), time.perf_counter()
    eval(job)
    print(time.perf_counter() - began, flush=True)
"""
SECONDS, LEAST_TURNS, FIRST_RUNS = 1.5, 9, 3


def seconds_of(solver: subprocess.Popen[str], job: str) -> float:
    print(job, file=solver.stdin, flush=True)
    return float(solver.stdout.readline())


def jobs(engines: list[Path]) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    solvers = [
        subprocess.Popen([sys.executable, "-c", SOLVER], env=using(engine), **pipes)
        for engine in engines
    ]
    for solver in solvers:
        os.sched_setaffinity(solver.pid, {min(os.sched_getaffinity(0))})
    for name, job in JOBS.items():
        turns = []
        while len(turns) <= LEAST_TURNS or np.sum(turns[1:]) < 2 * SECONDS:
            turns.append([seconds_of(solver, job) for solver in solvers])
        show(name, turns[1:])  # the first may compile
    for solver in solvers:
        solver.communicate()


def first_runs(engines: list[Path]) -> None:
    def turn(folder: str) -> list[float]:
        run = "run", ROOT / "configs" / "roll.yaml", "-o", Path(folder, "roll.h5"), "--overwrite"
        cache = {"NUMBA_CACHE_DIR": folder}
        return [largen_command(*run, env=using(engine) | cache)[0] for engine in engines]

    first, later = [], []
    for _ in range(FIRST_RUNS):
        with tempfile.TemporaryDirectory() as folder:
            first.append(turn(folder))
            later += [turn(folder) for _ in range(4)]
    show("nothing compiled", first)
    show("compiled", later)


def show(name: str, turns: list[list[float]]) -> None:
    theirs, ours = np.transpose(turns)
    ratios = f"{ours.min() / theirs.min():7.2f}{np.median(ours / theirs):7.2f}"
    print(f"{name:20}{theirs.min():10.3g}{ours.min():10.3g}{ratios}", flush=True)


def using(engine: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(engine)}


def main(commit: str = RELEASE) -> None:
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", commit, "engine"], stdout=subprocess.PIPE
    )
    if archive.returncode:
        print(f"There is no commit {commit} here to compare with.")
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
        engines = [Path(folder, "engine"), ROOT / "engine"]
        for engine in engines:
            compileall.compile_dir(engine, quiet=1)  # as pip does
        heading(f"seconds beside {commit}, for some jobs and for configs/roll.yaml")
        print(f"{'':20}{'theirs':>10}{'ours':>10}   ours over theirs: of the best, and the median")
        jobs(engines)
        first_runs(engines)


if __name__ == "__main__":
    main(*sys.argv[1:])
