"""Adaptive binary coding. One routine writes, reads or prices each symbol, so the three agree.

The log-odds of a 1 is the sum of one weight from each of several rows: logistic regression, learnt as
the stream goes. Features add up where a table of contexts would multiply, so short streams learn them.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import BIT_KINDS
from vopcodec.coding.range_coder import (
    CERTAIN,
    EVEN_ODDS,
    PROBABILITY_BITS,
    RangeCoder,
    bits_used,
    decode_bit,
    encode_bit,
)
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import bit_length, clip, wide
from vopcodec.compiler.structs import Struct, held, inline
from vopcodec.modern.texture.syntax.contexts import BINS, HEADER, HEADER_SHARED, ROWS

BIT = 256  # rates are in 256ths of a bit
ODDS_SHIFT, ODDS_LIMIT = 11, 256  # weights are in 65536ths of a nat, tables in 32nds
FIRST_EVIDENCE, _MAX_EVIDENCE = 10 * CERTAIN, 200 * CERTAIN
DOUBT_BITS = 28
_MAX_WEIGHT = 16 * CERTAIN
_MAX_PREFIX = 20

_log_odds = (np.arange(-ODDS_LIMIT, ODDS_LIMIT) + 0.5) / (CERTAIN >> ODDS_SHIFT)
ONE_PROBABILITY = np.rint(CERTAIN / (1 + np.exp(-_log_odds))).astype(np.int32)
ONE_RATE = np.rint(-BIT * np.log2(ONE_PROBABILITY / CERTAIN)).astype(np.int16)

HEADER_BITS = BIT_KINDS.index("headers")

COUNT, LEARN, WRITE, READ = range(4)  # to LEARN is to write with no output

Rows = tuple[int, ...]


class Model(Struct):
    weights: Array = inline(np.int32, ROWS * BINS)
    doubts: Array = inline(np.int32, ROWS * BINS)  # how far an error moves each weight
    least_doubt: int
    keeps_evidence: (
        bool  # in `doubts`, as prior 0 does: it is their inverse, and 0 for a row that is not used
    )


class Coder(Struct):
    """What the `code_` routines work on. One that counts adds to its `rate`, and leaves the model alone."""

    action: int
    model: Model
    rate: int
    data: Array = held(np.uint8)
    interval: Array = inline(np.int64, 3)  # the range coder's state
    keeps_ledger: bool
    ledger: Array = inline(np.float64, len(BIT_KINDS))  # the bits so far, of each kind
    charged: float  # their sum


@inlined
def rate_of(odds: int, bit: int) -> int:
    """The rate of a bit, given its place in the tables."""
    return wide(ONE_RATE[odds if bit else 2 * ODDS_LIMIT - 1 - odds])


@inlined
def odds_of(model: Model, rows: Rows, position: int) -> int:
    weight = 0
    for row in rows:
        weight += model.weights[row * BINS + position]
    return clip(weight >> ODDS_SHIFT, -ODDS_LIMIT, ODDS_LIMIT - 1) + ODDS_LIMIT


@inlined
def _transfer(coder: Coder, bit: int, zero_probability: int) -> int:
    ranges = RangeCoder(coder.data, coder.interval)
    if coder.action == WRITE:
        encode_bit(ranges, bit, zero_probability)
    return decode_bit(ranges, zero_probability) if coder.action == READ else bit


@helper
def _learn_from_evidence(model: Model, at: int, error: int, variance: int) -> None:
    if model.doubts[at]:
        evidence = model.doubts[at] = min(model.doubts[at] + variance, _MAX_EVIDENCE)
        model.weights[at] = clip(model.weights[at] + error * CERTAIN // evidence, -_MAX_WEIGHT, _MAX_WEIGHT)


@inlined
def _learn(model: Model, rows: Rows, position: int, bit: int, one: int) -> None:
    """A Newton step: the more that a weight has seen, the less it moves."""
    error, variance = bit * CERTAIN - one, one * (CERTAIN - one) >> PROBABILITY_BITS
    if model.keeps_evidence:
        for row in rows:
            _learn_from_evidence(model, row * BINS + position, error, variance)
        return
    for row in rows:
        at = row * BINS + position
        doubt = wide(model.doubts[at])
        model.weights[at] += (error * doubt + (1 << (DOUBT_BITS - 1))) >> DOUBT_BITS
        if doubt > model.least_doubt:
            model.doubts[at] = doubt - ((doubt * doubt >> DOUBT_BITS) * variance >> PROBABILITY_BITS)


@inlined
def code_bit_inline(coder: Coder, rows: Rows, position: int, bit: int) -> int:
    """Code one decision and give it back. What a reader passes to any `code_` routine is ignored."""
    odds = odds_of(coder.model, rows, position)
    if coder.action == COUNT:
        coder.rate += rate_of(odds, bit)
        return bit
    one = wide(ONE_PROBABILITY[odds])
    bit = _transfer(coder, bit, CERTAIN - one)
    _learn(coder.model, rows, position, bit, one)
    return bit


@helper
def code_bit(coder: Coder, rows: Rows, position: int, bit: int) -> int:
    return code_bit_inline(coder, rows, position, bit)


@inlined
def code_sign(coder: Coder, magnitude: int, value: int) -> int:
    """Gives the magnitude with its sign, which has even odds."""
    coder.rate += BIT
    return magnitude * (1 - 2 * _transfer(coder, int(value < 0), EVEN_ODDS))


@helper
def code_plain(coder: Coder, count: int, value: int) -> int:
    """The low `count` bits of a value, at even odds."""
    if coder.action <= LEARN:
        coder.rate += count * BIT
        return value & ((1 << count) - 1)
    result = 0
    for place in range(count - 1, -1, -1):
        result |= _transfer(coder, (value >> place) & 1, EVEN_ODDS) << place
    return result


@helper
def code_unary(coder: Coder, rows: Rows, largest: int, value: int) -> int:
    result = 0
    while result < largest and code_bit(coder, rows, min(result, BINS - 1), int(value > result)):
        result += 1
    return result


@helper
def code_golomb(coder: Coder, order: int, value: int) -> int:
    """An exponential Golomb code at even odds."""
    start = 0
    while order < _MAX_PREFIX and code_plain(coder, 1, int(value >= start + (1 << order))):
        start += 1 << order
        order += 1
    return start + code_plain(coder, order, value - start)


@helper
def code_magnitude(coder: Coder, rows: Rows, value: int) -> int:
    """Its bit length, then its other bits."""
    length = code_unary(coder, rows, _MAX_PREFIX, bit_length(abs(value)))
    return (1 << (length - 1)) + code_plain(coder, length - 1, abs(value)) if length else 0


@inlined
def code_signed(coder: Coder, rows: Rows, value: int) -> int:
    magnitude = code_magnitude(coder, rows, value)
    return code_sign(coder, magnitude, value) if magnitude else 0


@helper
def code_field(coder: Coder, field: int, value: int) -> int:
    return code_signed(coder, (HEADER + field, HEADER_SHARED), value)


@inlined
def charge(coder: Coder, kind: int) -> None:
    """Enter the bits since the last call in the ledger."""
    if coder.keeps_ledger:
        used = bits_used(RangeCoder(coder.data, coder.interval))
        coder.ledger[kind] += used - coder.charged
        coder.charged = used


@entry
def code_header_field(coder: Coder, field: int, value: int) -> int:
    value = code_field(coder, field, value)
    charge(coder, HEADER_BITS)
    return value
