"""Fit the loop filters by least squares. Changes of the Wiener filter's taps must pay for their bits."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import bit_length, clip
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import CHANGED, KEPT, OFF, Filter
from vopcodec.modern.texture.geometry import BYTE_DEPTH, LANES, Plane
from vopcodec.modern.texture.syntax.filters import MAX_STRENGTH
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.tools.network import CORRECTION_BITS, STRENGTH_BITS
from vopcodec.modern.texture.tools.wiener import (
    FILTER_TAPS,
    MAX_TAP,
    TAP_BITS,
    TERMS,
    Taps,
    find_terms,
    region_at,
    rows_of,
    small_limit,
)

_ERROR = FILTER_TAPS  # the error follows the terms, as one more of them
_SIDE = FILTER_TAPS + 1
_SUM_LANES = LANES // 2
_PULL = 0.2  # in bits for a squared change of a tap
_SUMS_FIT = 2048  # vectors of products of bytes that 32 bits can take


class _Fit(Struct):
    sums: Array = inline(np.int32, _SIDE, _SIDE, _SUM_LANES)  # products that are not yet in `products`
    products: Array = inline(np.float64, _SIDE, _SIDE)  # of each term with each, scaled for whole taps
    taps: Array = inline(np.float64, FILTER_TAPS)


@helper
def _empty_sums(fit: _Fit, scale: float) -> None:
    for first in range(FILTER_TAPS):
        for second in range(first, _SIDE):
            at = (first * _SIDE + second) * _SUM_LANES
            unit = scale * (2 - (first & 1)) / (2 << TAP_BITS)
            unit *= 1 if second == _ERROR else (2 - (second & 1)) / (2 << TAP_BITS)
            fit.products[first, second] += unit * v.total(
                v.convert(v.load(fit.sums, at, _SUM_LANES), np.int64)
            )
            fit.products[second, first] = fit.products[first, second]
            v.store(fit.sums, at, v.splat(0, np.int32, _SUM_LANES))


@inlined
def _gather_products(plane: Plane, source: Plane, region: int, limit: int, fit: _Fit) -> None:
    for first in range(_SIDE):
        for second in range(_SIDE):
            fit.products[first, second] = 0
            v.store(fit.sums, (first * _SIDE + second) * _SUM_LANES, v.splat(0, np.int32, _SUM_LANES))
    (start, stop), terms, growth = (
        rows_of(plane),
        scratch(np.int16, TERMS),
        1 << 2 * (plane.depth - BYTE_DEPTH),
    )
    filled = 0
    for at in range(start, stop, LANES):
        chosen = region_at(plane, region, at)
        if not v.bitmask(chosen < 0):
            continue
        find_terms(plane, plane.samples, at, limit, terms)
        v.store(terms, _ERROR * LANES, v.load(source.samples, at, LANES) - v.load(plane.samples, at, LANES))
        for first in range(FILTER_TAPS):
            term = v.load(terms, first * LANES, LANES) & chosen
            for second in range(first, _SIDE):
                to, products = (
                    (first * _SIDE + second) * _SUM_LANES,
                    v.pair_products(term, v.load(terms, second * LANES, LANES)),
                )
                v.store(fit.sums, to, v.load(fit.sums, to, _SUM_LANES) + products)
        filled += growth
        if filled >= _SUMS_FIT:
            _empty_sums(fit, 1 / growth)
            filled = 0
    _empty_sums(fit, 1 / growth)


@helper
def _slope(fit: _Fit, tap: int) -> float:
    """Half of how fast the squared error falls as one of the taps grows."""
    slope = fit.products[tap, _ERROR]
    for other in range(FILTER_TAPS):
        slope -= fit.products[tap, other] * fit.taps[other]
    return slope


@helper
def _saving(fit: _Fit) -> float:
    """The squared error that the taps take away."""
    saving = 0.0
    for tap in range(FILTER_TAPS):
        saving += fit.taps[tap] * (fit.products[tap, _ERROR] + _slope(fit, tap))
    return saving


@inlined
def _change_rate(change: float) -> float:
    return BIT * (1 + 1.7 * bit_length(int(abs(change))))


@inlined
def _improve(fit: _Fit, old_taps: Taps, error_cost: float) -> float:
    """Move the taps from the old ones to better ones, a tap at a time. Gives the rate of the change."""
    pull = _PULL * BIT / error_cost  # towards the old taps, which cost least
    for _ in range(16):
        for tap in range(FILTER_TAPS):
            slope = _slope(fit, tap) - pull * (fit.taps[tap] - old_taps.values[tap])
            fit.taps[tap] += slope / (fit.products[tap, tap] + pull)
    rate = 0.0
    for _ in range(3):
        rate = 0.0
        for tap in range(FILTER_TAPS):
            curve, old = fit.products[tap, tap] + 1e-6, float(old_taps.values[tap])
            ideal = fit.taps[tap] + _slope(fit, tap) / curve
            whole = float(clip(int(np.floor(min(max(ideal, -MAX_TAP), MAX_TAP) + 0.5)), -MAX_TAP, MAX_TAP))
            gain = error_cost * curve * ((old - ideal) ** 2 - (whole - ideal) ** 2)
            fit.taps[tap] = whole if gain > _change_rate(whole - old) - _change_rate(0.0) else old
            rate += _change_rate(fit.taps[tap] - old)
    return rate


@entry
def best_strength(plane: Plane, source: Plane, corrections: Array) -> int:
    """The strength at which the network's corrections take most of the error away."""
    along = squares = v.splat(0, np.int64, _SUM_LANES)
    for at in range(0, len(corrections), LANES):
        own, error = (
            v.load(corrections, at, LANES),
            v.load(source.samples, at, LANES) - v.load(plane.samples, at, LANES),
        )
        along += v.convert(v.pair_products(own, error), np.int64)
        squares += v.convert(v.pair_products(own, own), np.int64)
    unit = 1 << (STRENGTH_BITS + CORRECTION_BITS)
    return clip(round(unit * v.total(along) / (v.total(squares) + 1)), 0, MAX_STRENGTH)


@entry
def choose_filter(
    plane: Plane, source: Plane, region: int, step: int, error_cost: float, slot: Filter
) -> None:
    """The slot comes with the taps that can be kept."""
    fit = _Fit()
    _gather_products(plane, source, region, small_limit(plane, step), fit)
    for tap in range(FILTER_TAPS):
        fit.taps[tap] = slot.taps.values[tap]
    kept = error_cost * _saving(fit)
    rate = _improve(fit, slot.taps, error_cost)
    changed = error_cost * _saving(fit) - rate - 2 * BIT
    slot.use = CHANGED if changed > max(kept, 0) else KEPT if kept > BIT else OFF
    for tap in range(FILTER_TAPS if slot.use == CHANGED else 0):
        slot.taps.values[tap] = int(fit.taps[tap])
