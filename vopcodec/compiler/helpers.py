"""The kernels that other kernels call, and their two other forms: with bounds checks, and as plain Python."""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from vopcodec.compiler.plain import ScalarType, keeping_precision, map_tuple, ordinary, plain
from vopcodec.compiler.plain_arithmetic import OPERATORS, rewritten
from vopcodec.compiler.variants import rebound

# Our pipeline reaches into Numba's internals. On any other version Numba's own gives the same bytes.
PIPELINE_TESTED_WITH = {(0, 68)}

if numba.version_info.short in PIPELINE_TESTED_WITH:
    from vopcodec.compiler.pipeline import OutlinedPipeline, Pipeline
else:
    Pipeline = OutlinedPipeline = Compiler  # type: ignore[misc]

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Pipeline}
_copying = threading.RLock()


def _widened(argument: Any) -> Any:
    argument = types.unliteral(argument)
    return types.int64 if isinstance(argument, types.Integer) and argument != types.uint64 else argument


class Helper(CPUDispatcher):
    """It has no machine code that Python could call, so such a call runs it as plain Python."""

    def __init__(self, function: Callable[..., Any], outlined: bool = False, **options: Any) -> None:
        self._again: Any = functools.partial(Helper, outlined=outlined, **options)
        self.pipeline = OutlinedPipeline if outlined else None
        # Left unset, `forceinline` would be inherited from whichever kernel first called this one.
        options = {"nopython": True, "no_cpython_wrapper": True, "forceinline": False, **OPTIONS, **options}
        pipeline = options.pop("pipeline_class")
        super().__init__(function, {}, options, self.pipeline or pipeline)
        self._checked: Helper | None = None
        self._plain: Any = None

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile another copy for each literal and each integer width that a caller passes."""
        keywords = {name: _widened(value) for name, value in keywords.items()}
        return super().get_call_template(tuple(map(_widened, arguments)), keywords)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        keywords = {name: plain(value) for name, value in keywords.items()}
        return ordinary(self.as_plain()(*map(plain, arguments), **keywords))

    def as_plain(self) -> Any:
        def keep(copy: Any) -> None:
            copy.__code__ = rewritten(copy.__code__)
            copy.__globals__.update(OPERATORS)
            self._plain = copy

        with _copying:
            if self._plain is None:
                rebound(self.py_func, _in_plain_form, keep)
            return self._plain

    def with_checks(self) -> Any:
        def keep(copy: Any) -> None:
            self._checked = self._again(copy, boundscheck=True)

        with _copying:
            if self._checked is None:
                rebound(self.py_func, _in_checked_form, keep)
            return self._checked


def _in_checked_form(value: Any) -> Any:
    return value.with_checks() if isinstance(value, Helper) else value


def _in_plain_form(value: Any) -> Any:
    if isinstance(value, Helper):
        return value.as_plain()
    if isinstance(value, type) and issubclass(value, np.number | np.bool_):
        return ScalarType(value)
    if isinstance(value, np.ufunc) or getattr(value, "__self__", None) is math:
        return keeping_precision(value)
    return map_tuple(_in_plain_form, value) if isinstance(value, tuple) else plain(value)
