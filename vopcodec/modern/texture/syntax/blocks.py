"""A whole block's syntax, and the walk that reads or writes all the blocks of a VOP."""

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.vop import BIT_KINDS
from vopcodec.compiler.decorators import checked_entry, inlined, outlined
from vopcodec.compiler.structs import Struct, Structs, inline
from vopcodec.modern.texture.coded_vop import (
    Block,
    CodedVop,
    clear_next_block,
    enter_block,
    fetch_levels,
    has_residual,
    is_chroma,
    keep_levels,
)
from vopcodec.modern.texture.geometry import CELL, MARGIN, MAX_PLANES, TREE, Area
from vopcodec.modern.texture.syntax.filters import code_filters
from vopcodec.modern.texture.syntax.levels import code_levels, density_of, level_context
from vopcodec.modern.texture.syntax.model import READ, Coder, charge
from vopcodec.modern.texture.syntax.modes import code_prediction, code_residual_kind, code_share, may_share
from vopcodec.modern.texture.syntax.site import Site, SiteRoom, footprint_in, open_site
from vopcodec.modern.texture.syntax.tree import Tree, code_splits, occupied_in_tree, start_tree
from vopcodec.modern.texture.tools.footprint import is_boundary
from vopcodec.modern.texture.tools.quantizer import Levels

_INTERIOR_BITS, _BOUNDARY_BITS, _CHROMA_BITS, _ALPHA_BITS = (
    BIT_KINDS.index(kind) for kind in ("luma_interior", "luma_boundary", "chroma", "alpha")
)


class BlockLevels(Struct):
    planes: Structs[Levels] = inline(Levels, MAX_PLANES)


@inlined
def _kind_of_bits(site: Site, plane: int) -> int:
    if plane:
        return _CHROMA_BITS if is_chroma(site.vop, plane) else _ALPHA_BITS
    return _BOUNDARY_BITS if is_boundary(site.luma) else _INTERIOR_BITS


@outlined
def code_block(coder: Coder, site: Site, levels: BlockLevels) -> None:
    block = site.block
    code_prediction(coder, site)
    code_residual_kind(coder, site)
    block.density = 0
    for plane in range(site.vop.plane_count):
        if has_residual(block, plane):
            code_levels(coder, level_context(site, plane), footprint_in(site, plane), levels.planes[plane])
            charge(coder, _kind_of_bits(site, plane))
            if plane == 0:
                block.density = density_of(site.luma, levels.planes[0])
    block.u_share = code_share(coder, site, 1, block.u_share) if may_share(site) else 0
    block.v_share = code_share(coder, site, 2, block.v_share) if may_share(site) else 0
    charge(coder, _CHROMA_BITS)


@inlined
def keep_block_levels(vop: CodedVop, block: Block, levels: BlockLevels) -> None:
    for plane in range(vop.plane_count):
        if has_residual(block, plane):
            keep_levels(vop.residuals, levels.planes[plane])


@checked_entry(DamagedStreamError, "the stream is damaged: a VOP's blocks do not fit its shape")
def code_blocks(coder: Coder, vop: CodedVop) -> None:
    """Read a VOP's blocks, levels and filters, or write those that it has. Its cells must be clear."""
    tree, room, levels, charged, levels_at = Tree(), SiteRoom(), BlockLevels(), coder.charged, 0
    layout, (rows, columns) = vop.layout, vop.layout.cells.shape
    for y in range(MARGIN, CELL * rows - MARGIN, TREE):
        for x in range(MARGIN, CELL * columns - MARGIN, TREE):
            tree.occupied = occupied_in_tree(vop.luma_mask, x, y)
            if tree.occupied:
                start_tree(coder, vop, tree, Area(x, y, TREE, TREE), layout.blocks[layout.count].offset)
            while tree.waiting_count:
                if coder.action == READ:
                    clear_next_block(layout)
                block = code_splits(coder, vop, tree)
                for plane in range(vop.plane_count if coder.action != READ else 0):
                    if has_residual(block, plane):
                        levels_at = fetch_levels(vop.residuals, levels_at, levels.planes[plane])
                code_block(coder, open_site(vop, block, room), levels)
                if coder.action == READ:
                    keep_block_levels(vop, block, levels)
                block.bits, charged = coder.charged - charged, coder.charged
                enter_block(layout, tree.occupied)
    code_filters(coder, vop)
