"""The shape-adaptive DCT of an 8x8 block, in fixed point.

Each column's object pixels move to the top and get a DCT of their own length; then the same is
done along the rows. There are as many coefficients as object pixels. Intra blocks use the
delta-DC form, in which the first coefficient carries the object's mean.
"""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.coding.boundary import AREA, SIDE, object_mean
from vopcodec.coding.dct import dct_basis
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import count_ones, divide_nearest, shift_down, trailing_zeros
from vopcodec.compiler.vectors import bitmask, load, splat, store, total

BASIS_BITS = 15
MIDDLE_BITS = 6  # the fraction kept between the two passes
FINAL_BITS = BASIS_BITS + MIDDLE_BITS
DC_GAIN = 8  # an intra block's first coefficient is its mean times this, as in the 8x8 DCT
_FIRST_COLUMN = 0x0101010101010101
_ROOT_BITS = 16

# [length, frequency, position], filled up with zeros; and the same with the last two swapped.
SYNTHESIS = np.zeros((SIDE + 1, SIDE, SIDE), np.int32)
for _length in range(1, SIDE + 1):
    SYNTHESIS[_length, :_length, :_length] = np.rint(dct_basis(_length) * (1 << BASIS_BITS))
ANALYSIS = np.ascontiguousarray(SYNTHESIS.transpose(0, 2, 1))
ROOTS = np.rint(np.sqrt(np.arange(SIDE + 1)) * (1 << _ROOT_BITS)).astype(np.int64)

SADCT_SCRATCH = np.dtype([("heights", "i4", SIDE), ("line", "i4", SIDE), ("middle", "i4", AREA)], align=True)


@inlined
def _column(pixels: int, x: int) -> int:
    """The pixels of column x, moved into column 0."""
    return shift_down(pixels, x) & _FIRST_COLUMN


@inlined
def _columns_reaching(scratch: Any, row: int) -> int:
    """A bit for each column that has a coefficient in this row."""
    return bitmask(load(scratch.heights, 0, SIDE) > row)


@inlined
def _measure_columns(pixels: int, scratch: Any) -> None:
    for x in range(SIDE):
        scratch.heights[x] = count_ones(_column(pixels, x))


@helper
def coefficient_positions(pixels: int) -> int:
    """The mask of the coefficients that exist."""
    widths = 0  # a byte for each row
    for x in range(SIDE):
        height = count_ones(_column(pixels, x))
        if height:
            widths += _FIRST_COLUMN >> (SIDE * (SIDE - height))
    positions = 0
    for row in range(SIDE):
        positions |= ((1 << ((widths >> (SIDE * row)) & 0xFF)) - 1) << (SIDE * row)
    return positions


@inlined
def _analysed(values: Array, start: int, places: int, offset: int) -> Vector:
    """The DCT of the values at `start` plus each set bit of `places`, less `offset`."""
    at = count_ones(places) * AREA
    sums = splat(0, np.int32, SIDE)
    while places:
        sums += load(ANALYSIS, at, SIDE) * (values[start + trailing_zeros(places)] - offset)
        places &= places - 1
        at += SIDE
    return sums


@inlined
def _synthesised(values: Array, start: int, step: int, length: int) -> Vector:
    sums = splat(0, np.int32, SIDE)
    for frequency in range(length):
        sums += load(SYNTHESIS, length * AREA + frequency * SIDE, SIDE) * values[start + frequency * step]
    return sums


@inlined
def _rounded(values: Vector, bits: int) -> Vector:
    """Halves go away from zero."""
    return (values + (1 << (bits - 1)) + (values >> 31)) >> bits


@inlined
def _spread(line: Array, values: Array, start: int, places: int) -> None:
    for k in range(count_ones(places)):
        values[start + trailing_zeros(places)] = line[k]
        places &= places - 1


@helper
def forward_sadct(block: Array, pixels: int, intra: bool, scratch: Any) -> None:
    """Replace a block's samples by its coefficients, with zeros where none exist."""
    mean = object_mean(load(block, 0, AREA), pixels) if intra else 0
    _measure_columns(pixels, scratch)
    for x in range(SIDE):
        column = _analysed(block, x, _column(pixels, x), mean)
        store(scratch.line, 0, _rounded(column, BASIS_BITS - MIDDLE_BITS + 2))  # room for the largest DC
        for v in range(SIDE):
            scratch.middle[v * SIDE + x] = scratch.line[v]
    for v in range(SIDE):
        row = _analysed(scratch.middle, v * SIDE, _columns_reaching(scratch, v), 0)
        store(scratch.line, 0, _rounded(row, FINAL_BITS - 2))
        for u in range(SIDE):
            block[v * SIDE + u] = scratch.line[u]
    if intra:
        block[0] = DC_GAIN * mean


@inlined
def _lost_dc(scratch: Any) -> int:
    """What the true first coefficient, which intra blocks do not send, adds to each column's own DC.

    It follows from the samples summing to zero. The result has FINAL_BITS of fraction.
    """
    summed = roots = 0
    for x in range(SIDE):
        height = scratch.heights[x]
        summed += total(_synthesised(scratch.middle, x, SIDE, height) >> 4) << 4
        roots += ROOTS[height]
    return divide_nearest(summed << _ROOT_BITS, roots)


@helper
def inverse_sadct(block: Array, pixels: int, intra: bool, scratch: Any) -> None:
    """Replace a block's coefficients by its samples; what lies outside the object means nothing."""
    mean = 0
    if intra:
        shifted = block[0] + DC_GAIN // 2
        mean = shifted // DC_GAIN if shifted >= 0 else -(-shifted // DC_GAIN)
        block[0] = 0
    _measure_columns(pixels, scratch)
    for v in range(SIDE):
        columns = _columns_reaching(scratch, v)
        row = _synthesised(block, v * SIDE, 1, count_ones(columns))
        store(scratch.line, 0, _rounded(row, BASIS_BITS - MIDDLE_BITS))
        _spread(scratch.line, scratch.middle, v * SIDE, columns)
    lost = _lost_dc(scratch) if intra else 0
    for x in range(SIDE):
        height = scratch.heights[x]
        if height:
            offset = mean - divide_nearest(lost, ROOTS[height] << (FINAL_BITS - _ROOT_BITS)) if intra else 0
            column = _synthesised(scratch.middle, x, SIDE, height)
            store(scratch.line, 0, _rounded(column + (offset << FINAL_BITS), FINAL_BITS))
            _spread(scratch.line, block, x, _column(pixels, x))
