"""Choose how to cut a tree into blocks. Each way is tried out on the canvas and in the layout."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import count_ones
from vopcodec.compiler.memory import copy_into
from vopcodec.compiler.structs import Struct, Structs, inline
from vopcodec.modern.texture.coded_vop import (
    CELLS_ACROSS,
    MERGE,
    Block,
    Layout,
    clear_next_block,
    enter_block,
    place_block,
)
from vopcodec.modern.texture.geometry import CELL, MAX_PLANES, PITCH, TREE, Area, Patch, start_in
from vopcodec.modern.texture.motion import MAX_REFERENCES, NO_MOTION
from vopcodec.modern.texture.prediction import Scene
from vopcodec.modern.texture.search.block_search import search_block
from vopcodec.modern.texture.search.errors import UNAFFORDABLE
from vopcodec.modern.texture.search.trials import Search
from vopcodec.modern.texture.search.vector_search import Hints
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.syntax.tree import (
    ACROSS,
    CUT_BITS,
    DOWN,
    HALF_BLOCKS,
    QUARTERS,
    WHOLE,
    Tree,
    code_split,
    count_occupied,
    occupied_quarters,
    part_count,
    part_of,
)

_QUARTERS_WIN_PERCENT = 115
_BLOCK_RATE = 8 * BIT  # about what one more block costs
_QUARTERS_DOWN = (0, 2, 1, 3)  # in the order in which they make up a left and a right half
_COLUMNS = np.arange(CELLS_ACROSS, dtype=np.int32)


class _Outcome(Struct):
    """What the search of a square found."""

    whole: Block = inline(Block)  # its best mode as one block; ABSENT if that was not tried
    hints: Hints = inline(Hints)
    split: int


class _Attempts(Struct):
    """What a square's earlier splits leave for its later ones."""

    quarters: Structs[_Outcome] = inline(_Outcome, 4)
    costs: Array = inline(np.int64, DOWN + 1)
    samples: Structs[Patch] = inline(Patch, MAX_PLANES)  # of the best so far


class _Square(NamedTuple):
    area: Area
    depth: int
    cuts: int


@helper
def forget_cells(layout: Layout, area: Area) -> None:
    within = v.load(_COLUMNS, 0, CELLS_ACROSS) < area.width >> 2
    for row in range(area.y >> 2, (area.y + area.height) >> 2):
        at = row * layout.cells.shape[1] + (area.x >> 2)
        v.store(layout.cells, at, v.where(within, 0, v.load(layout.cells, at, CELLS_ACROSS)))


@helper
def _keep_samples(scene: Scene, area: Area, saved: Structs[Patch], restore: bool) -> None:
    """Save a square's samples, or put them back. What lies to its right is the same at both times."""
    for index in range(len(scene.planes)):
        plane, samples = scene.planes[index], saved[index].samples
        for y in range(area.height >> plane.shift):
            at = start_in(plane, area) + y * plane.stride
            if restore:
                v.store(plane.samples, at, v.load(samples, y * PITCH, TREE))
            else:
                v.store(samples, y * PITCH, v.load(plane.samples, at, TREE))


@helper
def _settle_blocks(layout: Layout, occupied: int, first: int, chosen: tuple[int, int]) -> None:
    """Make a range of the layout's blocks its last ones, from number `first` on."""
    layout.count = first
    for number in range(chosen[0], chosen[1]):
        copy_into(layout.blocks[layout.count], layout.blocks[number])
        enter_block(layout, occupied)


@inlined
def _halves_may_pay(search: Search, occupied: int, area: Area, split: int, attempts: _Attempts) -> bool:
    """Halves seldom win unless the whole and its quarters cost about the same."""
    whole_cost, quarters_cost, percent = (
        attempts.costs[WHOLE],
        attempts.costs[QUARTERS],
        search.effort.halves_percent,
    )
    quarters, first_half = occupied_quarters(occupied, area), 0b0011 if split == ACROSS else 0b0101
    if not (search.scene.vop.tools & HALF_BLOCKS and quarters & first_half and quarters & ~first_half):
        return False
    cut_further = 0
    for index in range(4):
        is_sliver = (
            count_occupied(occupied, part_of(area, QUARTERS, index)) <= (area.width // (4 * CELL)) ** 2
        )
        cut_further += not is_sliver and attempts.quarters[index].split != WHOLE
    if cut_further > 1 and quarters_cost < whole_cost:
        return False
    if 100 * whole_cost > quarters_cost * max(percent, _QUARTERS_WIN_PERCENT):
        return False
    return quarters_cost < whole_cost * percent // 100 + _BLOCK_RATE


@inlined
def _is_worth_trying(
    search: Search, occupied: int, area: Area, split: int, whole: Block, attempts: _Attempts
) -> bool:
    if area.width == CELL:
        return split == WHOLE
    if count_ones(occupied_quarters(occupied, area)) == 1:
        return split == QUARTERS
    if split == WHOLE:
        return True
    if attempts.costs[WHOLE] < BIT * search.effort.unsplit_bits:
        return False
    if whole.mode == MERGE and not whole.coded and area.width <= search.effort.unsplit_side:
        return False
    return split == QUARTERS or _halves_may_pay(search, occupied, area, split, attempts)


@helper
def _search_leaf(search: Search, tree: Tree, leaf: _Square, guides: tuple[Block, Block], hints: Hints) -> int:
    layout = search.scene.vop.layout
    clear_next_block(layout)
    cost = search_block(search, place_block(layout, leaf.area, tree.offset, leaf.cuts), guides, hints)
    enter_block(layout, tree.occupied)
    return cost


@inlined
def _search_half(
    search: Search, tree: Tree, half: _Square, index: int, own: _Outcome, attempts: _Attempts
) -> int:
    first, second = 2 * index, 2 * index + 1
    if half.area.height > half.area.width:
        first, second = _QUARTERS_DOWN[first], _QUARTERS_DOWN[second]
    hints = Hints()
    copy_into(hints, own.hints)
    return _search_leaf(
        search, tree, half, (attempts.quarters[first].whole, attempts.quarters[second].whole), hints
    )


@outlined
def _search_square(search: Search, tree: Tree, square: _Square, parent: _Outcome, own: _Outcome) -> int:
    """Leave the best blocks for a square in the layout and on the canvas, and give their cost."""
    scene, layout, area, attempts = search.scene, search.scene.vop.layout, square.area, _Attempts()
    copy_into(own.hints, parent.hints)
    first = best_end = layout.count
    best_cost, last = UNAFFORDABLE, WHOLE
    for split in range(DOWN + 1):
        if not _is_worth_trying(search, tree.occupied, area, split, own.whole, attempts):
            continue
        if best_cost < UNAFFORDABLE:
            if last == own.split:
                _keep_samples(scene, area, attempts.samples, False)
            forget_cells(layout, area)
        layout.count, search.counter.rate, last = best_end, 0, split
        code_split(search.counter, scene.vop, tree.occupied, area, split)
        cost, done, cuts = search.counter.rate, 0, square.cuts | (split << (CUT_BITS * square.depth))
        while done < part_count(split) and cost < best_cost:
            part = _Square(part_of(area, split, done), square.depth + 1, cuts)
            if split == WHOLE:
                cost += _search_leaf(search, tree, part, (parent.whole, parent.whole), own.hints)
                copy_into(own.whole, layout.blocks[first])
            elif count_occupied(tree.occupied, part.area) and split == QUARTERS:
                cost += _search_square(search, tree, part, own, attempts.quarters[done])
            elif count_occupied(tree.occupied, part.area):
                cost += _search_half(search, tree, part, done, own, attempts)
            done += 1
        attempts.costs[split] = cost * part_count(split) // max(done, 1)
        if cost < best_cost:
            if best_end > first:
                _settle_blocks(layout, tree.occupied, first, (best_end, layout.count))
            own.split, best_cost, best_end = split, cost, layout.count
    if last != own.split:
        _keep_samples(scene, area, attempts.samples, True)
        _settle_blocks(layout, tree.occupied, first, (first, best_end))
    return best_cost


@inlined
def search_tree(search: Search, tree: Tree, area: Area) -> None:
    """Add the tree's best blocks to the layout."""
    outside = _Outcome()
    for reference in range(MAX_REFERENCES):
        outside.hints.motions[reference] = NO_MOTION
    _search_square(search, tree, _Square(area, 0, 0), outside, _Outcome())
