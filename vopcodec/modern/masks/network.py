"""A small network in integers that turns features into probabilities, and goes on learning.

It has two hidden layers of rectified units, and one output, or head, for each kind of question.
"""

import functools
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector, aligned
from vopcodec.coding.range_coder import CERTAIN
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import clip, trailing_zeros, wide
from vopcodec.modern.masks.features import FEATURES

FIRST_UNITS = 32
SECOND_UNITS = 32
HEADS = 8

# Binary places of each kind of value.
FEATURE_PLACES = 5
WEIGHT_PLACES = 13
UNIT_PLACES = 8
HEAD_PLACES = 20
_LOGIT_PLACES = 7

_RATE_SHIFT = 15  # with the places above, a learning rate of 1 / 2048
_HALF_STEP = 1 << (_RATE_SHIFT - 1)
_LARGEST_UNIT = 2047
_LARGEST_LOGIT = 11 << _LOGIT_PLACES
_LOGIT_RATIO = 4261543595  # exp(-1 / 128) in 32 binary places


class Weights(NamedTuple):
    """A hidden layer's weights are ordered by pair of inputs, then unit, then input of the pair."""

    first: Array
    first_bias: Array
    second: Array
    second_bias: Array
    heads: Array
    head_bias: Array


class Network(NamedTuple):
    weights: Weights
    inputs: Array
    first_units: Array
    second_units: Array
    probabilities: Array  # of a 0, for each logit


@functools.cache
def _logistic_table() -> Array:
    odds, upper_half = 1 << 32, []
    for _ in range(_LARGEST_LOGIT + 1):
        upper_half.append(max(1, CERTAIN * odds // (odds + (1 << 32))))
        odds = odds * _LOGIT_RATIO >> 32
    return np.array([CERTAIN - p for p in upper_half[:0:-1]] + upper_half, np.uint16)


def new_network(prior: Weights) -> Network:
    inputs, first, second = (np.zeros(size, np.int16) for size in (FEATURES, FIRST_UNITS, SECOND_UNITS))
    return Network(Weights(*map(aligned, prior)), inputs, first, second, _logistic_table())


@inlined
def _rectified(sums: Vector, shift: int) -> Vector:
    return v.convert(v.clamp(sums >> shift, 0, _LARGEST_UNIT), np.int16)


_for_first_units = v.shuffler([0, 1] * FIRST_UNITS)
_for_second_units = v.shuffler([0, 1] * SECOND_UNITS)
_FIRST_ROW, _SECOND_ROW = 2 * FIRST_UNITS, 2 * SECOND_UNITS
_HALF = FEATURES // 2


@inlined
def evaluate(network: Network, features: Array) -> None:
    """Work out the hidden units."""
    weights = network.weights
    for at in range(0, FEATURES, 32):
        v.store(network.inputs, at, v.convert(v.load(features, at, 32), np.int16))
    first = v.load(weights.first_bias, 0, FIRST_UNITS)
    for begin in range(0, FEATURES, _HALF):
        pairs = v.bitmask(v.reinterpret(v.load(features, begin, _HALF), np.int16) != 0)  # many are zeros
        while pairs:
            at, pairs = begin + 2 * trailing_zeros(pairs), pairs & pairs - 1
            pair = _for_first_units(v.load(network.inputs, at, 2))
            first += v.pair_products(pair, v.load(weights.first, at * FIRST_UNITS, _FIRST_ROW))
    v.store(network.first_units, 0, _rectified(first, FEATURE_PLACES + WEIGHT_PLACES - UNIT_PLACES))
    second = v.load(weights.second_bias, 0, SECOND_UNITS)
    for at in range(0, FIRST_UNITS, 2):
        pair = _for_second_units(v.load(network.first_units, at, 2))
        second += v.pair_products(pair, v.load(weights.second, at * SECOND_UNITS, _SECOND_ROW))
    v.store(network.second_units, 0, _rectified(second, WEIGHT_PLACES))


@inlined
def zero_probability(network: Network, head: int) -> int:
    # Eight places are dropped, for the units' eight, so that products fit 32 bits.
    weights = v.load(network.weights.heads, head * SECOND_UNITS, SECOND_UNITS) >> UNIT_PLACES
    units = v.convert(v.load(network.second_units, 0, SECOND_UNITS), np.int32)
    logit = (v.total(weights * units) + network.weights.head_bias[head]) >> (HEAD_PLACES - _LOGIT_PLACES)
    entry = clip(logit, -_LARGEST_LOGIT, _LARGEST_LOGIT) + _LARGEST_LOGIT
    return wide(network.probabilities[entry])


@inlined
def learn(network: Network, head: int, error: int) -> None:
    """One step of gradient descent. The error is the bit less its probability, in 65536ths."""
    weights = network.weights
    units = v.convert(v.load(network.second_units, 0, SECOND_UNITS), np.int32)
    at = head * SECOND_UNITS
    v.store(
        weights.heads,
        at,
        v.load(weights.heads, at, SECOND_UNITS) + ((units * error + _HALF_STEP) >> _RATE_SHIFT),
    )
    weights.head_bias[head] += error >> (_RATE_SHIFT - UNIT_PLACES)
