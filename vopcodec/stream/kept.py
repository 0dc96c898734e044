"""Hold many objects at once, in memory that follows their pixels and not their boxes."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import INSIDE, Vop

Value = TypeVar("Value")
Kept = Callable[[], Vop]

FEW_OBJECTS = 4  # so many boxes are not worth looking into
_SMALL_BOX = 1 << 14  # in pixels
_SCATTERED_BELOW = 1 / 16


class Made(Mapping[int, Value]):
    """A mapping whose values are made whenever they are asked for."""

    def __init__(self, makers: Mapping[int, Callable[[], Value]]) -> None:
        self._makers = makers

    def __getitem__(self, key: int) -> Value:
        return self._makers[key]()

    def __contains__(self, key: object) -> bool:
        return key in self._makers

    def __iter__(self) -> Iterator[int]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


class Deferred(Mapping[int, Value]):
    """A mapping that is itself made on its first use."""

    def __init__(self, make: Callable[[], Mapping[int, Value]]) -> None:
        self._make = make

    @cached_property
    def _made(self) -> Mapping[int, Value]:
        return self._make()

    def __getitem__(self, key: int) -> Value:
        return self._made[key]

    def __contains__(self, key: object) -> bool:
        return key in self._made

    def __iter__(self) -> Iterator[int]:
        return iter(self._made)

    def __len__(self) -> int:
        return len(self._made)


def shifts_of(plane: Array, mask: Array) -> tuple[int, int]:
    """Down and across, 1 where a VOP's plane has half the size of its mask."""
    return int(plane.shape[0] < mask.shape[0]), int(plane.shape[1] < mask.shape[1])


class _Scattered:
    def __init__(self, vop: Vop) -> None:
        self._box, self._size = vop.box, vop.mask.shape
        self._pixels = np.flatnonzero(vop.mask != 0).astype(np.int32)
        self._forms = [(plane.shape, shifts_of(plane, vop.mask)) for plane in vop.planes]
        self._samples = [plane[at] for plane, at in zip(vop.planes, self._places(), strict=True)]

    def _places(self) -> list[tuple[Array, Array]]:
        rows, columns = np.divmod(self._pixels, self._size[1])
        return [(rows >> down, columns >> across) for _, (down, across) in self._forms]

    def __call__(self) -> Vop:
        mask, planes = np.zeros(self._size, np.uint8), []
        mask.reshape(-1)[self._pixels] = INSIDE
        for (size, _), at, samples in zip(self._forms, self._places(), self._samples, strict=True):
            planes.append(np.zeros(size, samples.dtype))
            planes[-1][at] = samples
        return Vop(self._box, mask, tuple(planes))


def keep(vop: Vop, among: int) -> Kept:
    """`among` is the number of objects that are kept together."""
    size = vop.mask.size
    if among > FEW_OBJECTS and size > _SMALL_BOX and np.count_nonzero(vop.mask) < _SCATTERED_BELOW * size:
        return _Scattered(vop)
    return lambda: vop
