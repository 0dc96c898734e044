"""`helper` and `inlined` for deep trees of calls.

Numba optimises each function together with all that it calls, and makes machine code of the lot. Here
calls go eight deep, so that took minutes. These helpers stay as LLVM IR until an entry links them.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary

from vopcodec.base import compiler
from vopcodec.base.compiler import Function


class _LinkOnlyLibrary(JITCodeLibrary):
    codegen = SimpleNamespace(set_env=lambda _name, _environment: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                if b"alwaysinline" not in b" ".join(function.attributes):
                    function.add_function_attribute("noinline")
                passes, builder = self._codegen._function_pass_manager(opt=1)
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0


class _LinkOnlyPipeline(compiler._Pipeline):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _link_only(dispatcher: Any) -> Any:
    dispatcher._compiler.pipeline_class = _LinkOnlyPipeline
    return dispatcher


def helper(function: Function) -> Function:
    # Unless told otherwise, a function that an inlined one calls would be inlined too.
    return _link_only(compiler._callee(function, forceinline=False))


def inlined(function: Function) -> Function:
    return _link_only(compiler.inlined(function))
