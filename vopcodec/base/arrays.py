"""Names for array and vector annotations."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Vector: TypeAlias = Any  # a SIMD value, which exists only inside kernels

_CACHE_LINE = 64


def for_kernel(array: Array, dtype: Any = np.uint8) -> Array:
    """The array as contiguous and writable, copied only if need be, so that a kernel has one signature."""
    if array.dtype == dtype and array.flags.carray:
        return array
    return np.array(array, dtype, order="C")


def aligned(flat: Array) -> Array:
    """A copy that begins at a cache line, so that vectors at even places never straddle two."""
    room = np.empty(flat.nbytes + _CACHE_LINE, np.uint8)
    copy = room[-room.ctypes.data % _CACHE_LINE :][: flat.nbytes].view(flat.dtype)
    copy[:] = flat
    return copy
