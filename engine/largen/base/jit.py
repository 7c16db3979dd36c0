"""Compilation with Numba, and a cache of it that a cluster cannot spoil."""

import fcntl
import gc
import hashlib
import os
import pickle
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock

from largen.base import cold_cache, shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_OPTIONS = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract"},  # fused multiply-adds, but NaN and infinity keep their meaning
    "_nrt": False,  # kernels allocate nothing, so they need not count references
}
INLINED = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "pipeline_class": shortcuts.HelperCompiler,
}


def inline(function: Function) -> Function:
    """A compiled helper, which becomes part of each kernel that calls it."""
    return numba.njit(**INLINED, **_OPTIONS)(function)


def inline_hot(function: Function) -> Function:
    """The same, optimised alone first. That compiles more slowly, and gains `gamma` a tenth."""
    return numba.njit(**INLINED | {"pipeline_class": None}, **_OPTIONS)(function)


def kernel(signature: Any) -> Callable[[Function], Function]:
    """A compiled function that Python calls: built at its first call, once for all processes."""
    return lambda function: cast(Any, Kernel(function, signature))


class Kernel:
    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self.function, self.signature = function, signature
        build_id()  # of the sources as they were imported

    __call__ = property(attrgetter("compiled"))  # a method would add a call of its own

    @cached_property
    def compiled(self) -> Any:
        began, thresholds = time.perf_counter(), gc.get_threshold()
        gc.set_threshold(50_000)  # or a twentieth of the time goes to searching Numba's objects
        try:
            # A cache that is full or damaged costs time, and nothing else.
            with suppress(OSError, EOFError, pickle.UnpicklingError, RuntimeError):
                return _cached(self.function, self.signature)
            cold_cache.announce()
            return _built(self.function, self.signature, cached=False)
        finally:
            gc.set_threshold(*thresholds)
            _building.seconds += time.perf_counter() - began

    @cached_property
    def unchecked(self) -> Callable[..., Any]:
        return shortcuts.entry_point(self.compiled)


@cache
def address(function: Any) -> int:
    """Of a kernel, for another to call it by."""
    return shortcuts.address(function.compiled)


def trusting(function: Function) -> Function:
    """A kernel that checks the types of its arguments at its first call only.

    Numba takes 7 µs to check a few named tuples, which is as long as a small kernel runs. Later
    calls must pass arrays of the same type and layout, or they would be misread.
    """
    built: Any = function
    return built.unchecked if "compiled" in built.__dict__ else function


class _Building(threading.local):
    seconds = 0.0


_building = _Building()


def clock() -> float:
    """Seconds, apart from those in which this thread has built kernels."""
    return time.perf_counter() - _building.seconds


def _built(function: Function, signature: Any, cached: bool) -> Function:
    dispatcher = numba.njit(pipeline_class=shortcuts.KernelCompiler, **_OPTIONS)(function)
    if cached:
        shortcuts.enable_cache(dispatcher)
    with shortcuts.typing_each_call_once():
        for one in signature if isinstance(signature, list) else [signature]:
            dispatcher.compile(one)
    dispatcher.disable_compile()
    return dispatcher


def _cached(function: Function, signature: Any) -> Function:
    with global_compiler_lock:  # or another thread might take our folder for the user's
        folder, users_folder = _cache_folder(), numba.config.CACHE_DIR
        try:
            numba.config.CACHE_DIR = str(folder)
            with _first_alone(folder / f"{function.__module__}.{function.__name__}"):
                return _built(function, signature, cached=True)
        finally:
            numba.config.CACHE_DIR = users_folder


@cache
def build_id() -> str:
    """A digest of the numerical sources and of what compiles them.

    Numba's own cache misses a change to a callee in another file.
    """
    digest = hashlib.sha256(f"{numba.__version__} {version('rocket-fft')}".encode())
    for pattern in ("base/*.py", "spectral/*.py", "solvers/**/*.py", "models/**/*.py"):
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> Path:
    """The first usual place that can be written."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    scratch = Path(tempfile.gettempdir(), f"largen-{os.getuid()}")
    for base in (*chosen, _PACKAGE / "__pycache__", Path(home, "largen"), scratch):
        with suppress(OSError):
            if base == scratch:
                base.mkdir(mode=0o700, exist_ok=True)
                if base.lstat().st_uid != os.getuid():
                    continue  # a cache holds code, so one that another user made is not trusted
            folder = base / f"kernels-{build_id()}-{binding.get_host_cpu_name()}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    raise PermissionError("no folder for the cache")


@contextmanager
def _first_alone(stem: Path) -> Iterator[None]:
    """Let one process compile while the rest sleep. Once it has, nobody waits."""
    ready = Path(f"{stem}.ready")
    if ready.exists():
        yield
        return
    cold_cache.announce()
    with Path(f"{stem}.lock").open("w") as lock:
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
        ready.touch()
