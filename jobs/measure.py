"""What the benchmarks share. Import it before NumPy: it keeps every library to one thread."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

for _variable in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM"):
    os.environ[f"{_variable}_THREADS"] = "1"

import numpy as np  # noqa: E402

BIN = Path(sys.executable).parent


def best_time(action: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The shortest of several runs, and the last result."""
    times = []
    for _ in range(repeats):
        result = None  # so that each run finds the memory as the first did
        began = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - began)
    return min(times), result


def error(found: Any, truth: Any, names: Any) -> float:
    """max |difference| / max(1, max |value|) in the worst series of the worst job."""
    worst = 0.0
    for name in names:
        ours = found[name] if isinstance(found, Mapping) else getattr(found, name)
        true = getattr(truth, name)
        scaled = np.abs(ours - true).max(axis=-1) / np.abs(true).max(axis=-1, initial=1)
        worst = np.maximum(worst, scaled.max())
    return float(worst)


def largen_command(*arguments: object, ranks: int = 1, env: Any = None) -> tuple[float, int]:
    """Run the command, and return its seconds and the peak bytes of its largest process."""
    launcher = [str(BIN / "mpirun"), "-n", str(ranks)] if ranks > 1 else []
    began = time.perf_counter()
    command = [*launcher, str(BIN / "largen"), *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=env)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - began, usage.ru_maxrss * 1024


def heading(title: str) -> None:
    from llvmlite.binding import get_host_cpu_name

    print(f"\n== {title} ({platform.machine()} {get_host_cpu_name()}, {os.cpu_count()} cores)")


def race(peer: str, theirs: tuple[float, float], ours: tuple[float, float]) -> None:
    """Print (seconds, error) of a peer and of largen, and their ratio."""
    for name, (seconds, wrong) in ((peer, theirs), ("largen", ours)):
        print(f"{name:44}{seconds:10.3g} s   error {wrong:.1e}")
    print(f"largen is {theirs[0] / ours[0]:.1f} times as fast\n")
