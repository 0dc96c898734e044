"""The planes that a frame is coded on, and the passes that run over their whole area.

Planes are flat, with a margin of background. A crack is the side between two pixels of different
ids. A vertex is a corner of pixels, and has the position of the pixel below and to the right of it.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import count_ones, trailing_zeros, wide

MARGIN = 32  # room for a tracker's window and patches
UNKNOWN = 0
LEFT_CRACK, TOP_CRACK = 1, 2
_SHADES = 251  # a prime, so that 255, 256 and 65535 all differ from the background
BACKGROUND_SHADE, OBJECT_SHADE = 1, 2  # of the ids 0 and 1
_LANES = 32
_ALL_LANES = (1 << _LANES) - 1
_LANE_NUMBERS = np.arange(_LANES, dtype=np.int8)


class Canvas(NamedTuple):
    width: int
    height: int
    stride: int
    labels: Array  # the encoder's hold the whole frame from the start: only known pixels may steer it
    previous_labels: Array
    shades: Array  # each known pixel's id, folded into a byte for quick comparison
    previous_shades: Array
    older_shades: Array
    walked: Array  # LEFT_CRACK and TOP_CRACK of each pixel


def new_canvas(width: int, height: int) -> Canvas:
    stride = width + 2 * MARGIN
    size = stride * (height + 2 * MARGIN)
    labels = [np.zeros(size, np.uint16) for _ in range(2)]
    shades = [np.full(size, BACKGROUND_SHADE, np.uint8) for _ in range(3)]
    canvas = Canvas(
        width, height, stride, labels[0], labels[1], shades[0], shades[1], shades[2], np.zeros(size, np.uint8)
    )
    for plane in shades:
        frame_of(canvas, plane)[:] = UNKNOWN
    return canvas


def frame_of(canvas: Canvas, plane: Array) -> Array:
    """A 2-D view of a plane without its margin."""
    return plane.reshape(-1, canvas.stride)[MARGIN:-MARGIN, MARGIN:-MARGIN]


def next_canvas(canvas: Canvas) -> Canvas:
    """Make the finished frame the previous one, and reuse the oldest planes for a new frame."""
    frame_of(canvas, canvas.older_shades)[:] = UNKNOWN
    canvas.walked[:] = 0
    return canvas._replace(
        labels=canvas.previous_labels,
        previous_labels=canvas.labels,
        shades=canvas.older_shades,
        previous_shades=canvas.shades,
        older_shades=canvas.previous_shades,
    )


@inlined
def position(canvas: Canvas, x: int, y: int) -> int:
    return (y + MARGIN) * canvas.stride + x + MARGIN


@inlined
def shade_of(label: int) -> int:
    return BACKGROUND_SHADE + label % _SHADES


@inlined
def label_at(canvas: Canvas, at: int) -> int:
    return wide(canvas.labels[at])


@inlined
def set_pixel(canvas: Canvas, at: int, label: int) -> None:
    canvas.labels[at], canvas.shades[at] = label, shade_of(label)


@entry
def count_cracks(labels: Array, stride: int) -> int:
    count = 0
    for at in range(MARGIN * stride, len(labels) - (MARGIN - 2) * stride, _LANES):
        here = v.load(labels, at, _LANES)
        count += count_ones(v.bitmask(here != v.load(labels, at - 1, _LANES)))
        count += count_ones(v.bitmask(here != v.load(labels, at - stride, _LANES)))
    return count


@helper
def find_start(canvas: Canvas, begin: int) -> int:
    """The first pixel from `begin` on whose left side is a crack not yet walked, or -1."""
    for at in range(begin, position(canvas, 0, canvas.height), _LANES):
        cracks = v.bitmask(v.load(canvas.labels, at, _LANES) != v.load(canvas.labels, at - 1, _LANES))
        cracks &= v.bitmask(v.load(canvas.walked, at, _LANES) & LEFT_CRACK == 0)
        if cracks:
            return at + trailing_zeros(cracks)
    return -1


@helper
def fill(canvas: Canvas, begin: int, end: int) -> None:
    """Give each unknown pixel from `begin` up to `end` the id of its left neighbour."""
    labels, shades = canvas.labels, canvas.shades
    at = begin
    while at < end:
        unknown = v.bitmask(v.load(shades, at, _LANES) == UNKNOWN)
        if not unknown & 1:
            at += trailing_zeros(unknown | 1 << _LANES)
            continue
        label, shade = v.splat(labels[at - 1], np.uint16, _LANES), v.splat(shades[at - 1], np.uint8, _LANES)
        while unknown == _ALL_LANES and at + _LANES <= end:
            v.store(labels, at, label)
            v.store(shades, at, shade)
            at += _LANES
            unknown = v.bitmask(v.load(shades, at, _LANES) == UNKNOWN)
        run = min(trailing_zeros(~unknown), end - at)
        in_run = v.load(_LANE_NUMBERS, 0, _LANES) < run
        v.store(labels, at, v.where(in_run, label, v.load(labels, at, _LANES)))
        v.store(shades, at, v.where(in_run, shade, v.load(shades, at, _LANES)))
        at += run + trailing_zeros(unknown >> run | 1 << _LANES - run)
