"""Shortcuts through Numba, which use its internals: they leave out what our kernels do not need.

Kernels allocate nothing and define no functions, and helpers live only inside kernels.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.types.functions import BaseFunction
from numba.extending import intrinsic

# They expand closures and expressions of whole arrays, free memory, and keep notes on types.
_IDLE_PASSES = "inline_closure_likes", "nopython_rewrites", "ir_legalization", "annotate_types"
_call_types: dict[tuple[Any, ...], Any] = {}


class KernelCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [x for x in pipeline.passes if x[0].name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _NeverLoaded(JITCodeLibrary):  # type: ignore[misc]
    codegen = SimpleNamespace(set_env=lambda *_: None)  # which would write into the loaded code

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class HelperCompiler(KernelCompiler):
    """It makes no machine code, and optimises a helper only once its own helpers are in it."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _NeverLoaded(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


@contextmanager
def typing_each_call_once() -> Iterator[None]:
    """Numba would search all that `+` or `[]` can mean, at each one: a tenth of its time."""

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return plain(function, context, arguments, keywords)
        if (key := (function, *arguments)) not in _call_types:
            _call_types[key] = plain(function, context, arguments, keywords)
        return _call_types[key]

    with global_compiler_lock:  # so that no code of the user's is compiled meanwhile
        plain, BaseFunction.get_call_type = BaseFunction.get_call_type, remembered
        try:
            yield
        finally:
            BaseFunction.get_call_type = plain


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile, and SciPy: a third of a short run."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def enable_cache(dispatcher: Any) -> None:
    dispatcher._cache = _QuickCache(dispatcher.py_func)


def entry_point(dispatcher: Any) -> Callable[..., Any]:
    """Its one compiled form, which does not check the types of its arguments."""
    (overload,) = dispatcher.overloads.values()
    return overload.entry_point


def address(dispatcher: Any) -> int:
    """Of its one compiled form."""
    (overload,) = dispatcher.overloads.values()
    return overload.library.get_pointer_to_function(overload.fndesc.llvm_func_name)


def function_at(signature: Any) -> Any:
    """What makes an `address` a function, in compiled code.

    Passing the function itself from Python would take 25 µs, as long as a cheap job.
    """
    kind = types.FunctionType(signature)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        function = cgutils.create_struct_proxy(kind)(context, builder)
        function.jit_addr = builder.inttoptr(values[0], cgutils.voidptr_t)
        builder.assume(cgutils.is_not_null(builder, function.jit_addr))
        return function._getvalue()

    return intrinsic(lambda _, address: (kind(types.intp), generate))
