"""One buffer for a VOP's mask and planes, with margins, all at one stride.

The buffer is a stack of equal bands: the mask, luma, both chroma planes side by side, and alpha.
A position is an index into it. The mask's margin is zero; a reference's other margins repeat its edge.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import INSIDE, Box, Vop
from vopcodec.classic.layer import GREY, RECTANGULAR, SHAPE_ONLY, Layer, VopHeader
from vopcodec.classic.macroblock import CB, FIRST_ALPHA, SIZE
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.memory import CACHE_LINE, prefetch

MARGIN = 32
MASK, LUMA, CHROMA_U, CHROMA_V, ALPHA = range(5)
_BANDS = (0, 1, 2, 2, 3)
_BYTE = np.dtype(np.uint8)
_ALL_INSIDE = np.array(INSIDE, np.uint8)


class Canvas(NamedTuple):
    samples: Array
    left: int
    top: int
    width: int
    height: int
    stride: int


def new_canvas(layer: Layer, header: VopHeader) -> Canvas:
    width, height = header.columns * SIZE, header.rows * SIZE
    stride = width + 2 * MARGIN
    band = (height + 2 * MARGIN) * stride
    samples = np.empty(band * (_BANDS[planes_of(layer)[-1]] + 1), np.uint8)
    if layer.shape != RECTANGULAR:
        samples[:band] = 0
    return Canvas(samples, header.left, header.top, width, height, stride)


def planes_of(layer: Layer) -> range:
    return range((MASK if layer.shape == SHAPE_ONLY else ALPHA if layer.shape == GREY else CHROMA_V) + 1)


def plane_view(canvas: Canvas, plane: int) -> Array:
    """A plane without its margins."""
    samples, _, _, width, height, stride = canvas
    start = _BANDS[plane] * (height + 2 * MARGIN) * stride
    if plane == CHROMA_U or plane == CHROMA_V:
        start += MARGIN // 2 * (stride + 1) + (stride // 2 if plane == CHROMA_V else 0)
        return np.ndarray((height // 2, width // 2), _BYTE, samples, start, (stride, 1))
    return np.ndarray((height, width), _BYTE, samples, start + MARGIN * (stride + 1), (stride, 1))


def mask_view(layer: Layer, canvas: Canvas) -> Array:
    if layer.shape == RECTANGULAR:
        return np.ndarray((canvas.height, canvas.width), np.uint8, _ALL_INSIDE, strides=(0, 0))
    return plane_view(canvas, MASK)


def visible_planes(layer: Layer, colour: bool) -> list[int]:
    """The planes that a `Source` and a `Vop` have. A grey clip's chroma is coded as flat, and dropped."""
    return [plane for plane in planes_of(layer)[1:] if colour or plane in (LUMA, ALPHA)]


def as_vop(layer: Layer, canvas: Canvas, planes: list[int]) -> Vop:
    box = Box(canvas.left, canvas.top, canvas.width, canvas.height)
    return Vop(box, mask_view(layer, canvas), tuple([plane_view(canvas, plane) for plane in planes]))


@inlined
def plane_shift(plane: int) -> int:
    """1 for the planes of half the size."""
    return 1 if plane == CHROMA_U or plane == CHROMA_V else 0


@inlined
def position(canvas: Canvas, plane: int, x: int, y: int) -> int:
    """Where a plane has its sample (x, y), counted from the box's corner."""
    margin = MARGIN >> plane_shift(plane)
    band = plane - 1 if plane >= CHROMA_V else plane
    beside = canvas.stride >> 1 if plane == CHROMA_V else 0
    return (band * (canvas.height + 2 * MARGIN) + margin + y) * canvas.stride + beside + margin + x


@inlined
def block_position(canvas: Canvas, column: int, row: int, block: int) -> int:
    if CB <= block < FIRST_ALPHA:
        return position(canvas, CHROMA_U + block - CB, 8 * column, 8 * row)
    plane, part = (LUMA, block) if block < CB else (ALPHA, block - FIRST_ALPHA)
    return position(canvas, plane, SIZE * column + 8 * (part & 1), SIZE * row + 8 * (part >> 1))


@inlined
def prefetch_samples(canvas: Canvas, column: int, row: int) -> None:
    """Called for each macroblock of a row, this asks for its luma and chroma one cache line ahead."""
    at = position(canvas, LUMA, SIZE * column + CACHE_LINE, SIZE * row + 4 * (column & 3))
    for y in range(4):
        prefetch(canvas.samples, at + y * canvas.stride)
    for plane in (CHROMA_U, CHROMA_V):
        prefetch(canvas.samples, position(canvas, plane, 8 * column + CACHE_LINE, 8 * row + (column & 7)))
