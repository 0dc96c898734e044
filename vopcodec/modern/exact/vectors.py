"""Code a field of motion vectors, each against the median of its neighbours."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import CERTAIN, EVEN_ODDS
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import bit_length, clip, median, wide
from vopcodec.modern.exact.distribution import Channel, code_flag
from vopcodec.modern.exact.motion import OCCUPIED, X, Y

LONGEST_VECTOR = (1 << 14) - 1
_LENGTHS = 15  # of a difference, in bits
MOST_BYTES = 2 * (2 * _LENGTHS + 1)  # of a vector: under a byte for each decision
_PACE, _LEAST_CHANCE = 4, 512


def start_vector_chances() -> Array:
    """For x; for y after an x as predicted; and for any other y."""
    return np.full((3, _LENGTHS), EVEN_ODDS, np.int32)


@inlined
def _neighbour(field: Array, row: int, column: int, axis: int, last: int) -> int:
    return wide(field[row, column, axis]) if field[row, column, OCCUPIED] else last


@helper
def predicted(field: Array, row: int, column: int, axis: int, last: int) -> int:
    """`last` is from the block coded before. It stands for any empty neighbour."""
    above, ahead = (
        _neighbour(field, row - 1, column, axis, last),
        _neighbour(field, row - 1, column + 1, axis, last),
    )
    return median(_neighbour(field, row, column - 1, axis, last), above, ahead)


@helper
def _code_difference(channel: Channel, true: int, chances: Array, context: int) -> int:
    """Its length in unary, its lower bits, and its sign."""
    length = 0
    while length < _LENGTHS:
        chance = wide(chances[context, length])
        is_longer = code_flag(channel, bit_length(abs(true)) > length, chance)
        chance += (is_longer * CERTAIN - chance) >> _PACE
        chances[context, length] = clip(chance, _LEAST_CHANCE, CERTAIN - _LEAST_CHANCE)
        if not is_longer:
            break
        length += 1
    if length == 0:
        return 0
    signed, coded = 2 * abs(true) + (true < 0), 1
    for bit in range(length - 1, -1, -1):
        coded = 2 * coded + code_flag(channel, (signed >> bit) & 1 == 1, EVEN_ODDS)
    return -(coded >> 1) if coded & 1 else coded >> 1


@entry
def code_vectors(channel: Channel, field: Array, chances: Array) -> None:
    last = (0, 0)
    for row in range(1, field.shape[0] - 1):
        for column in range(1, field.shape[1] - 1):
            if not field[row, column, OCCUPIED]:
                continue
            context = 0
            for axis in range(2):
                guess = predicted(field, row, column, axis, last[axis])
                difference = _code_difference(channel, field[row, column, axis] - guess, chances, context)
                field[row, column, axis] = clip(guess + difference, -LONGEST_VECTOR, LONGEST_VECTOR)
                context = 2 if difference else 1
            last = (wide(field[row, column, X]), wide(field[row, column, Y]))
