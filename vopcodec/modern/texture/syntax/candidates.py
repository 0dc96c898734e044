"""The moves that a block can merge with, or predict its own from."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import MERGE, Block, CodedVop, Layout, block_at, centre_of, moves_at
from vopcodec.modern.texture.geometry import CELL, Area
from vopcodec.modern.texture.motion import (
    FRACTION_BITS,
    NO_MOTION,
    NO_WARP,
    Move,
    Moves,
    alone,
    is_pair,
    pack,
    reference_of,
    vector_of,
)
from vopcodec.modern.texture.syntax.trends import follow_trend, scaled

MAX_CANDIDATES = 6
WARP_AREA = 256  # a smaller block has a warp only if it merges with one
WARPS = int(ModernTool.WARPS)
_TEMPORAL_MERGE = int(ModernTool.TEMPORAL_MERGE)


class Candidates(Struct):
    count: int
    numbers: Array = inline(np.int64, MAX_CANDIDATES, 4)


@inlined
def candidate_at(candidates: Candidates, index: int) -> Moves:
    numbers = candidates.numbers
    return Move(numbers[index, 0], numbers[index, 1]), Move(numbers[index, 2], numbers[index, 3])


@inlined
def _is_like(one: Move, other: Move) -> bool:
    """Warped moves that come from different blocks may differ by their rounding."""
    if one.warp != other.warp or one.warp == NO_WARP:
        return one.warp == other.warp and one.motion == other.motion
    (x, y), (other_x, other_y) = vector_of(one.motion), vector_of(other.motion)
    return (
        reference_of(one.motion) == reference_of(other.motion)
        and max(abs(x - other_x), abs(y - other_y)) <= 1
    )


@inlined
def is_listed(candidates: Candidates, moves: Moves) -> bool:
    for index in range(candidates.count):
        first, second = candidate_at(candidates, index)
        if _is_like(first, moves[0]) and _is_like(second, moves[1]):
            return True
    return False


@outlined
def _offer(candidates: Candidates, moves: Moves) -> None:
    if candidates.count < MAX_CANDIDATES and not is_listed(candidates, moves):
        numbers, at = candidates.numbers, candidates.count
        (numbers[at, 0], numbers[at, 1]), (numbers[at, 2], numbers[at, 3]) = moves
        candidates.count += 1


@outlined
def _offer_block(candidates: Candidates, block: Block, area: Area) -> None:
    if block.mode >= MERGE and candidates.count < MAX_CANDIDATES:
        x, y = centre_of(area)
        _offer(candidates, moves_at(block, x, y))


@helper
def _offer_collocated(candidates: Candidates, vop: CodedVop, area: Area) -> None:
    """The move that the same part of the object had in a reference."""
    own, other, (x, y) = vop.layout, vop.collocated, centre_of(area)
    (across, down), (rows, columns) = vector_of(vop.drifts[vop.collocated_number]), other.cells.shape
    x = clip(x + own.left - other.left + (across >> FRACTION_BITS), 0, CELL * columns - 1)
    y = clip(y + own.top - other.top + (down >> FRACTION_BITS), 0, CELL * rows - 1)
    block = block_at(other, x, y)
    if block.mode >= MERGE:
        # Prefer the move that passes through this VOP.
        leads_away = other.distances[reference_of(block.first)] * own.distances[vop.collocated_number] > 0
        moves = moves_at(block, x, y)
        move = moves[1] if leads_away and is_pair(moves) else moves[0]
        distance = other.distances[reference_of(move.motion)]
        second = scaled(own, move, distance, 1) if vop.reference_count > 1 else Move(NO_MOTION, NO_WARP)
        _offer(candidates, (scaled(own, move, distance, 0), second))


@inlined
def _offer_trend(candidates: Candidates, layout: Layout, area: Area) -> None:
    first, second = candidate_at(candidates, 0)
    if second.motion != NO_MOTION:
        second = follow_trend(layout, area, second)
    _offer(candidates, (follow_trend(layout, area, first), second))


@outlined
def list_candidates(vop: CodedVop, area: Area, left: Block, above: Block, candidates: Candidates) -> None:
    layout, x, y, right, bottom = vop.layout, area.x, area.y, area.x + area.width, area.y + area.height
    candidates.count = 0
    _offer_block(candidates, left, area)
    _offer_block(candidates, above, area)
    if vop.tools & WARPS and candidates.count and area.width * area.height >= WARP_AREA:
        _offer_trend(candidates, layout, area)
    _offer_block(candidates, block_at(layout, right, y - 1), area)
    _offer_block(candidates, block_at(layout, x - 1, bottom), area)
    if vop.tools & _TEMPORAL_MERGE:
        _offer_collocated(candidates, vop, area)
    _offer_block(candidates, block_at(layout, x - 1, y - 1), area)
    for reach in (3 * CELL, 6 * CELL):
        _offer_block(candidates, block_at(layout, x - reach, bottom - 1), area)
        _offer_block(candidates, block_at(layout, right - 1, y - reach), area)
    second_drift = vop.drifts[1] if vop.reference_count > 1 else NO_MOTION
    _offer(candidates, (Move(vop.drifts[0], NO_WARP), Move(second_drift, NO_WARP)))
    for move in candidate_at(candidates, 0):
        if move.motion != NO_MOTION:
            _offer(candidates, alone(move))
    _offer(candidates, alone(Move(pack(0, 0, 0), NO_WARP)))
