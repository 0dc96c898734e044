"""Structs behave alike in compiled kernels and in plain Python."""

import gc
import weakref

import numpy as np
import pytest

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper
from vopcodec.compiler.memory import copy_into, pinned, scratch
from vopcodec.compiler.structs import Struct, Structs, held, inline, narrow


class Point(Struct):
    x: int = narrow(np.int8)
    is_seen: bool
    weight: float


class Path(Struct):
    length: int
    steps: Array = inline(np.int16, 8)
    start: Point = inline(Point)
    turns: Structs[Point] = inline(Point, 3)


class Map(Struct, frozen=True):
    scale: int
    heights: Array = held(np.int32, 2)
    path: Path
    others: tuple[Path, ...]
    points: Structs[Point]


squares = pinned("test_squares", np.arange(100) ** 2)


def walk(terrain, index):
    point, line = Point(), scratch(np.int16, 8)
    point.x, point.is_seen, point.weight = point.x + 200, True, terrain.heights[1, 2] / 4
    v.store(line, 0, v.load(terrain.others[1].steps, 0, 8) * terrain.scale)
    v.store(terrain.path.steps, 0, v.load(line, 0, 8))
    copy_into(terrain.points[index], point)
    copy_into(terrain.path.turns[2], point)
    terrain.path.start.x = len(terrain.others) + len(terrain.points)
    terrain.path.length = squares()[terrain.scale]
    return point.x


def new_map():
    return Map(
        scale=3,
        heights=np.arange(6, dtype=np.int32).reshape(2, 3),
        path=Path(),
        others=[Path(), Path(steps=range(8))],
        points=Structs.zeros(Point, 4),
    )


@pytest.mark.parametrize("run", [entry(walk), helper(walk)], ids=["compiled", "plain"])
def test_every_kind_of_member_is_reached(run):
    terrain = new_map()
    assert run(terrain, 1) == -56
    assert list(terrain.path.steps) == list(range(0, 24, 3))
    assert (terrain.path.length, terrain.path.start.x) == (9, 6)
    assert list(terrain.points.column("weight")) == [0, 1.25, 0, 0]
    assert [turn.is_seen for turn in terrain.path.turns] == [False, False, True]
    with pytest.raises(IndexError):
        run(terrain, 4)


def test_a_struct_keeps_what_it_holds_alive():
    terrain, heights = new_map(), np.zeros((2, 3), np.int32)
    terrain.heights, watched = heights, weakref.ref(heights)
    del heights
    gc.collect()
    assert watched() is not None
    del terrain
    assert watched() is None


def set_number(terrain):
    terrain.scale = 1


def set_reference(terrain):
    terrain.path = terrain.others[0]


@pytest.mark.parametrize("kernel", [set_number, set_reference])
def test_a_kernel_cannot_set_what_is_frozen_or_held(kernel):
    with pytest.raises(Exception, match="cannot set"):
        entry(kernel)(new_map())
