"""The encoder's motion search, on the first plane."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, helper, inlined, outlined
from vopcodec.compiler.integers import bit_length, wide
from vopcodec.compiler.vectors import absolute, convert, load, load_rows, store, total
from vopcodec.modern.exact.canvas import BLOCK, MARGIN, VALUE
from vopcodec.modern.exact.distribution import LOG_BITS, log2
from vopcodec.modern.exact.motion import AREA, OCCUPIED, TILE, Reference, X, Y, moved_tile
from vopcodec.modern.exact.vectors import LONGEST_VECTOR, predicted

_BIT_WEIGHT = 2  # a vector's bits count double, since the regression mends much of what a better one would
_STEPS = np.array([32, 16, 8, 4, 2, 1])  # in quarter pixels
_MOVES = 4  # with each step
_NEVER = 1 << 60


class Search(NamedTuple):
    source: Array  # one layer
    inside: Array
    reference: Reference
    hints: Array  # the last VOP's field
    drift: tuple[int, int]  # how the box has moved, as a vector
    reach: int  # from the best of the vectors to start from, in quarter pixels
    step: int  # between the values that samples are given
    differences: Array  # scratch for one block


class _Block(NamedTuple):
    x: int
    y: int
    guess: tuple[int, int]


class _Found(NamedTuple):
    cost: int
    x: int
    y: int


@inlined
def _tile_at(search: Search, block: _Block, tile: int) -> tuple[int, int, int]:
    x, y = block.x + TILE * (tile & 1), block.y + TILE * (tile >> 1)
    return x, y, y * search.source.shape[1] + x


@outlined
def _tried(search: Search, block: _Block, best: _Found, x: int, y: int) -> _Found:
    """The cost is in bits: of the vector, and of errors from which most of their mean is taken."""
    if max(abs(x), abs(y)) > LONGEST_VECTOR or (x == best.x and y == best.y and best.cost < _NEVER):
        return best
    stride, count, bias, size = search.source.shape[1], 0, 0, 0
    for tile in range(4):
        left, top, at = _tile_at(search, block, tile)
        inside = convert(load_rows(search.inside, at, stride, TILE, TILE), np.int32)
        difference = convert(load_rows(search.source, at, stride, TILE, TILE), np.int32)
        if total(inside):
            difference -= moved_tile(search.reference, VALUE, 8 * left + 2 * x, 8 * top + 2 * y)
        store(search.differences, tile * AREA, difference)
        count, bias = count + total(inside), bias + total(difference & 0 - inside)
    bias = 3 * bias // (4 * count)
    for tile in range(4):
        inside = convert(
            load_rows(search.inside, _tile_at(search, block, tile)[2], stride, TILE, TILE), np.int32
        )
        size += total(absolute(load(search.differences, tile * AREA, AREA) - bias) & 0 - inside)
    bits = 2 * (bit_length(abs(x - block.guess[X])) + bit_length(abs(y - block.guess[Y])))
    cost = count * log2(3 * size + count * search.step) + (_BIT_WEIGHT * bits << LOG_BITS)
    return _Found(cost, x, y) if cost < best.cost else best


@helper
def _best_start(search: Search, block: _Block, field: Array, row: int, column: int) -> _Found:
    best = _tried(search, block, _Found(_NEVER, 0, 0), block.guess[X], block.guess[Y])
    hint = min(row, search.hints.shape[0] - 1), min(column, search.hints.shape[1] - 1)
    best = _tried(search, block, best, search.hints[hint[0], hint[1], X], search.hints[hint[0], hint[1], Y])
    for y, x in ((row, column - 1), (row - 1, column), (row - 1, column + 1), (0, 0)):
        best = _tried(search, block, best, field[y, x, X], field[y, x, Y])
    return _tried(search, block, best, search.drift[X], search.drift[Y])


@helper
def _refined(search: Search, block: _Block, start: _Found) -> _Found:
    best = start
    for level in range(len(_STEPS)):
        step = _STEPS[level]
        whole = -4 if step >= 4 else -1  # whole pixels need no filter
        for _ in range(_MOVES):
            centre = best
            for way in range(9):
                x, y = (centre.x & whole) + (way % 3 - 1) * step, (centre.y & whole) + (way // 3 - 1) * step
                is_wanted = way & 1 or (step >= 4 and way != 4)  # the finer steps leave out the diagonals
                if is_wanted and max(abs(x - start.x), abs(y - start.y)) <= search.reach:
                    best = _tried(search, block, best, x, y)
            if best.cost == centre.cost:
                break
    return best


@entry
def find_motion(search: Search, field: Array) -> None:
    last = (0, 0)
    for row in range(1, field.shape[0] - 1):
        for column in range(1, field.shape[1] - 1):
            if field[row, column, OCCUPIED]:
                guess = predicted(field, row, column, X, last[X]), predicted(field, row, column, Y, last[Y])
                block = _Block(MARGIN + BLOCK * (column - 1), MARGIN + BLOCK * (row - 1), guess)
                best = _refined(search, block, _best_start(search, block, field, row, column))
                field[row, column, X], field[row, column, Y] = best.x, best.y
                last = (wide(best.x), wide(best.y))
