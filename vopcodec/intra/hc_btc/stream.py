"""The syntax of high-compression BTC: blocks in raster order, each flat or an edge."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.bits import (
    Bits,
    bit_reader,
    bit_writer,
    get,
    put,
    read_field,
    write_field,
    written_bytes,
)
from vopcodec.compiler.decorators import entry, helper
from vopcodec.intra.blocks import cut, extend, fill_outside
from vopcodec.intra.fields import check_all_read, parser
from vopcodec.intra.hc_btc.levels import (
    LONGEST_FLAT_CODE,
    get_border,
    get_edge,
    get_flat,
    get_hidden_beta,
    put_border,
    put_edge,
    put_flat,
    put_hidden_beta,
)
from vopcodec.intra.hc_btc.planes import (
    ALL_PIXELS,
    FLAT,
    PIXELS,
    SIDE,
    STORED_PLANES,
    group_mean,
    group_means,
    own_plane,
    stored_match,
)
from vopcodec.intra.hc_btc.post_filter import UNFILTERED, WIDTH_BITS, best_width, post_filter
from vopcodec.intra.hc_btc.prediction import (
    RIM,
    Canvas,
    blank_canvas,
    gather_neighbours,
    paint,
    predict_alpha,
    predict_flat,
    predict_group,
)

THRESHOLD_BITS = 8
STORED_PLANE_BITS = 5
RAW_PLANE_BITS = PIXELS - 1  # the top-left pixel is always alpha
_MOST_BLOCK_BYTES = LONGEST_FLAT_CODE // 8 + 2


@helper
def _put_plane(bits: Bits, pixels: Array, block: int, plane: int) -> int:
    """Send a stored plane for a directional block, or a mixed block's own. Returns the one sent."""
    index = stored_match(pixels, block, plane)
    if index >= 0:
        put(bits, 0, 1)
        put(bits, index, STORED_PLANE_BITS)
        return STORED_PLANES[index]
    put(bits, 1, 1)
    put(bits, plane >> 1, RAW_PLANE_BITS)
    return plane


@helper
def _put_block(bits: Bits, canvas: Canvas, pixels: Array, block: int, threshold: int) -> tuple[int, int, int]:
    plane = own_plane(pixels, block, threshold)
    put(bits, 0 if plane == FLAT else 1, 1)
    if plane == FLAT:
        return FLAT, put_flat(bits, group_mean(pixels, block, ALL_PIXELS), predict_flat(canvas)), 0
    plane = _put_plane(bits, pixels, block, plane)
    exact_alpha, exact_beta = group_means(pixels, block, plane)
    alpha = put_edge(bits, exact_alpha, predict_alpha(canvas, plane))
    if plane & RIM:
        return plane, alpha, put_edge(bits, exact_beta, predict_group(canvas, plane))
    return plane, alpha, put_hidden_beta(bits, exact_beta, alpha, threshold)


@helper
def _get_block(bits: Bits, canvas: Canvas, threshold: int) -> tuple[int, int, int]:
    if not get(bits, 1):
        return FLAT, get_flat(bits, predict_flat(canvas)), 0
    plane = get(bits, RAW_PLANE_BITS) << 1 if get(bits, 1) else STORED_PLANES[get(bits, STORED_PLANE_BITS)]
    alpha = get_edge(bits, predict_alpha(canvas, plane))
    if plane & RIM:
        return plane, alpha, get_edge(bits, predict_group(canvas, plane))
    return plane, alpha, get_hidden_beta(bits, alpha, threshold)


@entry
def _put_picture(bits: Bits, canvas: Canvas, pixels: Array, threshold: int) -> None:
    rows, columns = canvas.coded.shape
    for block in range(rows * columns):
        row, column = divmod(block, columns)
        if not canvas.coded[row, column]:
            continue
        if row == 0 or column == 0:
            paint(canvas, row, column, (FLAT, put_border(bits, group_mean(pixels, block, ALL_PIXELS)), 0))
        else:
            gather_neighbours(canvas, row, column)
            paint(canvas, row, column, _put_block(bits, canvas, pixels, block, threshold))


@parser
def _get_picture(bits: Bits, canvas: Canvas, threshold: int) -> None:
    for row, column in np.ndindex(canvas.coded.shape):
        if not canvas.coded[row, column]:
            continue
        if row == 0 or column == 0:
            paint(canvas, row, column, (FLAT, get_border(bits), 0))
        else:
            gather_neighbours(canvas, row, column)
            paint(canvas, row, column, _get_block(bits, canvas, threshold))


def _drawn(canvas: Canvas, mask: Array) -> Array:
    return canvas.pixels[: mask.shape[0], : mask.shape[1]].copy()


def encode(pictures: list[Array], masks: list[Array], threshold: int, filtered: bool) -> bytes:
    canvases = [blank_canvas(mask) for mask in masks]
    bits = bit_writer(sum(canvas.coded.size + 1 for canvas in canvases) * _MOST_BLOCK_BYTES)
    write_field(bits, threshold, THRESHOLD_BITS)
    for picture, mask, canvas in zip(pictures, masks, canvases, strict=True):
        padded = fill_outside(extend(picture, SIDE), extend(mask, SIDE)).astype(np.uint8)
        _put_picture(bits, canvas, cut(padded, SIDE).reshape(-1, PIXELS), threshold)
        width = best_width(picture, _drawn(canvas, mask), mask) if filtered else UNFILTERED
        write_field(bits, width, WIDTH_BITS)
    return written_bytes(bits)


def decode(data: bytes, masks: list[Array]) -> list[Array]:
    bits = bit_reader(data)
    threshold = read_field(bits, THRESHOLD_BITS)
    pictures = []
    for mask in masks:
        canvas = blank_canvas(mask)
        _get_picture(bits, canvas, threshold)
        pictures.append(post_filter(_drawn(canvas, mask), mask, read_field(bits, WIDTH_BITS)))
    check_all_read(bits)
    return pictures
