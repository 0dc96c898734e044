"""The gradients of a block, and their sums by cell, from which small motions are solved for."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.structs import Struct, Structs, inline
from vopcodec.modern.texture.geometry import CELL, HALF_LANES, LANES, TREE, Patch, row_at
from vopcodec.modern.texture.tools.footprint import Footprint

CELLS = TREE // CELL
MOMENT_PITCH = 2 * CELLS
XX, YY, XY, X_GAP, Y_GAP, MOMENTS = range(6)
RIGHT, BELOW = 1, TREE + 2  # steps in a bordered block
_ORIGIN = BELOW + RIGHT

_even_lanes, _odd_lanes = (v.shuffler(range(first, CELLS, 2)) for first in range(2))


class Pair(NamedTuple):
    """Two predictions of FINE_DEPTH bits, to be averaged. A single motion gives the same patch twice."""

    first: Patch
    second: Patch


class Bordered(Struct):
    """A block with one more sample on each side."""

    samples: Array = inline(np.int16, BELOW * (TREE + 3))


class Moment(Struct):
    """One sum of products for each cell, with a border of zeros."""

    cells: Array = inline(np.int32, MOMENT_PITCH * (CELLS + 2))


class Mismatch(Struct):
    """How the two blocks of a pair differ.

    In steps of 8-bit samples, the moments take four times the gradients, and twice the second less the first.
    """

    gap: Bordered = inline(Bordered)  # the first less the second
    moments: Structs[Moment] = inline(Moment, MOMENTS)


@helper
def combine(pair: Pair, sign: int, width: int, height: int, out: Bordered) -> None:
    """The first block plus a multiple of the second, with its slopes continued into the border."""
    samples = out.samples
    for y in range(height):
        first, last = _ORIGIN + y * BELOW, _ORIGIN + y * BELOW + width - 1
        for x in range(0, width, LANES):
            v.store(samples, first + x, row_at(pair.first, x, y) + row_at(pair.second, x, y) * sign)
        samples[first - 1] = 2 * samples[first] - samples[first + 1]
        samples[last + 1] = 2 * samples[last] - samples[last - 1]
    for edge, outward in ((_ORIGIN, -BELOW), (_ORIGIN + (height - 1) * BELOW, BELOW)):
        v.store(
            samples, edge + outward, 2 * v.load(samples, edge, TREE) - v.load(samples, edge - outward, TREE)
        )


@inlined
def rise(block: Bordered, x: int, y: int, step: int) -> Vector:
    """Twice the gradient of 16 samples, to the RIGHT or BELOW."""
    at = _ORIGIN + y * BELOW + x
    return v.load(block.samples, at + step, LANES) - v.load(block.samples, at - step, LANES)


@inlined
def moment_at(x: int, y: int) -> int:
    return (y // CELL + 1) * MOMENT_PITCH + x // CELL + 1


@inlined
def _measure(total: Bordered, inside: Patch, x: int, top: int, out: Mismatch) -> None:
    """The moments of four cells side by side."""
    xx = yy = xy = x_gap = y_gap = v.splat(0, np.int32, HALF_LANES)
    for y in range(top, top + CELL):
        across = (rise(total, x, y, RIGHT) >> 4) & row_at(inside, x, y)
        down = (rise(total, x, y, BELOW) >> 4) & row_at(inside, x, y)
        apart = (0 - v.load(out.gap.samples, _ORIGIN + y * BELOW + x, LANES)) >> 3
        xx += v.pair_products(across, across)
        yy += v.pair_products(down, down)
        xy += v.pair_products(across, down)
        x_gap += v.pair_products(across, apart)
        y_gap += v.pair_products(down, apart)
    sums = (xx, yy, xy, x_gap, y_gap)
    for moment in range(MOMENTS):
        v.store(
            out.moments[moment].cells, moment_at(x, top), _even_lanes(sums[moment]) + _odd_lanes(sums[moment])
        )


@outlined
def measure_mismatch(pair: Pair, footprint: Footprint, out: Mismatch) -> None:
    total, width, height = Bordered(), footprint.width, footprint.height
    combine(pair, 1, width, height, total)
    combine(pair, -1, width, height, out.gap)
    for moment in range(MOMENTS):
        for row in range(height // CELL + 2):
            v.store(out.moments[moment].cells, row * MOMENT_PITCH, v.splat(0, np.int32, MOMENT_PITCH))
    for top in range(0, height, CELL):
        for x in range(0, width, LANES):
            _measure(total, footprint.inside, x, top, out)
