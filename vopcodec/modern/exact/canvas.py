"""One plane of an object while it is coded, and what is kept of it for later planes and frames.

A canvas is a stack of int16 layers over the object's box and a margin. Samples of every depth are
moved to the top of the 16 bits and centred on zero, so that one set of kernels serves them all.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.samples import plane_mask
from vopcodec.base.vop import Box, Shape
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import wide

BLOCK = 16  # the side of a motion block, in pixels
MARGIN = 16
BITS = 16
LOWEST, HIGHEST = -(1 << BITS - 1), (1 << BITS - 1) - 1

# The plane itself; the last VOP's, moved; and the error of the prediction. These three are kept.
VALUE, MOVED, ERROR = range(3)
KEPT_LAYERS = 3
# The last VOP's MOVED and ERROR, moved.
OLDER, OLD_ERROR = 3, 4
# A guide is an earlier plane of this VOP: its kept layers, and the mean size of its errors.
FIRST_GUIDE, GUIDE_LAYERS, ERROR_SIZE = 5, 4, 3
SECOND_GUIDE = FIRST_GUIDE + GUIDE_LAYERS
REFERENCE_REACH, _GUIDE_REACH = 8, 2  # of padding


def aligned(shape: Shape) -> Shape:
    """The shape in a box of whole blocks that starts at even coordinates."""
    left, top, width, height = shape.box
    x, y = left % 2, top % 2
    box = Box(left - x, top - y, x + width + -(x + width) % BLOCK, y + height + -(y + height) % BLOCK)
    mask = np.zeros((box.height, box.width), np.uint8)
    mask[y : y + height, x : x + width] = shape.mask
    return Shape(box, mask)


class Outline(NamedTuple):
    """Where an object's samples lie on the canvas of one plane."""

    left: int  # of the box, in the plane's samples
    top: int
    rows: int  # of the canvas
    stride: int
    runs: Array  # the start and end of each stretch of samples in a row, as places in a layer
    samples: int


def outline_of(shape: Shape, shifts: tuple[int, int]) -> tuple[Outline, Array]:
    """For an aligned shape: the outline, and a layer of 0 and 1 that marks its samples."""
    mask = plane_mask(shape.mask, shifts)
    inside = np.zeros([side + 2 * MARGIN for side in mask.shape], np.uint8)
    inner(inside)[...] = mask
    flat = inside.ravel()
    runs = (np.flatnonzero(flat[1:] != flat[:-1]) + 1).astype(np.int32).reshape(-1, 2)
    left, top = shape.box.left >> shifts[1], shape.box.top >> shifts[0]
    return Outline(left, top, len(inside), inside.shape[1], runs, int(np.count_nonzero(mask))), inside


def inner(layer: Array) -> Array:
    return layer[MARGIN:-MARGIN, MARGIN:-MARGIN]


def to_canvas(samples: Array, depth: int) -> Array:
    return (samples.astype(np.uint16) << BITS - depth).view(np.int16) ^ np.int16(LOWEST)


def from_canvas(values: Array, depth: int) -> Array:
    samples = (values ^ np.int16(LOWEST)).view(np.uint16) >> BITS - depth
    return samples.astype(np.uint8) if depth == 8 else samples


@entry
def _copy_runs(layers: Array, runs: Array, packed: Array, unpack: bool) -> None:
    for layer in range(KEPT_LAYERS):
        done = 0
        for run in range(len(runs)):
            start, length = runs[run, 0], runs[run, 1] - runs[run, 0]
            if unpack:
                for k in range(length):
                    layers[layer, start + k] = packed[layer, done + k]
            else:
                for k in range(length):
                    packed[layer, done + k] = layers[layer, start + k]
            done += length


@inlined
def _spread(layers: Array, nearness: Array, source: int, step: int) -> None:
    """Copy a place's values along a line, until that meets places which have nearer ones."""
    at, near = source + step, wide(nearness[source]) - 1
    while nearness[at] < near:
        nearness[at] = near
        for layer in range(len(layers)):
            layers[layer, at] = layers[layer, source]
        at, near = at + step, near - 1


@entry
def _pad(layers: Array, runs: Array, stride: int, reach: int, nearness: Array) -> None:
    for run in range(len(runs)):
        for at in range(runs[run, 0], runs[run, 1]):
            nearness[at] = reach + 1
    for run in range(len(runs)):
        _spread(layers, nearness, runs[run, 0], -1)
        _spread(layers, nearness, runs[run, 1] - 1, 1)
    for run in range(len(runs)):
        for at in range(runs[run, 0] - reach, runs[run, 1] + reach):
            _spread(layers, nearness, at, stride)
            _spread(layers, nearness, at, -stride)


def _flat(layers: Array) -> Array:
    return layers.reshape(len(layers), -1)


def pad(layers: Array, outline: Outline, reach: int) -> None:
    """Give the places within `reach` of the object the values of a sample nearby."""
    _pad(_flat(layers), outline.runs, outline.stride, reach, np.zeros(layers[0].size, np.uint8))


class Kept(NamedTuple):
    """A coded plane. It holds only the object's own samples, however large its box."""

    outline: Outline
    packed: Array

    def unpacked(self, reach: int) -> Array:
        layers = np.zeros((KEPT_LAYERS, self.outline.rows, self.outline.stride), np.int16)
        if reach > _GUIDE_REACH:
            layers[:ERROR] = int(self.packed[VALUE].sum(dtype=np.int64)) // self.outline.samples
        _copy_runs(_flat(layers), self.outline.runs, self.packed, True)
        pad(layers, self.outline, reach)
        return layers


def keep(layers: Array, outline: Outline) -> Kept:
    packed = np.empty((KEPT_LAYERS, outline.samples), np.int16)
    _copy_runs(_flat(layers), outline.runs, packed, False)
    return Kept(outline, packed)


@entry
def _shrink(source: Array, guide: Array, runs: Array, down: int, across: int) -> None:
    for run in range(len(runs)):
        y, start = divmod(wide(runs[run, 0]), guide.shape[2])
        top = MARGIN + (y - MARGIN << down)
        for x in range(start, start + runs[run, 1] - runs[run, 0]):
            left = MARGIN + (x - MARGIN << across)
            for layer in range(KEPT_LAYERS):
                a, b = wide(source[layer, top, left]), wide(source[layer, top, left + across])
                c, d = wide(source[layer, top + down, left]), wide(source[layer, top + down, left + across])
                guide[layer, y, x] = (a + b + c + d) >> 2
                if layer == ERROR:
                    guide[ERROR_SIZE, y, x] = (abs(a) + abs(b) + abs(c) + abs(d)) >> 2


def draw_guide(earlier: Kept, shifts: tuple[int, int], guide: Array, outline: Outline) -> None:
    """Bring an earlier plane to the size of this one, which is smaller by `shifts`."""
    _shrink(earlier.unpacked(_GUIDE_REACH), guide, outline.runs, *shifts)
    pad(guide, outline, _GUIDE_REACH)
