"""Search each tree of a VOP, and settle its blocks."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.structs import Struct, held
from vopcodec.modern.texture.coded_vop import enter_block
from vopcodec.modern.texture.geometry import TREE, Area
from vopcodec.modern.texture.reconstruction import keep_luma_residual
from vopcodec.modern.texture.search.chroma_shares import share_luma_residual
from vopcodec.modern.texture.search.errors import UNAFFORDABLE
from vopcodec.modern.texture.search.tree_search import forget_cells, search_tree
from vopcodec.modern.texture.search.trials import (
    Search,
    Workbench,
    choose_residual,
    open_trial,
    put_on_canvas,
)
from vopcodec.modern.texture.syntax.blocks import code_block, keep_block_levels
from vopcodec.modern.texture.syntax.modes import may_share
from vopcodec.modern.texture.syntax.tree import (
    MAX_OFFSET,
    OFFSET_UNIT,
    Tree,
    code_splits,
    occupied_in_tree,
    start_tree,
)
from vopcodec.modern.texture.tools.quantizer import QUANTIZERS_PER_OCTAVE

_FINAL_THRESHOLD = 110  # see `Effort.trial_threshold`
_OFFSET_SLACK = 0.75 * OFFSET_UNIT


class TreePlan(Struct):
    """The trees of a VOP in their order. A refinement is how many quantisers finer than the base to go."""

    lefts: Array = held(np.int64)
    tops: Array = held(np.int64)
    refinements: Array = held(np.float64)
    mean_refinement: float


@inlined
def error_scale(refinement: float) -> float:
    return 4.0 ** (refinement / QUANTIZERS_PER_OCTAVE)


@helper
def _settle_blocks(search: Search, tree: Tree) -> None:
    """Meet the chosen blocks just as the decoder will, choose their levels, and learn from them."""
    vop, bench = search.scene.vop, Workbench()
    while tree.waiting_count:
        block = code_splits(search.learner, vop, tree)
        trial = open_trial(search, block, bench)
        choose_residual(trial, UNAFFORDABLE, (block.coded & 1) != 0)
        put_on_canvas(trial)
        if block.coded & 1:
            keep_luma_residual(search.scene, block, trial.site.luma, bench.predictions[0])
        if may_share(trial.site):
            share_luma_residual(trial)
        code_block(search.learner, trial.site, bench.levels)
        keep_block_levels(vop, block, bench.levels)
        enter_block(vop.layout, tree.occupied)


@entry
def search_trees(search: Search, plan: TreePlan) -> None:
    vop, tree = search.scene.vop, Tree()
    for number in range(len(plan.lefts)):
        area, refinement = Area(plan.lefts[number], plan.tops[number], TREE, TREE), plan.refinements[number]
        offset, wanted, first = tree.offset, plan.mean_refinement - refinement, vop.layout.count
        if abs(wanted - offset) > _OFFSET_SLACK:
            offset = clip(OFFSET_UNIT * round(wanted / OFFSET_UNIT), -MAX_OFFSET, MAX_OFFSET)
        for plane in range(vop.plane_count):
            search.error_costs[plane] = search.base_costs[plane] * error_scale(refinement)
        tree.occupied = occupied_in_tree(vop.luma_mask, area.x, area.y)
        start_tree(search.learner, vop, tree, area, offset)
        search.threshold = search.effort.trial_threshold
        search_tree(search, tree, area)
        forget_cells(vop.layout, area)
        search.threshold, vop.layout.count = _FINAL_THRESHOLD, first
        _settle_blocks(search, tree)
