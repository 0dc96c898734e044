"""Structs as Numba sees them: a pointer, and the code that reaches each member. `structs` declares them."""

import operator
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, unbox

from vopcodec.compiler.fingerprint import fingerprint
from vopcodec.compiler.vector_type import I64

_BYTE = ir.IntType(8)
POINTER = _BYTE.as_pointer()
_WORD = 8
_STACK_ALIGNMENT = 32


class Member(NamedTuple):
    form: str  # "number", "inline array", "inline structs", or "held" and array, struct, list or tuple
    element: Any  # a dtype or a struct's class
    shape: tuple[int, ...] = ()
    offset: int = 0


class StructType(types.Type):
    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(name=f"{kind.__name__}_{kind._layout:x}")


class ListType(types.Type):
    """A start and a length. A scattered list holds the structs' addresses, and not the structs."""

    def __init__(self, kind: Any, is_scattered: bool) -> None:
        self.element, self.is_scattered = StructType(kind), is_scattered
        super().__init__(name=f"{'tuple' if is_scattered else 'list'}_of_{self.element}")


register_model(StructType)(models.OpaqueModel)


@register_model(ListType)
class _ListModel(models.StructModel):
    def __init__(self, manager: Any, kind: ListType) -> None:
        super().__init__(manager, kind, [("start", types.voidptr), ("length", types.int64)])


@unbox(StructType)
def _unbox(_kind: Any, struct: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(struct, "_address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(pointer)


def type_of(member: Member) -> Any:
    if member.form == "number":
        return {"b": types.boolean, "f": types.float64}.get(member.element.kind, types.int64)
    if member.form.endswith("array"):
        return types.Array(numba.from_dtype(member.element), len(member.shape), "C")
    if member.form == "held struct" or (member.form == "inline structs" and not member.shape):
        return StructType(member.element)
    return ListType(member.element, member.form == "held tuple")


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return type_of(struct.kind._members[name]) if name in struct.kind._members else None


def _offset(builder: Any, pointer: Any, offset: int) -> Any:
    return builder.gep(pointer, [I64(offset)], inbounds=True)


def _load(builder: Any, pointer: Any, kind: Any, is_constant: bool = True) -> Any:
    """Told that no kernel changes a value, LLVM need not load it again after each store."""
    value = builder.load(builder.bitcast(pointer, kind.as_pointer()))
    if is_constant:
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _array_at(context: Any, builder: Any, array_type: Any, pointer: Any, shape: list[Any]) -> Any:
    array = context.make_array(array_type)(context, builder)
    strides = [I64(context.get_abi_sizeof(array.data.type.pointee))]
    for side in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], side))
    data = builder.bitcast(pointer, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def value_at(context: Any, builder: Any, member: Member, pointer: Any, is_frozen: bool = False) -> Any:
    result = type_of(member)
    if member.form == "number":
        stored = numba.from_dtype(np.dtype(np.int8) if result == types.boolean else member.element)
        number = _load(builder, pointer, context.get_value_type(stored), is_frozen)
        return context.cast(builder, number, stored, result)
    shape = [I64(side) for side in member.shape]
    if member.form.startswith("held"):
        words = range(1, 1 + (len(shape) or isinstance(result, ListType)))
        shape = [_load(builder, _offset(builder, pointer, _WORD * word), I64) for word in words]
        pointer = _load(builder, pointer, POINTER)
    if isinstance(result, types.Array):
        return _array_at(context, builder, result, pointer, shape)
    return cgutils.make_anonymous_struct(builder, [pointer, *shape]) if shape else pointer


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    member = struct.kind._members[name]
    return value_at(
        context, builder, member, _offset(builder, pointer, member.offset), struct.kind._is_frozen
    )


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind = signature.args[0].kind
    member = kind._members[name]
    if kind._is_frozen or member.form != "number":
        raise TypeError(f"a kernel cannot set {kind.__name__}.{name}")
    stored = numba.from_dtype(member.element)
    number = context.get_value_as_data(
        builder, stored, context.cast(builder, values[1], signature.args[1], stored)
    )
    builder.store(
        number, builder.bitcast(_offset(builder, values[0], member.offset), number.type.as_pointer())
    )


@infer_global(operator.getitem)
class _Item(AbstractTemplate):
    def generic(self, operands: Any, _keywords: Any) -> Any:
        is_ours = isinstance(operands[0], ListType) and isinstance(operands[1], types.Integer)
        return operands[0].element(operands[0], types.int64) if is_ours else None


@lower_builtin(operator.getitem, ListType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, (start, length) = signature.args[0], cgutils.unpack_tuple(builder, values[0], 2)
    if context.enable_boundscheck:
        with builder.if_then(builder.icmp_unsigned(">=", values[1], length), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("a list has no such struct",))
    step = _WORD if kind.is_scattered else kind.element.kind._size
    pointer = builder.gep(start, [builder.mul(values[1], I64(step))])
    return _load(builder, pointer, POINTER) if kind.is_scattered else pointer


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, operands: Any, _keywords: Any) -> Any:
        return types.int64(*operands) if isinstance(operands[0], ListType) else None


lower_builtin(len, ListType)(
    lambda _context, builder, _signature, values: builder.extract_value(values[0], 1)
)


def on_stack(builder: Any, size: int) -> Any:
    with builder.goto_entry_block():
        memory = builder.alloca(ir.ArrayType(_BYTE, size))
        memory.align = _STACK_ALIGNMENT if size > 2 * _STACK_ALIGNMENT else _WORD
    return builder.bitcast(memory, POINTER)


def _clear_numbers(builder: Any, kind: Any, pointer: Any) -> None:
    for member in kind._members.values():
        if member.form == "number":
            zero = ir.IntType(8 * member.element.itemsize)(0)
            builder.store(
                zero, builder.bitcast(_offset(builder, pointer, member.offset), zero.type.as_pointer())
            )
        elif member.form == "inline structs":
            for index in range(member.shape[0] if member.shape else 1):
                start = member.offset + index * member.element._size
                _clear_numbers(builder, member.element, _offset(builder, pointer, start))


def register(kind: Any) -> None:
    """Let Python pass this struct to kernels, and let kernels make one if it is plain data."""
    struct = StructType(kind)
    kind._numba_type_ = _OfInstances(struct)

    def make(_context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        pointer = on_stack(builder, kind._size)
        _clear_numbers(builder, kind, pointer)
        return pointer

    if kind._is_plain_data:
        type_callable(kind)(lambda _context: lambda: struct)
        lower_builtin(kind)(make)


class _OfInstances:
    """An attribute that the class itself does not have: Numba must not take the class for a struct."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __get__(self, instance: Any, _kind: type) -> Any:
        if instance is None:
            raise AttributeError("only an instance has a Numba type")
        return self._value


VERSION = fingerprint(_unbox, _get, _set, _item, register)
