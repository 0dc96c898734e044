"""Structs for kernels: NumPy records, which Numba passes as one pointer.

A record cannot hold an array whose size varies, so it holds the array's address and length, a span.
Whoever stores a span keeps the array alive. Bounds checks cover spans like any other array.
"""

from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core import cgutils, types
from numba.np.arrayobj import populate_array

from vopcodec.base.arrays import Array
from vopcodec.compiler.vector_type import I64
from vopcodec.compiler.vectors import primitive

Record: TypeAlias = Any


def struct(**fields: Any) -> np.dtype:
    """A record type. Each field is a type, or a type and a shape."""
    return np.dtype(list(fields.items()), align=True)


SPAN = struct(address=int, size=int)


def span_of(array: Array) -> tuple[int, int]:
    assert array.flags.c_contiguous
    return array.ctypes.data, array.size


def span_reader(dtype: Any) -> Any:
    """Make a kernel function that gives the flat array of `dtype` that a span stands for."""
    array_type = types.Array(numba.from_dtype(np.dtype(dtype)), 1, "C")
    item_bytes = I64(np.dtype(dtype).itemsize)

    @primitive
    def read(_typing: Any, span: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            address, size = (
                builder.load(cgutils.get_record_member(builder, values[0], span.offset(name), I64))
                for name in ("address", "size")
            )
            array = context.make_array(array_type)(context, builder)
            data = builder.inttoptr(address, array.data.type)
            populate_array(array, data, [size], [item_bytes], item_bytes, meminfo=None)
            return array._getvalue()

        return array_type(span), emit

    return read


bytes_of = span_reader(np.uint8)
integers_of = span_reader(np.int32)
