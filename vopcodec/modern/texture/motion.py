"""Motion, and the candidates that a block can take it from.

A motion is one integer that packs a reference's index and a vector in quarter samples. A block has a
`first` motion and perhaps a `second`, whose predictions are averaged.
"""

from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, divide_nearest
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.state import CELL, MERGE, MERGE_CANDIDATES, cell_at, cells_of

NO_MOTION = -1
FIELD_BITS = 20
FIELD_ZERO = 1 << (FIELD_BITS - 1)
MAX_VECTOR = 1 << 17
_FIELD = (1 << FIELD_BITS) - 1
_TEMPORAL_MERGE = int(ModernTool.TEMPORAL_MERGE)


@inlined
def pack(reference: int, x: int, y: int) -> int:
    x, y = clip(x, -MAX_VECTOR, MAX_VECTOR) + FIELD_ZERO, clip(y, -MAX_VECTOR, MAX_VECTOR) + FIELD_ZERO
    return (reference << (2 * FIELD_BITS)) | (y << FIELD_BITS) | x


@inlined
def reference_of(motion: int) -> int:
    return motion >> (2 * FIELD_BITS)


@inlined
def vector_of(motion: int) -> tuple[int, int]:
    return (motion & _FIELD) - FIELD_ZERO, ((motion >> FIELD_BITS) & _FIELD) - FIELD_ZERO


@inlined
def moved(motion: int, across: int, down: int) -> int:
    x, y = vector_of(motion)
    return pack(reference_of(motion), x + across, y + down)


@helper
def _scaled(vop: Record, motion: int, distance: int, reference: int) -> int:
    """A motion that spans `distance`, carried on at its speed to a reference."""
    x, y = vector_of(motion)
    wanted = vop.references[reference].distance * (1 if distance > 0 else -1)
    return pack(
        reference, divide_nearest(x * wanted, abs(distance)), divide_nearest(y * wanted, abs(distance))
    )


@helper
def predicted_motion(vop: Record, candidate: int, reference: int) -> int:
    """What a candidate suggests for one reference."""
    first, second = vop.candidates[candidate, 0], vop.candidates[candidate, 1]
    if reference_of(first) == reference:
        return first
    if reference_of(second) == reference:
        return second
    return _scaled(vop, first, vop.references[reference_of(first)].distance, reference)


@helper
def _offer(vop: Record, first: int, second: int) -> None:
    count = vop.candidate_count
    for index in range(count):
        if vop.candidates[index, 0] == first and vop.candidates[index, 1] == second:
            return
    if count < MERGE_CANDIDATES:
        vop.candidates[count, 0], vop.candidates[count, 1] = first, second
        vop.candidate_count = count + 1


@helper
def _offer_neighbour(vop: Record, x: int, y: int) -> None:
    cell = cell_at(vop, x, y)
    if cell.mode >= MERGE:
        _offer(vop, cell.first, cell.second)


@helper
def _offer_collocated(vop: Record) -> None:
    """The motion that the same part of the object had in a reference."""
    block, reference = vop.block, vop.references[vop.collocated]
    plane = reference.planes[0]
    across, down = vector_of(reference.drift)
    x = clip(
        block.x + (block.width >> 1) + vop.planes[0].left - plane.left + (across >> 2), 0, plane.stride - 1
    )
    y = clip(block.y + (block.height >> 1) + vop.planes[0].top - plane.top + (down >> 2), 0, plane.rows - 1)
    cell = cells_of(reference.cells)[(y >> 2) * (plane.stride >> 2) + (x >> 2)]
    if cell.mode >= MERGE:
        # Prefer the motion that passes through this VOP.
        motion = cell.first
        if (
            cell.second != NO_MOTION
            and reference.own_distances[reference_of(motion)] * reference.distance > 0
        ):
            motion = cell.second
        distance = reference.own_distances[reference_of(motion)]
        second = _scaled(vop, motion, distance, 1) if vop.reference_count > 1 else NO_MOTION
        _offer(vop, _scaled(vop, motion, distance, 0), second)


@helper
def list_candidates(vop: Record) -> None:
    x, y = vop.block.x, vop.block.y
    right, bottom = x + vop.block.width, y + vop.block.height
    vop.candidate_count = 0
    if vop.left.mode >= MERGE:
        _offer(vop, vop.left.first, vop.left.second)
    if vop.above.mode >= MERGE:
        _offer(vop, vop.above.first, vop.above.second)
    _offer_neighbour(vop, right, y - 1)
    _offer_neighbour(vop, x - 1, bottom)
    if vop.tools & _TEMPORAL_MERGE:
        _offer_collocated(vop)
    _offer_neighbour(vop, x - 1, y - 1)
    for reach in (3 * CELL, 6 * CELL):
        _offer_neighbour(vop, x - reach, bottom - 1)
        _offer_neighbour(vop, right - 1, y - reach)
    _offer(vop, vop.references[0].drift, vop.references[1].drift if vop.reference_count > 1 else NO_MOTION)
    for half in range(2):
        if vop.candidates[0, half] != NO_MOTION:
            _offer(vop, vop.candidates[0, half], NO_MOTION)
    _offer(vop, pack(0, 0, 0), NO_MOTION)
