"""The decorators that turn Python into machine code.

`entry` marks a kernel that Python calls, and the others those that only kernels call.
All compile a small dialect: no allocation, no slices, and no negative indices.
"""

import functools
import gc
import operator
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from vopcodec.compiler import background, cache, portable, vector_type
from vopcodec.compiler.fingerprint import fingerprint
from vopcodec.compiler.helpers import OPTIONS, Helper
from vopcodec.compiler.mode import PLAIN

Function = TypeVar("Function", bound=Callable[..., Any])
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. Integers arrive as int64."""
    return cast(Function, Helper(function))


def inlined(function: Function) -> Function:
    """A `helper` that is always copied into its callers: for small, hot functions."""
    return cast(Function, Helper(function, forceinline=True))


def outlined(function: Function) -> Function:
    """A `helper` that is never copied: for long ones with many callers, which would flood the code cache."""
    return cast(Function, Helper(function, outlined=True))


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Compiling makes millions of objects that last, and the collector would search them again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _OBJECTS_BETWEEN_COLLECTIONS), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class _Cache(NullCache):
    """What Numba asks before and after it compiles an entry."""

    def __init__(self, function: Callable[..., Any], checked: bool) -> None:
        self._function, self._checked = function, checked

    def _name(self, signature: Any, target: tuple[str, str, str]) -> str:
        checks = 1 if self._checked else config.BOUNDSCHECK
        machine = sys.version_info[:2], numba.__version__, llvmlite.__version__, config.OPT, checks, target
        # No kernel names the pipeline or the operators of vectors, yet they shape its code.
        implied = [OPTIONS, vector_type.INSTRUCTIONS, vector_type.define_operator]
        place = self._function.__module__  # which Numba imports when it loads the kernel
        contents = fingerprint(self._function, place, str(signature), machine, implied)
        return f"{self._function.__name__}-{contents}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for target in portable.targets_for(*context.codegen().magic_tuple()):
            if (data := cache.load(self._name(signature, target))) is not None:
                with suppress(Exception):  # it may name a type or a module that has since moved
                    return CompileResult._rebuild(context, *pickle.loads(data))
        cache.on_compile()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        assert not result.library.has_dynamic_globals, f"{self._function} names too large an array"
        target = result.target_context.codegen().magic_tuple()
        cache.save(self._name(signature, target), serialize.dumps(result._reduce()))


class _Entry:
    """A kernel that is compiled, or loaded from the cache, at its first call."""

    _setup_lock = threading.Lock()
    _is_checked = False

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self.dispatcher: Any = None
        self._run: Callable[..., Any] = self._in_plain_python() if PLAIN else self._first_run

    __call__: Any = property(operator.attrgetter("_run"))  # a method would cost more than many a kernel

    def _in_plain_python(self) -> Callable[..., Any]:
        return Helper(self._function)

    def _type_of(self, argument: Any) -> Any:
        return numba.typeof(argument)

    def _first_run(self, *arguments: Any) -> Any:
        signature = tuple(map(self._type_of, arguments))
        background.run(lambda: self._set_up(signature))
        return self._run(*arguments)

    def _set_up(self, signature: tuple[Any, ...]) -> None:
        with self._setup_lock:
            if self.dispatcher is None:
                self.dispatcher = self._compiled(signature)
                self._run = self._runner(signature)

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
        checked = self._is_checked and config.BOUNDSCHECK is None  # Numba's own setting overrules all others
        function = Helper(self._function).with_checks().py_func if checked else self._function
        dispatcher = numba.njit(nogil=True, boundscheck=checked, **OPTIONS)(function)
        if self._function.__module__.startswith("vopcodec."):
            dispatcher._cache = _Cache(self._function, checked)
        with _rare_collections():
            dispatcher.compile(signature)
        return dispatcher


class _EntryOnViews(_Entry):
    def _in_plain_python(self) -> Callable[..., Any]:
        run = super()._in_plain_python()
        return lambda *arguments: run(
            *(a.view(np.uint8) if isinstance(a, np.ndarray) else a for a in arguments)
        )

    def _type_of(self, argument: Any) -> Any:
        found = numba.typeof(argument)
        return types.Array(types.uint8, 2, "A") if isinstance(found, types.Array) else found

    def _runner(self, signature: tuple[Any, ...]) -> Any:
        return self.dispatcher.overloads[signature].entry_point


class _CheckedEntry(_Entry):
    _is_checked = True

    def __init__(self, function: Callable[..., Any], error: type[Exception], message: str) -> None:
        super().__init__(function)
        self._error, self._message = error, message

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._run(*arguments)
        except IndexError as cause:
            raise self._error(self._message) from cause


def entry(function: Function) -> Function:
    """Compile a function that Python calls, always with the same types. It is cached and frees the GIL."""
    return cast(Function, _Entry(function))


def entry_on_views(function: Function) -> Function:
    """An `entry` whose arrays are windows on planes of bytes. Vectors reach them through `row_of`."""
    return cast(Function, _EntryOnViews(function))


def checked_entry(error: type[Exception], message: str) -> Callable[[Function], Function]:
    """An `entry` for untrusted bytes. It and all that it calls check each access, and a stray one raises."""

    def decorate(function: Function) -> Function:
        return cast(Function, _CheckedEntry(function, error, message))

    return decorate
