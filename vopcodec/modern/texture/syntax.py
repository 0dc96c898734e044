"""The syntax of a block: its mode, its motion or direction, and which planes have a residual."""

from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import BIT_KINDS
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, count_ones, wide
from vopcodec.modern.texture import contexts as c
from vopcodec.modern.texture.intra import FIRST_ANGLE, FLAT, HORIZONTAL, PLANAR, VERTICAL
from vopcodec.modern.texture.levels import size_class
from vopcodec.modern.texture.model import charge, code_bit, code_signed, code_unary
from vopcodec.modern.texture.motion import NO_MOTION, moved, predicted_motion, reference_of, vector_of
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.state import ABSENT, INTRA, MERGE, VECTOR, is_boundary
from vopcodec.modern.texture.transform import TRANSFORMS

MODE_BITS, MOTION_BITS = BIT_KINDS.index("modes"), BIT_KINDS.index("motion")
SINE_TRANSFORMS = int(ModernTool.SINE_TRANSFORMS)
_REST_BITS = 5


@inlined
def _size(vop: Record) -> int:
    return size_class(vop.footprints[0])


@inlined
def _neighbour_modes(vop: Record) -> int:
    return 4 * vop.left.mode + vop.above.mode


@helper
def likely_directions(vop: Record) -> tuple[int, int, int]:
    """Three different directions, from those of the neighbours."""
    left = wide(vop.left.choice) if vop.left.mode == INTRA else PLANAR
    above = wide(vop.above.choice) if vop.above.mode == INTRA else PLANAR
    if left == PLANAR or left == above:
        left, above = above, PLANAR
    if left == PLANAR:
        return PLANAR, FLAT, VERTICAL
    if above != PLANAR:
        return PLANAR, left, above
    return PLANAR, left, HORIZONTAL if left == FLAT else FLAT


@helper
def _code_direction(vop: Record, direction: int) -> int:
    likely = likely_directions(vop)
    rank, rest = len(likely), direction
    for index in range(len(likely)):
        rank = index if likely[index] == direction else rank
        rest -= likely[index] < direction
    angles = (likely[1] >= FIRST_ANGLE) + (likely[2] >= FIRST_ANGLE and likely[1] != FLAT)
    rows = (c.DIRECTION + (vop.layer > 0), c.DIRECTION_SIZE + _size(vop), c.DIRECTION_NEIGHBOURS + angles)
    rank = code_unary(vop, rows, len(likely), rank)
    if rank < len(likely):
        return likely[rank]
    node = 1
    for place in range(_REST_BITS - 1, -1, -1):
        # The last two bits tell little, so they share their weights.
        near = c.DIRECTION_REST + (node if place > 1 else 0)
        guide = c.DIRECTION_REST_SHARED + ((likely[1] >> place) & 1)
        node = 2 * node + code_bit(vop, (near, guide), place, (rest >> place) & 1)
    direction = node - (1 << _REST_BITS)
    for taken in (likely[0], min(likely[1], likely[2]), max(likely[1], likely[2])):
        direction += direction >= taken
    return direction


@helper
def _code_motion(vop: Record, motion: int, earlier: int) -> int:
    """One of a block's motions; `earlier` is its first, if this is the second."""
    candidate, is_second = vop.block.choice, int(earlier != NO_MOTION)
    rows = (
        c.REFERENCE_INDEX + reference_of(earlier) + 1,
        c.REFERENCE_BASE + 5 * is_second + reference_of(vop.candidates[candidate, is_second]) + 1,
        c.REFERENCE_LAYER + c.LAYERS * (vop.block.second != NO_MOTION) + vop.layer,
    )
    reference = code_unary(vop, rows, vop.reference_count - 1, reference_of(motion))
    predicted = predicted_motion(vop, candidate, reference)
    (x, y), (from_x, from_y) = vector_of(motion), vector_of(predicted)
    distance = c.DIFFERENCE_DISTANCE + min(bit_length(abs(vop.references[reference].distance)), 5)
    other = c.DIFFERENCE_OTHER + 5 * (is_second + (vop.block.second != NO_MOTION))
    across = code_signed(vop, (c.DIFFERENCE, other, distance), x - from_x)
    other += 1 + min((bit_length(abs(across)) + 1) >> 1, 3)
    return moved(predicted, across, code_signed(vop, (c.DIFFERENCE, other, distance), y - from_y))


@helper
def _code_inter(vop: Record) -> None:
    block = vop.block
    rows = (
        c.CANDIDATE + (block.mode == VECTOR),
        c.CANDIDATE_SIZE + _size(vop),
        c.CANDIDATE_NEIGHBOURS + _neighbour_modes(vop),
    )
    block.choice = code_unary(vop, rows, vop.candidate_count - 1, block.choice)
    if block.mode == MERGE:
        block.first, block.second = vop.candidates[block.choice, 0], vop.candidates[block.choice, 1]
        return
    base_is_pair = vop.candidates[block.choice, 1] != NO_MOTION
    rows = (c.PAIR + base_is_pair, c.PAIR_SIZE + _size(vop), c.PAIR_LAYER + vop.layer)
    is_pair = code_bit(vop, rows, 0, int(block.second != NO_MOTION))
    block.second = max(block.second, 0) if is_pair else NO_MOTION
    block.first = _code_motion(vop, block.first, NO_MOTION)
    if is_pair:
        block.second = _code_motion(vop, block.second, block.first)


@helper
def code_prediction(vop: Record) -> None:
    block = vop.block
    if vop.reference_count:
        rows = (
            c.MODE,
            c.MODE_NEIGHBOURS + _neighbour_modes(vop),
            c.MODE_SIZE + c.SIZES * is_boundary(vop) + _size(vop),
            c.MODE_LAYER + vop.layer,
        )
        block.mode = (MERGE, VECTOR, INTRA)[code_unary(vop, rows, 2, (0, 2, 0, 1)[block.mode])]
    else:
        block.mode = INTRA
    if block.mode == INTRA:
        block.choice = _code_direction(vop, block.choice)
        block.first = block.second = NO_MOTION
        charge(vop, MODE_BITS)
    else:
        charge(vop, MODE_BITS)
        _code_inter(vop)
        charge(vop, MOTION_BITS)


@inlined
def _coded_class(neighbour: Record, planes: int) -> int:
    return 0 if neighbour.mode == ABSENT else 2 if neighbour.coded & planes else 1


@helper
def _code_coded_flag(vop: Record, position: int, planes: int, earlier: int) -> int:
    rows = (
        c.CODED_MODE + vop.block.mode,
        c.CODED_SIZE + c.SIZES * is_boundary(vop) + _size(vop),
        c.CODED_NEIGHBOURS + 3 * _coded_class(vop.left, planes) + _coded_class(vop.above, planes),
        c.CODED_LAYER + vop.layer,
        c.CODED_EARLIER + earlier,
    )
    return code_bit(vop, rows, position, int((vop.block.coded & planes) != 0))


@helper
def code_coded_planes(vop: Record) -> None:
    """Whether any plane has a residual; then which, from the last plane to the first."""
    coded = 0
    if _code_coded_flag(vop, 0, (1 << vop.plane_count) - 1, 0):
        for plane in range(vop.plane_count - 1, -1, -1):
            if (plane == 0 and not coded) or _code_coded_flag(vop, 1 + plane, 1 << plane, coded >> 1):
                coded |= 1 << plane
    vop.block.coded = coded


@inlined
def has_transform_choice(vop: Record) -> bool:
    return (vop.tools & SINE_TRANSFORMS) != 0 and vop.footprints[0].count > 4


@helper
def code_transform(vop: Record) -> None:
    """Luma's transform. The outline's side is a context, since errors gather there."""
    block, footprint = vop.block, vop.footprints[0]
    if not (block.coded & 1 and has_transform_choice(vop)):
        block.transform = 0
        return
    across = down = 0
    for y in range(footprint.height):
        row = footprint.rows[y]
        across += count_ones(row) - 2 * count_ones(row >> (footprint.width >> 1))
        down += count_ones(row) if 2 * y < footprint.height else -count_ones(row)
    side = 3 * ((across > 0) + 2 * (across < 0)) + (down > 0) + 2 * (down < 0)
    is_intra = int(block.mode == INTRA)
    rows = (c.TRANSFORM + is_intra, c.TRANSFORM_SIZE + _size(vop), c.TRANSFORM_SHAPE + 9 * is_intra + side)
    block.transform = code_unary(vop, rows, TRANSFORMS - 1, block.transform)
