"""Flicker of two kinds: pixels whose id changes from one frame to the next, and those that change back."""

import itertools

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.modern.masks.lossy.sheet import Past

_CHANGES, _CHANGES_BACK = range(2)


def _flickering(now: Array, last: Array, older: Array) -> tuple[Array, Array]:
    changes = now != last
    return changes, changes & (now == older)


def flicker(now: Array, last: Array, older: Array) -> Array:
    """How many pixels there are of each kind."""
    return np.array([np.count_nonzero(flags) for flags in _flickering(now, last, older)])


def hold_back(source: Array, result: Array, past: Past, tolerance: int, allowed: Array) -> None:
    """Leave single pixels as they were, where the tolerance lets them, until the flicker is as allowed."""
    edged = np.pad(source, tolerance, "edge")
    for kind in (_CHANGES_BACK, _CHANGES):
        rows, columns = np.nonzero(_flickering(result, past.result, past.older_result)[kind])
        last, may_stay = past.result[rows, columns], np.zeros(len(rows), bool)
        for down, across in itertools.product(range(2 * tolerance + 1), repeat=2):
            may_stay |= edged[rows + down, columns + across] == last
        held = np.flatnonzero(may_stay)[: max(len(rows) - allowed[kind], 0)]
        result[rows[held], columns[held]] = last[held]
