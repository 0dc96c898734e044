"""All that the stream says of one VOP. The parser or the search fills it; reconstruction reads it."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.memory import copy_into
from vopcodec.compiler.structs import Struct, Structs, held, inline, narrow
from vopcodec.modern.texture.geometry import CELL, LANES, MAX_PLANES, TREE, Area
from vopcodec.modern.texture.motion import (
    MAX_REFERENCES,
    NO_MOTION,
    NO_WARP,
    Move,
    Moves,
    alone,
    carried,
    reference_of,
)
from vopcodec.modern.texture.tools.footprint import Footprint, find_footprint
from vopcodec.modern.texture.tools.quantizer import MAX_QUANTIZER, Levels
from vopcodec.modern.texture.tools.wiener import EVERYWHERE, INNER, OUTLINE, Taps

ABSENT, INTRA, MERGE, VECTOR = range(4)  # a block's mode; ABSENT is transparent, or not coded yet
MODES = 4
OFF, KEPT, CHANGED = range(3)  # a filter's use
CELLS_ACROSS = TREE // CELL
# Each Wiener filter's plane and region. Luma has one of its own for the outline.
SLOT_PLACES = ((0, INNER), (0, OUTLINE), *((plane, EVERYWHERE) for plane in range(1, MAX_PLANES)))


class Block(Struct):
    first: int  # the motions of its moves
    second: int
    first_warp: int
    second_warp: int
    number: int = narrow(np.int32)  # in coding order
    cuts: int = narrow(np.int32)  # the splits that lead to it; see syntax/tree.py
    bits: float = narrow(np.float32)  # known only to a parser that keeps a ledger
    x: int = narrow(np.int16)
    y: int = narrow(np.int16)
    width: int = narrow(np.int8)
    height: int = narrow(np.int8)
    mode: int = narrow(np.int8)
    choice: int = narrow(np.int8)  # the intra direction, or the merge candidate
    density: int = narrow(np.int8)  # how many levels its luma has for its size; a context for others
    u_share: int = narrow(np.int8)  # of luma's residual, in 16ths
    v_share: int = narrow(np.int8)
    coded: int = narrow(np.int8)  # one bit for each plane that has a residual
    transform: int = narrow(np.int8)
    offset: int = narrow(np.int8)  # of its quantisers from the VOP's


class Layout(Struct):
    """A VOP's blocks, which later VOPs take motion from. Block 0 is ABSENT."""

    blocks: Structs[Block]
    count: int  # `blocks[count]` is the one being coded
    cells: Array = held(np.int32, 2)  # the number of the block that covers each cell of the object
    left: int  # where the canvas lies in the frame
    top: int
    distances: Array = inline(np.int64, MAX_REFERENCES)  # in VOPs; positive for an earlier one
    used_references: int  # a bit for each that any block has named
    grain: int  # of the vectors that are derived from others


class Residuals(Struct):
    """The levels of all blocks in coding order, each run after its length."""

    values: Array = held(np.int16)
    count: int


class Filter(Struct):
    use: int
    taps: Taps = inline(Taps)


class Filters(Struct):
    """The loop filters' settings."""

    strengths: Array = inline(np.int64, MAX_PLANES)  # of the network's corrections
    wiener: Structs[Filter] = inline(Filter, MAX_PLANES + 1)  # as in SLOT_PLACES


class CodedVop(Struct, frozen=True):
    tools: int
    prior: int
    layer: int
    plane_count: int
    has_chroma: bool
    luma_mask: Array = held(np.uint8, 2)
    chroma_mask: Array = held(np.uint8, 2)
    quantizers: Array = inline(np.int64, MAX_PLANES)
    has_offsets: bool
    reference_count: int
    drifts: Array = inline(np.int64, MAX_REFERENCES)  # to each reference, the motion of the shape's centre
    collocated: Layout  # the reference whose motions are candidates
    collocated_number: int
    layout: Layout
    residuals: Residuals
    filters: Filters
    earlier_filters: Filters  # those that its own are coded against


@inlined
def is_chroma(vop: CodedVop, plane: int) -> int:
    return int(vop.has_chroma and 1 <= plane <= 2)


@inlined
def quantizer_of(vop: CodedVop, block: Block, plane: int) -> int:
    return clip(vop.quantizers[plane] + block.offset, 0, MAX_QUANTIZER)


@inlined
def area_of(block: Block) -> Area:
    return Area(block.x, block.y, block.width, block.height)


@inlined
def centre_of(area: Area) -> tuple[int, int]:
    return area.x + (area.width >> 1), area.y + (area.height >> 1)


@inlined
def moves_of(block: Block) -> Moves:
    return Move(block.first, block.first_warp), Move(block.second, block.second_warp)


@inlined
def moves_at(block: Block, x: int, y: int) -> Moves:
    """A block's moves, carried to a point of the canvas."""
    (first, second), (from_x, from_y) = moves_of(block), centre_of(area_of(block))
    return carried(first, x - from_x, y - from_y), carried(second, x - from_x, y - from_y)


@inlined
def set_moves(block: Block, moves: Moves) -> None:
    (block.first, block.first_warp), (block.second, block.second_warp) = moves


@inlined
def stand_still(block: Block) -> None:
    set_moves(block, alone(Move(NO_MOTION, NO_WARP)))


@inlined
def share_of(block: Block, plane: int) -> int:
    return block.u_share if plane == 1 else block.v_share


@inlined
def has_residual(block: Block, plane: int) -> int:
    return (block.coded >> plane) & 1


@inlined
def block_at(layout: Layout, x: int, y: int) -> Block:
    return layout.blocks[layout.cells[y >> 2, x >> 2]]


@inlined
def neighbour_along(layout: Layout, block: Block, start: int, is_above: bool) -> tuple[Block, int]:
    """The neighbour at a distance along a block's top or left side, and how much further it reaches."""
    x, y = (block.x + start, block.y - 1) if is_above else (block.x - 1, block.y + start)
    neighbour = block_at(layout, x, y)
    if neighbour.mode == ABSENT:
        return neighbour, CELL
    if is_above:
        return neighbour, min(neighbour.x + neighbour.width - x, block.width - start)
    return neighbour, min(neighbour.y + neighbour.height - y, block.height - start)


@inlined
def footprints_of(vop: CodedVop, block: Block, spares: Structs[Footprint]) -> tuple[Footprint, Footprint]:
    """A block's footprints in luma and in chroma. Two `spares` take those that are not full."""
    luma = find_footprint(vop.luma_mask, area_of(block), spares[0])
    if not vop.has_chroma:
        return luma, luma
    half = Area(block.x >> 1, block.y >> 1, block.width >> 1, block.height >> 1)
    return luma, find_footprint(vop.chroma_mask, half, spares[1])


class SpareFootprints(Struct):
    both: Structs[Footprint] = inline(Footprint, 2)


@inlined
def clear_next_block(layout: Layout) -> None:
    copy_into(layout.blocks[layout.count], layout.blocks[0])


@inlined
def place_block(layout: Layout, area: Area, offset: int, cuts: int) -> Block:
    """The next block, in its place. All else about it stays as it was."""
    block = layout.blocks[layout.count]
    block.x, block.y, block.width, block.height = area
    block.number, block.offset, block.cuts = layout.count, offset, cuts
    return block


@helper
def enter_block(layout: Layout, occupied: int) -> None:
    """Make the next block known to later ones. `occupied` has a bit for each cell of its tree's object."""
    block = layout.blocks[layout.count]
    block.number = layout.count
    for motion in (block.first, block.second):
        layout.used_references |= (1 << reference_of(motion) + 1) >> 1
    first = (block.x >> 2) % CELLS_ACROSS
    columns, stride = ((1 << (block.width >> 2)) - 1) << first, layout.cells.shape[1]
    for row in range(block.y >> 2, (block.y + block.height) >> 2):
        at = row * stride + (block.x >> 2) - first
        covered = v.flags_of((occupied >> (CELLS_ACROSS * (row % CELLS_ACROSS))) & columns, CELLS_ACROSS)
        v.store(layout.cells, at, v.where(covered, block.number, v.load(layout.cells, at, CELLS_ACROSS)))
    layout.count += 1


@inlined
def keep_levels(residuals: Residuals, levels: Levels) -> None:
    residuals.values[residuals.count] = levels.length
    for index in range(0, levels.length, LANES):
        v.store(residuals.values, residuals.count + 1 + index, v.load(levels.values, index, LANES))
    residuals.count += 1 + levels.length


@inlined
def fetch_levels(residuals: Residuals, at: int, levels: Levels) -> int:
    """Read the run that starts at a place, and give the place of the next."""
    levels.length = residuals.values[at]
    for index in range(0, levels.length, LANES):
        v.store(levels.values, index, v.load(residuals.values, at + 1 + index, LANES))
    return at + 1 + levels.length
