"""A block in its place, with all that its syntax depends on."""

from typing import NamedTuple

from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import (
    Block,
    CodedVop,
    SpareFootprints,
    area_of,
    footprints_of,
    is_chroma,
)
from vopcodec.modern.texture.syntax.candidates import Candidates, list_candidates
from vopcodec.modern.texture.tools.footprint import Footprint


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
def footprint_in(site: Site, plane: int) -> Footprint:
    return site.chroma if is_chroma(site.vop, plane) else site.luma
