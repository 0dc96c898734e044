"""Quantised coefficients: their syntax, and the values that they stand for.

Levels go from the last one that is not zero back to the first. With the trellis quantiser, their
parities drive a machine of eight states. Half of the states use the even multiples of the step, the
others zero and the odd multiples.
"""

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, clip, wide
from vopcodec.modern.texture import contexts as c
from vopcodec.modern.texture.model import Rows, code_bit, code_golomb, code_plain, code_unary
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.state import BAND, INTRA, SPECTRUM, TREE, footprint_of
from vopcodec.modern.texture.transform import ACROSS_OF, DOWN_OF, make_scan

NEXT_STATE = np.array([[0, 4], [4, 0], [1, 5], [5, 1], [6, 2], [2, 6], [7, 3], [3, 7]])
ESCAPE = c.BINS  # magnitudes from here on end in a Golomb code
MAX_LEVEL = 32767
MAX_COEFFICIENT = 1 << 17

QUANTIZERS_PER_OCTAVE = 8
MAX_QUANTIZER = 95
STEP_ONE = 256
_MANTISSAS = (32, 35, 38, 41, 45, 49, 54, 59)
STEPS = np.array([mantissa << octave for octave in range(12) for mantissa in _MANTISSAS])
TRELLIS_QUANTIZER = int(ModernTool.TRELLIS_QUANTIZER)

_NEAR_CLASSES = np.array([0, 1, 2, 3, 3, 4, 4, 4, 5], np.int8)
_AROUND_CLASSES = np.searchsorted(
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 63], range(64), "right"
)
_DIAGONAL_CLASSES = np.searchsorted([1, 2, 3, 5, 7, 11, 17], ACROSS_OF + DOWN_OF, "right").astype(np.int8)
_AXES = ((ACROSS_OF == 0) + 2 * (DOWN_OF == 0)).astype(np.int8)


@inlined
def step_of(vop: Record, plane: int) -> int:
    return STEPS[clip(vop.quantizers[plane] + vop.offset, 0, MAX_QUANTIZER)]


@inlined
def uses_odd_steps(state: int) -> int:
    return (state >> 1) & 1


@inlined
def size_class(footprint: Record) -> int:
    return bit_length(footprint.count - 1)


@inlined
def _plane_kind(vop: Record, plane: int) -> int:
    return 2 * vop.shifts[plane] + (vop.block.mode == INTRA)


@inlined
def length_rows(vop: Record, plane: int) -> Rows:
    chroma = vop.shifts[plane]
    coded_neighbours = ((vop.left.coded >> plane) & 1) + ((vop.above.coded >> plane) & 1)
    return (
        c.LENGTH + _plane_kind(vop, plane),
        c.LENGTH_SIZE + chroma * c.SIZES + size_class(footprint_of(vop, plane)),
        c.LENGTH_LAYER + chroma * c.LAYERS + vop.layer,
        c.LENGTH_NEIGHBOURS + 3 * chroma + coded_neighbours,
    )


@helper
def _code_length(vop: Record, plane: int, length: int) -> int:
    """How far along the scan the levels reach: the number's bit length, then its other bits."""
    count = footprint_of(vop, plane).count
    extra = code_unary(vop, length_rows(vop, plane), bit_length(count) - 1, bit_length(length) - 1)
    result = 1 << extra
    if extra and result < count:
        rows = (c.LENGTH_HALF + vop.shifts[plane], c.LENGTH_HALF_SHARED)
        result += code_bit(vop, rows, min(extra, c.BINS) - 1, (length >> (extra - 1)) & 1) << (extra - 1)
        result += code_plain(vop, extra - 1, length)
    return min(result, count)


@inlined
def neighbourhood(vop: Record, at: int) -> tuple[int, int, int]:
    """Magnitudes of the higher frequencies next to a level: across, down, and a weighted sum of five."""
    across, down = abs(wide(vop.levels[at + BAND])), abs(wide(vop.levels[at + 1]))
    further = abs(wide(vop.levels[at + 2])) + abs(wide(vop.levels[at + 2 * BAND]))
    return across, down, across + down + further + abs(wide(vop.levels[at + BAND + 1]))


@inlined
def level_tables(vop: Record, plane: int) -> Rows:
    """The part of `level_rows` that is the same for a whole block."""
    return (
        c.LEVEL_KIND + _plane_kind(vop, plane) * c.LAYERS + vop.layer,
        c.LEVEL_PLACE + 8 * (6 * vop.shifts[plane] + (size_class(footprint_of(vop, plane)) >> 1)),
        c.LEVEL_AXIS + 12 * (vop.block.transform > 0 and plane == 0),
    )


@inlined
def level_rows(tables: Rows, place: int, around: tuple[int, int, int]) -> Rows:
    """The rows for the level at a place in the spectrum, but for that of the quantiser's state."""
    return (
        c.LEVEL_NEAR + 6 * _NEAR_CLASSES[min(around[0], 8)] + _NEAR_CLASSES[min(around[1], 8)],
        c.LEVEL_AROUND + _AROUND_CLASSES[min(around[2], 63)],
        tables[0],
        tables[1] + _DIAGONAL_CLASSES[place],
        tables[2] + 4 * min(around[2], 2) + _AXES[place],
    )


@inlined
def state_row(odd_steps: int, around: int) -> int:
    return c.LEVEL_STATE + 4 * odd_steps + min((around + 1) >> 1, 3)


@inlined
def escape_order(around: int) -> int:
    return max(bit_length(around) - 4, 0)


@inlined
def clear_levels(vop: Record, plane: int) -> None:
    for band in range(footprint_of(vop, plane).bands + 2):
        v.store(vop.levels, plane * SPECTRUM + band * BAND, v.splat(0, np.int16, TREE))


@helper
def code_levels(vop: Record, plane: int) -> None:
    footprint = footprint_of(vop, plane)
    make_scan(footprint)
    length = _code_length(vop, plane, vop.lengths[plane])
    vop.lengths[plane] = length
    state, tables = 0, level_tables(vop, plane)
    for index in range(length - 1, -1, -1):
        at = plane * SPECTRUM + footprint.scan[index]
        level, around = wide(vop.levels[at]), neighbourhood(vop, at)
        rows = (
            *level_rows(tables, footprint.scan[index], around),
            state_row(uses_odd_steps(state), around[2]),
        )
        magnitude = int(index == length - 1)
        while magnitude < ESCAPE and code_bit(vop, rows, magnitude, int(abs(level) > magnitude)):
            magnitude += 1
        if magnitude == ESCAPE:
            magnitude = min(
                ESCAPE + code_golomb(vop, escape_order(around[2]), abs(level) - ESCAPE), MAX_LEVEL
            )
        vop.levels[at] = -magnitude if magnitude and code_plain(vop, 1, int(level < 0)) else magnitude
        if vop.tools & TRELLIS_QUANTIZER:
            state = NEXT_STATE[state, magnitude & 1]


@helper
def dequantize(vop: Record, plane: int) -> None:
    footprint, step = footprint_of(vop, plane), step_of(vop, plane)
    for band in range(footprint.bands):
        v.store(vop.coefficients, band * BAND, v.splat(0, np.int32, TREE))
    state = 0
    for index in range(vop.lengths[plane] - 1, -1, -1):
        at = footprint.scan[index]
        level = wide(vop.levels[plane * SPECTRUM + at])
        if level:
            magnitude = min(((2 * abs(level) - uses_odd_steps(state)) * step + 8) >> 4, MAX_COEFFICIENT)
            vop.coefficients[at] = -magnitude if level < 0 else magnitude
        if vop.tools & TRELLIS_QUANTIZER:
            state = NEXT_STATE[state, level & 1]
