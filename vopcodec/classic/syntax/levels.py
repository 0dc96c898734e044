"""A block's levels as (last, run, level) events along a scan, and the intra DC's own code."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.block_map import is_shape_adaptive
from vopcodec.classic.macroblock import Macroblock, is_chroma
from vopcodec.classic.tables import texture as tables
from vopcodec.coding.bits import Bits, get, peek, put, skip
from vopcodec.coding.boundary import AREA, FULL
from vopcodec.coding.prefix_codes import (
    INVALID,
    LENGTH_BITS,
    LENGTH_MASK,
    get_symbol,
    pack_code,
    prefix_codes,
    put_packed,
    put_symbol,
    symbol_length,
)
from vopcodec.coding.sadct import coefficient_positions
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, count_ones, shift_down, trailing_zeros, wide
from vopcodec.compiler.vectors import bitmask, load

ZIGZAG, HORIZONTAL_SCAN, VERTICAL_SCAN = range(3)
SCANS = np.array([tables.ZIGZAG, tables.ALTERNATE_HORIZONTAL, tables.ALTERNATE_VERTICAL], np.int8)
RANKS = np.argsort(SCANS, axis=1).astype(np.int8)
BAD_DC = 1 << 14

_MARKED_DC_SIZE = 9  # from this size up, a marker bit follows
_DC_SIZES = prefix_codes(tables.DC_SIZE_LUMA.split(), tables.DC_SIZE_CHROMA.split())
_TABULATED_LEVELS = 64
_FIXED_ESCAPE = int(tables.ESCAPE + "11", 2)
_FIXED_ESCAPE_BITS = 30


def _parse_events(text: str) -> dict[tuple[int, int, int], str]:
    events = {}
    for line in text.split(";")[:-1]:
        key, codes = line.split(":")
        last, run = map(int, key.split(","))
        events.update({(last, run, level): code for level, code in enumerate(codes.split(), 1)})
    return events


# All of these have inter blocks at index 0 and intra blocks at 1.
_EVENTS = [_parse_events(tables.LEVELS_INTER), _parse_events(tables.LEVELS_INTRA)]
_EVENT_CODES = prefix_codes(*([tables.ESCAPE, *events.values()] for events in _EVENTS))
_EVENT_OF_SYMBOL = np.array([[(0, 0, 0), *events] for events in _EVENTS], np.int8)
_LARGEST_LEVEL = np.zeros((2, 2, AREA), np.int8)  # by last and run
_LONGEST_RUN = np.zeros((2, 2, AREA), np.int8)  # by last and level
_SHORT_CODES = np.zeros((2, 2, _TABULATED_LEVELS, AREA), np.int32)  # with a sign bit of 0; 0 if there is none
# By the next bits: an event without an escape, as last, run, level and its code's length; or else 0.
_PREFIX_BITS, _RUN_AT, _LEVEL_AT, _LAST_AT = 12, 4, 10, 15
_PLAIN_EVENTS = np.zeros((2, 1 << _PREFIX_BITS), np.uint16)
_WINDOW_BITS = 56


def _tabulate(intra: int) -> None:
    events, largest, longest = _EVENTS[intra], _LARGEST_LEVEL[intra], _LONGEST_RUN[intra]
    for last, run, level in events:
        largest[last, run], longest[last, level] = (
            max(largest[last, run], level),
            max(longest[last, level], run),
        )
    # Later forms overwrite earlier ones, since the standard prefers them.
    for (last, run, level), code in events.items():
        if (longer := run + longest[last, level] + 1) < AREA:
            _SHORT_CODES[intra, last, level, longer] = pack_code(f"{tables.ESCAPE}10{code}0")
    for (last, run, level), code in events.items():
        _SHORT_CODES[intra, last, level + largest[last, run], run] = pack_code(f"{tables.ESCAPE}0{code}0")
    for (last, run, level), code in events.items():
        _SHORT_CODES[intra, last, level, run] = pack_code(f"{code}0")
        first, spare = int(code, 2), _PREFIX_BITS - len(code)
        fields = last << _LAST_AT | level << _LEVEL_AT | run << _RUN_AT | len(code)
        _PLAIN_EVENTS[intra, first << spare : (first + 1) << spare] = fields


_tabulate(0)
_tabulate(1)

# [scan, row, the row's 8 flags]: those positions as a mask in the order of the scan.
_ROW_FLAGS = (np.arange(256)[:, None] >> np.arange(8)) & 1
_SCANNED_ROWS = np.ascontiguousarray((np.int64(1) << RANKS.astype(np.int64)).reshape(3, 8, 8) @ _ROW_FLAGS.T)


@helper
def in_scan_order(positions: int, scan: int) -> int:
    ranks = 0
    for row in range(8):
        ranks |= _SCANNED_ROWS[scan, row, (positions >> 8 * row) & 0xFF]
    return ranks


@inlined
def existing_positions(mb: Macroblock, block: int) -> int:
    return coefficient_positions(mb.pixels[block]) if is_shape_adaptive(mb, block) else FULL


@helper
def _event_code(intra: int, last: int, run: int, level: int) -> int:
    code = wide(_SHORT_CODES[intra, last, min(abs(level), _TABULATED_LEVELS - 1), run])
    if code:
        return code | (level < 0) << LENGTH_BITS
    fields = _FIXED_ESCAPE << 21 | last << 20 | run << 14 | 1 << 13 | (level & 0xFFF) << 1 | 1
    return fields << LENGTH_BITS | _FIXED_ESCAPE_BITS


@inlined
def event_bits(intra: int, last: int, run: int, level: int) -> int:
    return _event_code(intra, last, run, level) & LENGTH_MASK


@inlined
def ranks_to_send(levels: Array, at: int, scan: int, positions: int) -> tuple[int, int]:
    """In the order of the scan: the non-zero levels among `positions`, and all those positions."""
    sent = in_scan_order(bitmask(load(levels, at, AREA) != 0) & positions, scan)
    return sent, positions if positions | 1 == FULL else in_scan_order(positions, scan)


@inlined
def _next_event(
    levels: Array, at: int, scan: int, intra: int, sent: int, unvisited: int
) -> tuple[int, int, int]:
    """The code of the first level in `sent`, and both masks without it and the run before it."""
    before, rest = (sent & -sent) - 1, sent & (sent - 1)
    level = levels[at + SCANS[scan, trailing_zeros(sent)]]
    code = _event_code(intra, 0 if rest else 1, count_ones(unvisited & before), level)
    return code, rest, unvisited & ~(2 * before + 1)


@helper
def put_levels(bits: Bits, levels: Array, at: int, scan: int, intra: int, positions: int) -> None:
    """Write the 64 levels from `at`; the scan passes over all but `positions`."""
    sent, unvisited = ranks_to_send(levels, at, scan, positions)
    while sent:
        code, sent, unvisited = _next_event(levels, at, scan, intra, sent, unvisited)
        put_packed(bits, code)


@helper
def levels_bits(levels: Array, at: int, scan: int, intra: int, positions: int) -> int:
    """What `put_levels` would write."""
    sent, unvisited = ranks_to_send(levels, at, scan, positions)
    count = 0
    while sent:
        code, sent, unvisited = _next_event(levels, at, scan, intra, sent, unvisited)
        count += code & LENGTH_MASK
    return count


@inlined
def _get_event(bits: Bits, intra: int) -> tuple[int, int, int]:
    """Last, run and level; a level of 0 stands for damage."""
    symbol, escape = get_symbol(bits, _EVENT_CODES, intra), 0
    if symbol == 0:
        if peek(bits, 2) == 0b11:
            fields = get(bits, 23)
            level = ((fields >> 1) & 0x7FF) - ((fields >> 1) & 0x800)
            return (
                (fields >> 20) & 1,
                (fields >> 14) & 0x3F,
                level if fields & 1 and (fields >> 13) & 1 else 0,
            )
        escape = 2 if peek(bits, 1) else 1
        skip(bits, escape)
        symbol = get_symbol(bits, _EVENT_CODES, intra)
    if symbol <= 0:
        return 1, 0, 0
    last = wide(_EVENT_OF_SYMBOL[intra, symbol, 0])
    run, level = wide(_EVENT_OF_SYMBOL[intra, symbol, 1]), wide(_EVENT_OF_SYMBOL[intra, symbol, 2])
    if escape == 1:
        level += _LARGEST_LEVEL[intra, last, run]
    elif escape == 2:
        run += _LONGEST_RUN[intra, last, level] + 1
    return last, run, -level if get(bits, 1) else level


@inlined
def _window(bits: Bits) -> int:
    """The next bits, from the top of an integer down."""
    return peek(bits, _WINDOW_BITS) << (64 - _WINDOW_BITS)


@inlined
def _field(event: int, start: int, end: int) -> int:
    return event >> start & ((1 << (end - start)) - 1)


@inlined
def get_levels(bits: Bits, levels: Array, at: int, scan: int, intra: int, positions: int, first: int) -> bool:
    """Read levels, from place `first` of the scan, into zeros. Gives False if the bits are damaged.

    The scan visits `positions` before the others; levels sent to those others are dropped.
    """
    ranks = FULL if positions == FULL else in_scan_order(positions, scan)
    ranks &= -1 << first
    index, last = first, 0
    window, used = _window(bits), 0
    while not last:
        event = wide(_PLAIN_EVENTS[intra, shift_down(window, 64 - _PREFIX_BITS)])
        if event and used < _WINDOW_BITS - _PREFIX_BITS:
            length = _field(event, 0, _RUN_AT)
            last, run, sign = event >> _LAST_AT, _field(event, _RUN_AT, _LEVEL_AT), window << length >> 63
            level = (_field(event, _LEVEL_AT, _LAST_AT) ^ sign) - sign
            window, used = window << (length + 1), used + length + 1
        else:
            skip(bits, used)
            last, run, level = _get_event(bits, intra)
            window, used = _window(bits), 0
        index += run + 1
        if level == 0 or index > AREA:
            return False
        if positions == FULL:
            levels[at + SCANS[scan, index - 1]] = level
            continue
        for _ in range(run):
            ranks &= ranks - 1
        if ranks:
            levels[at + SCANS[scan, trailing_zeros(ranks)]] = level
            ranks &= ranks - 1
    skip(bits, used)
    return True


@inlined
def dc_bits(block: int, difference: int) -> int:
    size = bit_length(abs(difference))
    return symbol_length(_DC_SIZES, 1 if is_chroma(block) else 0, size) + size + (size >= _MARKED_DC_SIZE)


@inlined
def put_dc(bits: Bits, block: int, difference: int) -> None:
    size = bit_length(abs(difference))
    put_symbol(bits, _DC_SIZES, 1 if is_chroma(block) else 0, size)
    put(bits, difference if difference >= 0 else difference + (1 << size) - 1, size)
    if size >= _MARKED_DC_SIZE:
        put(bits, 1, 1)


@inlined
def get_dc(bits: Bits, block: int) -> int:
    size = get_symbol(bits, _DC_SIZES, 1 if is_chroma(block) else 0)
    if size == INVALID:
        return BAD_DC
    value = get(bits, size)
    if size >= _MARKED_DC_SIZE:
        skip(bits, 1)
    return value if shift_down(2 * value, size) else value - (1 << size) + 1
