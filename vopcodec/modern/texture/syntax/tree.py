"""The tree of blocks in a 32x32 square. Parts that hold nothing of the object cost no bits.

A set of a tree's 64 cells is one integer, with a bit for each cell, row after row.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import bit_length, clip, count_ones
from vopcodec.compiler.structs import Struct, Structs, inline
from vopcodec.modern.texture.coded_vop import ABSENT, CELLS_ACROSS, Block, CodedVop, block_at, place_block
from vopcodec.modern.texture.geometry import CELL, TREE, Area
from vopcodec.modern.texture.syntax import contexts as c
from vopcodec.modern.texture.syntax.model import Coder, charge, code_field, code_unary
from vopcodec.modern.texture.syntax.modes import MODE_BITS
from vopcodec.modern.texture.syntax.site import density_around, quantizer_class

WHOLE, QUARTERS, ACROSS, DOWN = range(4)  # how an area is cut
CUT_BITS = 2  # `Block.cuts` has this many for each split on the way down, the first one lowest
HALF_BLOCKS = int(ModernTool.HALF_BLOCKS)
OFFSET_UNIT, MAX_OFFSET = 2, 24  # of a tree's quantiser from its VOP's
_OFFSET_FIELD = 0
_EVERY_ROW = 0x0101010101010101
_MAX_WAITING = 16


class _Branch(Struct):
    x: int
    y: int
    width: int
    height: int
    depth: int
    cuts: int


class Tree(Struct):
    """A walk through one tree."""

    occupied: int  # the cells that hold part of the object
    offset: int
    waiting_count: int
    waiting: Structs[_Branch] = inline(_Branch, _MAX_WAITING)


@helper
def occupied_in_tree(mask: Array, x: int, y: int) -> int:
    occupied = 0
    for row in range(CELLS_ACROSS):
        inside = v.splat(0, np.uint8, TREE)
        for line in range(CELL):
            inside |= v.load(mask, (y + CELL * row + line) * mask.shape[1] + x, TREE)
        occupied |= v.bitmask(v.reinterpret(inside, np.int32) != 0) << (CELLS_ACROSS * row)
    return occupied


@helper
def count_occupied(occupied: int, area: Area) -> int:
    cells = ((1 << (area.width >> 2)) - 1) * (_EVERY_ROW >> (64 - 2 * area.height))
    return count_ones(occupied & (cells << (2 * (area.y % TREE) + ((area.x % TREE) >> 2))))


@inlined
def part_count(split: int) -> int:
    return 1 if split == WHOLE else 4 if split == QUARTERS else 2


@helper
def part_of(area: Area, split: int, index: int) -> Area:
    x, y, width, height = area
    if split == QUARTERS:
        return Area(x + (width >> 1) * (index & 1), y + (height >> 1) * (index >> 1), width >> 1, height >> 1)
    if split == ACROSS:
        return Area(x, y + (height >> 1) * index, width, height >> 1)
    if split == DOWN:
        return Area(x + (width >> 1) * index, y, width >> 1, height)
    return area


@helper
def occupied_quarters(occupied: int, square: Area) -> int:
    quarters = 0
    for index in range(4):
        quarters |= (count_occupied(occupied, part_of(square, QUARTERS, index)) > 0) << index
    return quarters


@inlined
def _neighbour_class(neighbour: Block, length: int, side: int) -> int:
    return 0 if neighbour.mode == ABSENT else 2 if length < side else 1


@outlined
def code_split(coder: Coder, vop: CodedVop, occupied: int, area: Area, split: int) -> int:
    x, y, side, height = area
    if side == CELL or side != height:
        return WHOLE
    quarters = occupied_quarters(occupied, area)
    if count_ones(quarters) == 1:
        return QUARTERS
    left, above = block_at(vop.layout, x - 1, y + (side >> 1)), block_at(vop.layout, x + (side >> 1), y - 1)
    neighbours = 3 * _neighbour_class(left, left.height, side) + _neighbour_class(above, above.width, side)
    size = bit_length(side) - 4
    rows = (
        c.SPLIT_SIDE + size,
        c.SPLIT_NEIGHBOURS + neighbours,
        c.SPLIT_LAYER + vop.layer,
        c.SPLIT_SHAPE + quarters,
        c.SPLIT_FILL + 8 * CELL * CELL * count_occupied(occupied, area) // (side * side),
        c.SPLIT_QUANTIZER + c.QUANTIZERS * size + quantizer_class(vop.quantizers[0]),
        c.SPLIT_DENSITY + c.DENSITIES * size + density_around(left, above),
    )
    return code_unary(coder, rows, DOWN if vop.tools & HALF_BLOCKS else QUARTERS, split)


@inlined
def _push(tree: Tree, area: Area, depth: int, cuts: int) -> None:
    branch = tree.waiting[tree.waiting_count]
    branch.x, branch.y, branch.width, branch.height = area
    branch.depth, branch.cuts = depth, cuts
    tree.waiting_count += 1


@helper
def start_tree(coder: Coder, vop: CodedVop, tree: Tree, square: Area, offset: int) -> None:
    """Code the tree's quantiser, and get ready for `code_splits`."""
    if vop.has_offsets:
        change = code_field(coder, _OFFSET_FIELD, (offset - tree.offset) // OFFSET_UNIT)
        tree.offset = clip(tree.offset + OFFSET_UNIT * change, -MAX_OFFSET, MAX_OFFSET)
        charge(coder, MODE_BITS)
    _push(tree, square, 0, 0)


@helper
def code_splits(coder: Coder, vop: CodedVop, tree: Tree) -> Block:
    """Go down to the tree's next block, and place it. There is one as long as any branch is waiting."""
    wanted_cuts = vop.layout.blocks[vop.layout.count].cuts
    while True:
        tree.waiting_count -= 1
        branch = tree.waiting[tree.waiting_count]
        area, depth, cuts = Area(branch.x, branch.y, branch.width, branch.height), branch.depth, branch.cuts
        wanted = (wanted_cuts >> (CUT_BITS * depth)) & ((1 << CUT_BITS) - 1)
        split = code_split(coder, vop, tree.occupied, area, wanted)
        if split == WHOLE:
            return place_block(vop.layout, area, tree.offset, cuts)
        for index in range(part_count(split) - 1, -1, -1):
            part = part_of(area, split, index)
            if count_occupied(tree.occupied, part):
                _push(tree, part, depth + 1, cuts | (split << (CUT_BITS * depth)))
