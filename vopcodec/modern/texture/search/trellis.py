"""Choose the levels that cost least: a Viterbi search over the quantiser's eight states.

The states are the lanes of one vector. All paths take their contexts from the path that led when each
level was passed, so rates are worked out once for each coefficient.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import inlined, outlined
from vopcodec.compiler.integers import bit_length, trailing_zeros, wide
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import TREE
from vopcodec.modern.texture.syntax.contexts import BINS, SIZES
from vopcodec.modern.texture.syntax.levels import (
    ESCAPE,
    LevelContext,
    around_place,
    clear_magnitudes,
    escape_order,
    level_rows,
    state_row,
)
from vopcodec.modern.texture.syntax.model import BIT, ODDS_LIMIT, ODDS_SHIFT, Model, Rows, odds_of, rate_of
from vopcodec.modern.texture.tools.footprint import SPECTRUM, Footprint, prepare_scan
from vopcodec.modern.texture.tools.quantizer import (
    NEXT_STATE,
    STEP_ONE,
    TO_COEFFICIENT,
    Levels,
    uses_odd_steps,
)
from vopcodec.modern.texture.tools.transform import Spectrum

_STATES = len(NEXT_STATE)
_NEVER = 1 << 28
_SIGN_RATE = BIT * 6 // 5  # a level also makes the zeros around it dearer
_ONE = 256  # a coefficient is measured in 256ths of a step
_EARLIER_STATE = np.argsort(NEXT_STATE, axis=0)
_after_even, _after_odd = (v.shuffler(_EARLIER_STATE[:, parity].tolist()) for parity in range(2))
_ODD_STEP_STATES = 0b11001100
_START = 4  # in `_Paths.choices`, after each quantiser's even and odd magnitude


class Terms(NamedTuple):
    step: int
    error_cost: float
    threshold: int  # coefficients no larger than this, at the end of the scan, count as 0


class _Coefficient(NamedTuple):
    size: int
    weight: int  # the cost of an error of one step
    order: int  # of its escape code


class _Paths(Struct):
    odds: Array = inline(np.int32, 2 * BINS)  # of the present level's decisions, for either quantiser
    length_rates: Array = inline(np.int64, SIZES)
    choices: Array = inline(np.int16, TREE * TREE, _START + 2)
    turns: Array = inline(np.int32, TREE * TREE)  # for each state, its parity; then whether it starts here
    leading: Array = inline(np.int16, SPECTRUM)  # the magnitudes that serve as contexts


@inlined
def _price_lengths(model: Model, rows: Rows, count: int, longest: int, paths: _Paths) -> None:
    rate = 0
    for extra in range(bit_length(longest)):
        odds = odds_of(model, rows, min(extra, BINS - 1))
        paths.length_rates[extra] = rate + extra * BIT + (0 if 2 << extra > count else rate_of(odds, 0))
        rate += rate_of(odds, 1)


@inlined
def _find_odds(model: Model, tables: Rows, place: int, paths: _Paths) -> int:
    """Store the odds of a level's decisions, and give its escape code's order."""
    around = around_place(paths.leading, place)
    weights = v.splat(0, np.int32, BINS)
    for row in level_rows(tables, place, around):
        weights += v.load(model.weights, row * BINS, BINS)
    for odd_steps in range(2):
        odds = (weights + v.load(model.weights, state_row(odd_steps, around) * BINS, BINS)) >> ODDS_SHIFT
        v.store(paths.odds, odd_steps * BINS, v.clamp(odds, -ODDS_LIMIT, ODDS_LIMIT - 1) + ODDS_LIMIT)
    return escape_order(around)


@inlined
def _level_cost(paths: _Paths, odd_steps: int, magnitude: int, coefficient: _Coefficient) -> int:
    """For a magnitude above 0, and without the decision that says so."""
    size, weight, order = coefficient
    error = size - (2 * magnitude - odd_steps) * _ONE
    cost = _SIGN_RATE + min(error * error * weight >> 16, _NEVER)
    for position in range(1, min(magnitude, ESCAPE)):
        cost += rate_of(paths.odds[odd_steps * BINS + position], 1)
    if magnitude < ESCAPE:
        return cost + rate_of(paths.odds[odd_steps * BINS + magnitude], 0)
    return cost + BIT * (2 * bit_length(((magnitude - ESCAPE) >> order) + 1) - 1 + order)


@inlined
def _branches(
    paths: _Paths, index: int, odd_steps: int, coefficient: _Coefficient, if_zero: int
) -> tuple[int, int, int, int]:
    """The costs of the best even and odd magnitude, then of the best with which to start."""
    below = (coefficient.size + odd_steps * _ONE) // (2 * _ONE)
    even, odd = (below + 1) & ~1, below | 1
    even_start = _level_cost(paths, odd_steps, even, coefficient) if even else _NEVER
    odd_start = _level_cost(paths, odd_steps, odd, coefficient)
    odds = paths.odds[odd_steps * BINS]
    even_cost, zero_cost = even_start + rate_of(odds, 1), if_zero + rate_of(odds, 0)
    paths.choices[index, 2 * odd_steps] = even if even_cost < zero_cost else 0
    paths.choices[index, 2 * odd_steps + 1] = odd
    if not odd_steps:
        paths.choices[index, _START], paths.choices[index, _START + 1] = even, odd
    return min(even_cost, zero_cost), odd_start + rate_of(odds, 1), even_start, odd_start


@inlined
def _by_state(costs: Vector, with_even_steps: int, with_odd_steps: int) -> Vector:
    takes_odd_steps = v.flags_of(_ODD_STEP_STATES, _STATES)
    return costs + v.where(takes_odd_steps, v.splat(with_odd_steps, np.int32, _STATES), with_even_steps)


@inlined
def _step_back(paths: _Paths, index: int, state: int, has_states: bool) -> tuple[int, int]:
    """The magnitude that led to a state, and the state before it: -1 if the path starts here."""
    parity = (paths.turns[index] >> state) & 1
    if (paths.turns[index] >> (_STATES + state)) & 1:
        return wide(paths.choices[index, _START + parity]), -1
    earlier = _EARLIER_STATE[state, parity] if has_states else 0
    return wide(paths.choices[index, 2 * uses_odd_steps(earlier) + parity]), earlier


@outlined
def choose_levels(
    spectrum: Spectrum, footprint: Footprint, model: Model, context: LevelContext, terms: Terms, out: Levels
) -> int:
    """Gives the cost that the levels save, or 0 and no levels. Some coefficient must exceed the threshold."""
    prepare_scan(footprint)
    paths, scan, reach, has_states = _Paths(), footprint.scan, footprint.count, context.has_states
    while abs(spectrum.values[scan[reach - 1]]) <= terms.threshold:
        reach -= 1
    clear_magnitudes(paths.leading, footprint)
    _price_lengths(model, context.length_rows, footprint.count, reach, paths)
    weight = int(terms.error_cost * (terms.step / STEP_ONE) ** 2)
    to_steps = (_ONE << (16 + TO_COEFFICIENT)) // terms.step
    # Costs are kept relative to the leading path's. `saving` is that of leaving all levels 0 so far.
    costs, saving, state = v.splat(_NEVER, np.int32, _STATES), 0, 0
    for index in range(reach - 1, -1, -1):
        place = wide(scan[index])
        size = abs(spectrum.values[place]) * to_steps >> 16
        coefficient = _Coefficient(size, weight, _find_odds(model, context.tables, place, paths))
        if_zero = size * size * weight >> 16
        even, odd, even_start, odd_start = _branches(paths, index, 0, coefficient, min(if_zero, _NEVER))
        other_even, other_odd, _, _ = _branches(paths, index, 1, coefficient, min(if_zero, _NEVER))
        by_even, by_odd = _by_state(costs, even, other_even), _by_state(costs, odd, other_odd)
        if has_states:
            by_even, by_odd = _after_even(by_even), _after_odd(by_odd)
        costs, turns = v.minimum(by_even, by_odd), v.bitmask(by_odd < by_even)
        if size > _ONE:
            before = min(saving, _NEVER) + paths.length_rates[bit_length(index + 1) - 1]
            for parity, start in ((0, even_start), (1, odd_start)):
                lane = 1 << (NEXT_STATE[0, parity] if has_states else 0)
                starts = v.where(v.flags_of(lane, _STATES), before + start, costs)
                if v.bitmask(starts < costs):
                    costs, turns = starts, (turns & ~lane) | (lane * parity) | (lane << _STATES)
        paths.turns[index], least = turns, v.smallest(costs)
        state = trailing_zeros(v.bitmask(costs == least))
        costs, saving = v.minimum(costs - least, _NEVER), saving + if_zero - least
        paths.leading[place] = _step_back(paths, index, state, has_states)[0]
    out.length = 0
    while saving > 0 and state >= 0 and out.length < reach:
        magnitude, state = _step_back(paths, out.length, state, has_states)
        out.values[out.length] = -magnitude if spectrum.values[scan[out.length]] < 0 else magnitude
        out.length += 1
    return max(saving, 0)
