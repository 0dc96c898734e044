"""All that the stream says of one VOP. The parser or the search fills it; reconstruction reads it."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.structs import Struct, Structs, held, inline, narrow
from vopcodec.modern.texture.geometry import CELL, LANES, MAX_PLANES, TREE, Area
from vopcodec.modern.texture.motion import MAX_REFERENCES, NO_MOTION
from vopcodec.modern.texture.tools.footprint import Footprint, find_footprint
from vopcodec.modern.texture.tools.quantizer import MAX_QUANTIZER, Levels

ABSENT, INTRA, MERGE, VECTOR = range(4)  # a block's mode; ABSENT is transparent, or not coded yet
MODES = 4
CELLS_ACROSS = TREE // CELL


class Block(Struct):
    first: int  # its motion
    second: int  # NO_MOTION, or another motion; the two predictions are then averaged
    number: int = narrow(np.int32)  # in coding order
    cuts: int = narrow(np.int32)  # the splits that lead to it; see syntax/tree.py
    bits: float = narrow(np.float32)  # known only to a parser that keeps a ledger
    x: int = narrow(np.int16)
    y: int = narrow(np.int16)
    width: int = narrow(np.int8)
    height: int = narrow(np.int8)
    mode: int = narrow(np.int8)
    choice: int = narrow(np.int8)  # the intra direction, or the merge candidate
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


class Residuals(Struct):
    """The levels of all blocks in coding order, each run after its length."""

    values: Array = held(np.int16)
    count: int


class CodedVop(Struct, frozen=True):
    tools: int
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
def has_residual(block: Block, plane: int) -> int:
    return (block.coded >> plane) & 1


@inlined
def block_at(layout: Layout, x: int, y: int) -> Block:
    return layout.blocks[layout.cells[y >> 2, x >> 2]]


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
def place_block(layout: Layout, area: Area, offset: int, cuts: int) -> Block:
    """The next block, in its place but with no mode yet."""
    block = layout.blocks[layout.count]
    block.x, block.y, block.width, block.height = area
    block.number, block.offset, block.cuts = layout.count, offset, cuts
    block.mode, block.choice, block.coded, block.transform = ABSENT, 0, 0, 0
    block.first = block.second = NO_MOTION
    return block


@helper
def enter_block(layout: Layout, occupied: int) -> None:
    """Make the next block known to later ones. `occupied` has a bit for each cell of its tree's object."""
    block = layout.blocks[layout.count]
    block.number = layout.count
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
