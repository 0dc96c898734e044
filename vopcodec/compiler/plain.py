"""The values that a kernel sees when it runs as ordinary Python.

NumPy's scalars keep their narrow types, so 200 + 100 is 44 in bytes. Compiled code widens what it loads
and wraps what it stores. These arrays, records and vectors do the same, around the caller's own memory.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np


def wrapped(value: Any, dtype: np.dtype) -> Any:
    """A number as a variable of this type would hold it."""
    if dtype.kind not in "iu" or not isinstance(value, int | float):
        return value
    span = 1 << 8 * dtype.itemsize
    lowest = -span // 2 if dtype.kind == "i" else 0
    return (int(value) - lowest) % span + lowest


class Float32(float):
    """Two of these give a third, rounded to 32 bits. With any other number it is a float64."""

    def __neg__(self) -> "Float32":
        return Float32(-float(self))

    def __abs__(self) -> "Float32":
        return Float32(abs(float(self)))


def keeping_precision(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of numbers, whose result is a float32 if all its operands are."""

    def apply(*operands: Any) -> Any:
        result = plain(function(*map(ordinary, operands)))
        is_narrow = isinstance(result, float) and all(isinstance(operand, Float32) for operand in operands)
        return Float32(np.float32(result)) if is_narrow else result

    return apply


for _name in ("add", "sub", "mul", "truediv"):
    setattr(Float32, f"__{_name}__", keeping_precision(getattr(operator, _name)))


def _position(index: Any) -> Any:
    if isinstance(index, tuple):
        return tuple(map(_position, index))
    if isinstance(index, int) and index < 0:
        raise IndexError(f"index {index} is negative")
    return int(index) if isinstance(index, bool) else index


class PlainArray(np.ndarray):
    """Gives Python's numbers, wraps what is stored, and refuses negative indices."""

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int and index >= 0 and self.ndim == 1 and self.dtype.kind in "iub":
            return self.item(index)  # the commonest case, made quick
        return plain(super().__getitem__(_position(index)))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(_position(index), wrapped(ordinary(value), self.dtype))

    def __iter__(self) -> Any:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))


class PlainRecord:
    """An element of a structured array, with its fields as attributes."""

    _record: np.void

    def __init__(self, record: np.void) -> None:
        vars(self)["_record"] = record

    def __getitem__(self, name: str) -> Any:
        return plain(self._record[name])

    def __setitem__(self, name: str, value: Any) -> None:
        self._record[name] = wrapped(ordinary(value), self._record.dtype[name])

    def __getattr__(self, name: str) -> Any:
        if name not in (self._record.dtype.names or ()):
            raise AttributeError(name)
        return self[name]

    __setattr__ = __setitem__

    def __repr__(self) -> str:
        return repr({name: self[name] for name in self._record.dtype.names or ()})


def in_lanes(value: Any, dtype: np.dtype) -> Any:
    """A vector's lanes as they are, or a scalar in their type."""
    return value if isinstance(value, np.ndarray) else dtype.type(wrapped(value, dtype))


class PlainVector:
    """A SIMD value. Its operators are those of `vector_type`."""

    def __init__(self, lanes: np.ndarray) -> None:
        self.lanes = lanes

    def __repr__(self) -> str:
        return f"vector({self.lanes}, {self.lanes.dtype})"


def _vector_operator(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def apply(vector: PlainVector, other: Any) -> PlainVector:
        operands = vector.lanes, in_lanes(ordinary(other), vector.lanes.dtype)
        return PlainVector(operation(*(reversed(operands) if reflected else operands)))

    return apply


for _name in ("add", "sub", "mul", "and", "or", "xor", "lshift", "rshift"):
    setattr(PlainVector, f"__r{_name}__", _vector_operator(getattr(operator, f"__{_name}__"), reflected=True))
    setattr(PlainVector, f"__{_name}__", _vector_operator(getattr(operator, f"__{_name}__")))
for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    setattr(PlainVector, f"__{_name}__", _vector_operator(getattr(operator, _name)))


class ScalarType:
    """Stands for `np.int16` and its like, both as a cast and as the name of a type."""

    def __init__(self, kind: type) -> None:
        self.dtype: np.dtype = np.dtype(kind)

    def __call__(self, value: Any) -> Any:
        return plain(self.dtype.type(wrapped(value, self.dtype)))


def map_tuple(convert: Callable[[Any], Any], values: tuple[Any, ...]) -> Any:
    """A named tuple keeps its type."""
    return getattr(values, "_make", tuple)(map(convert, values))


def plain(value: Any) -> Any:
    """A value as a kernel sees it. An object of another kind may offer its own `__plain__()`."""
    if isinstance(value, np.generic):
        if isinstance(value, np.void):
            return PlainRecord(value)
        return Float32(value) if isinstance(value, np.float32) else value.item()
    if isinstance(value, np.ndarray):
        return value.view(PlainArray)
    if hasattr(type(value), "__plain__"):
        return value.__plain__()
    return map_tuple(plain, value) if isinstance(value, tuple) else value


def ordinary(value: Any) -> Any:
    """The way back, for a kernel's result and a twin's arguments. A vector becomes an array."""
    if isinstance(value, int):
        return value
    if isinstance(value, PlainVector):
        return value.lanes
    if isinstance(value, PlainArray):
        return np.asarray(value)
    if isinstance(value, PlainRecord):
        return value._record
    if isinstance(value, ScalarType):
        return value.dtype.type
    if isinstance(value, Float32):
        return float(value)
    return map_tuple(ordinary, value) if isinstance(value, tuple) else value
