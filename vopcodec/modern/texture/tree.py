"""The tree of blocks in a 32x32 square. Parts that hold nothing of the object cost no bits."""

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, clip, count_ones
from vopcodec.modern.texture import contexts as c
from vopcodec.modern.texture.blocks import place_block
from vopcodec.modern.texture.interpolation import Rectangle
from vopcodec.modern.texture.model import charge, code_field, code_unary
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import ABSENT, ACROSS, CELL, DOWN, QUARTERS, TREE, WHOLE, cell_at, cells_of
from vopcodec.modern.texture.syntax import MODE_BITS

HALF_BLOCKS = int(ModernTool.HALF_BLOCKS)
OFFSET_UNIT, MAX_OFFSET = 2, 24  # of a tree's quantiser from its VOP's
_OFFSET_FIELD = 0
_EVERY_ROW = 0x0101010101010101


@helper
def find_occupied(vop: Record, x: int, y: int) -> bool:
    """Note which of a tree's 64 cells hold part of the object, and say whether any does."""
    mask, occupied = vop.masks[0], 0
    for row in range(TREE // CELL):
        inside = v.splat(0, np.uint8, TREE)
        for line in range(CELL):
            inside |= v.load(bytes_of(mask), (y + CELL * row + line) * mask.stride + x, TREE)
        occupied |= v.bitmask(v.reinterpret(inside, np.int32) != 0) << (8 * row)
    vop.occupied = occupied
    return occupied != 0


@helper
def occupied_cells(vop: Record, area: Rectangle) -> int:
    x, y, width, height = area
    cells = ((1 << (width >> 2)) - 1) * (_EVERY_ROW >> (64 - 2 * height))
    return count_ones(vop.occupied & (cells << (2 * (y % TREE) + ((x % TREE) >> 2))))


@inlined
def part_count(split: int) -> int:
    return 1 if split == WHOLE else 4 if split == QUARTERS else 2


@helper
def part_of(square: Rectangle, split: int, index: int) -> Rectangle:
    x, y, side, _ = square
    half = side >> 1
    if split == QUARTERS:
        return x + half * (index & 1), y + half * (index >> 1), half, half
    if split == ACROSS:
        return x, y + half * index, side, half
    if split == DOWN:
        return x + half * index, y, half, side
    return square


@helper
def occupied_quarters(vop: Record, square: Rectangle) -> int:
    quarters = 0
    for index in range(4):
        quarters |= (occupied_cells(vop, part_of(square, QUARTERS, index)) > 0) << index
    return quarters


@inlined
def node_of(square: Rectangle) -> int:
    """A square's place in `vop.splits`."""
    x, y, side, _ = square
    across = TREE // side
    return (across * across - 1) // 3 + (y % TREE) // side * across + (x % TREE) // side


@inlined
def _neighbour_class(neighbour: Record, length: int, side: int) -> int:
    return 0 if neighbour.mode == ABSENT else 2 if length < side else 1


@helper
def code_split(vop: Record, square: Rectangle, split: int) -> int:
    x, y, side, _ = square
    if side == CELL:
        return WHOLE
    quarters = occupied_quarters(vop, square)
    if count_ones(quarters) == 1:
        return QUARTERS
    left, above = cell_at(vop, x - 1, y + (side >> 1)), cell_at(vop, x + (side >> 1), y - 1)
    neighbours = 3 * _neighbour_class(left, left.height, side) + _neighbour_class(above, above.width, side)
    rows = (
        c.SPLIT_SIDE + bit_length(side) - 4,
        c.SPLIT_NEIGHBOURS + neighbours,
        c.SPLIT_LAYER + vop.layer,
        c.SPLIT_SHAPE + quarters,
        c.SPLIT_FILL + 8 * CELL * CELL * occupied_cells(vop, square) // (side * side),
    )
    return code_unary(vop, rows, DOWN if vop.tools & HALF_BLOCKS else QUARTERS, split)


@inlined
def _push(vop: Record, area: Rectangle) -> None:
    for field in range(4):
        vop.waiting[vop.waiting_count, field] = area[field]
    vop.waiting_count += 1


@helper
def start_tree(vop: Record, x: int, y: int, offset: int) -> None:
    """Code the tree's quantiser, and get ready for `next_block`."""
    if vop.has_offsets:
        change = code_field(vop, _OFFSET_FIELD, (offset - vop.offset) // OFFSET_UNIT)
        vop.offset = clip(vop.offset + OFFSET_UNIT * change, -MAX_OFFSET, MAX_OFFSET)
        charge(vop, MODE_BITS)
    vop.waiting_count = 0
    _push(vop, (x, y, TREE, TREE))


@helper
def next_block(vop: Record) -> bool:
    """Code splits down to the tree's next block, and place `vop.block` there. False at the tree's end."""
    while vop.waiting_count:
        vop.waiting_count -= 1
        top, waiting = vop.waiting_count, vop.waiting
        area = (waiting[top, 0], waiting[top, 1], waiting[top, 2], waiting[top, 3])
        split = code_split(vop, area, vop.splits[node_of(area)]) if area[2] == area[3] else WHOLE
        if split == WHOLE:
            place_block(vop, area[0], area[1], area[2], area[3])
            return True
        for index in range(part_count(split) - 1, -1, -1):
            if occupied_cells(vop, part_of(area, split, index)):
                _push(vop, part_of(area, split, index))
    return False


@helper
def enter_block(vop: Record) -> None:
    """Make the block known to later ones, in each of its cells that holds part of the object."""
    block, cells = vop.block, cells_of(vop.cells)
    for row in range(block.y >> 2, (block.y + block.height) >> 2):
        for column in range(block.x >> 2, (block.x + block.width) >> 2):
            if (vop.occupied >> (8 * (row & 7) + (column & 7))) & 1:
                cells[row * vop.cell_stride + column] = block
