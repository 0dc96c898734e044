"""Describe a parsed VOP, for `info` and `inspect`."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import BOUNDARY, INTERIOR, TRANSPARENT, BlockCounts, Box, VopDetail, VopRecord
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import SHAPE_ONLY
from vopcodec.classic.macroblock import INTRA, LUMA_BLOCKS, NO_PARTNER
from vopcodec.coding.boundary import EMPTY, FULL


def _by_block(values: Array) -> Array:
    """From (rows, columns, 4, ...) to the grid of 8x8 blocks."""
    rows, columns, _, *rest = values.shape
    return values.reshape(rows, columns, 2, 2, *rest).swapaxes(1, 2).reshape(2 * rows, 2 * columns, *rest)


def _detail(macroblocks: Array, has_texture: bool) -> VopDetail:
    pixels, partners = macroblocks["pixels"][..., :4], macroblocks["partner"]
    kinds = np.select([pixels == EMPTY, pixels == FULL], [TRANSPARENT, INTERIOR], BOUNDARY)
    merged_into = np.full(partners.shape, NO_PARTNER, np.int8)
    if has_texture:
        rows, columns, kept = np.nonzero(partners != NO_PARTNER)
        merged_into[rows, columns, partners[rows, columns, kept]] = kept
    intra = (macroblocks["mode"] == INTRA)[..., None] & (kinds != TRANSPARENT)
    by_block = map(_by_block, (kinds.astype(np.uint8), merged_into, intra, macroblocks["vectors"] / 2))
    return VopDetail._make((*by_block, macroblocks["bits"].copy(), None))


def describe_vop(vop: CodedVop, bits: dict[str, int], detail: bool) -> VopRecord:
    header, macroblocks = vop.header, vop.grid[1:, 1:-1]
    present, boundary, textured = (
        int(np.bitwise_count(macroblocks[name] & LUMA_BLOCKS).sum())
        for name in ("present", "boundary", "textured")
    )
    return VopRecord(
        type="P" if header.predicted else "I",
        qp=None if vop.layer.shape == SHAPE_ONLY else header.qp,
        box=Box(header.left, header.top, vop.canvas.width, vop.canvas.height),
        bits=bits,
        blocks=BlockCounts(present, boundary, present - textured if header.has_texture else 0),
        detail=_detail(macroblocks, header.has_texture) if detail else None,
    )
