"""The orthonormal 8x8 DCT in fixed point, on a block held as one vector of 64 int16.

Both directions multiply the rows by a matrix, round to 16 bits, and then do the columns. The
columns use the basis' mirror symmetry, which halves the work and changes no result.
The inverse meets the accuracy that IEEE 1180 asks for.
"""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.primitives import twinned
from vopcodec.compiler.vector_type import I16, I32, call_llvm, concatenate, constant, multiply_pairs, pick

SIDE = 8
ROW_SHIFT, COLUMN_SHIFT = 11, 20
_HALF_SIDE = SIDE // 2


def dct_basis(length: int) -> Array:
    """The orthonormal DCT matrix: one row for each frequency."""
    frequency, position = np.mgrid[:length, :length]
    scale = np.sqrt(np.where(frequency == 0, 1, 2) / length)
    return scale * np.cos((2 * position + 1) * frequency * np.pi / (2 * length))


BASIS = np.rint(dct_basis(SIDE) * 2 ** ((ROW_SHIFT + COLUMN_SHIFT) / 2)).astype(np.int64)


def _plain_rounded(sums: Array, shift: int) -> Array:
    return ((sums + (1 << (shift - 1))).astype(np.int32) >> shift).clip(-32768, 32767).astype(np.int16)


def _plain_forward(block: Array) -> Array:
    rows = _plain_rounded(block.reshape(SIDE, SIDE) @ BASIS.T, ROW_SHIFT)
    return _plain_rounded(BASIS @ rows, COLUMN_SHIFT)


def _plain_inverse(block: Array) -> Array:
    rows = _plain_rounded(block.reshape(SIDE, SIDE) @ BASIS, ROW_SHIFT)
    return _plain_rounded(BASIS.T @ rows, COLUMN_SHIFT)


def _rounded(builder: Any, sums: Any, shift: int) -> Any:
    lanes = sums.type.count
    shifted = builder.ashr(
        builder.add(sums, constant(I32, [1 << (shift - 1)] * lanes)), constant(I32, [shift] * lanes)
    )
    above = call_llvm(builder, "smax", shifted.type, shifted, constant(I32, [-32768] * lanes))
    held = call_llvm(builder, "smin", shifted.type, above, constant(I32, [32767] * lanes))
    return builder.trunc(held, constant(I16, [0] * lanes).type)


def _weighted_sum(builder: Any, pairs: list[Any], weights: list[Any]) -> Any:
    terms = [multiply_pairs(builder, pair, constant(I16, w)) for pair, w in zip(pairs, weights, strict=True)]
    while len(terms) > 1:
        terms = [builder.add(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0]


def _rows_times(builder: Any, block: Any, matrix: Array) -> list[Any]:
    """Each row of the block times the matrix, as eight int32 sums."""
    starts = range(0, SIDE, 2)
    weights = [matrix[start : start + 2].T.ravel() for start in starts]
    return [
        _weighted_sum(builder, [pick(builder, [at + s, at + s + 1] * SIDE, block) for s in starts], weights)
        for at in range(0, SIDE * SIDE, SIDE)
    ]


def _interleaved(builder: Any, first: Any, second: Any) -> Any:
    """Two rows of sums, rounded, lane by lane in turn."""
    both = _rounded(builder, concatenate(builder, [first, second]), ROW_SHIFT)
    return pick(builder, [lane + half for lane in range(SIDE) for half in (0, SIDE)], both)


def _mix_rows(builder: Any, pairs: list[Any], weights: Array) -> Any:
    """The weighted sum of four rows, given as two interleaved pairs."""
    return _weighted_sum(builder, pairs, [np.tile(weights[:2], SIDE), np.tile(weights[2:], SIDE)])


@twinned(_plain_forward)
def forward_dct(_typing: Any, block: Any) -> Any:
    """Samples in -255..255 to coefficients."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        rows = _rows_times(builder, values[0], BASIS.T)
        upper = [_interleaved(builder, rows[a], rows[b]) for a, b in ((0, 1), (2, 3))]
        lower = [_interleaved(builder, rows[a], rows[b]) for a, b in ((7, 6), (5, 4))]
        folded = [list(map(fold, upper, lower)) for fold in (builder.add, builder.sub)]
        sums = [_mix_rows(builder, folded[v % 2], BASIS[v, :_HALF_SIDE]) for v in range(SIDE)]
        return _rounded(builder, concatenate(builder, sums), COLUMN_SHIFT)

    return block(block), emit


@twinned(_plain_inverse)
def inverse_dct(_typing: Any, block: Any) -> Any:
    """Coefficients in -2048..2047 to samples."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        rows = _rows_times(builder, values[0], BASIS)
        halves = []
        for parity in (0, 1):
            pairs = [_interleaved(builder, rows[v], rows[v + 2]) for v in (parity, parity + 4)]
            halves.append([_mix_rows(builder, pairs, BASIS[parity::2, y]) for y in range(_HALF_SIDE)])
        sums = [*map(builder.add, *halves), *reversed(list(map(builder.sub, *halves)))]
        return _rounded(builder, concatenate(builder, sums), COLUMN_SHIFT)

    return block(block), emit
