"""The syntax of a block: its mode, its direction, and which planes have a residual."""

from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import BIT_KINDS
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import bit_length, clip, count_ones
from vopcodec.modern.texture.coded_vop import (
    ABSENT,
    INTRA,
    MERGE,
    MODES,
    VECTOR,
    Block,
    share_of,
    stand_still,
)
from vopcodec.modern.texture.syntax import contexts as c
from vopcodec.modern.texture.syntax.model import (
    Coder,
    charge,
    code_bit,
    code_magnitude,
    code_unary,
)
from vopcodec.modern.texture.syntax.moves import code_inter
from vopcodec.modern.texture.syntax.site import Site, density_around, kind_of, luma_quantizer_class
from vopcodec.modern.texture.tools.chroma_from_luma import MAX_SHARE
from vopcodec.modern.texture.tools.footprint import Footprint, is_boundary, size_class
from vopcodec.modern.texture.tools.intra import FIRST_ANGLE, FLAT, HORIZONTAL, PLANAR, VERTICAL
from vopcodec.modern.texture.tools.transform import TRANSFORMS

MODE_BITS, MOTION_BITS = BIT_KINDS.index("modes"), BIT_KINDS.index("motion")
_SINE_TRANSFORMS = int(ModernTool.SINE_TRANSFORMS)
_MODES_BY_RANK = (MERGE, VECTOR, INTRA)
_RANKS = tuple(_MODES_BY_RANK.index(mode) if mode != ABSENT else 0 for mode in range(MODES))
_CHROMA_FROM_LUMA, _SHARE_AREA = int(ModernTool.CHROMA_FROM_LUMA), 64
_REST_BITS = 5


@inlined
def _size_and_shape(luma: Footprint) -> int:
    return c.SIZES * is_boundary(luma) + size_class(luma)


@helper
def likely_directions(left_block: Block, above_block: Block) -> tuple[int, int, int]:
    """Three different directions, from those of the neighbours."""
    left = left_block.choice if left_block.mode == INTRA else PLANAR
    above = above_block.choice if above_block.mode == INTRA else PLANAR
    if left == PLANAR or left == above:
        left, above = above, PLANAR
    if left == PLANAR:
        return PLANAR, FLAT, VERTICAL
    if above != PLANAR:
        return PLANAR, left, above
    return PLANAR, left, HORIZONTAL if left == FLAT else FLAT


@helper
def _code_direction(coder: Coder, site: Site, direction: int) -> int:
    likely = likely_directions(site.left, site.above)
    rank, rest = len(likely), direction
    for index in range(len(likely)):
        rank = index if likely[index] == direction else rank
        rest -= likely[index] < direction
    rows = (
        c.DIRECTION + (site.vop.layer > 0),
        c.DIRECTION_SIZE + size_class(site.luma),
        c.DIRECTION_NEIGHBOURS
        + (likely[1] >= FIRST_ANGLE)
        + (likely[2] >= FIRST_ANGLE and likely[1] != FLAT),
    )
    rank = code_unary(coder, rows, len(likely), rank)
    if rank < len(likely):
        return likely[rank]
    node = 1
    for place in range(_REST_BITS - 1, -1, -1):
        # The last two bits tell little, so they share their weights.
        near = c.DIRECTION_REST + (node if place > 1 else 0)
        guide = c.DIRECTION_REST_SHARED + ((likely[1] >> place) & 1)
        node = 2 * node + code_bit(coder, (near, guide), place, (rest >> place) & 1)
    direction = node - (1 << _REST_BITS)
    for taken in (likely[0], min(likely[1], likely[2]), max(likely[1], likely[2])):
        direction += direction >= taken
    return direction


@outlined
def code_prediction(coder: Coder, site: Site) -> None:
    block = site.block
    if site.vop.reference_count:
        rows = (
            c.MODE,
            c.MODE_NEIGHBOURS + MODES * site.left.mode + site.above.mode,
            c.MODE_SIZE + _size_and_shape(site.luma),
            c.MODE_LAYER + site.vop.layer,
            c.MODE_QUANTIZER + luma_quantizer_class(site),
            c.MODE_DENSITY + density_around(site.left, site.above),
        )
        block.mode = _MODES_BY_RANK[code_unary(coder, rows, len(_MODES_BY_RANK) - 1, _RANKS[block.mode])]
    else:
        block.mode = INTRA
    if block.mode == INTRA:
        block.choice = _code_direction(coder, site, block.choice)
        stand_still(block)
        charge(coder, MODE_BITS)
    else:
        charge(coder, MODE_BITS)
        code_inter(coder, site)
        charge(coder, MOTION_BITS)


@inlined
def _coded_class(neighbour: Block, planes: int) -> int:
    return 0 if neighbour.mode == ABSENT else 2 if neighbour.coded & planes else 1


@helper
def _code_coded_flag(coder: Coder, site: Site, position: int, planes: int, earlier: int) -> int:
    rows = (
        c.CODED_MODE + site.block.mode,
        c.CODED_SIZE + _size_and_shape(site.luma),
        c.CODED_NEIGHBOURS + 3 * _coded_class(site.left, planes) + _coded_class(site.above, planes),
        c.CODED_LAYER + site.vop.layer,
        c.CODED_EARLIER + earlier,
        c.CODED_QUANTIZER + luma_quantizer_class(site),
        c.CODED_KIND + kind_of(site.block),
        c.CODED_DENSITY + density_around(site.left, site.above),
    )
    return code_bit(coder, rows, position, int((site.block.coded & planes) != 0))


@inlined
def _code_coded_planes(coder: Coder, site: Site) -> int:
    """Whether any plane has a residual; then which, from the last plane to the first."""
    coded, plane_count = 0, site.vop.plane_count
    if _code_coded_flag(coder, site, 0, (1 << plane_count) - 1, 0):
        for plane in range(plane_count - 1, -1, -1):
            if (plane == 0 and not coded) or _code_coded_flag(coder, site, 1 + plane, 1 << plane, coded >> 1):
                coded |= 1 << plane
    return coded


@inlined
def has_transform_choice(site: Site) -> bool:
    return (site.vop.tools & _SINE_TRANSFORMS) != 0 and site.luma.count > 4


@inlined
def _fuller_side(luma: Footprint) -> int:
    """One of nine: towards which sides the object's samples lie."""
    across = down = 0
    for y in range(luma.height if is_boundary(luma) else 0):
        row = luma.rows[y]
        across += count_ones(row) - 2 * count_ones(row >> (luma.width >> 1))
        down += count_ones(row) if 2 * y < luma.height else -count_ones(row)
    return 3 * ((across > 0) + 2 * (across < 0)) + (down > 0) + 2 * (down < 0)


@inlined
def _code_transform(coder: Coder, site: Site) -> int:
    """Luma's transform. The outline's side is a context, since errors gather there."""
    is_intra = int(site.block.mode == INTRA)
    rows = (
        c.TRANSFORM + is_intra,
        c.TRANSFORM_SIZE + size_class(site.luma),
        c.TRANSFORM_SHAPE + 9 * is_intra + _fuller_side(site.luma),
    )
    return code_unary(coder, rows, TRANSFORMS - 1, site.block.transform)


@inlined
def may_share(site: Site) -> bool:
    vop, block = site.vop, site.block
    return (
        (vop.tools & _CHROMA_FROM_LUMA) != 0
        and vop.has_chroma
        and (block.coded & 1) != 0
        and site.luma.count >= _SHARE_AREA
    )


@helper
def code_share(coder: Coder, site: Site, plane: int, share: int) -> int:
    """How much of luma's residual a chroma plane takes."""
    near, is_v = share_of(site.left, plane) + share_of(site.above, plane), plane - 1
    other = site.block.u_share * is_v
    rows = (
        c.SHARE_DENSITY + site.block.density,
        c.SHARE_SIZE + size_class(site.luma),
        c.SHARE_NEAR + 8 * is_v + min(bit_length(abs(near)), 3) + 4 * (other != 0),
    )
    magnitude = min(code_magnitude(coder, rows, share), MAX_SHARE)
    sign_rows = (
        c.SHARE_SIGN + 3 * is_v + clip(near, -1, 1) + 1,
        c.SHARE_SIGN_OTHER + is_v * (clip(other, -1, 1) + 2),
    )
    return -magnitude if magnitude and code_bit(coder, sign_rows, 0, int(share < 0)) else magnitude


@outlined
def code_residual_kind(coder: Coder, site: Site) -> None:
    """Which planes have a residual, and how it is transformed."""
    block = site.block
    block.coded = _code_coded_planes(coder, site)
    block.transform = _code_transform(coder, site) if block.coded & 1 and has_transform_choice(site) else 0
    charge(coder, MODE_BITS)
