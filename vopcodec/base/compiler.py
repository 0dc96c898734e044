"""The decorators that turn Python into machine code.

`entry` marks a kernel that Python calls, and the others those that only kernels call.
All compile a small dialect: no allocation, no slices, and no negative indices.
"""

import functools
import pickle
import shutil
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import config, types

from vopcodec.base import kernel_cache
from vopcodec.base.numba_pipeline import OutlinedPipeline, Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])


_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Pipeline}


def _widened(argument: Any) -> Any:
    argument = types.unliteral(argument)
    return types.int64 if isinstance(argument, types.Integer) and argument != types.uint64 else argument


def _callee(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS | options)(function)
    resolve = dispatcher.get_call_template

    # Numba would compile another copy for each literal and each integer width that a caller passes.
    def resolve_widened(arguments: Any, keywords: Any) -> Any:
        return resolve(tuple(map(_widened, arguments)), {k: _widened(v) for k, v in keywords.items()})

    dispatcher.get_call_template = resolve_widened
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function for kernels alone; a call from Python would crash. Integers arrive as int64."""
    return _callee(function)


def inlined(function: Function) -> Function:
    """A `helper` that is always copied into its callers: for small, hot functions."""
    return _callee(function, forceinline=True)


def outlined(function: Function) -> Function:
    """A `helper` that is never copied: for long ones with many callers, which would flood the code cache."""
    return _callee(function, pipeline_class=OutlinedPipeline)


class _Entry:
    """A kernel that is compiled, or loaded from the cache, at its first call."""

    _setup_lock = threading.Lock()

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        # Hashed at import, so that a file edited later cannot lend its name to the older code.
        self._digest = kernel_cache.digest_of(function.__module__)
        self.dispatcher: Any = None
        self._run: Callable[..., Any] = self._first_run

    def __call__(self, *arguments: Any) -> Any:
        return self._run(*arguments)

    def _type_of(self, argument: Any) -> Any:
        return numba.typeof(argument)

    def _first_run(self, *arguments: Any) -> Any:
        with self._setup_lock:
            if self.dispatcher is None:
                signature = tuple(map(self._type_of, arguments))
                self.dispatcher = self._compiled(signature)
                self._run = self._runner(signature)
        return self._run(*arguments)

    def _runner(self, signature: tuple[Any, ...]) -> Any:
        """Matching the types of a named tuple takes longer than many a kernel, so only checked runs do it."""
        if not any(isinstance(argument, types.BaseNamedTuple) for argument in signature):
            return self.dispatcher
        return self._checked_run if config.BOUNDSCHECK else self.dispatcher.overloads[signature].entry_point

    def _checked_run(self, *arguments: Any) -> Any:
        result = self.dispatcher(*arguments)
        assert len(self.dispatcher.overloads) == 1, f"{self._function} got {self.dispatcher.signatures}"
        return result

    def _compiled(self, signature: tuple[Any, ...]) -> Any:
        variant = f"{numba.__version__}{'-checked' if config.BOUNDSCHECK else ''}"
        folder = self._digest and kernel_cache.writable_folder(f"{variant}-{self._digest}")
        try:
            return self._compiled_in(folder, signature)
        except (pickle.UnpicklingError, EOFError, OSError):
            # The cache is cut short or its disk is full: clear it, and do without for this run.
            if folder:
                shutil.rmtree(folder, ignore_errors=True)
            return self._compiled_in("", signature)

    def _compiled_in(self, folder: str, signature: tuple[Any, ...]) -> Any:
        # Numba reads the cache path from its settings when it makes the dispatcher.
        previous, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            dispatcher = numba.njit(cache=bool(folder), nogil=True, **_OPTIONS)(self._function)
        finally:
            config.CACHE_DIR = previous
        compile_anew = dispatcher._compiler.compile

        def announce_and_compile(*arguments: Any) -> Any:
            kernel_cache.on_compile()
            return compile_anew(*arguments)

        dispatcher._compiler.compile = announce_and_compile
        dispatcher.compile(signature)
        return dispatcher


class _EntryOnViews(_Entry):
    def _type_of(self, argument: Any) -> Any:
        found = numba.typeof(argument)
        return types.Array(types.uint8, 2, "A") if isinstance(found, types.Array) else found

    def _runner(self, signature: tuple[Any, ...]) -> Any:
        return self.dispatcher.overloads[signature].entry_point


def entry(function: Function) -> Function:
    """Compile a function that Python calls, always with the same types. It is cached and frees the GIL."""
    return cast(Function, _Entry(function))


def entry_on_views(function: Function) -> Function:
    """An `entry` whose arrays are windows on planes of bytes. Vectors reach them through `row_of`."""
    return cast(Function, _EntryOnViews(function))
