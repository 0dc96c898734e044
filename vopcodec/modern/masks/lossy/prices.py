"""What the search pays for a step: the bits of its turn, and a price for each of the two pixels beside it."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import CERTAIN
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import wide
from vopcodec.modern.masks import table
from vopcodec.modern.masks.canvas import position
from vopcodec.modern.masks.lossy.arcs import Arc, X, Y
from vopcodec.modern.masks.lossy.sheet import Sheet, is_in_frame, may_take
from vopcodec.modern.masks.step import INWARD, OUTWARD, STRAIGHT

BIT = 16
FORBIDDEN = 1 << 20
_WRONG_ID = 2
_NEEDLESS_CHANGE = 4  # from the last frame, where the source has none
_CHANGE_BACK = 16
_CHANGE_IN_CALM = 3 * BIT
GROWTH_IN_A_CUT_OUT = 8  # for the texture of a pixel that is unlike its object

MOVES = 3  # to the left, straight on, to the right
LEFT, RIGHT = range(2)
TILE_SIDE = 32


class Guide(NamedTuple):
    """For each state and move. A state is twice one of a coder's table, plus the side of the last turn."""

    next_states: Array
    prices: Array
    growth: int = 0  # the price of a pixel of background that an object takes


def guide_from(rows: Array) -> Guide:
    straight, outward = (rows[:, question] / CERTAIN for question in (table.NOT_STRAIGHT, table.NOT_OUTWARD))
    shares = {STRAIGHT: straight, OUTWARD: (1 - straight) * outward, INWARD: (1 - straight) * (1 - outward)}
    next_states, prices = np.empty((2, 2 * len(rows), MOVES), np.int16)
    for side, turns in ((LEFT, (INWARD, STRAIGHT, OUTWARD)), (RIGHT, (OUTWARD, STRAIGHT, INWARD))):
        for move, (turn, next_side) in enumerate(zip(turns, (LEFT, side, RIGHT), strict=True)):
            next_states[side::2, move] = 2 * rows[:, table.NEXT_STATE + turn] + next_side
            prices[side::2, move] = np.rint(-BIT * np.log2(shares[turn]))
    return Guide(next_states, prices)


def new_tile() -> Array:
    """It wraps round, and holds the prices of the pixels near the search, on the left and on the right."""
    return np.zeros((TILE_SIDE * TILE_SIDE, 2), np.int32)


@inlined
def in_tile(x: int, y: int) -> int:
    return (y & TILE_SIDE - 1) * TILE_SIDE + (x & TILE_SIDE - 1)


@inlined
def _price(sheet: Sheet, x: int, y: int, label: int, growth: int) -> int:
    if not may_take(sheet, x, y, label):
        return FORBIDDEN
    if not is_in_frame(sheet, x, y):
        return 0
    at = position(sheet.canvas, x, y)
    price = _WRONG_ID * (sheet.source[at] != label) + growth * (label != 0 and sheet.source[at] == 0)
    if sheet.steadiness and sheet.past.result[at] != label:
        price += sheet.steadiness * _NEEDLESS_CHANGE * (sheet.source[at] == sheet.past.source[at])
        price += sheet.steadiness * _CHANGE_BACK * (sheet.past.older_result[at] == label)
        price += _CHANGE_IN_CALM * sheet.calm[at]
    return price


@inlined
def survey(tile: Array, sheet: Sheet, arc: Arc, index: int, growth: int) -> None:
    """Price the pixels that come within reach at this point of the arc."""
    points, reach = arc.points, arc.reach
    x, y = wide(points[index, X]), wide(points[index, Y])
    left, right, top, bottom = x - reach - 1, x + reach, y - reach - 1, y + reach
    if index:
        step_x, step_y = x - points[index - 1, X], y - points[index - 1, Y]
        left, right = right if step_x > 0 else left, left if step_x < 0 else right
        top, bottom = bottom if step_y > 0 else top, top if step_y < 0 else bottom
    for y in range(top, bottom + 1):
        for x in range(left, right + 1):
            now = sheet.result[position(sheet.canvas, x, y)]
            is_ours = now == arc.left or now == arc.right
            for side, label in enumerate((arc.left, arc.right)):
                tile[in_tile(x, y), side] = _price(sheet, x, y, label, growth) if is_ours else FORBIDDEN
