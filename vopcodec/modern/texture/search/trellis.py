"""Choose the levels that cost least: a Viterbi search over the quantiser's eight states.

The states are the lanes of one vector. All paths take their contexts from the path that led when each
level was passed, so rates are worked out once for each coefficient.
"""

import numpy as np

from vopcodec.base.arrays import Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, trailing_zeros, wide
from vopcodec.modern.texture.contexts import BINS
from vopcodec.modern.texture.levels import (
    ESCAPE,
    NEXT_STATE,
    STEP_ONE,
    TRELLIS_QUANTIZER,
    clear_levels,
    escape_order,
    length_rows,
    level_rows,
    level_tables,
    neighbourhood,
    state_row,
    step_of,
    uses_odd_steps,
)
from vopcodec.modern.texture.model import BIT, ODDS_LIMIT, ODDS_SHIFT, Rows, odds_of, rate_of
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.state import SPECTRUM, footprint_of
from vopcodec.modern.texture.transform import FRACTION_BITS, forward_transform, make_scan

_STATES = len(NEXT_STATE)
_NEVER = 1 << 28
_ONE = 256  # a coefficient is measured in 256ths of a step
_EARLIER_STATE = np.argsort(NEXT_STATE, axis=0)
_after_even, _after_odd = (v.shuffler(_EARLIER_STATE[:, parity].tolist()) for parity in range(2))
_ODD_STEP_STATES = 0b11001100
_START = 4  # in `search.magnitudes`, after each quantiser's even and odd magnitude
_swap_halves, _swap_pairs, _swap_lanes = (
    v.shuffler([lane ^ bit for lane in range(_STATES)]) for bit in (4, 2, 1)
)
_first_lane = v.shuffler([0])


@inlined
def _least(costs: Vector) -> Vector:
    costs = v.minimum(costs, _swap_halves(costs))
    costs = v.minimum(costs, _swap_pairs(costs))
    return v.minimum(costs, _swap_lanes(costs))


@inlined
def _price_lengths(vop: Record, search: Record, plane: int, longest: int) -> None:
    rows, rate = length_rows(vop, plane), 0
    for extra in range(bit_length(longest)):
        odds = odds_of(vop, rows, min(extra, BINS - 1))
        is_last = 2 << extra > footprint_of(vop, plane).count
        search.length_rates[extra] = rate + extra * BIT + (0 if is_last else rate_of(odds, 0))
        rate += rate_of(odds, 1)


@inlined
def _find_odds(vop: Record, search: Record, tables: Rows, place: int, at: int) -> int:
    """Store the odds of a level's decisions for either quantiser, and give its escape code's order."""
    around = neighbourhood(vop, at)
    weights = v.splat(0, np.int32, BINS)
    for row in level_rows(tables, place, around):
        weights += v.load(vop.weights, row * BINS, BINS)
    for odd_steps in range(2):
        odds = (weights + v.load(vop.weights, state_row(odd_steps, around[2]) * BINS, BINS)) >> ODDS_SHIFT
        v.store(search.odds, odd_steps * BINS, v.clamp(odds, -ODDS_LIMIT, ODDS_LIMIT - 1) + ODDS_LIMIT)
    return escape_order(around[2])


@inlined
def _level_cost(search: Record, odd_steps: int, magnitude: int, coefficient: tuple[int, int, int]) -> int:
    """For a magnitude above 0, and without the decision that says so."""
    size, weight, order = coefficient
    error = size - (2 * magnitude - odd_steps) * _ONE
    cost = BIT + min(error * error * weight >> 16, _NEVER)
    for position in range(1, min(magnitude, ESCAPE)):
        cost += rate_of(search.odds[odd_steps * BINS + position], 1)
    if magnitude < ESCAPE:
        return cost + rate_of(search.odds[odd_steps * BINS + magnitude], 0)
    return cost + BIT * (2 * bit_length(((magnitude - ESCAPE) >> order) + 1) - 1 + order)


@inlined
def _branches(
    search: Record, index: int, odd_steps: int, coefficient: tuple[int, int, int], if_zero: int
) -> tuple[int, int, int, int]:
    """The costs of the best even and odd magnitude, then of the best with which to start."""
    below = (coefficient[0] + odd_steps * _ONE) // (2 * _ONE)
    even, odd = (below + 1) & ~1, below | 1
    even_start = _level_cost(search, odd_steps, even, coefficient) if even else _NEVER
    odd_start = _level_cost(search, odd_steps, odd, coefficient)
    odds = search.odds[odd_steps * BINS]
    even_cost, zero_cost = even_start + rate_of(odds, 1), if_zero + rate_of(odds, 0)
    search.magnitudes[index, 2 * odd_steps] = even if even_cost < zero_cost else 0
    search.magnitudes[index, 2 * odd_steps + 1] = odd
    if not odd_steps:
        search.magnitudes[index, _START], search.magnitudes[index, _START + 1] = even, odd
    return min(even_cost, zero_cost), odd_start + rate_of(odds, 1), even_start, odd_start


@inlined
def _step_back(search: Record, index: int, state: int, has_states: bool) -> tuple[int, int]:
    """The magnitude that led to a state, and the state before it: -1 if the path starts here."""
    parity = (search.turns[index] >> state) & 1
    if (search.turns[index] >> (_STATES + state)) & 1:
        return wide(search.magnitudes[index, _START + parity]), -1
    earlier = _EARLIER_STATE[state, parity] if has_states else 0
    return wide(search.magnitudes[index, 2 * uses_odd_steps(earlier) + parity]), earlier


@inlined
def _trace_back(vop: Record, search: Record, plane: int, state: int, reach: int) -> None:
    footprint = footprint_of(vop, plane)
    for index in range(reach):
        at, magnitude = footprint.scan[index], 0
        if state >= 0:
            magnitude, state = _step_back(search, index, state, (vop.tools & TRELLIS_QUANTIZER) != 0)
            vop.lengths[plane] = index + 1
        vop.levels[plane * SPECTRUM + at] = -magnitude if vop.coefficients[at] < 0 else magnitude


@helper
def quantize(vop: Record, search: Record, plane: int, transform: int) -> int:
    """Choose levels for the RESIDUAL area. Gives the cost that they save, and 0 if they save none."""
    footprint, step = footprint_of(vop, plane), step_of(vop, plane)
    has_states = (vop.tools & TRELLIS_QUANTIZER) != 0
    threshold = step * search.threshold // (100 if has_states else 115) >> FRACTION_BITS
    if forward_transform(vop, footprint, transform) <= threshold:
        return 0
    make_scan(footprint)
    reach = footprint.count
    while abs(vop.coefficients[footprint.scan[reach - 1]]) <= threshold:
        reach -= 1
    clear_levels(vop, plane)
    _price_lengths(vop, search, plane, reach)
    weight = int(search.error_costs[plane] * (step / STEP_ONE) ** 2)
    to_steps = (_ONE * STEP_ONE << (16 - FRACTION_BITS)) // step
    takes_odd_steps, tables = v.flags_of(_ODD_STEP_STATES, _STATES), level_tables(vop, plane)
    never = v.splat(_NEVER, np.int32, _STATES)
    # Costs are kept relative to the leading path's. `saving` is that of leaving all levels 0 so far.
    costs, saving, leader = never, 0, 0
    for index in range(reach - 1, -1, -1):
        place = wide(footprint.scan[index])
        at, size = plane * SPECTRUM + place, abs(vop.coefficients[place]) * to_steps >> 16
        coefficient = (size, weight, _find_odds(vop, search, tables, place, at))
        if_zero = size * size * weight >> 16
        even, odd, even_start, odd_start = _branches(search, index, 0, coefficient, min(if_zero, _NEVER))
        other_even, other_odd, _, _ = _branches(search, index, 1, coefficient, min(if_zero, _NEVER))
        by_even = costs + v.where(takes_odd_steps, v.splat(other_even, np.int32, _STATES), even)
        by_odd = costs + v.where(takes_odd_steps, v.splat(other_odd, np.int32, _STATES), odd)
        if has_states:
            by_even, by_odd = _after_even(by_even), _after_odd(by_odd)
        costs, turns = v.minimum(by_even, by_odd), v.bitmask(by_odd < by_even)
        if size > _ONE:
            before = min(saving, _NEVER) + search.length_rates[bit_length(index + 1) - 1]
            for parity, start in ((0, even_start), (1, odd_start)):
                lane = 1 << (NEXT_STATE[0, parity] if has_states else 0)
                starts = v.where(v.flags_of(lane, _STATES), before + start, costs)
                if v.bitmask(starts < costs):
                    costs, turns = starts, (turns & ~lane) | (lane * parity) | (lane << _STATES)
        search.turns[index] = turns
        least = _least(costs)
        leader = trailing_zeros(v.bitmask(costs == least))
        costs = v.minimum(costs - least, never)
        saving += if_zero - v.total(_first_lane(least))
        vop.levels[at] = _step_back(search, index, leader, has_states)[0]
    if saving <= 0:
        return 0
    _trace_back(vop, search, plane, leader, reach)
    return saving
