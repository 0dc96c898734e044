"""Hash tables of the turns that were taken in each of nine contexts.

A slot is one word: a byte of count for each turn, then a check byte.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import shift_down, wide
from vopcodec.compiler.memory import prefetch
from vopcodec.modern.masks.step import View

TABLES = 9
COUNT_LIMIT = 255
_FORETOLD_TABLE = 5
_SLOT_BITS = 15
_SLOT_BYTES = 4
_CHECK_PLACE = 24
_HALF_COUNTS = 0x7F7F7F
_HASH_FACTOR = 0x2545F4914F6CDD1D


class Tallies(NamedTuple):
    words: Array
    slots: Array  # those of the present vertex
    checks: Array


def new_tallies() -> Tallies:
    return Tallies(np.zeros(TABLES << _SLOT_BITS, np.uint32), *np.zeros((2, TABLES), np.int64))


@inlined
def _find_slot(tallies: Tallies, table: int, context: int) -> None:
    hashed = wide((context + 1) * _HASH_FACTOR)
    slot = (table << _SLOT_BITS) + shift_down(hashed, 64 - _SLOT_BITS)
    tallies.slots[table], tallies.checks[table] = slot, shift_down(hashed, 56 - _SLOT_BITS) & 255
    prefetch(tallies.words, _SLOT_BYTES * slot)


@inlined
def find_slots(tallies: Tallies, view: View) -> None:
    """All that do not hang on the trackers. They are seldom in the cache, and arrive while those work."""
    step = view.step
    orientation = 4 * (abs(step.ahead) == 1) + 2 * (step.ahead > 0) + (step.inward > 0)
    _find_slot(tallies, 0, (step.turns & (1 << 8) - 1) << 3 | orientation)
    _find_slot(tallies, 1, step.turns & (1 << 14) - 1)
    _find_slot(tallies, 2, step.turns & (1 << 22) - 1)
    _find_slot(tallies, 3, step.turns & (1 << 32) - 1)
    _find_slot(tallies, 4, step.turns & (1 << 52) - 1)
    _find_slot(tallies, 6, 2 * view.x if abs(step.ahead) == 1 else 2 * view.y + 1)
    _find_slot(tallies, 7, (view.y >> 4 << 11 | view.x >> 4) << 9 | (step.turns & 63) << 3 | orientation)
    _find_slot(tallies, 8, step.vertex << 3 | orientation)


@inlined
def find_last_slot(tallies: Tallies, view: View, foretold: int) -> None:
    _find_slot(tallies, _FORETOLD_TABLE, (view.step.turns & (1 << 8) - 1) << 6 | foretold)


@inlined
def claim(tallies: Tallies, table: int) -> int:
    """The word of the table's present slot, cleared if it was another context's."""
    slot, check = tallies.slots[table], tallies.checks[table]
    word = wide(tallies.words[slot])
    word = word & -wide(word >> _CHECK_PLACE == check) | check << _CHECK_PLACE
    tallies.words[slot] = word
    return word


@inlined
def count_in(word: int, turn: int) -> int:
    return word >> 8 * turn & COUNT_LIMIT


@inlined
def tally(tallies: Tallies, turn: int) -> None:
    """Count the turn in each of the present slots."""
    for table in range(TABLES):
        word = wide(tallies.words[tallies.slots[table]])
        if count_in(word, turn) == COUNT_LIMIT:
            word = word >> 1 & _HALF_COUNTS | tallies.checks[table] << _CHECK_PLACE
        tallies.words[tallies.slots[table]] = word + (1 << 8 * turn)
