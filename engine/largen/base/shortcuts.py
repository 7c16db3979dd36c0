"""Compile a helper only as far as the kernels that inline it need.

Numba would also turn each helper into machine code that nothing calls, and would optimise each of
its functions alone before it optimises them together. Those steps take a fifth of its time.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NeverLoaded(JITCodeLibrary):  # type: ignore[misc]
    codegen = SimpleNamespace(set_env=lambda *_: None)  # which would write into the loaded code

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class HelperCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _NeverLoaded(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
