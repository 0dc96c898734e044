"""Arcs: outlines between two ids that are closed, or run from one junction to the next.

Directions 0 to 3 are right, down, left and up. Corner d of a vertex is the pixel on the left of a step
that leaves it in direction d, and corner d + 1 the one on its right.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import trailing_zeros, wide
from vopcodec.modern.masks.canvas import LEFT_CRACK, Canvas, position
from vopcodec.modern.masks.lossy.sheet import Sheet, may_take, reach_between

STEP_X, STEP_Y = np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1])
CORNER_X, CORNER_Y = np.array([0, 0, -1, -1]), np.array([-1, 0, 0, -1])
X, Y = range(2)
_DOWN, _UP = 1, 3
_JUNCTION = -1
_LANES = 32


class Arc(NamedTuple):
    points: Array  # x and y of each vertex, in the first `length` + 1 rows
    length: int
    closed: bool
    left: int
    right: int
    reach: int  # how far it may move


@inlined
def corner(canvas: Canvas, x: int, y: int, which: int) -> int:
    return position(canvas, x + CORNER_X[which & 3], y + CORNER_Y[which & 3])


@inlined
def _way_on(canvas: Canvas, x: int, y: int, came: int) -> int:
    """The direction in which the one other crack leaves a vertex, or _JUNCTION."""
    found = _JUNCTION
    for direction in (came + 3, came, came + 1):
        if (
            canvas.labels[corner(canvas, x, y, direction)]
            != canvas.labels[corner(canvas, x, y, direction + 1)]
        ):
            if found != _JUNCTION:
                return _JUNCTION
            found = direction & 3
    return found


@inlined
def _first_step(canvas: Canvas, begin_x: int, begin_y: int) -> tuple[int, int, int, bool]:
    """Of the arc that comes up to this vertex, and whether that is closed."""
    x, y, direction = begin_x, begin_y, _DOWN
    while True:
        x, y = x + STEP_X[direction], y + STEP_Y[direction]
        onwards = _way_on(canvas, x, y, direction)
        if onwards == _JUNCTION or (x == begin_x and y == begin_y):
            return x, y, direction ^ 2, onwards != _JUNCTION
        direction = onwards


@helper
def trace(sheet: Sheet, x: int, y: int, points: Array) -> Arc:
    """The arc along a pixel's left side. It is marked as walked."""
    canvas = sheet.canvas
    left, right = wide(canvas.labels[position(canvas, x - 1, y)]), wide(canvas.labels[position(canvas, x, y)])
    x, y, direction, closed = _first_step(canvas, x, y)
    points[0, X], points[0, Y], length = x, y, 0
    while direction != _JUNCTION and not (length and x == points[0, X] and y == points[0, Y]):
        if direction & 1:
            canvas.walked[position(canvas, x, y - (direction == _UP))] = LEFT_CRACK
        x, y, length = x + STEP_X[direction], y + STEP_Y[direction], length + 1
        points[length, X], points[length, Y] = x, y
        direction = _way_on(canvas, x, y, direction)
    return Arc(points, length, closed, left, right, reach_between(sheet, left, right))


@inlined
def cross(sheet: Sheet, x: int, from_y: int, to_y: int, weight: int) -> None:
    """Note an upright piece of outline: with weight 1 if it is new, and -1 if it is old."""
    for y in range(min(from_y, to_y), max(from_y, to_y)):
        sheet.crossings[position(sheet.canvas, x, y)] += weight if to_y < from_y else -weight


@inlined
def _repaint_row(sheet: Sheet, arc: Arc, y: int, x: int, end: int) -> None:
    winding = 0
    while x <= end:
        at = position(sheet.canvas, x, y)
        if winding == 0 and sheet.crossings[at] == 0:
            x += trailing_zeros(v.bitmask(v.load(sheet.crossings, at, _LANES) != 0) | 1 << _LANES)
            continue
        winding, sheet.crossings[at] = winding + sheet.crossings[at], 0
        old, new = (arc.left, arc.right) if winding > 0 else (arc.right, arc.left)
        if winding and sheet.result[at] == old and may_take(sheet, x, y, new):
            sheet.result[at] = new
        x += 1


@helper
def repaint(sheet: Sheet, arc: Arc) -> None:
    """Give the pixels between the arc and its new course, whose crossings are noted, to the other side."""
    points, reach = arc.points, arc.reach
    left = right = wide(points[0, X])
    top = bottom = wide(points[0, Y])
    for index in range(arc.length):
        x, y = wide(points[index + 1, X]), wide(points[index + 1, Y])
        cross(sheet, x, points[index, Y], y, -1)
        left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
    for y in range(top - reach, bottom + reach):
        _repaint_row(sheet, arc, y, left - reach, right + reach)
