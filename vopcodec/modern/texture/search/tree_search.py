"""Choose how to cut each 32x32 square into blocks, and then write it."""

import math

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import BYTE
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import bit_length, clip, count_ones, wide
from vopcodec.modern.texture.blocks import code_block, open_block, place_block, reconstruct
from vopcodec.modern.texture.interpolation import Rectangle
from vopcodec.modern.texture.levels import QUANTIZERS_PER_OCTAVE
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.motion import NO_MOTION
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.search.block_search import search_block
from vopcodec.modern.texture.search.trials import choose_residual
from vopcodec.modern.texture.search.workspace import UNAFFORDABLE, load_source
from vopcodec.modern.texture.state import (
    ABSENT,
    ACROSS,
    CELL,
    COUNT,
    DOWN,
    MAX_PLANES,
    MAX_REFERENCES,
    MERGE,
    QUARTERS,
    TREE,
    WHOLE,
    WRITE,
    cell_at,
    cells_of,
)
from vopcodec.modern.texture.tree import (
    HALF_BLOCKS,
    MAX_OFFSET,
    OFFSET_UNIT,
    code_split,
    enter_block,
    find_occupied,
    next_block,
    node_of,
    occupied_cells,
    occupied_quarters,
    part_count,
    part_of,
    start_tree,
)

TREE_BYTES = 1 << 16  # more than a tree and the headers after it can take
_FINAL_THRESHOLD = 120  # see `Effort.trial_threshold`
_QUARTERS_WIN_PERCENT = 115
_BLOCK_RATE = 8 * BIT  # about what one more block costs
_OFFSET_SLACK = 0.75 * OFFSET_UNIT


@inlined
def _depth_of(side: int) -> int:
    return bit_length(TREE) - bit_length(side)


@helper
def _chosen(search: Record, area: Rectangle) -> Record:
    """Where the best mode for a square, or for a half of one, is kept."""
    x, y, width, height = area
    side = max(width, height)
    slot = 0 if width == height else 1 + (y % side > 0) if width > height else 3 + (x % side > 0)
    return search.chosen[node_of((x, y, side, side)), slot]


@helper
def _quarter_in(search: Record, square: Rectangle, split: int, index: int) -> Record:
    """What a quarter chose. Quarters 0 and 1 make up the split's first half."""
    return _chosen(search, part_of(square, QUARTERS, index if split == ACROSS else (0, 2, 1, 3)[index]))


@helper
def _forget_cells(vop: Record, square: Rectangle) -> None:
    x, y, side, _ = square
    for row in range(y, y + side, CELL):
        for column in range(x, x + side, CELL):
            cell = cell_at(vop, column, row)
            cell.mode, cell.coded = ABSENT, 0


@helper
def _keep(vop: Record, search: Record, square: Rectangle, restore: bool) -> None:
    """Save a square's cells and samples, or put back those that were saved."""
    x, y, side, _ = square
    depth, cells = _depth_of(side), cells_of(vop.cells)
    for row in range(side >> 2):
        for column in range(side >> 2):
            at, kept = ((y >> 2) + row) * vop.cell_stride + (x >> 2) + column, 8 * row + column
            if restore:
                cells[at] = search.saved_cells[depth, kept]
            else:
                search.saved_cells[depth, kept] = cells[at]
    # Whole vectors are copied: what lies to the right does not change while the square is searched.
    for plane in range(vop.plane_count):
        shift, pixels, stride = vop.shifts[plane], bytes_of(vop.planes[plane]), vop.planes[plane].stride
        for row in range(side >> shift):
            at, kept = (
                ((y >> shift) + row) * stride + (x >> shift),
                ((depth * MAX_PLANES + plane) * TREE + row) * TREE,
            )
            if restore:
                v.store(pixels, at, v.load(search.saved_pixels, kept, TREE))
            else:
                v.store(search.saved_pixels, kept, v.load(pixels, at, TREE))


@inlined
def _copy_mode(source: Record, target: Record) -> None:
    target.mode, target.choice, target.coded = source.mode, source.choice, source.coded
    target.first, target.second = source.first, source.second


@helper
def _halves_may_pay(
    vop: Record, search: Record, square: Rectangle, split: int, costs: tuple[int, int]
) -> bool:
    """Halves seldom win unless the whole and its quarters cost about the same."""
    side, (whole_cost, quarters_cost) = square[2], costs
    quarters, first_half = occupied_quarters(vop, square), 0b0011 if split == ACROSS else 0b0101
    if not (vop.tools & HALF_BLOCKS and quarters & first_half and quarters & ~first_half):
        return False
    cut_further = 0
    for index in range(4 * (side > 2 * CELL)):
        quarter = part_of(square, QUARTERS, index)
        is_sliver = occupied_cells(vop, quarter) <= (side // (4 * CELL)) ** 2
        cut_further += not is_sliver and vop.splits[node_of(quarter)] != WHOLE
    if cut_further > 1 and quarters_cost < whole_cost:
        return False
    slack = max(search.effort.halves_percent, _QUARTERS_WIN_PERCENT)
    if 100 * whole_cost > quarters_cost * slack:
        return False
    return quarters_cost < whole_cost * search.effort.halves_percent // 100 + _BLOCK_RATE


@helper
def _is_worth_trying(
    vop: Record, search: Record, square: Rectangle, split: int, costs: tuple[int, int]
) -> bool:
    """Whether to try a split, given the costs of the whole square and of its quarters."""
    if square[2] == CELL:
        return split == WHOLE
    if count_ones(occupied_quarters(vop, square)) == 1:
        return split == QUARTERS
    if split == WHOLE:
        return True
    whole = _chosen(search, square)
    if costs[0] < BIT * search.effort.unsplit_bits:
        return False
    if whole.mode == MERGE and not whole.coded and square[2] <= search.effort.unsplit_side:
        return False
    return split == QUARTERS or _halves_may_pay(vop, search, square, split, costs)


@helper
def _search_part(vop: Record, search: Record, square: Rectangle, split: int, index: int) -> int:
    """Choose the mode of a whole square, or of one half, and give its cost."""
    part = part_of(square, split, index)
    if split != WHOLE:
        for quarter in range(2):
            _copy_mode(_quarter_in(search, square, split, 2 * index + quarter), search.guides[quarter])
    place_block(vop, part[0], part[1], part[2], part[3])
    cost = search_block(vop, search, _depth_of(square[2]) + (split != WHOLE))
    enter_block(vop)
    _copy_mode(vop.block, _chosen(search, part))
    return cost


@helper
def _start_square(search: Record, square: Rectangle) -> None:
    """Clear what an earlier tree left here."""
    depth = _depth_of(square[2])
    for reference in range(MAX_REFERENCES):
        search.hints[depth + 1, reference] = search.hints[depth, reference]
    _chosen(search, square).mode = ABSENT
    for index in range(4 * (square[2] > CELL)):
        _quarter_in(search, square, ACROSS, index).mode = ABSENT


@helper
def _search_square(vop: Record, search: Record, x: int, y: int, side: int) -> int:
    """Leave the best tree for a square on the canvas, and give its cost."""
    square = (x, y, side, side)
    _start_square(search, square)
    best = last = WHOLE
    best_cost = whole_cost = quarters_cost = UNAFFORDABLE
    for split in range(DOWN + 1):
        if not _is_worth_trying(vop, search, square, split, (whole_cost, quarters_cost)):
            continue
        if best_cost < UNAFFORDABLE:
            if last == best:
                _keep(vop, search, square, False)
            _forget_cells(vop, square)
        vop.rate, last = 0, split
        code_split(vop, square, split)
        cost, done = vop.rate, 0
        while done < part_count(split) and cost < best_cost:
            part = part_of(square, split, done)
            if occupied_cells(vop, part) and split == QUARTERS:
                _copy_mode(_chosen(search, square), search.guides[0])
                cost += _search_square(vop, search, part[0], part[1], part[2])
            elif occupied_cells(vop, part):
                cost += _search_part(vop, search, square, split, done)
            done += 1
        if cost < best_cost:
            best, best_cost = split, cost
        if split == WHOLE:
            whole_cost = cost
        elif split == QUARTERS:
            quarters_cost = cost * 4 // max(done, 1)
    if last != best:
        _keep(vop, search, square, True)
    vop.splits[node_of(square)] = best
    return best_cost


@helper
def _write_tree(vop: Record, search: Record) -> None:
    """Code the blocks just as the decoder will meet them, with a last choice of their levels."""
    block, vop.action = vop.block, WRITE
    while next_block(vop):
        open_block(vop)
        load_source(vop, search, vop.plane_count)
        area = (wide(block.x), wide(block.y), wide(block.width), wide(block.height))
        _copy_mode(_chosen(search, area), block)
        vop.action = COUNT
        choose_residual(vop, search, UNAFFORDABLE, (block.coded & 1) != 0)
        vop.action = WRITE
        code_block(vop)
        reconstruct(vop)
        enter_block(vop)


@helper
def _set_costs(vop: Record, search: Record, refinement: float) -> None:
    for plane in range(vop.plane_count):
        search.error_costs[plane] = search.base_costs[plane] * 4.0 ** (refinement / QUANTIZERS_PER_OCTAVE)
    search.rough_cost = math.sqrt(BIT * search.error_costs[0])


@entry
def encode_trees(state: Array, searches: Array, trees: Array, vop_refinement: float) -> int:
    """Code trees until the buffer is nearly full, and say how many. The costs are left at the VOP's own."""
    vop, search, done = state[0], searches[0], 0
    while done < len(trees) and vop.coder[BYTE] + TREE_BYTES <= vop.data.size:
        x, y, refinement = trees[done].x, trees[done].y, trees[done].refinement
        offset, wanted = vop.offset, vop_refinement - refinement
        if abs(wanted - offset) > _OFFSET_SLACK:
            offset = clip(OFFSET_UNIT * round(wanted / OFFSET_UNIT), -MAX_OFFSET, MAX_OFFSET)
        _set_costs(vop, search, refinement)
        find_occupied(vop, x, y)
        start_tree(vop, x, y, offset)
        search.guides[0].mode = ABSENT
        for reference in range(MAX_REFERENCES):
            search.hints[0, reference] = NO_MOTION
        vop.action, search.threshold = COUNT, search.effort.trial_threshold
        _search_square(vop, search, x, y, TREE)
        _forget_cells(vop, (x, y, TREE, TREE))
        search.threshold = _FINAL_THRESHOLD
        _write_tree(vop, search)
        done += 1
    _set_costs(vop, search, vop_refinement)
    return done
