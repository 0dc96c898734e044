"""Texture vectors: their prediction and their codes."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import TRANSPARENT
from vopcodec.classic.macroblock import Macroblock, has, macroblock_at
from vopcodec.classic.tables.texture import MOTION
from vopcodec.coding.bits import Bits, get, put
from vopcodec.coding.prefix_codes import INVALID, get_symbol, prefix_codes, put_symbol, symbol_length
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import median, wide

MAX_FCODE = 7
BAD_COMPONENT = 1 << 14
_LARGEST_CODE = 32
_WORDS = MOTION.split()
_CODES = prefix_codes(_WORDS)


def _bits_of_size(size: int, fcode: int) -> int:
    extra = max(fcode - 1, 0) if size else 0
    return len(_WORDS[_LARGEST_CODE - min(-(-size >> extra), _LARGEST_CODE)]) + extra


_ROUGH_BITS = np.array(
    [[_bits_of_size(k, fcode) for k in range(64)] for fcode in range(MAX_FCODE + 1)], np.int8
)

# For each block, its three candidates: the step to their macroblock, and their block in it.
_CANDIDATES = np.array(
    [
        [(-1, 0, 1), (0, -1, 2), (1, -1, 2)],
        [(0, 0, 0), (0, -1, 3), (1, -1, 2)],
        [(-1, 0, 3), (0, 0, 0), (0, 0, 1)],
        [(0, 0, 2), (0, 0, 0), (0, 0, 1)],
    ],
    np.int8,
)


@inlined
def _candidate(grid: Array, column: int, row: int, block: int, which: int) -> tuple[int, int, int]:
    """A candidate's vector and 1, or three zeros if it is not valid."""
    mb = macroblock_at(grid, column, row)
    dx, dy, source = _CANDIDATES[block, which, 0], _CANDIDATES[block, which, 1], _CANDIDATES[block, which, 2]
    other = macroblock_at(grid, column + dx, row + dy)
    valid = (other.kind != TRANSPARENT and other.packet == mb.packet) if dx or dy else has(mb.present, source)
    return (wide(other.vectors[source, 0]), wide(other.vectors[source, 1]), 1) if valid else (0, 0, 0)


@helper
def predict_vector(grid: Array, column: int, row: int, block: int) -> tuple[int, int]:
    ax, ay, a_valid = _candidate(grid, column, row, block, 0)
    bx, by, b_valid = _candidate(grid, column, row, block, 1)
    cx, cy, c_valid = _candidate(grid, column, row, block, 2)
    if a_valid + b_valid + c_valid == 1:
        return ax + bx + cx, ay + by + cy
    return median(ax, bx, cx), median(ay, by, cy)


@inlined
def fill_transparent_vectors(mb: Macroblock) -> None:
    """Each transparent block takes the vector of its horizontal, vertical or diagonal neighbour."""
    for block in range(4):
        if not has(mb.present, block):
            step = 1 if has(mb.present, block ^ 1) else 2 if has(mb.present, block ^ 2) else 3
            mb.vectors[block, 0], mb.vectors[block, 1] = (
                mb.vectors[block ^ step, 0],
                mb.vectors[block ^ step, 1],
            )


@inlined
def vector_limit(fcode: int) -> int:
    """Components lie from minus this up to one less than this."""
    return _LARGEST_CODE << (fcode - 1)


@inlined
def _wrapped(value: int, fcode: int) -> int:
    limit = vector_limit(fcode)
    return ((value + limit) & (2 * limit - 1)) - limit


@inlined
def _symbol(difference: int, fcode: int) -> int:
    size = (abs(difference) + (1 << (fcode - 1)) - 1) >> (fcode - 1)
    return _LARGEST_CODE + (-size if difference < 0 else size)


@inlined
def component_bits(difference: int, fcode: int) -> int:
    difference = _wrapped(difference, fcode)
    return symbol_length(_CODES, 0, _symbol(difference, fcode)) + (fcode - 1 if difference else 0)


@inlined
def rough_component_bits(difference: int, fcode: int) -> int:
    """Quicker, and exact for small differences."""
    return _ROUGH_BITS[fcode, min(abs(difference), _ROUGH_BITS.shape[1] - 1)]


@inlined
def put_component(bits: Bits, difference: int, fcode: int) -> None:
    difference = _wrapped(difference, fcode)
    put_symbol(bits, _CODES, 0, _symbol(difference, fcode))
    if fcode > 1 and difference:
        put(bits, (abs(difference) - 1) & ((1 << (fcode - 1)) - 1), fcode - 1)


@inlined
def get_component(bits: Bits, predictor: int, fcode: int) -> int:
    symbol = get_symbol(bits, _CODES, 0)
    if symbol == INVALID:
        return BAD_COMPONENT
    code = symbol - _LARGEST_CODE
    size = ((abs(code) - 1) << (fcode - 1)) + get(bits, fcode - 1) + 1 if code else 0
    return _wrapped(predictor + (-size if code < 0 else size), fcode)
