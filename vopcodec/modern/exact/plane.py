"""Code the samples of one plane. The encoder and the decoder run this same kernel."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.coding.range_coder import BYTE, CERTAIN, bits_used
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip, count_ones, wide
from vopcodec.compiler.vectors import (
    absolute,
    bitmask,
    clamp,
    convert,
    flags_of,
    join,
    largest,
    load,
    load_rows,
    minimum,
    pair_products,
    store,
    store_rows,
    total,
    where,
)
from vopcodec.modern.exact.canvas import ERROR, HIGHEST, LOWEST, MOVED, VALUE
from vopcodec.modern.exact.distribution import (
    ALL_MASS,
    LOG_BITS,
    NO_MASS,
    Channel,
    chance_of,
    code_flag,
    code_index,
    log2,
    mass_up_to,
    spread_of,
)
from vopcodec.modern.exact.primitives import LANES, TWICE_LANES, gather, quotient
from vopcodec.modern.exact.regression import (
    LANE_NUMBERS,
    LARGEST_INPUT,
    SEGMENT,
    TARGET,
    WEIGHT_BITS,
    Regression,
    learn,
    solve,
)
from vopcodec.modern.exact.taps import ERRORS, FIRST, HAS_SECOND, SECOND

_INVERSE_BITS = 40
_FINE = 4  # predictions and expected errors have this many more bits than the canvas

# The window is four rows of eight, with the sample in row 2 and column 2. Nearer neighbours count more.
_NEARNESS = np.array(
    [[1, 2, 4, 2, 1, 0, 0, 0], [2, 12, 32, 12, 2, 0, 0, 0], [4, 32] + [0] * 6, [0] * 8], np.int32
)
_BEHIND = sum(1 << int(place) for place in np.flatnonzero(_NEARNESS))
_ADJACENT, _NEXT_NEAREST = (
    sum(1 << int(k) for k in np.flatnonzero(np.isin(_NEARNESS, of))) for of in (32, (4, 12))
)

# What is learned about the candidate in each context.
_SLOPE, _BIAS, _HIT_RATE = range(3)
_CONTEXTS = 3 * 5 << 5
_SETTLED = CERTAIN - CERTAIN // 32  # above this hit rate, the candidate is tried before any prediction
_MIX_BITS, _HIT_RATE_BITS = 16, 8  # the latter beyond a chance's
_HIT_RATE_PACE, _SLOPE_PACE, _BIAS_PACE = 6, 16, 5

_SCALE_BITS = 20
_SCALE_PACE = 5
_SCALED_ERROR = 16  # the expected error of a sample as it is learned from
_GAIN_BITS = 16
_HEADROOM_BITS = 7  # from there to the LARGEST_INPUT
_WORST_SURPRISE = 6


class Learned(NamedTuple):
    """What one plane of an object carries from VOP to VOP."""

    weights: Array
    overall: Array
    scale_weights: Array
    contexts: Array


def start_learning(is_inter: bool) -> Learned:
    weights = np.zeros(LANES, np.int32)
    weights[0] = 1 << WEIGHT_BITS - 1
    if is_inter:
        weights[1] = -weights[0]
    scale_weights = np.array([8] * 4 + [4] * 12 + [1] * LANES, np.int32) << _SCALE_BITS - 7
    contexts = np.tile(np.array([1 << _MIX_BITS, 0, CERTAIN << _HIT_RATE_BITS - 1], np.int32), (_CONTEXTS, 1))
    return Learned(weights, np.zeros(LANES * LANES, np.int32), scale_weights, contexts)


class Levels(NamedTuple):
    """The values that samples are given, in the canvas's units."""

    unit: int  # one level of the source
    step: int
    origin: int  # without `max_error`, every sample is whole steps from this
    max_error: int
    inverse: int  # of the step


def levels_of(unit: int, step: int, origin: int, max_error: int) -> Levels:
    """From numbers of the source's levels."""
    return Levels(
        unit, step * unit, LOWEST + origin * unit, max_error * unit, (1 << _INVERSE_BITS) // (step * unit) + 1
    )


class Plane(NamedTuple):
    canvas: Array  # flat. The writer's VALUE starts as the source, and ends as the reconstruction
    inside: Array  # flat
    runs: Array
    stride: int
    taps: Array
    is_inter: bool
    witness: int  # where this layer equals the next one, the candidate is likelier
    witness_twin: int


@inlined
def _window(plane: Plane, layer: int, at: int) -> Vector:
    return load_rows(plane.canvas, layer * len(plane.inside) + at - 2 * plane.stride - 2, plane.stride, 8, 4)


@inlined
def _sample(plane: Plane, layer: int, at: int) -> int:
    return wide(plane.canvas[layer * len(plane.inside) + at])


@inlined
def _fill(plane: Plane, layer: int, at: int, places: int, values: Vector) -> None:
    narrow = convert(clamp(values, LOWEST, HIGHEST), np.int16)
    filled = where(flags_of(places, 32), narrow, _window(plane, layer, at))
    store_rows(plane.canvas, layer * len(plane.inside) + at - 2 * plane.stride - 2, plane.stride, 8, filled)


@helper
def _stand_in(plane: Plane, at: int, missing: int, last: int) -> None:
    """Neighbours off the object get their moved values, changed as those on it changed."""
    nearness = where(flags_of(missing, 32), 0, load(_NEARNESS, 0, 32))
    moved = convert(_window(plane, MOVED, at), np.int32)
    weight = total(nearness)
    if weight:
        change = total(nearness * (convert(_window(plane, VALUE, at), np.int32) - moved)) // weight
        error = total(nearness * absolute(convert(_window(plane, ERROR, at), np.int32))) // weight
    else:
        change = _sample(plane, VALUE, last) - _sample(plane, MOVED, last)
        error = abs(_sample(plane, ERROR, last)) + (abs(change) >> 3)
    _fill(plane, VALUE, at, missing, moved + change)
    _fill(plane, ERROR, at, missing, (moved & 0) + error)


@inlined
def _whole_steps(distance: int, levels: Levels) -> int:
    return distance * levels.inverse >> _INVERSE_BITS


@inlined
def _nearest(value: int, levels: Levels) -> int:
    """The value that a sample can have."""
    highest = HIGHEST + 1 - levels.unit
    if levels.max_error or levels.step == levels.unit:
        return min((value + (levels.unit >> 1)) & -levels.unit, highest)
    steps = _whole_steps(max(value - levels.origin + (levels.step >> 1), 0), levels)
    value = levels.origin + steps * levels.step
    return value - levels.step if value > highest else value


@inlined
def _candidate(plane: Plane, at: int, levels: Levels) -> tuple[int, int]:
    """The value that the sample may simply repeat, and the context that tells how often that holds."""
    west, north = _sample(plane, VALUE, at - 1), _sample(plane, VALUE, at - plane.stride)
    corner = _sample(plane, VALUE, at - plane.stride - 1)
    moved, adjacent, farther = _sample(plane, MOVED, at), 0, 0
    if plane.is_inter:
        rounded = (_window(plane, MOVED, at) + (levels.unit >> 1)) & -levels.unit
        repeats = bitmask(_window(plane, VALUE, at) == rounded)
        adjacent, farther = count_ones(repeats & _ADJACENT), count_ones(repeats & _NEXT_NEAREST)
    flat_above = (north == corner) * 2 + (north == _sample(plane, VALUE, at - plane.stride + 1))
    context = ((adjacent * 5 + farther) * 4 + flat_above) * 2 + (west == corner)
    context = context * 2 + (_sample(plane, plane.witness, at) == _sample(plane, plane.witness_twin, at))
    context = context * 2 + ((moved & levels.unit - 1) == 0)
    is_flat = flat_above == 3 and west == corner
    if plane.is_inter and (adjacent + farther == 6 or not is_flat):
        return _nearest(moved, levels), context
    return _nearest(north if west == corner else west, levels), context


class _Forecast(NamedTuple):
    features: Vector
    sizes: Vector  # of the errors and the features nearby
    base: int  # what the features predict a difference from
    value: int  # with _FINE
    scale: int  # the expected size of the error, with _FINE


@inlined
def _forecast(plane: Plane, learned: Learned, at: int, levels: Levels, missing: int) -> _Forecast:
    second = convert(gather(plane.canvas, at, plane.taps, SECOND), np.int32)
    features = convert(gather(plane.canvas, at, plane.taps, FIRST), np.int32)
    features -= second & convert(load(plane.taps, HAS_SECOND * LANES, LANES), np.int32)
    base = _sample(plane, VALUE, at - 1)
    value = (base << _FINE) + (total(features * load(learned.weights, 0, LANES)) >> WEIGHT_BITS - _FINE)
    errors = convert(gather(plane.canvas, at, plane.taps, ERRORS), np.int32)
    sizes = absolute(join(errors, where(load(LANE_NUMBERS, 0, LANES) == TARGET, levels.step >> 1, features)))
    scale = total(sizes * (load(learned.scale_weights, 0, TWICE_LANES) >> _SCALE_BITS - WEIGHT_BITS))
    scale = (scale >> WEIGHT_BITS - _FINE) * (16 + count_ones(missing & (_ADJACENT | _NEXT_NEAREST))) >> 4
    value = clip(value, LOWEST << _FINE, HIGHEST + 1 - levels.unit << _FINE)
    return _Forecast(features, sizes, base, value, clip(scale, levels.step, HIGHEST << _FINE))


@inlined
def _add_to_batch(fit: Regression, slot: int, forecast: _Forecast, value: int, step: int) -> int:
    """Scaled so that its expected error is _SCALED_ERROR, if there is room. Gives that gain."""
    sample = where(load(LANE_NUMBERS, 0, LANES) == TARGET, value - forecast.base, forecast.features)
    peak = largest(absolute(sample)) << _FINE >> _HEADROOM_BITS
    gain = quotient(_SCALED_ERROR << _GAIN_BITS + _FINE, max(forecast.scale + 3 * step, peak + 1))
    store(fit.batch, slot * LANES, convert((sample * gain + (1 << _GAIN_BITS - 1)) >> _GAIN_BITS, np.int16))
    return gain


@inlined
def _learn_scale(weights: Array, forecast: _Forecast, value: int, gain: int) -> None:
    """One normalised step up the slope of the likelihood."""
    sizes = minimum(forecast.sizes, quotient(LARGEST_INPUT << _GAIN_BITS, gain)) * gain >> _GAIN_BITS
    narrow = convert(sizes, np.int16)
    error = min(abs((value << _FINE) - forecast.value), _WORST_SURPRISE * forecast.scale)
    surprise = (error - forecast.scale) * gain << _SCALE_BITS + 8 - _GAIN_BITS - _FINE - _SCALE_PACE
    pace = quotient(surprise, total(pair_products(narrow, narrow)) + _SCALED_ERROR * _SCALED_ERROR)
    store(weights, 0, clamp(load(weights, 0, TWICE_LANES) + (sizes * pace + 128 >> 8), 0, 1 << _SCALE_BITS))


@inlined
def _index_of(distance: int, levels: Levels) -> int:
    """Of the value that stands for a sample at this distance from the candidate."""
    steps = _whole_steps(abs(distance) + levels.max_error, levels)
    return -steps if distance < 0 else steps


@inlined
def _code_value(
    channel: Channel, true: int, candidate: int, forecast: _Forecast, levels: Levels, mix: tuple[Array, int]
) -> int:
    """Whether the sample is the candidate, unless the context is -1 since it is not; then what else."""
    contexts, context = mix
    highest = HIGHEST + 1 - levels.unit
    spread = spread_of(forecast.value - (candidate << _FINE), levels.step << _FINE, forecast.scale)
    low, high = _index_of(LOWEST - candidate, levels), _index_of(highest - candidate, levels)
    index = _index_of(true - candidate, levels)
    mass = (mass_up_to(spread, 0) if high else ALL_MASS) - (mass_up_to(spread, -1) if low else NO_MASS)
    if context >= 0:
        logit = log2(mass) - log2(ALL_MASS - NO_MASS - mass + 1)
        mixed = logit * contexts[context, _SLOPE] + (wide(contexts[context, _BIAS]) << LOG_BITS)
        chance = chance_of(mixed >> _MIX_BITS)
        is_hit = code_flag(channel, index == 0, chance)
        surprise = is_hit * CERTAIN - chance
        slope = contexts[context, _SLOPE] + (surprise * logit + (1 << _SLOPE_PACE - 1) >> _SLOPE_PACE)
        contexts[context, _SLOPE] = clip(slope, 0, 4 << _MIX_BITS)
        bias = contexts[context, _BIAS] + (surprise + (1 << _BIAS_PACE - 1) >> _BIAS_PACE)
        contexts[context, _BIAS] = clip(bias, -32 << _MIX_BITS, 32 << _MIX_BITS)
        if is_hit:
            return candidate
    index = code_index(channel, index, spread, low, high, mass)
    return clip(candidate + index * levels.step, LOWEST, highest)


@entry
def code_plane(
    channel: Channel, plane: Plane, levels: Levels, learned: Learned, fit: Regression, bits: Array
) -> None:
    """A reader stops early if its bytes run out. `bits`, unless empty, gets the cost of each segment."""
    last, counted = 0, 0.0
    for run in range(len(plane.runs)):
        at, end = wide(plane.runs[run, 0]), wide(plane.runs[run, 1])
        while at < end and channel.coder.state[BYTE] <= len(channel.coder.data) + 4:
            column, stop, count = at % plane.stride // SEGMENT, min(end, (at | SEGMENT - 1) + 1), 0
            while at < stop:
                present = bitmask(load_rows(plane.inside, at - 2 * plane.stride - 2, plane.stride, 8, 4) != 0)
                missing = _BEHIND & ~present
                if missing:
                    _stand_in(plane, at, missing, last)
                true = _sample(plane, VALUE, at)
                value, context = _candidate(plane, at, levels)
                repeated, error = value, 0
                rate = wide(learned.contexts[context, _HIT_RATE])
                is_settled = rate >> _HIT_RATE_BITS > _SETTLED
                is_near = abs(true - value) <= levels.max_error
                if not (is_settled and code_flag(channel, is_near, min(rate >> _HIT_RATE_BITS, CERTAIN - 1))):
                    if count == 0:
                        solve(fit, column)
                    forecast = _forecast(plane, learned, at, levels, missing)
                    is_far = abs(forecast.value - (value << _FINE)) > levels.step << _FINE - 2
                    if levels.max_error and is_far and not is_settled:
                        value = _nearest(forecast.value >> _FINE, levels)
                    mix = (learned.contexts, -1 if is_settled else context)
                    value = _code_value(channel, true, value, forecast, levels, mix)
                    error = clip(
                        (value << _FINE) - forecast.value + (1 << _FINE - 1) >> _FINE, -HIGHEST, HIGHEST
                    )
                    gain = _add_to_batch(fit, count, forecast, value, levels.step)
                    if count % 2 == 0:
                        _learn_scale(learned.scale_weights, forecast, value, gain)
                    count += 1
                rate += (
                    (value == repeated) * (CERTAIN << _HIT_RATE_BITS) - rate
                ) >> _HIT_RATE_PACE + is_settled
                learned.contexts[context, _HIT_RATE] = rate
                plane.canvas[at], plane.canvas[ERROR * len(plane.inside) + at] = value, error
                last, at = at, at + 1
            if count:
                learn(fit, column, count)
            if len(bits):
                bits[last // SEGMENT] += bits_used(channel.coder) - counted
                counted = bits_used(channel.coder)
