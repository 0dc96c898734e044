"""Names for array and vector annotations."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Vector: TypeAlias = Any  # a SIMD value, which exists only inside kernels


def for_kernel(array: Array, dtype: Any = np.uint8) -> Array:
    """The array as contiguous and writable, copied only if need be, so that a kernel has one signature."""
    if array.dtype == dtype and array.flags.carray:
        return array
    return np.array(array, dtype, order="C")
