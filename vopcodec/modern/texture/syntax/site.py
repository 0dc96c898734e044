"""A block in its place, with all that its syntax depends on."""

from typing import NamedTuple

from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import (
    ABSENT,
    INTRA,
    VECTOR,
    Block,
    CodedVop,
    SpareFootprints,
    area_of,
    footprints_of,
    is_chroma,
    quantizer_of,
)
from vopcodec.modern.texture.motion import NO_MOTION
from vopcodec.modern.texture.syntax.candidates import Candidates, list_candidates
from vopcodec.modern.texture.syntax.contexts import QUANTIZERS
from vopcodec.modern.texture.tools.footprint import Footprint

_FINEST_CLASS = 20


class Site(NamedTuple):
    vop: CodedVop
    block: Block
    left: Block  # each neighbour is the coded block furthest along its side
    above: Block
    luma: Footprint
    chroma: Footprint
    candidates: Candidates


class SiteRoom(Struct):
    """The memory behind a site."""

    spares: SpareFootprints = inline(SpareFootprints)
    candidates: Candidates = inline(Candidates)


@helper
def open_site(vop: CodedVop, block: Block, room: SiteRoom) -> Site:
    layout, column, row = vop.layout, block.x >> 2, block.y >> 2
    left_number = above_number = 0
    for step in range(block.height >> 2):
        left_number = layout.cells[row + step, column - 1] or left_number
    for step in range(block.width >> 2):
        above_number = layout.cells[row - 1, column + step] or above_number
    left, above = layout.blocks[left_number], layout.blocks[above_number]
    if vop.reference_count:
        list_candidates(vop, area_of(block), left, above, room.candidates)
    luma, chroma = footprints_of(vop, block, room.spares.both)
    return Site(vop, block, left, above, luma, chroma, room.candidates)


@inlined
def quantizer_class(quantizer: int) -> int:
    return clip((quantizer - _FINEST_CLASS) >> 3, 0, QUANTIZERS - 1)


@inlined
def luma_quantizer_class(site: Site) -> int:
    return quantizer_class(quantizer_of(site.vop, site.block, 0))


@inlined
def density_around(left: Block, above: Block) -> int:
    return (left.density + above.density) >> (left.mode != ABSENT and above.mode != ABSENT)


@inlined
def kind_of(block: Block) -> int:
    """Intra; or the first candidate, a later one or a vector, each with one move or a pair."""
    if block.mode == INTRA:
        return 0
    return (5 if block.mode == VECTOR else 3 if block.choice else 1) + (block.second != NO_MOTION)


@inlined
def footprint_in(site: Site, plane: int) -> Footprint:
    return site.chroma if is_chroma(site.vop, plane) else site.luma
