"""Structs: typed state that kernels get as one pointer, and that Python reads and writes like any object.

    class Plane(Struct, frozen=True):
        samples: Array = held(np.int16)  # an array of any size
        stride: int

What a struct *holds* it keeps alive, and only Python can set it, so no address outlives its memory.
What is *inline* is part of the struct. A struct that holds nothing is plain data: it can be copied, lie in
a list, and be made inside a kernel, where it lasts until that function returns. Its numbers start at 0, and
its arrays as whatever was there. Kernels cannot change the numbers of a frozen struct.
"""

import ctypes
import math
import struct as packing
import typing
import zlib
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from vopcodec.compiler import struct_types
from vopcodec.compiler.plain import plain, wrapped
from vopcodec.compiler.struct_types import Member

Array = np.ndarray[Any, Any]
_WORD = 8


def _address_of(array: Array) -> int:
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # much faster than NumPy's way
    return int(array.ctypes.data)


class _Field:
    """One member of a struct, as Python sees it."""

    def __init__(self, member: Member, size: int) -> None:
        self.member, self.size, self.name = member, size, ""
        self._words = packing.Struct(f"{size // _WORD}q")

    def _put_words(self, owner: "Struct", *words: int) -> None:
        self._words.pack_into(owner._memory, self.member.offset, *words)

    def __set__(self, owner: "Struct", value: Any) -> None:
        raise AttributeError(f"{self.name} is inline: write into it instead")


class _Number(_Field):
    def __init__(self, dtype: Any) -> None:
        self._dtype = np.dtype(dtype)
        self._format = packing.Struct(self._dtype.char)
        super().__init__(Member("number", self._dtype), self._dtype.itemsize)

    def __get__(self, owner: "Struct", _kind: type) -> Any:
        return self._format.unpack_from(owner._memory, self.member.offset)[0]

    def __set__(self, owner: "Struct", value: Any) -> None:
        try:
            self._format.pack_into(owner._memory, self.member.offset, value)
        except packing.error:
            self._format.pack_into(owner._memory, self.member.offset, wrapped(value, self._dtype))


class _Inline(_Field):
    def fill(self, owner: "Struct", values: Any) -> None:
        """Set the first elements of an array."""
        start = self.member.offset
        owner._memory[start : start + self.size].view(self.member.element)[: len(values)] = values

    def __get__(self, owner: "Struct", _kind: type) -> Any:
        form, element, shape, start = self.member
        memory = owner._memory[start : start + self.size]
        if form == "inline array":
            return plain(memory.view(element).reshape(shape))
        return Structs(element, memory) if shape else element._over(memory)


class _Held(_Field):
    def __get__(self, owner: "Struct", _kind: type) -> Any:
        return plain(vars(owner)[self.name])

    def __set__(self, owner: "Struct", value: Any) -> None:
        form, element, shape, _ = self.member
        if form == "held array":
            assert value.dtype == element and value.flags.c_contiguous and value.ndim == len(shape), self.name
            self._put_words(owner, _address_of(value), *value.shape)
        elif form == "held struct":
            assert type(value) is element, self.name
            self._put_words(owner, value._address)
        elif form == "held list":
            assert value.kind is element, self.name
            self._put_words(owner, _address_of(value.memory), len(value))
        else:
            value = tuple(value)
            assert all(type(each) is element for each in value), self.name
            addresses = vars(owner)[f"{self.name} addresses"] = np.array([each._address for each in value])
            self._put_words(owner, _address_of(addresses), len(value))
        vars(owner)[self.name] = value


def narrow(dtype: Any) -> Any:
    """A number that takes less room. Kernels still read it as 64 bits."""
    return _Number(dtype)


def inline(element: Any, *shape: int) -> Any:
    """An array of a fixed shape, a struct of plain data, or a list of a fixed number of them."""
    if issubclass(element, Struct):
        assert element._is_plain_data, f"{element} holds something"
        return _Inline(Member("inline structs", element, shape), element._size * math.prod(shape))
    dtype = np.dtype(element)
    return _Inline(Member("inline array", dtype, shape), dtype.itemsize * math.prod(shape))


def held(dtype: Any, dimensions: int = 1) -> Any:
    """A contiguous array of any size."""
    return _Held(Member("held array", np.dtype(dtype), (0,) * dimensions), _WORD * (1 + dimensions))


def _field_for(annotation: Any) -> _Field:
    if annotation in (int, float, bool):
        return _Number({int: np.int64, float: np.float64, bool: np.bool_}[annotation])
    container = typing.get_origin(annotation)
    if container is None:
        return _Held(Member("held struct", annotation), _WORD)
    form = "held tuple" if container is tuple else "held list"
    return _Held(Member(form, typing.get_args(annotation)[0]), 2 * _WORD)


class Struct:
    """A field that is annotated as a struct, as `tuple[struct, ...]` or as `Structs[struct]` is held."""

    _memory: Any  # an array of bytes
    _members: ClassVar[dict[str, Member]]
    _setters: ClassVar[dict[str, Callable[["Struct", Any], None]]]
    _size: ClassVar[int]
    _is_frozen: ClassVar[bool]
    _is_plain_data: ClassVar[bool]
    _layout: ClassVar[int]  # a checksum of the members, so that the kernel cache notices a change
    _required: ClassVar[set[str]]

    def __init_subclass__(cls, frozen: bool = False) -> None:
        cls._members, cls._setters, cls._is_frozen, end = {}, {}, frozen, 0
        for name, annotation in cls.__annotations__.items():
            field = vars(cls).get(name) or _field_for(annotation)
            start = end + -end % min(field.size, _WORD) if isinstance(field, _Number) else end + -end % _WORD
            field.name, field.member, end = name, field.member._replace(offset=start), start + field.size
            cls._members[name] = field.member
            cls._setters[name] = field.fill if isinstance(field, _Inline) else field.__set__
            setattr(cls, name, field)
        cls._size = end + -end % _WORD
        cls._required = {name for name, member in cls._members.items() if member.form.startswith("held")}
        cls._is_plain_data = not (frozen or cls._required)
        inner = [getattr(member.element, "_layout", 0) for member in cls._members.values()]
        cls._layout = zlib.crc32(repr((cls._members, inner, frozen, struct_types.VERSION)).encode())
        struct_types.register(cls)

    def __init__(self, **values: Any) -> None:
        assert self._required <= values.keys(), f"{type(self)} got only {list(values)}"
        self._memory = np.zeros(self._size, np.uint8)
        self._address = _address_of(self._memory)
        for name, value in values.items():
            self._setters[name](self, value)

    @classmethod
    def _over(cls, memory: Array) -> Self:
        view = cls.__new__(cls)
        view._memory, view._address = memory, _address_of(memory)
        return view

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in self._members)})"


Element = TypeVar("Element", bound=Struct)


class Structs(Generic[Element]):
    """Structs of plain data, side by side in memory."""

    def __init__(self, kind: type[Element], memory: Array) -> None:
        assert kind._is_plain_data, f"{kind} holds something"
        self.kind, self.memory = kind, memory

    @classmethod
    def zeros(cls, kind: type[Element], count: int) -> "Structs[Element]":
        return cls(kind, np.zeros(count * kind._size, np.uint8))

    @classmethod
    def unset(cls, kind: type[Element], count: int) -> "Structs[Element]":
        """Only the first is zeros."""
        memory = np.empty(count * kind._size, np.uint8)
        memory[: kind._size] = 0
        return cls(kind, memory)

    def __len__(self) -> int:
        return len(self.memory) // self.kind._size

    def __getitem__(self, index: int) -> Element:
        if not 0 <= index < len(self):
            raise IndexError(f"there is no {self.kind.__name__} number {index}")
        return self.kind._over(self.memory[index * self.kind._size : (index + 1) * self.kind._size])

    def __iter__(self) -> Iterator[Element]:
        return (self[index] for index in range(len(self)))

    def first(self, count: int) -> "Structs[Element]":
        """A copy of the first few."""
        return Structs(self.kind, self.memory[: count * self.kind._size].copy())

    def column(self, name: str) -> Array:
        """One number of all the structs, as a view."""
        member = self.kind._members[name]
        rows = self.memory.reshape(len(self), self.kind._size)
        return rows[:, member.offset : member.offset + member.element.itemsize].view(member.element)[:, 0]
