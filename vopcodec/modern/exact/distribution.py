"""Code a sample, given its prediction and the expected size of its error.

The error follows Student's t with four degrees of freedom and a thin, far longer tail. All tables are
worked out in whole numbers, so that they are alike on every machine.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from vopcodec.coding.range_coder import CERTAIN, RangeCoder, decode_bit, encode_bit
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import bit_length, clip
from vopcodec.modern.exact.primitives import quotient

LOG_BITS = 8  # of a logarithm's fraction
_UNIT_BITS = 12  # of an error's fraction, when measured in expected errors
_INVERSE_BITS = 36
_STEP_BITS, _OCTAVES = 4, 24  # the table of tails has 16 steps an octave
_HALF_MASS = 1 << 40
_LEAST_MASS = 1 << 8  # of any value
NO_MASS, ALL_MASS = -(_LEAST_MASS << 17), 2 * _HALF_MASS + (_LEAST_MASS << 17)
_LOGIT_STEP_BITS, _LARGEST_LOGIT = 4, 16


def _tail(distance: int) -> int:
    """The mass beyond `distance` (with _UNIT_BITS) from the centre."""
    one, unit = 1 << 64, 1 << _UNIT_BITS
    sine = isqrt(one**2 * distance**2 // (distance**2 + 3 * unit**2))
    student = one - (3 * sine - sine**3 // one**2) // 2
    return (127 * student + one * unit // (unit + distance)) * _HALF_MASS // (128 * one)


def _even_odds_moved_by(steps: int) -> int:
    odds = 1 << (steps + (32 << _LOGIT_STEP_BITS))
    for _ in range(_LOGIT_STEP_BITS):
        odds = isqrt(odds)
    return min(max(CERTAIN * odds // (odds + (1 << 32)), 1), CERTAIN - 1)


_STEPS = 1 << _STEP_BITS
_TAILS = np.array(
    [
        _tail((_STEPS + k % _STEPS << k // _STEPS + _UNIT_BITS - _STEP_BITS) - (1 << _UNIT_BITS))
        for k in range(_OCTAVES * _STEPS + 1)
    ]
)
_LOGS = np.array([(k**256).bit_length() - 1 for k in range(256, 512)], np.int16)
_LAST_LOGIT = _LARGEST_LOGIT << _LOGIT_STEP_BITS
_CHANCES = np.array([_even_odds_moved_by(k) for k in range(-_LAST_LOGIT, _LAST_LOGIT + 1)], np.int32)


@inlined
def log2(value: int) -> int:
    """Of a number from 1 to 2**54, with LOG_BITS."""
    octave = bit_length(value) - 1
    return (octave - LOG_BITS << LOG_BITS) + _LOGS[(value << LOG_BITS >> octave) - (1 << LOG_BITS)]


@inlined
def chance_of(logit: int) -> int:
    steps = (logit >> LOG_BITS - _LOGIT_STEP_BITS - 1) + 1 >> 1
    return _CHANCES[clip(steps, -_LAST_LOGIT, _LAST_LOGIT) + _LAST_LOGIT]


class Channel(NamedTuple):
    """One routine both writes and reads: it gets the true bit, or anything, and gives the true bit."""

    coder: RangeCoder
    is_writing: bool


@inlined
def code_flag(channel: Channel, flag: bool, chance: int) -> bool:
    """`chance` is that of a true flag."""
    if channel.is_writing:
        encode_bit(channel.coder, 0 if flag else 1, chance)
        return flag
    return decode_bit(channel.coder, chance) == 0


class Spread(NamedTuple):
    """The distribution of a sample's index: the number of steps from the candidate to its value."""

    centre: int  # the prediction, from the candidate
    step: int  # in the same units
    scale: int  # the expected size of the error
    inverse: int  # of the scale


@inlined
def spread_of(centre: int, step: int, scale: int) -> Spread:
    return Spread(centre, step, scale, quotient(1 << _INVERSE_BITS, scale))


@inlined
def mass_up_to(spread: Spread, index: int) -> int:
    """It grows strictly with the index."""
    edge = index * spread.step + (spread.step >> 1) - spread.centre
    distance = (abs(edge) * spread.inverse >> _INVERSE_BITS - _UNIT_BITS) + (1 << _UNIT_BITS)
    fine_bits = bit_length(distance) - 1 - _STEP_BITS
    at = (fine_bits + _STEP_BITS - _UNIT_BITS - 1) * _STEPS + (distance >> fine_bits)
    fraction = (distance << 8 >> fine_bits) & 255
    tail = _TAILS[at] - ((_TAILS[at] - _TAILS[at + 1]) * fraction >> 8)
    return (tail if edge < 0 else 2 * _HALF_MASS - tail) + index * _LEAST_MASS


@inlined
def code_index(channel: Channel, index: int, spread: Spread, low: int, high: int, mass_of_zero: int) -> int:
    """An index that is not 0: its side of the prediction, then strides that double, then halves.

    The lowest and the highest index take all the mass beyond them, as a sensor's clipped samples do.
    """
    below, up_to = NO_MASS, ALL_MASS - mass_of_zero
    low, high = low + (low == 0), high - (high == 0)
    middle = quotient(spread.centre, spread.step) - (spread.centre < 0)
    stride = quotient(spread.scale, spread.step) + 1
    split = clip(middle, low, high - 1)
    while low < high:
        mass = mass_up_to(spread, split) - (mass_of_zero if split >= 0 else 0)
        chance = clip(quotient((mass - below) * CERTAIN, max(up_to - below, 1)), 1, CERTAIN - 1)
        is_lower = code_flag(channel, index <= split, chance)
        low, below = (low, below) if is_lower else (split + 1, mass)
        high, up_to = (split, mass) if is_lower else (high, up_to)
        half = (low + high) >> 1
        split = min(low + stride - 1, half) if low > middle else max(high - stride, half)
        stride *= 2
    return low
