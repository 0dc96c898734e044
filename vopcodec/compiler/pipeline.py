"""Changes to how Numba compiles, both for speed. They rely on its internals.

Numba optimises every function and makes machine code of it, each time with all that it calls, so the
work grows with the depth of the calls. Here helpers stay as LLVM code, and only an entry is built.
"""

from types import SimpleNamespace
from typing import Any, ClassVar

from numba.core import compiler, ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NativeLowering, NopythonRewrites

from vopcodec.compiler.lowering import LeanLowering


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.Integer):
        return types.uintp
    if isinstance(index, types.BaseTuple) and all(isinstance(part, types.Integer) for part in index):
        return types.UniTuple(types.uintp, len(index))
    return index


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    """Drop the test for a negative index from every array access; with bounds checks it is an error."""

    _name = "vopcodec_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            is_access = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
            if is_access and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


class _RememberingContext:
    """Numba types each `+` by trying all of NumPy's rules, and again on each round of inference."""

    _signatures: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, types.Function):
            return self._context.resolve_function_type(function, arguments, keywords)
        call = function, tuple(arguments)
        if self._signatures.get(call) is None:
            self._signatures[call] = self._context.resolve_function_type(function, arguments, keywords)
        return self._signatures[call]


class _Library(JITCodeLibrary):
    _linking_libraries: list[Any]

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _HelperLibrary(_Library):
    """It never gets machine code, so it has no address and no environment to set."""

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _OutlinedLibrary(_HelperLibrary):
    def _optimize_functions(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.add_function_attribute("noinline")
        super()._optimize_functions(module)


class _EntryLibrary(_Library):
    def finalize(self) -> None:
        own = {function.name for function in self.get_defined_functions()}
        needed = list(dict.fromkeys(self._linking_libraries))
        for library in needed:  # the list grows until it holds every helper's own helpers
            if isinstance(library, _HelperLibrary):
                needed.extend(new for new in dict.fromkeys(library._linking_libraries) if new not in needed)
        for library in needed:
            is_helper = isinstance(library, _HelperLibrary)
            module = library._final_module if is_helper else library._get_module_for_linking()
            self._final_module.link_in(module, preserve=True)
        # LLVM may change an internal function's arguments, and drops it once it is inlined everywhere.
        for function in self.get_defined_functions():
            if function.name not in own:
                function.linkage = "internal"
        self._linking_libraries = []
        super().finalize()


class Pipeline(compiler.CompilerBase):
    helper_library: type = _HelperLibrary

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = _RememberingContext(state.typingctx)
        kind = self.helper_library if state.flags.no_cpython_wrapper else _EntryLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        passes.add_pass_after(_UnsignedIndices, NopythonRewrites)
        passes.passes = [
            (LeanLowering if kind is NativeLowering else kind, name) for kind, name in passes.passes
        ]
        passes.finalize()
        return [passes]


class OutlinedPipeline(Pipeline):
    helper_library = _OutlinedLibrary
