"""Improve a move by Gauss and Newton's method, which takes the error near it for a quadratic."""

import math
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import bit_length
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import CELL, FINE_DEPTH, LANES, Patch, Plane, put_row, row_at
from vopcodec.modern.texture.motion import (
    FRACTION_BITS,
    NO_WARP,
    SLOPE_BITS,
    WHOLE_STEP,
    Move,
    nearest_multiple,
    pack,
    reference_of,
    slope_field,
    slope_of,
    vector_of,
)
from vopcodec.modern.texture.search.errors import Target, area_to_match, find_residual, rough_cost
from vopcodec.modern.texture.search.motion_search import difference_rate
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.syntax.moves import slope_step
from vopcodec.modern.texture.tools.gradients import (
    MOMENTS,
    X_GAP,
    XX,
    XY,
    YY,
    Mismatch,
    Pair,
    measure_mismatch,
    moment_at,
)
from vopcodec.modern.texture.tools.warping import predict_move

# A move's six numbers: for each axis its vector, then that one's slopes to the right and downwards.
_NUMBERS, _TERMS = 6, 3
_SWEEPS = 4
_SLOPE_RATE = 3 * BIT  # more than its bits: a warp that fits noise misleads the blocks that inherit it
_TRUST = 0.6  # the part of the quadratic's promise that comes true
_DAMPING = 0.8  # differences understate the gradients of fine texture
_STIFFNESS = 0.05 * BIT  # stands in for the rate of a step, and keeps flat blocks still


class Fitting(NamedTuple):
    target: Target
    source: Plane
    predicted: Move
    step: int  # of the vector
    may_warp: bool


class Judged(NamedTuple):
    move: Move
    cost: int


class _Quadratic(Struct):
    """The cost changes by x·Ax - 2 b·x, where x is the change of the numbers."""

    sums: Array = inline(np.float64, MOMENTS, _TERMS, _TERMS)
    a: Array = inline(np.float64, _NUMBERS, _NUMBERS)
    b: Array = inline(np.float64, _NUMBERS)
    x: Array = inline(np.float64, _NUMBERS)


@inlined
def _number_of(move: Move, index: int) -> int:
    axis, term = index // _TERMS, index % _TERMS
    return slope_of(move.warp, 2 * axis + term - 1) if term else vector_of(move.motion)[axis]


@inlined
def _change_rate(steps: int) -> int:
    return (BIT * 7 // 4) * bit_length(abs(steps))


@helper
def move_rate(move: Move, predicted: Move, step: int) -> int:
    """About what a move costs to code, if slopes have this step."""
    rate = difference_rate(move.motion, predicted.motion)
    if move.warp == predicted.warp:
        return rate
    for index in range(4 if move.warp != NO_WARP else 0):
        change = slope_of(move.warp, index) - nearest_multiple(slope_of(predicted.warp, index), step)
        rate += _SLOPE_RATE + _change_rate(change // step) + 16 * BIT * (change % step != 0)
    return rate + 2 * BIT


@inlined
def _sum_moments(mismatch: Mismatch, width: int, height: int, sums: Array) -> None:
    """Each moment, times each product of 1, x and y. Those are in the units of the numbers."""
    unit, slope_unit = 1 / (1 << FRACTION_BITS), 1 / (1 << SLOPE_BITS)
    for moment in range(MOMENTS):
        plain = by_x = by_y = by_xx = by_xy = by_yy = 0.0
        for top in range(0, height, CELL):
            row = row_x = row_xx = 0
            for left in range(0, width, CELL):
                value, x = mismatch.moments[moment].cells[moment_at(left, top)], left + (CELL - width) // 2
                row, row_x, row_xx = row + value, row_x + value * x, row_xx + value * x * x
            y = top + (CELL - height) // 2
            plain, by_x, by_xx = plain + row, by_x + row_x, by_xx + row_xx
            by_y, by_xy, by_yy = by_y + row * y, by_xy + row_x * y, by_yy + row * y * y
        sums[moment, 0, 0] = plain * unit * unit
        sums[moment, 0, 1] = sums[moment, 1, 0] = by_x * unit * slope_unit
        sums[moment, 0, 2] = sums[moment, 2, 0] = by_y * unit * slope_unit
        sums[moment, 1, 2] = sums[moment, 2, 1] = by_xy * slope_unit * slope_unit
        sums[moment, 1, 1], sums[moment, 2, 2] = (
            by_xx * slope_unit * slope_unit,
            by_yy * slope_unit * slope_unit,
        )


@helper
def _find_quadratic(target: Target, prediction: Patch, cost: int, out: _Quadratic) -> None:
    footprint, wanted, mismatch = target.footprint, Patch(), Mismatch()
    squares = find_residual(target.wanted, prediction, FINE_DEPTH, footprint, wanted)
    for x in range(0, footprint.width, LANES):  # off the object, it wants what it has
        for y in range(footprint.height):
            put_row(wanted, x, y, row_at(wanted, x, y) + row_at(prediction, x, y))
    measure_mismatch(Pair(prediction, wanted), footprint, mismatch)
    _sum_moments(mismatch, footprint.width, footprint.height, out.sums)
    scale = _TRUST * cost / (2 * squares + 1)  # a rough cost grows as the root of the squared error
    for row in range(_NUMBERS):
        out.b[row] = out.sums[X_GAP + row // _TERMS, 0, row % _TERMS] * scale * (WHOLE_STEP / 8) * _DAMPING
        out.x[row] = 0
        for column in range(_NUMBERS):
            moment = XY if row // _TERMS != column // _TERMS else XX if row < _TERMS else YY
            out.a[row, column] = out.sums[moment, row % _TERMS, column % _TERMS] * scale / 16


@inlined
def _pull(quadratic: _Quadratic, index: int) -> float:
    """Half of how fast the cost falls as a number grows from where it started, given all the others."""
    pull = quadratic.b[index] + quadratic.a[index, index] * quadratic.x[index]
    for other in range(_NUMBERS):
        pull -= quadratic.a[index, other] * quadratic.x[other]
    return pull


@helper
def _solve(fitting: Fitting, move: Move, quadratic: _Quadratic) -> Move:
    """The numbers find their best places one at a time: freely at first, and then on their grids."""
    warp, x, y, footprint = NO_WARP, 0, 0, fitting.target.footprint
    for sweep in range(_SWEEPS):
        for index in range(0, _NUMBERS, 1 if fitting.may_warp else _TERMS):
            step = slope_step(footprint.width, footprint.height) if index % _TERMS else fitting.step
            now, free = _number_of(move, index), nearest_multiple(_number_of(fitting.predicted, index), step)
            stiffness = _STIFFNESS / (step * step)
            curve, pull = quadratic.a[index, index], _pull(quadratic, index)
            quadratic.x[index] = (pull + stiffness * (free - now)) / (curve + stiffness)
            if sweep == _SWEEPS - 1:
                value = step * math.floor((now + quadratic.x[index]) / step + 0.5)
                gain = (free - value) * (curve * (free + value - 2 * now) - 2 * pull)
                value = value if gain > _change_rate((value - free) // step) else free
                quadratic.x[index] = value - now
                if index % _TERMS:
                    warp += slope_field(value, 2 * (index // _TERMS) + index % _TERMS - 1)
                else:
                    x, y = y, value
    return Move(pack(reference_of(move.motion), x, y), warp if fitting.may_warp else move.warp)


@outlined
def fit_move(fitting: Fitting, move: Move, rounds: int) -> Judged:
    """Go on from a move for as long as the rough cost falls. The vector need not be on its grid at first."""
    target, prediction, quadratic = fitting.target, Patch(), _Quadratic()
    step, best = slope_step(target.footprint.width, target.footprint.height), Judged(move, 1 << 50)
    for turn in range(rounds + 1):
        predict_move(fitting.source, area_to_match(target), move, prediction)
        error = rough_cost(target, prediction, FINE_DEPTH)
        cost = error + move_rate(move, fitting.predicted, step)
        if cost >= best.cost:
            break
        x, y = vector_of(move.motion)
        if not (x | y) % fitting.step:
            best = Judged(move, cost)
        if turn < rounds:
            _find_quadratic(target, prediction, error, quadratic)
            move = _solve(fitting, move, quadratic)
            if move.motion == best.move.motion and move.warp == best.move.warp and best.cost == cost:
                break
    return best
