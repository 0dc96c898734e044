"""Two operations that Numba's own would make several times slower."""

from typing import Any

from llvmlite import ir
from numba.core import types

from vopcodec.compiler.primitives import twinned
from vopcodec.compiler.vector_type import I32, I64, VectorType

LANES, TWICE_LANES = 16, 32


@twinned(lambda dividend, divisor: abs(dividend) // divisor * (-1 if dividend < 0 else 1))
def quotient(_typing: Any, dividend: Any, divisor: Any) -> Any:
    """Rounded towards zero. The divisor must be positive."""
    return types.int64(types.int64, types.int64), lambda _c, builder, _s, values: builder.sdiv(*values)


@twinned(lambda array, at, offsets, row: array.ravel()[at + offsets[row]])
def gather(_typing: Any, array: Any, at: Any, offsets: Any, row: Any) -> Any:
    """The LANES elements at a row of offsets from `at`. No tap reaches past the canvas's margin."""
    vector = VectorType(array.dtype, LANES)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        origin = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        table = context.make_array(offsets)(context, builder, values[2]).data
        first, result = builder.mul(values[3], I64(LANES)), ir.Constant(vector.llvm, None)
        for lane in range(LANES):
            offset = builder.load(builder.gep(table, [builder.add(first, I64(lane))]))
            result = builder.insert_element(result, builder.load(builder.gep(origin, [offset])), I32(lane))
        return result

    return vector(array, types.int64, offsets, types.int64), emit
