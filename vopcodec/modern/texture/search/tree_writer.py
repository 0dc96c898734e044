"""Search each tree of a VOP and write it."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import BYTE
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.memory import copy_into
from vopcodec.compiler.structs import Struct, held
from vopcodec.modern.texture.coded_vop import Block, enter_block
from vopcodec.modern.texture.geometry import TREE, Area
from vopcodec.modern.texture.search.errors import UNAFFORDABLE
from vopcodec.modern.texture.search.tree_search import forget_cells, search_tree
from vopcodec.modern.texture.search.trials import (
    Search,
    Workbench,
    choose_residual,
    open_trial,
    put_on_canvas,
)
from vopcodec.modern.texture.syntax.blocks import code_block
from vopcodec.modern.texture.syntax.model import Coder
from vopcodec.modern.texture.syntax.tree import (
    MAX_OFFSET,
    OFFSET_UNIT,
    Tree,
    code_splits,
    occupied_in_tree,
    start_tree,
)
from vopcodec.modern.texture.tools.quantizer import QUANTIZERS_PER_OCTAVE

TREE_BYTES = 1 << 16  # more than a tree and the headers after it can take
_FINAL_THRESHOLD = 120  # see `Effort.trial_threshold`
_OFFSET_SLACK = 0.75 * OFFSET_UNIT


class TreePlan(Struct):
    """The trees of a VOP in their order. A refinement is how many quantisers finer than the base to go."""

    lefts: Array = held(np.int64)
    tops: Array = held(np.int64)
    refinements: Array = held(np.float64)
    mean_refinement: float
    done: int


@inlined
def error_scale(refinement: float) -> float:
    return 4.0 ** (refinement / QUANTIZERS_PER_OCTAVE)


@helper
def _write_blocks(writer: Coder, search: Search, tree: Tree) -> None:
    """Code the blocks that the search left, just as the decoder will meet them, and choose their levels."""
    vop, chosen, bench = search.scene.vop, Block(), Workbench()
    while tree.waiting_count:
        copy_into(chosen, vop.layout.blocks[vop.layout.count])
        block = code_splits(writer, vop, tree, chosen.cuts)
        copy_into(block, chosen)
        trial = open_trial(search, block, bench)
        choose_residual(trial, UNAFFORDABLE, (block.coded & 1) != 0)
        code_block(writer, trial.site, bench.levels)
        put_on_canvas(trial)
        enter_block(vop.layout, tree.occupied)


@entry
def encode_trees(writer: Coder, search: Search, plan: TreePlan, tree: Tree) -> None:
    """Go on through the plan until it ends, or the writer's buffer is nearly full."""
    vop = search.scene.vop
    while plan.done < len(plan.lefts) and writer.interval[BYTE] + TREE_BYTES <= len(writer.data):
        area, refinement = (
            Area(plan.lefts[plan.done], plan.tops[plan.done], TREE, TREE),
            plan.refinements[plan.done],
        )
        offset, wanted, first = tree.offset, plan.mean_refinement - refinement, vop.layout.count
        if abs(wanted - offset) > _OFFSET_SLACK:
            offset = clip(OFFSET_UNIT * round(wanted / OFFSET_UNIT), -MAX_OFFSET, MAX_OFFSET)
        for plane in range(vop.plane_count):
            search.error_costs[plane] = search.base_costs[plane] * error_scale(refinement)
        tree.occupied = occupied_in_tree(vop.luma_mask, area.x, area.y)
        start_tree(writer, vop, tree, area, offset)
        search.threshold = search.effort.trial_threshold
        search_tree(search, tree, area)
        forget_cells(vop.layout, area)
        search.threshold, vop.layout.count = _FINAL_THRESHOLD, first
        _write_blocks(writer, search, tree)
        plan.done += 1
