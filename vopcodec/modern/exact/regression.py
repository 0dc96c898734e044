"""Weighted least squares in integers: the weights that best predicted the samples nearby.

A row is cut into segments. Each column of segments has a fading sum of its samples' outer products, in
which the last lane is the value to predict. A segment's weights come from those of the segment before, by
one Gauss-Seidel sweep over the sums of its column, the two beside it, and the plane as a whole.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.compiler.vectors import (
    convert,
    lane,
    load,
    pair_products,
    reinterpret,
    shuffler,
    splat,
    store,
    total,
    where,
)
from vopcodec.modern.exact.primitives import LANES, TWICE_LANES, quotient

SEGMENT = 8
WEIGHT_BITS = 12
TARGET = LANES - 1
LANE_NUMBERS = np.arange(LANES, dtype=np.int32)
LARGEST_INPUT = 2048  # so that no sum of products passes 31 bits

_MATRIX, _BATCH = LANES * LANES, SEGMENT * LANES
_LARGEST_WEIGHT = 8 << WEIGHT_BITS
_RIDGE = 1024
_LOCAL_FADE, _OVERALL_FADE = 5, 7  # shifts: for each sample, and for each segment
_OVERALL_GAIN, _OVERALL_SHARE = 2, 3  # shifts, on the way into the overall sum and out of it
_RECIPROCAL_BITS, _DROPPED_BITS = 40, 10

_interleave = shuffler([half * LANES + k for k in range(LANES) for half in (0, 1)])


class Regression(NamedTuple):
    weights: Array
    overall: Array
    columns: Array
    batch: Array  # this segment's samples, each scaled by its expected error


def new_regression(weights: Array, overall: Array, stride: int) -> Regression:
    columns = np.zeros(stride // SEGMENT * _MATRIX, np.int32)
    return Regression(weights, overall, columns, np.zeros(_BATCH, np.int16))


@helper
def solve(fit: Regression, column: int) -> None:
    numbers = load(LANE_NUMBERS, 0, LANES)
    weights = where(numbers == TARGET, -1 << WEIGHT_BITS, load(fit.weights, 0, LANES))
    for k in range(TARGET):
        at = column * _MATRIX + k * LANES
        beside = load(fit.columns, at - _MATRIX, LANES) + load(fit.columns, at + _MATRIX, LANES)
        row = load(fit.columns, at, LANES) + beside - (beside >> 2)
        row += (load(fit.overall, k * LANES, LANES) >> _OVERALL_SHARE) + where(
            numbers == k, _RIDGE, numbers & 0
        )
        reciprocal = quotient(1 << _RECIPROCAL_BITS, max(lane(row, k), _RIDGE))
        slope = total(convert(row, np.int64) * convert(weights, np.int64)) >> _DROPPED_BITS
        step = (wide(slope * reciprocal) >> _RECIPROCAL_BITS - _DROPPED_BITS - 1) + 1 >> 1
        weight = clip(fit.weights[k] - step, -_LARGEST_WEIGHT, _LARGEST_WEIGHT)
        fit.weights[k] = weight
        weights = where(numbers == k, weight, weights)


@inlined
def _products(pairs: Vector, pair: int) -> Vector:
    return pair_products(pairs, reinterpret(splat(pair, np.int32, LANES), np.int16))


@helper
def learn(fit: Regression, column: int, count: int) -> None:
    """Add the first `count` samples of the batch to the sums, and empty it."""
    a, b = _interleave(load(fit.batch, 0, TWICE_LANES)), _interleave(load(fit.batch, 2 * LANES, TWICE_LANES))
    c, d = (
        _interleave(load(fit.batch, 4 * LANES, TWICE_LANES)),
        _interleave(load(fit.batch, 6 * LANES, TWICE_LANES)),
    )
    for k in range(TARGET):
        new = _products(a, lane(reinterpret(a, np.int32), k)) + _products(
            b, lane(reinterpret(b, np.int32), k)
        )
        new += _products(c, lane(reinterpret(c, np.int32), k)) + _products(
            d, lane(reinterpret(d, np.int32), k)
        )
        at = column * _MATRIX + k * LANES
        local, overall = load(fit.columns, at, LANES), load(fit.overall, k * LANES, LANES)
        store(fit.columns, at, local - (local >> _LOCAL_FADE) * count + new)
        store(fit.overall, k * LANES, overall - (overall >> _OVERALL_FADE) + (new >> _OVERALL_GAIN))
    store(fit.batch, 0, splat(0, np.int16, _BATCH))
