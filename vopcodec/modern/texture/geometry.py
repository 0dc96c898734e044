"""Sizes, and the two forms in which kernels hold samples: whole planes, and patches of one block.

Positions count from the corner of a VOP's canvas, which is its box with a margin around it.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.structs import Struct, held, inline

TREE = 32  # the side of the largest block
CELL = 4  # the side of the smallest
TILE = 8  # the side of the squares in which errors and shapes are measured
MARGIN = 32
MAX_PLANES = 4
LANES = 16  # the samples that most kernels take at a time
HALF_LANES, DOUBLE_LANES = LANES // 2, 2 * LANES
PITCH = TREE  # from one row of a patch to the next
BYTE_DEPTH = 8
FINE_DEPTH = 12  # interpolated samples and the transform's input have this many bits, whatever the plane has
LANE_NUMBERS = np.arange(TREE, dtype=np.int16)


class Area(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Plane(Struct, frozen=True):
    """One plane of a canvas, row after row. Its measures are in its own samples."""

    samples: Array = held(np.int16)
    mask: Array = held(np.uint8)  # 255 on the object, 0 elsewhere
    stride: int
    rows: int
    left: int  # where the canvas lies in the frame
    top: int
    shift: int  # 1 if the plane has half the size of luma
    depth: int
    peak: int


class Picture(Struct, frozen=True):
    planes: tuple[Plane, ...]


class Patch(Struct):
    """The samples of one block. Kernels write whole vectors, so what lies beside and below it is spoilt."""

    samples: Array = inline(np.int16, PITCH * (TREE + 2))


@inlined
def area_in(plane: Plane, area: Area) -> Area:
    """From luma samples to the plane's."""
    shift = plane.shift
    return Area(area.x >> shift, area.y >> shift, area.width >> shift, area.height >> shift)


@inlined
def area_in_frame(plane: Plane, area: Area) -> Area:
    """From luma samples on the canvas to the plane's samples in the frame."""
    x, y, width, height = area_in(plane, area)
    return Area(plane.left + x, plane.top + y, width, height)


@inlined
def start_in(plane: Plane, area: Area) -> int:
    """Where an area of luma samples begins in the plane."""
    return (area.y >> plane.shift) * plane.stride + (area.x >> plane.shift)


@inlined
def row_at(patch: Patch, x: int, y: int) -> Vector:
    return v.load(patch.samples, y * PITCH + x, LANES)


@inlined
def put_row(patch: Patch, x: int, y: int, row: Vector) -> None:
    v.store(patch.samples, y * PITCH + x, row)


@inlined
def tile_at(patch: Patch, at: int) -> Vector:
    return v.load_rows(patch.samples, at, PITCH, TILE, TILE)


transposed = v.shuffler([TILE * column + row for row in range(TILE) for column in range(TILE)])


@inlined
def transpose(patch: Patch, width: int, height: int, out: Patch) -> None:
    for y in range(0, height, TILE):
        for x in range(0, width, TILE):
            v.store_rows(out.samples, x * PITCH + y, PITCH, TILE, transposed(tile_at(patch, y * PITCH + x)))


@inlined
def rounded(value: Vector, bits: int) -> Vector:
    """A number or a vector without its lowest bits, of which there may be none."""
    return (value + ((1 << bits) >> 1)) >> bits


@inlined
def weighted(samples: Vector, depth: int, weight: Vector) -> Vector:
    """Samples times a weight in 64ths, in 14 bits. It is exact at a depth of 8, and rounded above that."""
    return v.rounded_product(samples << (15 - depth), weight << 8)


@inlined
def inside_at(mask: Array, at: int) -> Vector:
    """For 16 samples of a mask, -1 on the object and 0 elsewhere."""
    return v.convert(v.reinterpret(v.load(mask, at, LANES), np.int8), np.int16)
