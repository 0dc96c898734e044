"""A whole block's syntax, and the parser that reads all the blocks of a VOP."""

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.vop import BIT_KINDS
from vopcodec.compiler.decorators import checked_entry, helper, inlined
from vopcodec.compiler.structs import Struct, Structs, inline
from vopcodec.modern.texture.coded_vop import CodedVop, enter_block, has_residual, is_chroma, keep_levels
from vopcodec.modern.texture.geometry import MARGIN, MAX_PLANES, TREE, Area
from vopcodec.modern.texture.syntax.levels import code_levels, level_context
from vopcodec.modern.texture.syntax.model import Coder, charge
from vopcodec.modern.texture.syntax.modes import code_prediction, code_residual_kind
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


@helper
def code_block(coder: Coder, site: Site, levels: BlockLevels) -> None:
    code_prediction(coder, site)
    code_residual_kind(coder, site)
    for plane in range(site.vop.plane_count):
        if has_residual(site.block, plane):
            code_levels(coder, level_context(site, plane), footprint_in(site, plane), levels.planes[plane])
            charge(coder, _kind_of_bits(site, plane))


@checked_entry(DamagedStreamError, "the stream is damaged: a VOP's blocks do not fit its shape")
def parse_blocks(coder: Coder, vop: CodedVop) -> None:
    """Fill the VOP's layout and residuals."""
    tree, room, levels, charged = Tree(), SiteRoom(), BlockLevels(), coder.charged
    rows, columns = vop.layout.cells.shape
    for y in range(MARGIN, 4 * rows - MARGIN, TREE):
        for x in range(MARGIN, 4 * columns - MARGIN, TREE):
            tree.occupied = occupied_in_tree(vop.luma_mask, x, y)
            if tree.occupied:
                start_tree(coder, vop, tree, Area(x, y, TREE, TREE), 0)
            while tree.waiting_count:
                block = code_splits(coder, vop, tree, 0)
                code_block(coder, open_site(vop, block, room), levels)
                for plane in range(vop.plane_count):
                    if has_residual(block, plane):
                        keep_levels(vop.residuals, levels.planes[plane])
                block.bits, charged = coder.charged - charged, coder.charged
                enter_block(vop.layout, tree.occupied)
