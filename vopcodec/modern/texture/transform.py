"""Orthonormal shape-adaptive transforms. A full block is just one more shape.

The object's samples in each row are transformed at their own number. Then the first coefficients of
all rows are, then the second, and so on. There are as many coefficients as samples, and squared
error is the same on both sides.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.dct import dct_basis
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, count_ones, trailing_zeros
from vopcodec.modern.texture.records import Record, integers_of
from vopcodec.modern.texture.state import BAND, PITCH, RESIDUAL, TREE

FRACTION_BITS = 4  # of a coefficient
BASIS_BITS = 12
COSINE, RISING_SINE, FALLING_SINE = range(3)
TRANSFORMS = 5
ROW_BASES = (COSINE, RISING_SINE, FALLING_SINE, RISING_SINE, FALLING_SINE)
COLUMN_BASES = (COSINE, RISING_SINE, RISING_SINE, FALLING_SINE, FALLING_SINE)
_FORWARD, _INVERSE = range(2)
_MATRIX_ROWS = TREE * (TREE + 1) // 2


def basis_matrix(basis: int, length: int) -> Array:
    """One row for each frequency: DCT-II, DST-VII, or DST-VII mirrored."""
    if basis == COSINE:
        return dct_basis(length)
    frequency, position = np.mgrid[:length, :length]
    sines = np.sin(np.pi * (2 * frequency + 1) * (position + 1) / (2 * length + 1))
    return (sines if basis == RISING_SINE else sines[:, ::-1]) * 2 / np.sqrt(2 * length + 1)


def _basis_table() -> Array:
    table = np.zeros((3, 2, _MATRIX_ROWS, TREE), np.int32)
    for basis in range(3):
        for length in range(1, TREE + 1):
            matrix = np.rint(basis_matrix(basis, length) * (1 << BASIS_BITS))
            start = length * (length - 1) // 2
            table[basis, :, start : start + length, :length] = matrix.T, matrix
    return table


# Made at import, since states hold its address: with a cache, racing threads would each make one and drop it.
BASES = _basis_table()


@inlined
def _matrix_start(basis: int, direction: int, length: int) -> int:
    return ((2 * basis + direction) * _MATRIX_ROWS + (length * (length - 1) >> 1)) * TREE


def _scan(width: int, height: int) -> list[int]:
    places = [(across, down) for across in range(width) for down in range(height)]
    places.sort(key=lambda place: (place[0] * height + place[1] * width, place[0]))
    return [across * BAND + down for across, down in places]


_scans = [_scan(1 << across, 1 << down) for across in range(6) for down in range(6)]
_SCANS = np.concatenate(_scans).astype(np.int16)
_SCAN_STARTS = np.cumsum([0, *map(len, _scans)])
ACROSS_OF, DOWN_OF = (part.astype(np.int8) for part in np.divmod(np.arange(TREE * BAND), BAND))


@helper
def make_scan(footprint: Record) -> None:
    """List the coefficients that exist, from low frequencies to high."""
    if footprint.has_scan:
        return
    footprint.has_scan = True
    table = 6 * bit_length(footprint.bands - 1) + bit_length(count_ones(footprint.columns[0]) - 1)
    count = 0
    for index in range(_SCAN_STARTS[table], _SCAN_STARTS[table + 1]):
        at = _SCANS[index]
        footprint.scan[count] = at
        count += DOWN_OF[at] < count_ones(footprint.columns[ACROSS_OF[at]])


@inlined
def _multiply(
    vop: Record, source: Array, line: tuple[int, int, int], matrix: int, out: Array, to: int
) -> None:
    """Add up a matrix's rows, each times one element of a line: (start, step, a bit for each element)."""
    start, step, present = line
    bases, length = integers_of(vop.bases), count_ones(present)
    if length <= 8:
        short = v.splat(1 << (BASIS_BITS - 1), np.int32, 8)
        while present:
            short += v.load(bases, matrix, 8) * source[start + step * trailing_zeros(present)]
            present, matrix = present & (present - 1), matrix + TREE
        v.store(out, to, short >> BASIS_BITS)
        return
    for lane in range(0, length, 16):
        long, rest, row = v.splat(1 << (BASIS_BITS - 1), np.int32, 16), present, matrix + lane
        while rest:
            long += v.load(bases, row, 16) * source[start + step * trailing_zeros(rest)]
            rest, row = rest & (rest - 1), row + TREE
        v.store(out, to + lane, long >> BASIS_BITS)


@helper
def forward_transform(vop: Record, footprint: Record, transform: int) -> int:
    """From the RESIDUAL area, in 16ths, to `vop.coefficients`. Gives the largest magnitude."""
    for y in range(footprint.height):
        present = footprint.rows[y]
        matrix = _matrix_start(ROW_BASES[transform], _FORWARD, count_ones(present))
        _multiply(vop, vop.samples, (RESIDUAL + y * PITCH, 1, present), matrix, vop.between, y * BAND)
    peaks = v.splat(0, np.int32, 8)
    for band in range(footprint.bands):
        present = footprint.columns[band]
        matrix = _matrix_start(COLUMN_BASES[transform], _FORWARD, count_ones(present))
        _multiply(vop, vop.between, (band, BAND, present), matrix, vop.coefficients, band * BAND)
        for lane in range(0, count_ones(present), 8):
            peaks = v.maximum(peaks, v.absolute(v.load(vop.coefficients, band * BAND + lane, 8)))
    v.store(vop.between, 0, peaks)
    peak = 0
    for lane in range(8):
        peak = max(peak, vop.between[lane])
    return peak


@inlined
def _expand(vop: Record, source: Array, line: tuple[int, int, int], matrix: int, length: int) -> None:
    """The inverse of one line into the last band of `vop.between`. Only the marked elements are not 0."""
    start, step, present = line
    for lane in range(0, length, 16):
        sums, rest = v.splat(1 << (BASIS_BITS - 1), np.int32, 16), present
        while rest:
            index = trailing_zeros(rest)
            sums += (
                v.load(integers_of(vop.bases), matrix + index * TREE + lane, 16)
                * source[start + step * index]
            )
            rest &= rest - 1
        v.store(vop.between, TREE * BAND + lane, sums >> BASIS_BITS)


@helper
def inverse_transform(vop: Record, footprint: Record, transform: int) -> None:
    """From `vop.coefficients` to the object's samples in the RESIDUAL area, in whole steps."""
    used_bands = 0
    for band in range(footprint.bands):
        nonzero = v.bitmask(v.load(vop.coefficients, band * BAND, TREE) != 0)
        if nonzero:
            used_bands |= 1 << band
            rest = footprint.columns[band]
            length = count_ones(rest)
            matrix = _matrix_start(COLUMN_BASES[transform], _INVERSE, length)
            _expand(vop, vop.coefficients, (band * BAND, 1, nonzero), matrix, length)
            for index in range(length):
                vop.between[trailing_zeros(rest) * BAND + band] = vop.between[TREE * BAND + index]
                rest &= rest - 1
    for y in range(footprint.height):
        rest = footprint.rows[y]
        length = count_ones(rest)
        matrix = _matrix_start(ROW_BASES[transform], _INVERSE, length)
        _expand(vop, vop.between, (y * BAND, 1, used_bands & ((1 << length) - 1)), matrix, length)
        for index in range(length):
            sample = (vop.between[TREE * BAND + index] + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS
            vop.samples[RESIDUAL + y * PITCH + trailing_zeros(rest)] = min(max(sample, -255), 255)
            rest &= rest - 1
