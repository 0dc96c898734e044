"""Orthonormal shape-adaptive transforms. A full block is just one more shape.

The object's samples in each row are transformed at their own number. Then the first coefficients of
all rows are, then the second, and so on. There are as many coefficients as samples, and squared
error is the same on both sides.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.coding.dct import dct_basis
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import bit_length, count_ones, trailing_zeros
from vopcodec.compiler.memory import pinned, scratch
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import (
    DOUBLE_LANES,
    FINE_DEPTH,
    LANES,
    PITCH,
    TREE,
    Patch,
    put_row,
    rounded,
    transpose,
)
from vopcodec.modern.texture.tools.footprint import BAND, SPECTRUM, Footprint

BASIS_BITS = 12
COSINE, RISING_SINE, FALLING_SINE = range(3)
TRANSFORMS = 5
ROW_BASES = (COSINE, RISING_SINE, FALLING_SINE, RISING_SINE, FALLING_SINE)
COLUMN_BASES = (COSINE, RISING_SINE, RISING_SINE, FALLING_SINE, FALLING_SINE)
_LINE, _MATRIX = 2 * TREE, TREE * TREE
_BETWEEN = TREE * (TREE + 1)


class Spectrum(Struct):
    """Coefficients by their place, on the scale of samples that have FINE_DEPTH bits."""

    values: Array = inline(np.int32, SPECTRUM)


def basis_matrix(basis: int, length: int) -> Array:
    """One row for each frequency: DCT-II, DST-VII, or DST-VII mirrored."""
    if basis == COSINE:
        return dct_basis(length)
    frequency, position = np.mgrid[:length, :length]
    sines = np.sin(np.pi * (2 * frequency + 1) * (position + 1) / (2 * length + 1))
    return (sines if basis == RISING_SINE else sines[:, ::-1]) * 2 / np.sqrt(2 * length + 1)


def _basis_table() -> Array:
    table = np.zeros((3, TREE + 1, TREE, TREE), np.int32)
    for basis in range(3):
        for length in range(1, TREE + 1):
            table[basis, length, :length, :length] = np.rint(basis_matrix(basis, length) * (1 << BASIS_BITS))
    return table


BASES = _basis_table()  # by basis, length, frequency and position
_synthesis = pinned("synthesis", BASES)
# By pair of positions, frequency, and position in the pair.
_analysis = pinned("analysis", BASES.reshape(-1, TREE, TREE // 2, 2).swapaxes(1, 2).astype(np.int16, "C"))
_repeated_pair = v.shuffler([0, 1] * LANES)


@inlined
def _matrix_start(basis: int, length: int) -> int:
    return (basis * (TREE + 1) + length) * _MATRIX


@inlined
def _has_gaps(present: int) -> bool:
    return bit_length(present) - trailing_zeros(present) > count_ones(present)


@inlined
def _close_gaps(line: Array, start: int, present: int) -> None:
    """Move the marked elements of a line up to the first of them."""
    first = start + trailing_zeros(present)
    for index in range(count_ones(present)):
        line[first + index] = line[start + trailing_zeros(present)]
        present &= present - 1


@inlined
def _open_gaps(line: Array, start: int, present: int) -> None:
    """Undo `_close_gaps`."""
    first = start + trailing_zeros(present)
    for index in range(count_ones(present) - 1, 0, -1):
        last = bit_length(present) - 1
        line[start + last] = line[first + index]
        present ^= 1 << last


@inlined
def _analyse(line: Array, start: int, length: int, basis: int, frequency: int) -> Vector:
    """Sixteen coefficients of a line, from a frequency on."""
    sums, row = v.splat(1 << (BASIS_BITS - 1), np.int32, LANES), _matrix_start(basis, length) + 2 * frequency
    for position in range(0, length, 2):
        weights = v.load(_analysis(), row + position * TREE, DOUBLE_LANES)
        sums += v.pair_products(weights, _repeated_pair(v.load(line, start + position, 2)))
    return sums >> BASIS_BITS


@inlined
def _gathered(patch: Patch, y: int, present: int, spare: Array) -> tuple[Array, int]:
    """An array and a start, from which the marked samples of a row follow each other."""
    if not _has_gaps(present):
        return patch.samples, y * PITCH + trailing_zeros(present)
    v.store(spare, 0, v.load(patch.samples, y * PITCH, TREE))
    _close_gaps(spare, 0, present)
    return spare, trailing_zeros(present)


@outlined
def forward_transform(residual: Patch, footprint: Footprint, transform: int, out: Spectrum) -> int:
    """Transform errors of FINE_DEPTH bits. Gives the largest magnitude."""
    rows, bands, spare = Patch(), Patch(), scratch(np.int16, _LINE)
    for y in range(footprint.height):
        length = count_ones(footprint.rows[y])
        if length:
            line, start = _gathered(residual, y, footprint.rows[y], spare)
            for band in range(0, length, LANES):
                put_row(
                    rows,
                    band,
                    y,
                    v.convert(_analyse(line, start, length, ROW_BASES[transform], band), np.int16),
                )
    transpose(rows, footprint.bands, footprint.height, bands)
    peaks = v.splat(0, np.int32, LANES)
    for band in range(footprint.bands):
        length = count_ones(footprint.columns[band])
        line, start = _gathered(bands, band, footprint.columns[band], spare)
        for frequency in range(0, length, LANES):
            coefficients = _analyse(line, start, length, COLUMN_BASES[transform], frequency)
            v.store(out.values, band * BAND + frequency, coefficients)
            peaks = v.maximum(peaks, v.absolute(coefficients))
    return v.largest(peaks)


@inlined
def _synthesise(line: Array, start: int, step: int, nonzero: int, matrix: int) -> Vector:
    """Sixteen samples from a line of coefficients. `matrix` is where the first sample's weights start."""
    sums = v.splat(1 << (BASIS_BITS - 1), np.int32, LANES)
    while nonzero:
        frequency = trailing_zeros(nonzero)
        sums += v.load(_synthesis(), matrix + frequency * TREE, LANES) * line[start + step * frequency]
        nonzero &= nonzero - 1
    return sums >> BASIS_BITS


@helper
def _invert_bands(spectrum: Spectrum, footprint: Footprint, basis: int, out: Array) -> int:
    """Put each band's values at the rows that they belong to. Gives a bit for each band that is not zero."""
    used = 0
    for band in range(footprint.bands):
        nonzero, present = v.bitmask(v.load(spectrum.values, band * BAND, TREE) != 0), footprint.columns[band]
        if nonzero:
            used |= 1 << band
            matrix, start = _matrix_start(basis, count_ones(present)), band * TREE + trailing_zeros(present)
            for at in range(0, count_ones(present), LANES):
                v.store(out, start + at, _synthesise(spectrum.values, band * BAND, 1, nonzero, matrix + at))
            if _has_gaps(present):
                _open_gaps(out, band * TREE, present)
    return used


@outlined
def inverse_transform(
    spectrum: Spectrum, footprint: Footprint, transform: int, depth: int, out: Patch
) -> None:
    """Give the object's errors at a depth. The bands must be 0 wherever the footprint has no coefficient."""
    between, peak = scratch(np.int32, _BETWEEN), (1 << depth) - 1
    used = _invert_bands(spectrum, footprint, COLUMN_BASES[transform], between)
    for y in range(footprint.height):
        present, length = footprint.rows[y], count_ones(footprint.rows[y])
        matrix, nonzero = _matrix_start(ROW_BASES[transform], length), used & ((1 << length) - 1)
        for at in range(0, length, LANES):
            errors = rounded(_synthesise(between, y, TREE, nonzero, matrix + at), FINE_DEPTH - depth)
            put_row(out, trailing_zeros(present) + at, y, v.convert(v.clamp(errors, -peak, peak), np.int16))
        if _has_gaps(present):
            _open_gaps(out.samples, y * PITCH, present)
