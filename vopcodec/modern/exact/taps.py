"""Which places on the canvas predict a sample, and which tell how large its error will be."""

import functools

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.modern.exact.canvas import (
    ERROR,
    ERROR_SIZE,
    FIRST_GUIDE,
    MOVED,
    OLD_ERROR,
    OLDER,
    SECOND_GUIDE,
    VALUE,
)
from vopcodec.modern.exact.primitives import LANES

# A table has three rows of taps. A feature is its first tap, less its second if it has one.
FIRST, SECOND, ERRORS, HAS_SECOND = range(4)

Place = tuple[int, int]  # down and across
Tap = tuple[int, int, int]  # a layer and a place
Feature = tuple[Tap, ...]

_HERE, _W, _N, _E, _S = (0, 0), (0, -1), (-1, 0), (0, 1), (1, 0)
_NW, _NE, _WW, _NN = (-1, -1), (-1, 1), (0, -2), (-2, 0)
_NWW, _NEE, _NNW, _NNE = (-1, -2), (-1, 2), (-2, -1), (-2, 1)
# Differences of adjacent samples are far less alike than the samples, so the solver needs one sweep only.
_BEHIND = [(_N, _W), (_NW, _N), (_NE, _N), (_WW, _W), (_NN, _N), (_NWW, _NW), (_NEE, _NE), (_NNW, _NW)]
_BEHIND += [(_NNE, _NE), ((-2, -2), _NW), ((-2, 2), _NE)]
_AROUND = [(_W, _HERE), (_N, _HERE), (_NW, _N), (_NE, _N), (_E, _HERE), (_S, _HERE)]
_CROSS = _AROUND[:2] + _AROUND[4:]


def _at(layer: int, *places: Place) -> list[Tap]:
    return [(layer, *place) for place in places]


def _steps(layer: int, pairs: list[tuple[Place, Place]]) -> list[Feature]:
    return [tuple(_at(layer, *pair)) for pair in pairs]


def _change(layer: int, other: int, place: Place = _HERE) -> list[Feature]:
    return [((layer, *place), (other, *place))]


def _errors(guide: int, *places: Place) -> list[Feature]:
    return [(tap,) for tap in _at(guide + ERROR, *places)]


def _intra_features(guides: int) -> list[Feature]:
    first, second = FIRST_GUIDE, SECOND_GUIDE
    if guides == 0:
        return _steps(VALUE, _BEHIND) + _errors(VALUE, _W, _N)
    if guides == 1:
        return _steps(VALUE, _BEHIND[:8]) + _steps(first, _AROUND) + _errors(first, _HERE)
    others = _steps(first, _AROUND[:3]) + _steps(second, _AROUND[:4])
    return _steps(VALUE, _BEHIND[:6]) + others + _errors(first, _HERE) + _errors(second, _HERE)


def _inter_features(guides: int, is_rgb: bool) -> list[Feature]:
    first, second = FIRST_GUIDE, SECOND_GUIDE
    changes = _change(MOVED, VALUE, _W)
    if guides and is_rgb:
        last = second if guides == 2 else first
        others = _steps(last, _AROUND[:3]) + _errors(last, _HERE) + _change(last, last + MOVED)
        others += _steps(last + MOVED, _AROUND[:2])
        others += _errors(first, _HERE) if guides == 2 else _steps(first, _AROUND[3:4])
        return changes + _steps(MOVED, _AROUND[:2]) + _steps(VALUE, _BEHIND[:4]) + others
    changes += _steps(MOVED, _AROUND) + _change(OLDER, MOVED)
    if guides == 0:
        return changes + _steps(VALUE, _BEHIND[:5]) + _steps(OLDER, _AROUND[:2])
    if guides == 1:
        return changes + _steps(VALUE, _BEHIND[:5]) + _errors(first, _HERE) + _change(first, first + MOVED)
    return changes + _steps(VALUE, _BEHIND[:3]) + _errors(first, _HERE) + _errors(second, _HERE, _E, _S)


def _error_taps(guides: int, is_inter: bool) -> list[Tap]:
    taps = _at(ERROR, _W, _N, _NW, _NE, _WW, _NN, _NWW, _NEE)
    for guide in (FIRST_GUIDE, SECOND_GUIDE)[:guides]:
        taps += _at(guide + ERROR_SIZE, *(_HERE, _E, _S)[: 4 - guides])
    if is_inter:
        taps += _at(OLD_ERROR, _HERE, _E, _S, _W, _N)
    return (taps + _at(ERROR, _NNW, _NNE, (-2, -2), (-2, 2), _W, _N, _NW, _NE))[:LANES]


@functools.cache
def _table(guides: int, is_inter: bool, is_rgb: bool) -> tuple[Array, Array]:
    features = _inter_features(guides, is_rgb) if is_inter else _intra_features(guides)
    features += _change(VALUE, VALUE, _W) * (LANES - len(features))  # zeros, which leave the last lane free
    rows = [[taps[0] for taps in features], [taps[-1] for taps in features], _error_taps(guides, is_inter)]
    return np.array(rows), np.array([len(taps) - 1 for taps in features])


def tap_offsets(guides: int, is_inter: bool, is_rgb: bool, layers: Array) -> Array:
    """A plane's table, as distances from the sample in the canvas."""
    taps, has_second = _table(guides, is_inter, is_rgb)
    return np.vstack([taps @ (layers[0].size, layers.shape[2], 1), -has_second]).astype(np.int64)
