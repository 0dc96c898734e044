"""Primitives: the operations of kernels that are written in LLVM's own code, each with a twin in NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core.extending import _Intrinsic

from vopcodec.compiler.plain import PlainArray, PlainVector, map_tuple, ordinary, plain


def _as_result(value: Any) -> Any:
    if isinstance(value, np.ndarray) and not isinstance(value, PlainArray):
        return PlainVector(value.flatten())
    return map_tuple(_as_result, value) if type(value) is tuple else plain(value)


class Primitive(_Intrinsic):
    """Compiled code gets what the definition emits. A call from Python goes to the twin."""

    def __init__(self, definition: Callable[..., Any], twin: Callable[..., Any] | None = None) -> None:
        super().__init__(definition.__name__, definition, prefer_literal=True)
        self._register()
        self.twin = twin

    def __call__(self, *arguments: Any) -> Any:
        if self.twin is None:
            raise NotImplementedError(f"{self._name} has no twin, so it runs only in compiled kernels")
        return _as_result(self.twin(*map(ordinary, arguments)))


def twinned(twin: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make a primitive of a definition in the form of Numba's `intrinsic`.

    The twin gets ordinary arrays and numbers, and each vector as a flat array, which it must not change.
    An array that it returns is a vector, unless it has been through `plain`.
    """
    return lambda definition: Primitive(definition, twin)
