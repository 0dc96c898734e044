"""Spend bits where later VOPs inherit the result: quantisers for a VOP and for each of its trees."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.modern.texture.levels import QUANTIZERS_PER_OCTAVE
from vopcodec.modern.texture.records import struct
from vopcodec.modern.texture.search.lookahead import SourceCanvas
from vopcodec.modern.texture.state import TILE, TREE

# `refinement` is how many quantisers finer than the base a tree should be.
TREE_PLAN = struct(x=int, y=int, refinement=float)
_STRENGTH = 0.47  # a half in theory, if importances were exact
_UNEVEN = 1.5  # the spread of refinements from which trees get their own quantisers
_PRIOR_SAMPLES = 64  # a sliver of the object goes mostly by its VOP's importance


class Allocation(NamedTuple):
    importance: float  # how many times a sample's error counts, on average
    refinement: float
    is_uneven: bool  # whether quantisers for the trees are worth their bits
    trees: Array


def _per_tree(tiles: Array) -> Array:
    across = TREE // TILE
    return tiles.reshape(-1, across, tiles.shape[1] // across, across).sum(axis=(1, 3))


def allocate(source: SourceCanvas, by_tree: bool) -> Allocation:
    """An error that counts n times is best met by a step that is smaller by the root of n."""
    counts = _per_tree(source.counts)
    rows, columns = occupied = np.nonzero(counts)
    counts, dependants = counts[occupied], _per_tree(source.dependants * (source.counts > 0))[occupied]
    shares = counts / counts.sum()
    inherited = dependants.sum() / counts.sum()
    importances = 1 + (dependants + _PRIOR_SAMPLES * inherited) / (counts + _PRIOR_SAMPLES)
    refinements = _STRENGTH * QUANTIZERS_PER_OCTAVE * np.log2(importances)
    mean = float(refinements @ shares)
    trees = np.empty(len(counts), TREE_PLAN)
    trees["x"], trees["y"], trees["refinement"] = (
        columns * TREE,
        rows * TREE,
        refinements if by_tree else mean,
    )
    return Allocation(1 + inherited, mean, bool((refinements - mean) ** 2 @ shares > _UNEVEN**2), trees)
