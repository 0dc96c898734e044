"""A block's footprint: which of its samples are on the object, and so which coefficients it has."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, count_ones
from vopcodec.compiler.memory import pinned
from vopcodec.compiler.structs import Struct, Structs, inline
from vopcodec.modern.texture.geometry import LANE_NUMBERS, PITCH, TILE, TREE, Area, Patch

# A coefficient's *place* is its horizontal frequency times BAND, plus its vertical frequency.
BAND = 40
SPECTRUM = BAND * (TREE + 2)
_SIDES = TREE.bit_length()  # how many there are


class Footprint(Struct):
    width: int
    height: int
    count: int
    bands: int  # the length of the longest row
    has_scan: bool
    rows: Array = inline(np.int64, TREE)  # a bit for each sample
    columns: Array = inline(np.int64, TREE)  # for each band, a bit for each row that reaches it
    scan: Array = inline(np.int16, TREE * TREE + 1)  # the places of its coefficients, low frequencies first
    inside: Patch = inline(Patch)  # -1 on the object; 0 elsewhere, as far as whole rows and tiles reach


def _full_footprints() -> Structs[Footprint]:
    footprints = Structs.zeros(Footprint, _SIDES * _SIDES)
    for index, footprint in enumerate(footprints):
        width, height = 1 << index // _SIDES, 1 << index % _SIDES
        footprint.width, footprint.height, footprint.bands = width, height, width
        footprint.count, footprint.has_scan = width * height, True
        footprint.rows[:height], footprint.columns[:width] = (1 << width) - 1, (1 << height) - 1
        across, down = np.indices((width, height)).reshape(2, -1)
        order = np.argsort(across * height + down * width, kind="stable")
        footprint.scan[: width * height] = (across * BAND + down)[order]
        footprint.inside.samples.reshape(-1, PITCH)[:height, :width] = -1
    return footprints


_full = pinned("full_footprints", _full_footprints())


@inlined
def full_footprint(width: int, height: int) -> Footprint:
    """That of a block which the object fills. Its sides are rounded up to powers of two."""
    return _full()[_SIDES * bit_length(width - 1) + bit_length(height - 1)]


@inlined
def is_boundary(footprint: Footprint) -> bool:
    return footprint.count < footprint.width * footprint.height


@inlined
def size_class(footprint: Footprint) -> int:
    return bit_length(footprint.count - 1)


@helper
def _trace(mask: Array, start: int, width: int, height: int, footprint: Footprint) -> None:
    count = bands = 0
    v.store(footprint.columns, 0, v.splat(0, np.int64, TREE))
    within = v.load(LANE_NUMBERS, 0, TREE) < width
    for y in range(height):
        inside = v.where(within, v.reinterpret(v.load(mask, start + y * mask.shape[1], TREE), np.int8), 0)
        v.store(footprint.inside.samples, y * PITCH, v.convert(inside, np.int16))
        footprint.rows[y] = v.bitmask(inside < 0)
        length = count_ones(footprint.rows[y])
        if length:
            footprint.columns[length - 1] |= 1 << y
        count, bands = count + length, max(bands, length)
    for y in range(height, TILE):
        v.store(footprint.inside.samples, y * PITCH, v.splat(0, np.int16, TREE))
    for band in range(bands - 2, -1, -1):
        footprint.columns[band] |= footprint.columns[band + 1]
    footprint.width, footprint.height, footprint.count, footprint.bands = width, height, count, bands
    footprint.has_scan = False


@helper
def find_footprint(mask: Array, area: Area, spare: Footprint) -> Footprint:
    """An area's footprint on a mask of 0 and 255: a shared one if the area is full, else the spare."""
    start, in_all_rows = area.y * mask.shape[1] + area.x, v.splat(255, np.uint8, TREE)
    for y in range(area.height):
        in_all_rows &= v.load(mask, start + y * mask.shape[1], TREE)
    if not v.bitmask(in_all_rows == 0) & ((1 << area.width) - 1):
        return full_footprint(area.width, area.height)
    _trace(mask, start, area.width, area.height, spare)
    return spare


ACROSS_OF, DOWN_OF = (part.astype(np.int8) for part in np.divmod(np.arange(TREE * BAND), BAND))


@helper
def _make_scan(footprint: Footprint) -> None:
    whole, count = full_footprint(footprint.bands, count_ones(footprint.columns[0])), 0
    for index in range(whole.count):
        place = whole.scan[index]
        footprint.scan[count] = place
        count += DOWN_OF[place] < count_ones(footprint.columns[ACROSS_OF[place]])
    footprint.has_scan = True


@inlined
def prepare_scan(footprint: Footprint) -> None:
    """It is made when it is first needed, since most blocks have no residual."""
    if not footprint.has_scan:
        _make_scan(footprint)
