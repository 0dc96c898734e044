"""Fit the loop filter's taps by least squares, and keep the changes that pay for their bits."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import bit_length, clip
from vopcodec.modern.texture.contexts import LAYERS
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import FILTER_TAPS
from vopcodec.modern.texture.wiener import (
    CHANGED,
    KEPT,
    LANES,
    MAX_TAP,
    OFF,
    TAP_BITS,
    TERMS,
    find_terms,
    region_at,
    region_count,
    rows_of,
    samples_at,
)

_ERROR = FILTER_TAPS  # the error follows the terms, as one more of them
_PULL = 0.2  # in bits for a squared change of a tap
_SUMS_FIT = 2048  # vectors of products that 32 bits can take


@helper
def _empty_sums(vop: Record, search: Record) -> None:
    for first in range(FILTER_TAPS):
        for second in range(first, FILTER_TAPS + 1):
            at = (first * (FILTER_TAPS + 1) + second) * 8
            unit = (2 - (first & 1)) / (2 << TAP_BITS)
            unit *= 1 if second == _ERROR else (2 - (second & 1)) / (2 << TAP_BITS)
            search.products[first, second] += unit * v.total(v.convert(v.load(vop.between, at, 8), np.int64))
            search.products[second, first] = search.products[first, second]
            v.store(vop.between, at, v.splat(0, np.int32, 8))


@inlined
def _gather_products(vop: Record, search: Record, plane: int, region: int) -> None:
    """Sum the products of all terms with each other and with the error, scaled for whole taps."""
    pixels, source, samples = bytes_of(vop.planes[plane]), bytes_of(search.source[plane]), vop.samples
    _empty_sums(vop, search)
    for first in range(FILTER_TAPS + 1):
        for second in range(FILTER_TAPS + 1):
            search.products[first, second] = 0
    (start, stop), count = rows_of(vop, plane), 0
    for at in range(start, stop, LANES):
        chosen = region_at(vop, plane, region, at)
        if not v.bitmask(chosen < 0):
            continue
        find_terms(vop, plane, pixels, at)
        error = samples_at(source, at) - samples_at(pixels, at)
        v.store(samples, TERMS + _ERROR * LANES, error)
        for first in range(FILTER_TAPS):
            term = v.load(samples, TERMS + first * LANES, LANES) & chosen
            for second in range(first, FILTER_TAPS + 1):
                products = v.pair_products(term, v.load(samples, TERMS + second * LANES, LANES))
                to = (first * (FILTER_TAPS + 1) + second) * 8
                v.store(vop.between, to, v.load(vop.between, to, 8) + products)
        count += 1
        if count % _SUMS_FIT == 0:
            _empty_sums(vop, search)
    _empty_sums(vop, search)


@helper
def _slope(search: Record, tap: int) -> float:
    """Half of how fast the squared error falls as one of `search.taps` grows."""
    slope = search.products[tap, _ERROR]
    for other in range(FILTER_TAPS):
        slope -= search.products[tap, other] * search.taps[other]
    return slope


@helper
def _saving(search: Record) -> float:
    """The squared error that `search.taps` take away."""
    saving = 0.0
    for tap in range(FILTER_TAPS):
        saving += search.taps[tap] * (search.products[tap, _ERROR] + _slope(search, tap))
    return saving


@inlined
def _change_rate(change: float) -> float:
    return BIT * (1 + 1.7 * bit_length(int(abs(change))))


@inlined
def _fit(search: Record, slot: Record, error_cost: float) -> float:
    """Move `search.taps` from the slot's to better ones, a tap at a time. Gives the rate of the change."""
    pull = _PULL * BIT / error_cost  # towards the old taps, which cost least
    for _ in range(16):
        for tap in range(FILTER_TAPS):
            slope = _slope(search, tap) - pull * (search.taps[tap] - slot.taps[tap])
            search.taps[tap] += slope / (search.products[tap, tap] + pull)
    rate = 0.0
    for _ in range(3):
        rate = 0.0
        for tap in range(FILTER_TAPS):
            curve, old = search.products[tap, tap] + 1e-6, float(slot.taps[tap])
            ideal = search.taps[tap] + _slope(search, tap) / curve
            whole = float(clip(int(np.floor(min(max(ideal, -MAX_TAP), MAX_TAP) + 0.5)), -MAX_TAP, MAX_TAP))
            gain = error_cost * curve * ((old - ideal) ** 2 - (whole - ideal) ** 2)
            search.taps[tap] = whole if gain > _change_rate(whole - old) - _change_rate(0.0) else old
            rate += _change_rate(search.taps[tap] - old)
    return rate


@entry
def choose_filters(state: Array, searches: Array) -> None:
    vop, search = state[0], searches[0]
    for plane in range(vop.plane_count):
        error_cost = search.error_costs[plane]
        for region in range(region_count(vop, plane)):
            slot = vop.filters[plane, region]
            if vop.shifts[plane] and vop.layer == LAYERS - 1:
                slot.use = OFF  # no VOP inherits from this one, and chroma alone seldom pays
                continue
            _gather_products(vop, search, plane, region)
            for tap in range(FILTER_TAPS):
                search.taps[tap] = slot.taps[tap]
            kept = error_cost * _saving(search)
            rate = _fit(search, slot, error_cost)
            changed = error_cost * _saving(search) - rate - 2 * BIT
            slot.use = CHANGED if changed > max(kept, 0) else KEPT if kept > BIT else OFF
            for tap in range(FILTER_TAPS):
                slot.wanted[tap] = int(search.taps[tap])
