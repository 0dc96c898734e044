"""A beam search for the cheapest course that stays within the tolerance of an arc.

Courses grow a step at a time, and compete with those that have come as far along the arc. Round a closed
arc they go on for more than a lap, and the lap is kept that best meets itself.
"""

from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import trailing_zeros, wide
from vopcodec.modern.masks.canvas import MARGIN, find_start, position
from vopcodec.modern.masks.lossy import arcs
from vopcodec.modern.masks.lossy.arcs import CORNER_X, CORNER_Y, STEP_X, STEP_Y, Arc, X, Y
from vopcodec.modern.masks.lossy.prices import (
    BIT,
    FORBIDDEN,
    LEFT,
    MOVES,
    RIGHT,
    Guide,
    in_tile,
    new_tile,
    survey,
)
from vopcodec.modern.masks.lossy.sheet import Sheet

_BEAM = 24  # courses that are carried on from one point
_MOST_TRIES = 32  # the same, while none of them has got any further
_MOST_LAST_TRIES = 256  # to reach the very end of an open arc
_SLACK = 8 * BIT  # how much dearer than the leader a course may be
_SLOTS = 32  # for the courses that wait at one point
_RING = 32  # how many points ahead they may wait
_OVERLAP = 48
_EMPTY = (1 << 32) - 1
_NONE = -1

_COURSE = np.dtype(
    [(name, np.int32) for name in ("parent", "index")]
    + [(name, np.int16) for name in ("x", "y", "direction", "state")]
)


class Search(NamedTuple):
    guide: Guide
    tile: Array
    points: Array
    waiting: Array  # a ring of points, each with slots for courses
    keys: Array  # the same for courses whose futures are alike
    costs: Array
    least: Array  # the least cost at each point of the ring
    taken: Array  # the courses that have been carried on
    chosen: Array  # rows of `taken`, from the end back


def new_search(guide: Guide, cracks: int) -> Search:
    """Pages that are never reached take no memory."""
    length = cracks + _OVERLAP + 1
    rows = length * _MOST_TRIES + _MOST_LAST_TRIES + 1
    keys, costs = np.empty((2, _RING * _SLOTS), np.uint32)
    waiting, taken = np.empty(_RING * _SLOTS, _COURSE), np.empty(rows, _COURSE)
    points, least = np.empty((length, 2), np.int32), np.empty(_RING, np.uint32)
    return Search(guide, new_tile(), points, waiting, keys, costs, least, taken, np.empty(rows, np.int32))


@inlined
def _clear(search: Search, index: int) -> None:
    v.store(search.keys, index % _RING * _SLOTS, v.splat(_EMPTY, np.uint32, _SLOTS))
    v.store(search.costs, index % _RING * _SLOTS, v.splat(_EMPTY, np.uint32, _SLOTS))
    search.least[index % _RING] = _EMPTY


@inlined
def _claim_slot(search: Search, index: int, key: int, cost: int) -> int:
    """A place for a course to wait, unless a like one, or every other, is cheaper."""
    ring = index & _RING - 1
    first = ring * _SLOTS
    alike = v.bitmask(v.load(search.keys, first, _SLOTS) == key)
    if alike:
        slot = first + trailing_zeros(alike)
        if search.costs[slot] <= cost or search.costs[slot] == _EMPTY:
            return _NONE
    else:
        costs = v.load(search.costs, first, _SLOTS)
        dearest = v.largest(costs)
        if dearest <= cost:
            return _NONE
        slot = first + trailing_zeros(v.bitmask(costs == dearest))
    search.keys[slot], search.costs[slot], search.least[ring] = key, cost, min(wide(search.least[ring]), cost)
    return slot


@inlined
def _is_near(points: Array, index: int, x: int, y: int, reach: int) -> bool:
    return max(abs(points[index, X] - x), abs(points[index, Y] - y)) <= reach


@inlined
def _pixel_price(search: Search, course: Any, direction: int, side: int) -> int:
    corner = direction + side & 3
    return wide(search.tile[in_tile(course.x + CORNER_X[corner], course.y + CORNER_Y[corner]), side])


@inlined
def _carry_on(search: Search, row: int, cost: int, limit: int, reach: int, last: int) -> None:
    """Let each move that may follow a course wait at the furthest point that it is near to."""
    course, points = search.taken[row], search.points
    for move in range(MOVES):
        direction = course.direction + move - 1 & 3
        total = cost + search.guide.prices[course.state, move]
        total += _pixel_price(search, course, direction, LEFT) + _pixel_price(
            search, course, direction, RIGHT
        )
        if total > limit:
            continue
        x, y, index = course.x + STEP_X[direction], course.y + STEP_Y[direction], wide(course.index)
        while index < min(last, course.index + _RING - 1) and _is_near(points, index + 1, x, y, reach):
            index += 1
        if index == course.index and not _is_near(points, index, x, y, reach):
            continue
        state = wide(search.guide.next_states[course.state, move])
        slot = _claim_slot(search, index, state << 12 | in_tile(x, y) << 2 | direction, total)
        if slot != _NONE:
            new = search.waiting[slot]
            new.parent, new.index, new.x, new.y, new.direction, new.state = row, index, x, y, direction, state


@inlined
def _set_out(search: Search, index: int, parent: int) -> None:
    """Start courses in all directions from a point of the arc itself."""
    for direction in range(4):
        course = search.waiting[_claim_slot(search, index, _EMPTY - 1 - direction, 0)]
        course.x, course.y, course.direction = search.points[index, X], search.points[index, Y], direction
        course.parent, course.index, course.state = parent, index, 0


@inlined
def _take_cheapest(search: Search, index: int, limit: int, row: int) -> int:
    """Move a course that waits at this point to `taken`, and give its cost; or _NONE."""
    first = index % _RING * _SLOTS
    costs = v.load(search.costs, first, _SLOTS)
    cost = v.smallest(costs)
    if cost > limit:
        return _NONE
    slot = first + trailing_zeros(v.bitmask(costs == cost))
    search.taken[row], search.costs[slot] = search.waiting[slot], _EMPTY
    return cost


@inlined
def _leading_cost(search: Search) -> int:
    return v.smallest(v.load(search.least, 0, _RING))


@inlined
def _cheapest_course(search: Search, sheet: Sheet, arc: Arc, last: int) -> int:
    """The row of `taken` that ends it."""
    for index in range(_RING):
        _clear(search, index)
    row, leader = 0, _NONE
    for index in range(last + 1):
        survey(search.tile, sheet, arc, index, search.guide.growth)
        if _leading_cost(search) == _EMPTY:  # at the beginning, or after a dead end
            _set_out(search, index, leader)
        limit = _leading_cost(search) + _SLACK
        for tries in range(_MOST_LAST_TRIES if index == last else _MOST_TRIES):
            search.least[index % _RING] = _EMPTY
            is_last_hope = index == last or _leading_cost(search) == _EMPTY
            if tries >= _BEAM and not is_last_hope:
                break
            cost = _take_cheapest(search, index, _EMPTY - 1 if is_last_hope else limit, row)
            if cost == _NONE:
                break
            course, leader = search.taken[row], leader if tries else row
            if index == last and (arc.closed or _is_near(arc.points, last, course.x, course.y, 0)):
                return row
            _carry_on(search, row, cost, cost + FORBIDDEN - 1 if is_last_hope else limit, arc.reach, last)
            row += 1
        _clear(search, index)
    _set_out(search, last, leader)
    _take_cheapest(search, last, 0, row)
    return row


@inlined
def _one_lap(search: Search, count: int, length: int) -> tuple[int, int]:
    """The two places in `chosen`, a lap apart, at which a course round a closed arc best meets itself."""
    taken, chosen = search.taken, search.chosen
    best, shortest, end = (0, 0), _EMPTY, count - 1
    for begin in range(count - 1, -1, -1):
        here = taken[chosen[begin]]
        if here.index > _OVERLAP:
            break
        while end > 0 and taken[chosen[end]].index < here.index + length:
            end -= 1
        there = taken[chosen[end]]
        gap = abs(here.x - there.x) + abs(here.y - there.y) + abs(there.index - here.index - length)
        gap = gap * _OVERLAP + abs(here.index - 2 * _OVERLAP // 3)
        if gap < shortest:
            best, shortest = (begin, end), gap
    return best


@inlined
def _move_arc(search: Search, sheet: Sheet, arc: Arc) -> None:
    last, points = arc.length + _OVERLAP * arc.closed, arc.points
    for index in range(arc.length + 1, last + 1):
        points[index, X], points[index, Y] = points[index - arc.length, X], points[index - arc.length, Y]
    row, count = _cheapest_course(search, sheet, arc, last), 0
    while row != _NONE:
        search.chosen[count], row, count = row, wide(search.taken[row].parent), count + 1
    begin, end = _one_lap(search, count, arc.length) if arc.closed else (count - 1, 0)
    first = here = search.taken[search.chosen[begin]]
    for place in range(begin - 1, end - 1, -1):
        there = search.taken[search.chosen[place]]
        arcs.cross(sheet, there.x, here.y, there.y, 1)
        here = there
    if arc.closed:
        arcs.cross(sheet, here.x, here.y, first.y, 1)
    arcs.repaint(sheet, arc)


@entry
def move_outlines(search: Search, sheet: Sheet) -> None:
    canvas = sheet.canvas
    at = find_start(canvas, position(canvas, 0, 0))
    while at >= 0:
        x, y = at % canvas.stride - MARGIN, at // canvas.stride - MARGIN
        _move_arc(search, sheet, arcs.trace(sheet, x, y, search.points))
        at = find_start(canvas, at)
