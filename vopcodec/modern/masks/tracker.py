"""Motion without vectors: both sides find where the outline just walked lay in an earlier frame.

A tracker keeps a cost for each displacement in a window round its best one. A step adds to the cost
of those under which the earlier frame has no such crack. No cost stays above the price of jumping
there from the best displacement, so the tracker follows parts that move differently.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector, aligned
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, trailing_zeros, wide
from vopcodec.modern.masks.canvas import Canvas
from vopcodec.modern.masks.step import PATCH, View, patch_at, sides

STIFF, SUPPLE, OLDER = range(3)
TRACKERS = 3
_JUMP_PRICES = ((16, 16), (2, 5), (8, 12))  # of any jump, and of each pixel of it
_MISS = 4
_HIGHEST_COST = 200
_BLEND_WEIGHTS = np.array([16, 13, 10, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 1, 1, 0])

_COLUMNS, _ROWS = 32, 16
_WINDOW = _COLUMNS * _ROWS
_REACH_X, _REACH_Y = _COLUMNS // 2, _ROWS // 2
# A window lies in the middle of a sheet of high costs, so that it can be read at an offset.
_SHEET_SIDE = 3 * _COLUMNS
_SHEET = _SHEET_SIDE * 3 * _ROWS
_CORNER = _ROWS * _SHEET_SIDE + _COLUMNS
_CENTRE = _CORNER + _REACH_Y * _SHEET_SIDE + _REACH_X
_OUTSIDE_FRAME = 4  # how far a displaced vertex may lie outside

# The best displacement; its place in the window and its cost; the sheet in use; two means of that cost.
X, Y, _MOVE_X, _MOVE_Y, _LOWEST, _PAGE, RECENT_MISSES, USUAL_MISSES = range(8)
_FIELDS = 8


class Trackers(NamedTuple):
    state: Array
    costs: Array  # two sheets for each tracker, used in turn
    jump_prices: Array


def new_trackers() -> Trackers:
    distance = abs(np.arange(_ROWS) - _REACH_Y)[:, None] + abs(np.arange(_COLUMNS) - _REACH_X)
    prices = [
        np.minimum(first + each * distance, _HIGHEST_COST) * (distance > 0) for first, each in _JUMP_PRICES
    ]
    costs = aligned(np.full(2 * TRACKERS * _SHEET, 255, np.uint8))
    return Trackers(
        np.zeros((TRACKERS, _FIELDS), np.int64), costs, aligned(np.array(prices, np.uint8).ravel())
    )


@inlined
def _sheet(trackers: Trackers, which: int) -> int:
    return (2 * which + trackers.state[which, _PAGE]) * _SHEET


@helper
def restart(trackers: Trackers, which: int, x: int, y: int) -> None:
    """Begin a new walk, with a mild preference for this displacement."""
    state = trackers.state
    state[which, X], state[which, Y] = x, y
    state[which, _MOVE_X] = state[which, _MOVE_Y] = state[which, _LOWEST] = 0
    for row in range(_ROWS):
        prices = v.load(trackers.jump_prices, (SUPPLE * _ROWS + row) * _COLUMNS, _COLUMNS)
        v.store(trackers.costs, _sheet(trackers, which) + _CORNER + row * _SHEET_SIDE, prices >> 2)


@inlined
def displacement(trackers: Trackers, which: int, stride: int) -> int:
    return trackers.state[which, Y] * stride + trackers.state[which, X]


@inlined
def _misses(reference: Array, view: View, shift: int, spread: int) -> Vector:
    """For a row of displacements, the cost of two pixels across the crack not being as they are now."""
    inner = v.load(reference, view.inner + shift + spread, _COLUMNS) == view.inner_shade
    outer = v.load(reference, view.outer + shift - spread, _COLUMNS) == view.outer_shade
    return v.where(inner & outer, 0, v.splat(_MISS, np.uint8, _COLUMNS))


@inlined
def _add_misses(trackers: Trackers, which: int, reference: Array, view: View) -> int:
    """Centre the window on the best displacement and bring its costs up to date. Gives the lowest."""
    state, costs = trackers.state, trackers.costs
    source = _sheet(trackers, which) + _CORNER + state[which, _MOVE_Y] * _SHEET_SIDE + state[which, _MOVE_X]
    state[which, _PAGE] ^= 1
    target, floor = _sheet(trackers, which) + _CORNER, state[which, _LOWEST]
    shift = displacement(trackers, which, view.stride) - _REACH_Y * view.stride - _REACH_X
    lowest = v.splat(255, np.uint8, _COLUMNS)
    for row in range(_ROWS):
        prices = v.load(trackers.jump_prices, which * _WINDOW + row * _COLUMNS, _COLUMNS)
        cost = v.minimum(v.load(costs, source + row * _SHEET_SIDE, _COLUMNS) - floor, prices)
        cost += _misses(reference, view, shift, 0) + _misses(reference, view, shift, view.step.inward)
        v.store(costs, target + row * _SHEET_SIDE, cost)
        lowest, shift = v.minimum(lowest, cost), shift + view.stride
    return v.smallest(lowest)


@inlined
def _nearest_with_cost(costs: Array, sheet: int, cost: int) -> tuple[int, int]:
    """The place in the window that has this cost and is nearest to the centre; the first of equals."""
    if costs[sheet + _CENTRE] == cost:
        return 0, 0
    best_x, best_y, shortest = 0, 0, _COLUMNS + _ROWS
    for row in range(_ROWS):
        columns = v.bitmask(v.load(costs, sheet + _CORNER + row * _SHEET_SIDE, _COLUMNS) == cost)
        while columns:
            x, y = trailing_zeros(columns) - _REACH_X, row - _REACH_Y
            if abs(x) + abs(y) < shortest:
                best_x, best_y, shortest = x, y, abs(x) + abs(y)
            columns &= columns - 1
    return best_x, best_y


@inlined
def _keep_near_frame(state: Array, which: int, canvas: Canvas, view: View) -> None:
    x = clip(view.x + state[which, X], -_OUTSIDE_FRAME, canvas.width + _OUTSIDE_FRAME) - view.x
    y = clip(view.y + state[which, Y], -_OUTSIDE_FRAME, canvas.height + _OUTSIDE_FRAME) - view.y
    state[which, X], state[which, Y] = x, y


@inlined
def follow(trackers: Trackers, which: int, reference: Array, canvas: Canvas, view: View) -> None:
    """Take the latest step into account."""
    state = trackers.state
    _keep_near_frame(state, which, canvas, view)
    lowest = _add_misses(trackers, which, reference, view)
    x, y = _nearest_with_cost(trackers.costs, _sheet(trackers, which), lowest)
    state[which, _MOVE_X], state[which, _MOVE_Y], state[which, _LOWEST] = x, y, lowest
    state[which, X] += x
    state[which, Y] += y
    state[which, RECENT_MISSES] += ((lowest << 12) - state[which, RECENT_MISSES]) >> 3
    state[which, USUAL_MISSES] += ((lowest << 12) - state[which, USUAL_MISSES]) >> 7


@inlined
def _best_place(trackers: Trackers, which: int) -> int:
    state = trackers.state
    return _sheet(trackers, which) + _CENTRE + state[which, _MOVE_Y] * _SHEET_SIDE + state[which, _MOVE_X]


@inlined
def blended_patch(trackers: Trackers, which: int, reference: Array, view: View) -> Vector:
    """The earlier frame round the vertex, -32 to 32: a mean over the best displacement and its neighbours."""
    best, lowest = _best_place(trackers, which), trackers.state[which, _LOWEST]
    vertex = view.step.vertex + displacement(trackers, which, view.stride)
    blend, weights = v.splat(0, np.int16, PATCH), 0
    for y in range(-1, 2):
        for x in range(-1, 2):
            excess = wide(trackers.costs[best + y * _SHEET_SIDE + x]) - lowest
            weight = _BLEND_WEIGHTS[min(excess, len(_BLEND_WEIGHTS) - 1)]
            if weight:
                shades = patch_at(reference, vertex + y * view.stride + x, view.stride)
                blend += v.convert(sides(shades, view, weight), np.int16)
                weights += weight
    return v.convert((blend * (8192 // weights) + 128) >> 8, np.int8)


@inlined
def _agreement(reference: Array, view: View, shift: int) -> tuple[Vector, Vector]:
    """For 8x8 displacements round `shift`: which fit the crack's inner pixel, and which its outer."""
    inner = patch_at(reference, view.inner + shift, view.stride) == view.inner_shade
    return inner, patch_at(reference, view.outer + shift, view.stride) == view.outer_shade


@inlined
def _evidence(foretelling: Vector, excess: Vector, votes: Vector) -> tuple[int, int]:
    return v.smallest(v.where(foretelling, excess, 255)), v.sad(v.where(foretelling, votes, 0), votes ^ votes)


@inlined
def forecast(trackers: Trackers, which: int, reference: Array, view: View) -> tuple[tuple[int, int], ...]:
    """For each turn, the least extra cost among nearby displacements that foretell it, and their votes."""
    shift = displacement(trackers, which, view.stride)
    excess = (
        patch_at(trackers.costs, _best_place(trackers, which), _SHEET_SIDE) - trackers.state[which, _LOWEST]
    )
    merit = v.convert(15 - v.minimum(excess >> 1, 15), np.uint16)
    votes = v.convert((merit * merit) * (merit * merit) >> 8, np.uint8)
    inner, outer = _agreement(reference, view, shift)
    votes = v.where(inner & outer, votes, 0)
    inner, outer = _agreement(reference, view, shift + view.step.ahead)
    return (
        _evidence(inner & outer, excess, votes),
        _evidence(inner ^ 1, excess, votes),
        _evidence(outer ^ 1, excess, votes),
    )
