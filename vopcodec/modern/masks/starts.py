"""Where each connected set of cracks begins: at its first pixel in raster order.

A start is coded from a nearby start of the previous frame, or else from the start before it.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.compiler import helper, inlined
from vopcodec.base.integers import bit_length
from vopcodec.modern.masks import symbols
from vopcodec.modern.masks.symbols import Channel, code_flag, code_number, code_signed

NO_MATCH = -1
_KEPT = 4096  # later starts of a frame serve as no match
_CANDIDATES = 16
_PASSED_ROWS = 16
_MATCH_BONUS = 2

_X, _Y, _USED = range(3)
_COUNT, _PREVIOUS_COUNT, _FIRST_OPEN, _LAST_X, _LAST_Y, _LAST_MATCHED = range(6)


class Starts(NamedTuple):
    current: Array
    previous: Array
    state: Array
    candidates: Array  # rows of `previous`


def new_starts() -> Starts:
    current, previous = np.zeros((2, _KEPT, 3), np.int64)
    return Starts(current, previous, np.zeros(6, np.int64), np.zeros(_CANDIDATES, np.int64))


def next_starts(starts: Starts) -> Starts:
    count = min(starts.state[_COUNT], _KEPT)
    starts.state[:] = 0
    starts.state[_PREVIOUS_COUNT], starts.state[_LAST_MATCHED] = count, 1
    return starts._replace(current=starts.previous, previous=starts.current)


@inlined
def _list_candidates(starts: Starts) -> int:
    """The first starts of the previous frame that are unused, and not far above the last start."""
    state, previous = starts.state, starts.previous
    count = 0
    for row in range(state[_FIRST_OPEN], min(state[_PREVIOUS_COUNT], state[_FIRST_OPEN] + 4 * _CANDIDATES)):
        if not previous[row, _USED] and previous[row, _Y] >= state[_LAST_Y] - _PASSED_ROWS:
            starts.candidates[count] = row
            count += 1
            if count == _CANDIDATES:
                break
        elif count == 0:
            state[_FIRST_OPEN] = row + 1
    return count


@inlined
def _rough_bits(number: int) -> int:
    return 3 * bit_length(abs(number)) // 2


@inlined
def _best_match(starts: Starts, candidates: int, x: int, y: int) -> int:
    best = NO_MATCH
    fewest = (
        max(_rough_bits(x - starts.state[_LAST_X]) + _rough_bits(y - starts.state[_LAST_Y]), 8) + _MATCH_BONUS
    )
    for rank in range(candidates):
        row = starts.candidates[rank]
        bits = (
            _rough_bits(x - starts.previous[row, _X])
            + _rough_bits(y - starts.previous[row, _Y])
            + _rough_bits(rank)
        )
        if bits < fewest:
            best, fewest = rank, bits
    return best


@helper
def code_start(
    channel: Channel, starts: Starts, x: int, y: int, present: bool
) -> tuple[bool, int, int, int, int]:
    """Whether there is another start; its x and y; and the way from there to its match, if it has one."""
    state = starts.state
    candidates = _list_candidates(starts)
    if not code_flag(channel, symbols.MORE_STARTS + min(candidates, 2) + 3 * (state[_COUNT] == 0), present):
        return False, 0, 0, 0, 0
    rank = _best_match(starts, candidates, x, y) if channel.encoding else 0
    context = symbols.MATCHED + 2 * (candidates > 1) + state[_LAST_MATCHED]
    matched = candidates > 0 and code_flag(channel, context, rank != NO_MATCH)
    if matched:
        rank = min(code_number(channel, symbols.MATCH_RANK, rank), candidates - 1) if candidates > 1 else 0
        row = starts.candidates[rank]
        starts.previous[row, _USED] = 1
        back_x = code_signed(channel, symbols.MATCH_X, starts.previous[row, _X] - x)
        back_y = code_signed(channel, symbols.MATCH_Y, starts.previous[row, _Y] - y)
        x, y = starts.previous[row, _X] - back_x, starts.previous[row, _Y] - back_y
    else:
        x = state[_LAST_X] + code_signed(channel, symbols.FRESH_X, x - state[_LAST_X])
        y = state[_LAST_Y] + code_number(channel, symbols.FRESH_Y, y - state[_LAST_Y])
        back_x = back_y = 0
    count = state[_COUNT]
    if count < _KEPT:
        starts.current[count, _X], starts.current[count, _Y], starts.current[count, _USED] = x, y, 0
    state[_COUNT], state[_LAST_X], state[_LAST_Y], state[_LAST_MATCHED] = count + 1, x, y, matched
    return True, x, y, back_x, back_y
