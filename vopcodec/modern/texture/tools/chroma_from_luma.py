"""Where luma's prediction was wrong, chroma's is often wrong in proportion."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper
from vopcodec.modern.texture.geometry import LANES, TREE, Patch, put_row, row_at

SHARE_BITS, MAX_SHARE = 4, 24
_TO_PRODUCT = 15 - SHARE_BITS - 2


@helper
def sum_quads(luma: Array, start: int, stride: int, rows: int, out: Patch) -> None:
    """For each chroma sample of a block, the sum of its four luma samples."""
    for y in range(rows):
        both = v.load(luma, start + 2 * y * stride, TREE) + v.load(luma, start + (2 * y + 1) * stride, TREE)
        put_row(out, 0, y, v.convert(v.pair_products(both, v.splat(1, np.int16, TREE)), np.int16))


@helper
def add_share(sums: Patch, share: int, rows: int, peak: int, prediction: Patch) -> None:
    """Add a share, in 16ths, of the mean that `sum_quads` stands for."""
    for y in range(rows):
        change = v.rounded_product(row_at(sums, 0, y), v.splat(share << _TO_PRODUCT, np.int16, LANES))
        put_row(prediction, 0, y, v.clamp(row_at(prediction, 0, y) + change, 0, peak))
