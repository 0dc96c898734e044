"""Choose how to cut each 32x32 square into blocks, and then write it."""

from vopcodec.base import vectors as v
from vopcodec.base.arrays import Array
from vopcodec.base.compiler import entry
from vopcodec.base.integers import bit_length, count_ones
from vopcodec.modern.texture.blocks import code_block, open_block, place_block, reconstruct
from vopcodec.modern.texture.interpolation import Rectangle
from vopcodec.modern.texture.linking import helper, inlined
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.motion import NO_MOTION
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.search.block_search import choose_residual, search_block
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
def _is_worth_trying(
    vop: Record, search: Record, square: Rectangle, split: int, costs: tuple[int, int]
) -> bool:
    """Whether to try a split, given the costs of the whole square and of its quarters."""
    side, effort, (whole_cost, quarters_cost) = square[2], search.effort, costs
    if side == CELL:
        return split == WHOLE
    quarters = occupied_quarters(vop, square)
    if count_ones(quarters) == 1:
        return split == QUARTERS
    if split == WHOLE:
        return True
    whole = _chosen(search, square)
    if whole_cost < BIT * (search.tune[8] if whole.coded else effort.unsplit_bits):
        return False
    if vop.reference_count:
        if side * side // part_count(split) < effort.smallest_inter:
            return False
        if not whole.coded and side <= search.tune[9] and whole.mode == MERGE:
            return False
    if split == QUARTERS:
        return True
    first_half = 0b0011 if split == ACROSS else 0b0101
    if not (vop.tools & HALF_BLOCKS and quarters & first_half and quarters & ~first_half):
        return False
    if 100 * whole_cost > quarters_cost * effort.halves_percent:
        return False
    return quarters_cost < whole_cost * search.tune[10] + search.tune[11] * BIT


@helper
def _search_square(vop: Record, search: Record, x: int, y: int, side: int) -> int:
    """Leave the best tree for a square on the canvas, and give its cost."""
    square, depth = (x, y, side, side), _depth_of(side)
    best, last, best_cost, whole_cost, quarters_cost = WHOLE, WHOLE, UNAFFORDABLE, UNAFFORDABLE, UNAFFORDABLE
    for reference in range(MAX_REFERENCES):
        search.hints[depth + 1, reference] = search.hints[depth, reference]
    for split in range(DOWN + 1):
        if not _is_worth_trying(vop, search, square, split, (whole_cost, quarters_cost)):
            continue
        if best_cost < UNAFFORDABLE:
            if last == best:
                _keep(vop, search, square, False)
            _forget_cells(vop, square)
        vop.rate, last = 0, split
        code_split(vop, square, split)
        cost, done, parts = vop.rate, 0, part_count(split)
        while done < parts and cost < best_cost:
            part = part_of(square, split, done)
            done += 1
            if not occupied_cells(vop, part):
                continue
            if split == QUARTERS:
                cost += _search_square(vop, search, part[0], part[1], part[2])
            else:
                place_block(vop, part[0], part[1], part[2], part[3])
                cost += search_block(vop, search, depth + (split != WHOLE))
                enter_block(vop)
                _copy_mode(vop.block, _chosen(search, part))
        if cost < best_cost:
            best, best_cost = split, cost
        whole_cost = cost if split == WHOLE else whole_cost
        quarters_cost = cost * parts // done if split == QUARTERS and done else quarters_cost
    if last != best:
        _keep(vop, search, square, True)
    if side > CELL:
        vop.splits[node_of(square)] = best
    return best_cost


@inlined
def _copy_mode(source: Record, target: Record) -> None:
    target.mode, target.choice, target.coded = source.mode, source.choice, source.coded
    target.first, target.second = source.first, source.second


@entry
def encode_tree(state: Array, searches: Array, x: int, y: int, offset: int) -> None:
    vop, search = state[0], searches[0]
    find_occupied(vop, x, y)
    start_tree(vop, x, y, offset)
    vop.action = COUNT
    for reference in range(MAX_REFERENCES):
        search.hints[0, reference] = NO_MOTION
    _search_square(vop, search, x, y, TREE)
    # The blocks are now coded just as the decoder will meet them, with a last choice of their levels.
    _forget_cells(vop, (x, y, TREE, TREE))
    vop.action, block = WRITE, vop.block
    while next_block(vop):
        open_block(vop)
        load_source(vop, search, vop.plane_count)
        _copy_mode(_chosen(search, (block.x + 0, block.y + 0, block.width + 0, block.height + 0)), block)
        vop.action = COUNT
        choose_residual(vop, search, UNAFFORDABLE, True)
        vop.action = WRITE
        code_block(vop)
        reconstruct(vop)
        enter_block(vop)
