"""The motions that a block can merge with, or predict its own vectors from."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, divide_nearest
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import MERGE, Block, CodedVop, Layout, block_at
from vopcodec.modern.texture.geometry import CELL, Area
from vopcodec.modern.texture.motion import NO_MOTION, pack, reference_of, vector_of

MAX_CANDIDATES = 6
_TEMPORAL_MERGE = int(ModernTool.TEMPORAL_MERGE)


class Candidates(Struct):
    count: int
    first: Array = inline(np.int64, MAX_CANDIDATES)
    second: Array = inline(np.int64, MAX_CANDIDATES)


@helper
def _scaled(layout: Layout, motion: int, distance: int, reference: int) -> int:
    """A motion that spans `distance`, carried on at its speed to a reference."""
    x, y = vector_of(motion)
    wanted, spanned = layout.distances[reference] * (1 if distance > 0 else -1), abs(distance)
    return pack(reference, divide_nearest(x * wanted, spanned), divide_nearest(y * wanted, spanned))


@helper
def predicted_motion(layout: Layout, candidates: Candidates, index: int, reference: int) -> int:
    """What a candidate suggests for one reference."""
    first, second = candidates.first[index], candidates.second[index]
    if reference_of(first) == reference:
        return first
    if reference_of(second) == reference:
        return second
    return _scaled(layout, first, layout.distances[reference_of(first)], reference)


@inlined
def is_listed(candidates: Candidates, first: int, second: int) -> bool:
    for index in range(candidates.count):
        if candidates.first[index] == first and candidates.second[index] == second:
            return True
    return False


@helper
def _offer(candidates: Candidates, first: int, second: int) -> None:
    if candidates.count < MAX_CANDIDATES and not is_listed(candidates, first, second):
        candidates.first[candidates.count], candidates.second[candidates.count] = first, second
        candidates.count += 1


@inlined
def _offer_block(candidates: Candidates, block: Block) -> None:
    if block.mode >= MERGE:
        _offer(candidates, block.first, block.second)


@helper
def _offer_collocated(candidates: Candidates, vop: CodedVop, area: Area) -> None:
    """The motion that the same part of the object had in a reference."""
    own, other = vop.layout, vop.collocated
    (across, down), (rows, columns) = vector_of(vop.drifts[vop.collocated_number]), other.cells.shape
    x = clip(area.x + (area.width >> 1) + own.left - other.left + (across >> 2), 0, CELL * columns - 1)
    y = clip(area.y + (area.height >> 1) + own.top - other.top + (down >> 2), 0, CELL * rows - 1)
    block = block_at(other, x, y)
    if block.mode >= MERGE:
        # Prefer the motion that passes through this VOP.
        leads_away = other.distances[reference_of(block.first)] * own.distances[vop.collocated_number] > 0
        motion = block.second if leads_away and block.second != NO_MOTION else block.first
        distance = other.distances[reference_of(motion)]
        second = _scaled(own, motion, distance, 1) if vop.reference_count > 1 else NO_MOTION
        _offer(candidates, _scaled(own, motion, distance, 0), second)


@helper
def list_candidates(vop: CodedVop, area: Area, left: Block, above: Block, candidates: Candidates) -> None:
    layout, x, y, right, bottom = vop.layout, area.x, area.y, area.x + area.width, area.y + area.height
    candidates.count = 0
    for neighbour in (left, above, block_at(layout, right, y - 1), block_at(layout, x - 1, bottom)):
        _offer_block(candidates, neighbour)
    if vop.tools & _TEMPORAL_MERGE:
        _offer_collocated(candidates, vop, area)
    _offer_block(candidates, block_at(layout, x - 1, y - 1))
    for reach in (3 * CELL, 6 * CELL):
        _offer_block(candidates, block_at(layout, x - reach, bottom - 1))
        _offer_block(candidates, block_at(layout, right - 1, y - reach))
    _offer(candidates, vop.drifts[0], vop.drifts[1] if vop.reference_count > 1 else NO_MOTION)
    for motion in (candidates.first[0], candidates.second[0]):
        if motion != NO_MOTION:
            _offer(candidates, motion, NO_MOTION)
    _offer(candidates, pack(0, 0, 0), NO_MOTION)
