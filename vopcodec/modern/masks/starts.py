"""Where each connected set of cracks begins: at its first pixel in raster order.

A start is coded from a nearby start of the previous frame, or else from the start before it.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length
from vopcodec.modern.masks import symbols
from vopcodec.modern.masks.symbols import Channel, code_flag, code_number, code_signed

_NO_MATCH = -1
_KEPT = 4096  # later starts of a frame serve as no match
_CANDIDATES = 16
_PASSED_ROWS = 16
_FRESH_BITS = 10  # the least that the encoder expects a start without a match to cost

_X, _Y, _USED = range(3)
NO_STARTS = np.zeros((0, 3), np.int64)
_COUNT, _PREVIOUS_COUNT, _FIRST_OPEN, _LAST_X, _LAST_Y, _LAST_MATCHED, _CANDIDATE_COUNT = range(7)


class Start(NamedTuple):
    x: int
    y: int
    back_x: int  # the way to its match; zero without one
    back_y: int


class Starts(NamedTuple):
    current: Array
    previous: Array
    state: Array
    candidates: Array  # rows of `previous`


def new_starts() -> Starts:
    current, previous = np.zeros((2, _KEPT, 3), np.int64)
    return Starts(current, previous, np.zeros(7, np.int64), np.zeros(_CANDIDATES, np.int64))


def found_starts(starts: Starts) -> Array:
    """A copy of those of the frame just coded that can serve as matches."""
    return starts.current[: starts.state[_COUNT]].copy()


def begin_starts(starts: Starts, previous: Array) -> None:
    starts.previous[: len(previous)] = previous
    starts.state[:] = 0
    starts.state[_PREVIOUS_COUNT], starts.state[_LAST_MATCHED] = len(previous), 1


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
def _rough_bits(x: int, y: int, rank: int) -> int:
    return 3 * (bit_length(abs(x)) + bit_length(abs(y)) + bit_length(rank)) // 2


@inlined
def _best_match(starts: Starts, x: int, y: int) -> int:
    state, previous = starts.state, starts.previous
    best, fewest = _NO_MATCH, max(_rough_bits(x - state[_LAST_X], y - state[_LAST_Y], 0), _FRESH_BITS)
    for rank in range(state[_CANDIDATE_COUNT]):
        row = starts.candidates[rank]
        bits = _rough_bits(x - previous[row, _X], y - previous[row, _Y], rank)
        if bits < fewest:
            best, fewest = rank, bits
    return best


@inlined
def _code_matched(channel: Channel, starts: Starts, rank: int, x: int, y: int) -> Start:
    last_rank = starts.state[_CANDIDATE_COUNT] - 1
    row = starts.candidates[
        min(code_number(channel, symbols.MATCH_RANK, rank), last_rank) if last_rank else 0
    ]
    starts.previous[row, _USED] = 1
    match_x, match_y = starts.previous[row, _X], starts.previous[row, _Y]
    back_x = code_signed(channel, symbols.MATCH_X, match_x - x)
    back_y = code_signed(channel, symbols.MATCH_Y, match_y - y)
    return Start(match_x - back_x, match_y - back_y, back_x, back_y)


@inlined
def _code_fresh(channel: Channel, state: Array, x: int, y: int) -> Start:
    x = state[_LAST_X] + code_signed(channel, symbols.FRESH_X, x - state[_LAST_X])
    y = state[_LAST_Y] + code_number(channel, symbols.FRESH_Y, y - state[_LAST_Y])
    return Start(x, y, 0, 0)


@helper
def code_more_starts(channel: Channel, starts: Starts, more: bool) -> bool:
    state = starts.state
    state[_CANDIDATE_COUNT] = _list_candidates(starts)
    return code_flag(
        channel, symbols.MORE_STARTS + min(state[_CANDIDATE_COUNT], 2) + 3 * (state[_COUNT] == 0), more
    )


@helper
def code_start(channel: Channel, starts: Starts, x: int, y: int) -> Start:
    """The start that `code_more_starts` announced."""
    state, count = starts.state, starts.state[_COUNT]
    rank = _best_match(starts, x, y) if channel.encoding else 0
    context = symbols.MATCHED + 2 * (state[_CANDIDATE_COUNT] > 1) + state[_LAST_MATCHED]
    matched = state[_CANDIDATE_COUNT] > 0 and code_flag(channel, context, rank != _NO_MATCH)
    start = _code_matched(channel, starts, rank, x, y) if matched else _code_fresh(channel, state, x, y)
    if count < _KEPT:
        starts.current[count, _X], starts.current[count, _Y], starts.current[count, _USED] = (
            start.x,
            start.y,
            0,
        )
    state[_COUNT], state[_LAST_X], state[_LAST_Y], state[_LAST_MATCHED] = count + 1, start.x, start.y, matched
    return start
