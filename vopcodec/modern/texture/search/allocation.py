"""Spend bits where later VOPs inherit the result: quantisers for a VOP and for each of its trees."""

import numpy as np

from vopcodec.modern.texture.geometry import TREE
from vopcodec.modern.texture.outline import per_tree
from vopcodec.modern.texture.search.lookahead import SourceVop
from vopcodec.modern.texture.search.tree_writer import TreePlan
from vopcodec.modern.texture.tools.quantizer import QUANTIZERS_PER_OCTAVE

_STRENGTH = 0.44  # a half in theory, if importances were exact
_UNEVEN = 1.5  # the spread of refinements from which trees get their own quantisers
_PRIOR_SAMPLES = 64  # a sliver of the object goes mostly by its VOP's importance


def allocate(source: SourceVop, by_tree: bool) -> tuple[TreePlan, bool]:
    """The plan, and whether quantisers for the trees are worth their bits.

    An error that counts n times is best met by a step that is smaller by the root of n.
    """
    counts = per_tree(source.outline.counts())
    rows, columns = occupied = np.nonzero(counts)
    counts, dependants = counts[occupied], per_tree(source.inherited())[occupied]
    shares, importance = counts / counts.sum(), source.importance()
    importances = 1 + (dependants + _PRIOR_SAMPLES * (importance - 1)) / (counts + _PRIOR_SAMPLES)
    refinements = _STRENGTH * QUANTIZERS_PER_OCTAVE * np.log2(importances)
    mean = float(refinements @ shares)
    plan = TreePlan(
        lefts=columns * TREE,
        tops=rows * TREE,
        refinements=refinements if by_tree else np.full(len(counts), mean),
        mean_refinement=mean,
    )
    return plan, bool((refinements - mean) ** 2 @ shares > _UNEVEN**2)
