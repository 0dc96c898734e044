"""Flags, numbers and ids, under adaptive counts.

Each `code_` function serves both sides: it writes the value that it is given, or ignores that and
reads one, and returns the value. The encoder and the decoder are therefore one program.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import CERTAIN, EVEN_ODDS, RangeCoder, decode_bit, encode_bit
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, clip, wide

NO_ID = -1
_FIRST_RECENT_IDS = (0, 1, 255, 2, 3, 4, 5, 6)
_NUMBER_BITS = 16
_NUMBER_CONTEXTS = 2 * _NUMBER_BITS + 1
_COUNT_LIMIT = 1 << 15

# The first context of each syntax element.
PRIOR = 0
REPEATED = PRIOR + _NUMBER_CONTEXTS
DENSE = REPEATED + 1
MORE_STARTS = DENSE + 1
MATCHED = MORE_STARTS + 6
MATCH_RANK, MATCH_X, MATCH_Y, FRESH_X, FRESH_Y = (MATCHED + 4 + k * _NUMBER_CONTEXTS for k in range(5))
JUNCTION = FRESH_Y + _NUMBER_CONTEXTS
RASTER = JUNCTION + 27
RASTER_PATTERNS = 256
CHANGED = RASTER + 2 * RASTER_PATTERNS
LAYER_REPEATED = CHANGED + 32
NEW_LAYER, LONGER_ID, LOWER_ID, ID_DIGIT = (LAYER_REPEATED + 4 + k for k in range(4))
_HINTED_ID = ID_DIGIT + _NUMBER_CONTEXTS
_RECENT_ID = _HINTED_ID + 1
_WIDE_ID = _RECENT_ID + len(_FIRST_RECENT_IDS)
_NARROW_ID_TREE = _WIDE_ID + 1
_WIDE_ID_TREE = _NARROW_ID_TREE + (1 << 8)
_CONTEXTS = _WIDE_ID_TREE + (1 << 16)

START_COUNTS = slice(2 * MORE_STARTS, 2 * JUNCTION)  # those that the prior sets


class Channel(NamedTuple):
    coder: RangeCoder
    encoding: bool
    counts: Array  # zeros and ones seen in each context
    recent_ids: Array  # the latest first


def new_channel(coder: RangeCoder, encoding: bool) -> Channel:
    return Channel(coder, encoding, np.zeros(2 * _CONTEXTS, np.uint16), np.array(_FIRST_RECENT_IDS, np.int64))


def has_wide_ids(channel: Channel) -> bool:
    """Whether an id above 255 has been coded."""
    return bool(channel.counts[2 * _WIDE_ID + 1])


@inlined
def code_bit(channel: Channel, bit: int, zero_probability: int) -> int:
    if channel.encoding:
        encode_bit(channel.coder, bit, zero_probability)
        return bit
    return decode_bit(channel.coder, zero_probability)


@helper
def code_flag(channel: Channel, context: int, flag: bool) -> bool:
    counts = channel.counts
    zeros, ones = wide(counts[2 * context]), wide(counts[2 * context + 1])
    zero_probability = clip((2 * zeros + 1) * EVEN_ODDS // (zeros + ones + 1), 1, CERTAIN - 1)
    bit = code_bit(channel, int(flag), zero_probability)
    if zeros + ones >= _COUNT_LIMIT:
        counts[2 * context], counts[2 * context + 1] = (zeros + 1) >> 1, (ones + 1) >> 1
    counts[2 * context + bit] += 1
    return bit == 1


@helper
def code_number(channel: Channel, context: int, number: int) -> int:
    """0 to 65534, as an Exp-Golomb code whose length and first digit adapt."""
    length = 0
    while length < _NUMBER_BITS - 1 and code_flag(
        channel, context + length, bit_length(number + 1) > length + 1
    ):
        length += 1
    value = 1
    for place in range(length - 1, -1, -1):
        digit = (number + 1) >> place & 1
        if value == 1:
            value = 2 + code_flag(channel, context + _NUMBER_BITS + length, digit == 1)
        else:
            value = 2 * value + code_bit(channel, digit, EVEN_ODDS)
    return value - 1


@helper
def code_signed(channel: Channel, context: int, number: int) -> int:
    size = code_number(channel, context, abs(number))
    return -size if size and code_flag(channel, context + 2 * _NUMBER_BITS, number < 0) else size


@helper
def _spell_id(channel: Channel, label: int) -> int:
    tree, bits = (_WIDE_ID_TREE, 16) if code_flag(channel, _WIDE_ID, label > 255) else (_NARROW_ID_TREE, 8)
    node = 1
    for place in range(bits - 1, -1, -1):
        node = 2 * node + code_flag(channel, tree + node, label >> place & 1 == 1)
    return node - (1 << bits)


@helper
def _choose_id(channel: Channel, label: int, hint: int, ruled_out: tuple[int, int]) -> int:
    first, second = ruled_out
    if hint != NO_ID and hint != first and hint != second and code_flag(channel, _HINTED_ID, label == hint):
        return hint
    context = _RECENT_ID
    for recent in channel.recent_ids:
        if recent != hint and recent != first and recent != second:
            if code_flag(channel, context, label == recent):
                return recent
            context += 1
    return _spell_id(channel, label)


@helper
def _move_to_front(recent_ids: Array, label: int) -> None:
    carried = label
    for rank in range(len(recent_ids)):
        recent_ids[rank], carried = carried, recent_ids[rank]
        if carried == label:
            break


@helper
def code_id(channel: Channel, label: int, hint: int, ruled_out: tuple[int, int]) -> int:
    """An id that is neither of two others: the hint, or a recent one, or spelled out."""
    label = _choose_id(channel, label, hint, ruled_out)
    _move_to_front(channel.recent_ids, ruled_out[0])
    _move_to_front(channel.recent_ids, label)
    return label
