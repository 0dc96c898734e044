"""Memory that a kernel is not handed: scratch arrays on its stack, and large tables. Also copying structs."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.np.numpy_support import as_dtype

from vopcodec.compiler.plain import plain
from vopcodec.compiler.primitives import twinned
from vopcodec.compiler.struct_types import POINTER, Member, on_stack, type_of, value_at
from vopcodec.compiler.structs import Struct, Structs
from vopcodec.compiler.vector_type import I32, I64

CACHE_LINE = 64  # bytes
Table = TypeVar("Table")
_JUNK = 85  # so that a plain run shows a kernel that counts on zeros
_pinned: dict[str, Any] = {}


@twinned(lambda dtype, length: plain(np.full(length, _JUNK, dtype)))
def scratch(_typing: Any, dtype: Any, length: Any) -> Any:
    """An array of a constant length that lasts until the function returns. Its values start unknown."""
    member = Member("inline array", as_dtype(dtype.instance_type), (length.literal_value,))

    def emit(context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        return value_at(
            context, builder, member, on_stack(builder, member.element.itemsize * member.shape[0])
        )

    return type_of(member)(dtype, length), emit


def _copy(target: Struct, source: Struct) -> None:
    target._memory[:] = source._memory


@twinned(_copy)
def copy_into(_typing: Any, target: Any, source: Any) -> Any:
    """Copy a struct of plain data."""
    if target != source or not target.kind._is_plain_data:
        return None

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        cgutils.raw_memmove(builder, values[0], values[1], I64(target.kind._size), 1)

    return types.void(target, source), emit


def pinned(name: str, table: Table) -> Callable[[], Table]:
    """Make a kernel function that gives an array or a list of structs, which then lives for ever.

    A kernel that names an array as a global has it compiled in, which is slow for a large one.
    """
    symbol = f"vopcodec_{name}"
    assert symbol not in _pinned, f"two tables are called {name}"
    _pinned[symbol] = table
    if isinstance(table, Structs):
        member, memory = Member("inline structs", table.kind, (len(table),)), table.memory
    else:
        memory = np.asarray(table)
        member = Member("inline array", memory.dtype, memory.shape)
    assert memory.flags.c_contiguous
    binding.add_symbol(symbol, memory.ctypes.data)

    @twinned(lambda: plain(table))
    def get(_typing: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
            start = builder.module.globals.get(symbol)
            if start is None:
                start = ir.GlobalVariable(builder.module, ir.ArrayType(POINTER.pointee, 0), symbol)
                start.global_constant = True
            return value_at(context, builder, member, builder.bitcast(start, POINTER))

        return type_of(member)(), emit

    return get


@twinned(lambda array, offset: None)
def prefetch(_typing: Any, array: Any, offset: Any) -> Any:
    """Ask for the memory this many bytes from an array's start. It is only a hint, so any offset will do."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        start = builder.bitcast(context.make_array(array)(context, builder, values[0]).data, POINTER)
        signature = ir.FunctionType(ir.VoidType(), [POINTER, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        to_read, into_every_cache, as_data = I32(0), I32(3), I32(1)
        builder.call(function, [builder.gep(start, [values[1]]), to_read, into_every_cache, as_data])

    return types.void(array, types.int64), emit
