"""The syntax of one plane's levels in a block. They go from the last that is not zero back to the first."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, clip, wide
from vopcodec.compiler.memory import scratch
from vopcodec.modern.texture.coded_vop import INTRA, has_residual, is_chroma
from vopcodec.modern.texture.geometry import LANES
from vopcodec.modern.texture.syntax import contexts as c
from vopcodec.modern.texture.syntax.model import (
    Coder,
    Rows,
    code_bit,
    code_bit_inline,
    code_golomb,
    code_plain,
    code_sign,
    code_unary,
)
from vopcodec.modern.texture.syntax.site import (
    Site,
    density_around,
    footprint_in,
    kind_of,
    luma_quantizer_class,
)
from vopcodec.modern.texture.tools.footprint import (
    ACROSS_OF,
    BAND,
    DOWN_OF,
    SPECTRUM,
    Footprint,
    is_boundary,
    prepare_scan,
    size_class,
)
from vopcodec.modern.texture.tools.quantizer import MAX_LEVEL, NEXT_STATE, Levels, uses_odd_steps

ESCAPE = c.BINS  # magnitudes from here on end in a Golomb code
TRELLIS_QUANTIZER = int(ModernTool.TRELLIS_QUANTIZER)

_NEAR_CLASSES = np.array([0, 1, 2, 3, 3, 4, 4, 4, 5], np.int8)
_AROUND_CLASSES = np.searchsorted(
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 63], range(64), "right"
)
_DIAGONAL_CLASSES = np.searchsorted([1, 2, 3, 5, 7, 11, 17], ACROSS_OF + DOWN_OF, "right").astype(np.int8)
_AXES = ((ACROSS_OF == 0) + 2 * (DOWN_OF == 0)).astype(np.int8)


class LevelContext(NamedTuple):
    """What is the same for all the levels of a plane in a block."""

    length_rows: Rows
    tables: Rows  # where `level_rows` starts from
    is_chroma: int
    has_states: bool


class Around(NamedTuple):
    """Magnitudes of the higher frequencies next to a level."""

    across: int
    down: int
    total: int  # of five


@helper
def level_context(site: Site, plane: int) -> LevelContext:
    chroma, layer, size = is_chroma(site.vop, plane), site.vop.layer, size_class(footprint_in(site, plane))
    kind = 2 * chroma + (site.block.mode == INTRA)
    quantizer = luma_quantizer_class(site)
    density = site.block.density if chroma else density_around(site.left, site.above)
    length_rows = (
        c.LENGTH + kind,
        c.LENGTH_SIZE + chroma * c.SIZES + size,
        c.LENGTH_LAYER + chroma * c.LAYERS + layer,
        c.LENGTH_NEIGHBOURS + 3 * chroma + has_residual(site.left, plane) + has_residual(site.above, plane),
        c.LENGTH_QUANTIZER + c.QUANTIZERS * chroma + quantizer,
        c.LENGTH_EXPECTED + 18 * chroma + (size + density if density else 0),
        c.LENGTH_KIND + c.KINDS * (2 if chroma else is_boundary(site.luma)) + kind_of(site.block),
    )
    tables = (
        c.LEVEL_KIND + kind * c.LAYERS + layer,
        c.LEVEL_PLACE + 8 * (6 * chroma + (size >> 1)),
        c.LEVEL_AXIS + 12 * (site.block.transform > 0 and plane == 0),
    )
    return LevelContext(length_rows, tables, chroma, (site.vop.tools & TRELLIS_QUANTIZER) != 0)


@inlined
def _code_length(coder: Coder, context: LevelContext, count: int, length: int) -> int:
    """How far along the scan the levels reach: the number's bit length, then its other bits."""
    extra = code_unary(coder, context.length_rows, bit_length(count) - 1, bit_length(length) - 1)
    result = 1 << extra
    if extra and result < count:
        rows = (c.LENGTH_HALF + context.is_chroma, c.LENGTH_HALF_SHARED)
        result += code_bit(coder, rows, min(extra, c.BINS) - 1, (length >> (extra - 1)) & 1) << (extra - 1)
        result += code_plain(coder, extra - 1, length)
    return min(result, count)


@inlined
def clear_magnitudes(magnitudes: Array, footprint: Footprint) -> None:
    """Get an array of SPECTRUM ready for `around_place`."""
    for at in range(0, (footprint.bands + 2) * BAND, LANES):
        v.store(magnitudes, at, v.splat(0, np.int16, LANES))


@inlined
def around_place(magnitudes: Array, place: int) -> Around:
    across, down = wide(magnitudes[place + BAND]), wide(magnitudes[place + 1])
    further = wide(magnitudes[place + 2]) + magnitudes[place + 2 * BAND] + magnitudes[place + BAND + 1]
    return Around(across, down, across + down + further)


@inlined
def level_rows(tables: Rows, place: int, around: Around) -> Rows:
    """The rows for the level at a place in the spectrum, but for that of the quantiser's state."""
    return (
        c.LEVEL_NEAR + 6 * _NEAR_CLASSES[min(around.across, 8)] + _NEAR_CLASSES[min(around.down, 8)],
        c.LEVEL_AROUND + _AROUND_CLASSES[min(around.total, 63)],
        tables[0],
        tables[1] + _DIAGONAL_CLASSES[place],
        tables[2] + 4 * min(around.total, 2) + _AXES[place],
    )


@inlined
def density_of(footprint: Footprint, levels: Levels) -> int:
    return clip(bit_length(levels.length) - size_class(footprint) + c.DENSITIES - 1, 1, c.DENSITIES - 1)


@inlined
def state_row(odd_steps: int, around: Around) -> int:
    return c.LEVEL_STATE + 4 * odd_steps + min((around.total + 1) >> 1, 3)


@inlined
def escape_order(around: Around) -> int:
    return max(bit_length(around.total) - 4, 0)


@helper
def code_levels(coder: Coder, context: LevelContext, footprint: Footprint, levels: Levels) -> None:
    levels.length = _code_length(coder, context, footprint.count, levels.length)
    prepare_scan(footprint)
    state, scan, magnitudes = 0, footprint.scan, scratch(np.int16, SPECTRUM)
    clear_magnitudes(magnitudes, footprint)
    for index in range(levels.length - 1, -1, -1):
        level, place = wide(levels.values[index]), wide(scan[index])
        around = around_place(magnitudes, place)
        rows = (*level_rows(context.tables, place, around), state_row(uses_odd_steps(state), around))
        magnitude = int(index == levels.length - 1)
        while magnitude < ESCAPE and code_bit_inline(coder, rows, magnitude, int(abs(level) > magnitude)):
            magnitude += 1
        if magnitude == ESCAPE:
            magnitude = min(ESCAPE + code_golomb(coder, escape_order(around), abs(level) - ESCAPE), MAX_LEVEL)
        magnitudes[place] = magnitude
        levels.values[index] = code_sign(coder, magnitude, level) if magnitude else 0
        if context.has_states:
            state = NEXT_STATE[state, magnitude & 1]
