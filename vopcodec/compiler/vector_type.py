"""A SIMD value for Numba, with its operators. It lowers to portable LLVM vectors.

Arithmetic keeps the type of the lanes and wraps around. A scalar operand goes to every lane.
A comparison gives a vector of flags.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

I1, I16, I32, I64 = (ir.IntType(width) for width in (1, 16, 32, 64))


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        self.signed = getattr(element, "signed", False)
        self.llvm = ir.VectorType(ir.IntType(getattr(element, "bitwidth", 1)), lanes)
        super().__init__(name=f"vector_{element}x{lanes}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's own functions, in its version for the first argument's type."""
    first = arguments[0].type
    suffix = f"v{first.count}{first.element}" if isinstance(first, ir.VectorType) else str(first)
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def constant(element: Any, values: Iterable[int]) -> Any:
    lanes = [int(value) for value in values]
    return ir.Constant(ir.VectorType(element, len(lanes)), lanes)


def pick(builder: Any, lanes: Iterable[int], first: Any, second: Any = None) -> Any:
    """The given lanes of one vector, or of two laid end to end."""
    return builder.shuffle_vector(first, first if second is None else second, constant(I32, lanes))


def concatenate(builder: Any, parts: list[Any]) -> Any:
    """Lay a power-of-two number of equal vectors end to end."""
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.count)
        parts = [pick(builder, lanes, *pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def resize_lanes(builder: Any, value: Any, element: Any, signed: bool) -> Any:
    target = ir.VectorType(element, value.type.count)
    if element.width == value.type.element.width:
        return value
    if element.width < value.type.element.width:
        return builder.trunc(value, target)
    return builder.sext(value, target) if signed else builder.zext(value, target)


def multiply_pairs(builder: Any, first: Any, second: Any) -> Any:
    """Products of int16 lanes, added in pairs as int32; x86 has this as one instruction."""
    products = builder.mul(*(resize_lanes(builder, value, I32, True) for value in (first, second)))
    lanes = first.type.count
    return builder.add(*(pick(builder, range(start, lanes, 2), products) for start in (0, 1)))


def as_vector(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    """A vector as it is, or a scalar in every lane."""
    if isinstance(given, VectorType):
        return value
    scalar = context.cast(builder, value, given, vector.element)
    single = builder.insert_element(ir.Constant(vector.llvm, None), scalar, I32(0))
    return pick(builder, [0] * vector.lanes, single)


def common_vector(*operands: Any) -> VectorType | None:
    """The one vector type among the operands, if all the others are integers."""
    vectors = {operand for operand in operands if not isinstance(operand, types.Integer)}
    vector = vectors.pop() if len(vectors) == 1 else None
    return vector if isinstance(vector, VectorType) else None


def define_operator(operation: Any, emit: Callable[..., Any], gives_flags: bool = False) -> None:
    class Typing(AbstractTemplate):
        def generic(self, operands: Any, _keywords: Any) -> Any:
            vector = common_vector(*operands) if len(operands) == 2 else None
            if vector is None:
                return None
            result = VectorType(types.boolean, vector.lanes) if gives_flags else vector
            return result(*map(types.unliteral, operands))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = common_vector(*signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector.signed, *(as_vector(context, builder, *pair, vector) for pair in pairs))

    infer_global(operation)(Typing)
    for operands in ((VectorType, VectorType), (VectorType, types.Integer), (types.Integer, VectorType)):
        lower_builtin(operation, *operands)(lower)


def _instruction(if_signed: str, if_unsigned: str) -> Callable[..., Any]:
    return lambda builder, signed, a, b: getattr(builder, if_signed if signed else if_unsigned)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, signed, a, b: (builder.icmp_signed if signed else builder.icmp_unsigned)(
        sign, a, b
    )


INSTRUCTIONS = {
    "add": ("add", "add"),
    "sub": ("sub", "sub"),
    "mul": ("mul", "mul"),
    "and": ("and_", "and_"),
    "or": ("or_", "or_"),
    "xor": ("xor", "xor"),
    "lshift": ("shl", "shl"),
    "rshift": ("ashr", "lshr"),
}
for _name, _instructions in INSTRUCTIONS.items():
    define_operator(getattr(operator, f"__{_name}__"), _instruction(*_instructions))
    define_operator(getattr(operator, f"__i{_name}__"), _instruction(*_instructions))
for _name, _sign in {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    define_operator(getattr(operator, _name), _comparison(_sign), gives_flags=True)
