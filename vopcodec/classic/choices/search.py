"""A predictive motion search on object pixels, and the choice among intra, one vector and four."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.compiler import entry, helper, inlined
from vopcodec.base.integers import bit_length, count_ones
from vopcodec.base.vectors import load, load_rows, sad, splat, store, total
from vopcodec.base.vop import INSIDE, INTERIOR, TRANSPARENT
from vopcodec.classic.canvas import LUMA, MASK, Canvas, position
from vopcodec.classic.choices.probe import (
    Probe,
    attempt_block,
    attempt_macroblock,
    descend_block,
    descend_macroblock,
    restart,
)
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.macroblock import (
    FOUR_VECTORS,
    INTRA,
    LUMA_BLOCKS,
    ONE_VECTOR,
    SIZE,
    Macroblock,
    grid_size,
    has,
    macroblock_at,
    nearest_macroblock,
    set_vector,
)
from vopcodec.classic.syntax.vectors import fill_transparent_vectors, predict_vector

NO_LIMIT = 1 << 20
_SKIP_SAVES_BITS = 3
_FOUR_VECTORS_BITS = 3
_INTRA_BITS_PER_BLOCK = 8
_WIDE_STEPS = 3  # a wide search tries this many places to each side

# Errors for each pixel, in sixteenths of the quantiser.
_GOOD_ENOUGH, _WORTH_FOUR_VECTORS = 3, 8
_POOR_ERROR = 10  # for each pixel; beyond this the search may have settled in the wrong place


class SearchLimits(NamedTuple):
    reach: int  # in pixels
    right: int = NO_LIMIT  # an edge of the picture that no prediction may cross
    bottom: int = NO_LIMIT


@inlined
def fcode_for(largest: int) -> int:
    """The smallest fcode for components from -largest - 1 to largest."""
    return max(1, bit_length(largest) - 4)


@inlined
def pixel_count(mb: Macroblock) -> int:
    return (
        count_ones(mb.pixels[0])
        + count_ones(mb.pixels[1])
        + count_ones(mb.pixels[2])
        + count_ones(mb.pixels[3])
    )


@inlined
def _aim(probe: Probe, vop: CodedVop, source: Canvas, limits: SearchLimits, column: int, row: int) -> None:
    x, y = vop.canvas.left + SIZE * column, vop.canvas.top + SIZE * row
    restart(probe, x, y, predict_vector(vop.grid, column, row, 0))
    probe.bit_cost, probe.rounding, probe.fcode = (
        vop.header.qp,
        vop.header.rounding,
        fcode_for(2 * limits.reach - 1),
    )
    probe.low[0] = probe.low[1] = -2 * limits.reach
    probe.high[0] = max(0, min(2 * limits.reach - 1, 2 * (limits.right - x - SIZE)))
    probe.high[1] = max(0, min(2 * limits.reach - 1, 2 * (limits.bottom - y - SIZE)))
    mask = splat(INSIDE, np.uint8, 256)
    if macroblock_at(vop.grid, column, row).kind != INTERIOR:
        mask = load_rows(
            vop.canvas.samples, position(source, MASK, SIZE * column, SIZE * row), source.stride, SIZE, SIZE
        )
    samples = load_rows(
        source.samples, position(source, LUMA, SIZE * column, SIZE * row), source.stride, SIZE, SIZE
    )
    store(probe.mask, 0, mask)
    store(probe.source, 0, samples & mask)


@inlined
def _attempt_vector_of(probe: Probe, reference: Canvas, mb: Macroblock, block: int) -> None:
    attempt_macroblock(probe, reference, mb.vectors[block, 0] & ~1, mb.vectors[block, 1] & ~1)


@inlined
def _search_widely(probe: Probe, vop: CodedVop, reach: int) -> None:
    reference, step = vop.reference, 2 * max(1, reach // (_WIDE_STEPS + 1))
    cost = probe.cost
    attempt_macroblock(
        probe, reference, 2 * (reference.left - vop.canvas.left), 2 * (reference.top - vop.canvas.top)
    )
    for y in range(-_WIDE_STEPS, _WIDE_STEPS + 1):
        for x in range(-_WIDE_STEPS + (y & 1), _WIDE_STEPS + 1, 2):
            attempt_macroblock(probe, reference, x * step, y * step)
    if probe.cost < cost:
        descend_macroblock(probe, reference, 2)


@helper
def search_one_vector(
    probe: Probe, vop: CodedVop, source: Canvas, limits: SearchLimits, column: int, row: int
) -> None:
    """Give the macroblock the best single vector found; the probe keeps its cost."""
    mb, reference = macroblock_at(vop.grid, column, row), vop.reference
    pixels = pixel_count(mb)
    _aim(probe, vop, source, limits, column, row)
    attempt_macroblock(probe, reference, 0, 0)
    still_error = probe.error
    if 16 * probe.error > _GOOD_ENOUGH * pixels * vop.header.qp:
        attempt_macroblock(probe, reference, probe.predictor[0] & ~1, probe.predictor[1] & ~1)
        _attempt_vector_of(probe, reference, macroblock_at(vop.grid, column - 1, row), 1)
        _attempt_vector_of(probe, reference, macroblock_at(vop.grid, column, row - 1), 2)
        _attempt_vector_of(probe, reference, macroblock_at(vop.grid, column + 1, row - 1), 2)
        _attempt_vector_of(probe, reference, nearest_macroblock(vop.previous_grid, column, row), 3)
        _attempt_vector_of(probe, reference, nearest_macroblock(vop.previous_grid, column, row + 1), 0)
        descend_macroblock(probe, reference, 2)
        if probe.error > _POOR_ERROR * pixels:
            _search_widely(probe, vop, limits.reach)
        descend_macroblock(probe, reference, 1)
        attempt_macroblock(probe, reference, probe.predictor[0], probe.predictor[1])
    if (
        still_error - _SKIP_SAVES_BITS * probe.bit_cost <= probe.cost
        and still_error <= 2 * pixels * vop.header.qp // 3
    ):
        probe.best[0], probe.best[1], probe.error = 0, 0, still_error
        probe.cost = still_error - _SKIP_SAVES_BITS * probe.bit_cost
    mb.mode = ONE_VECTOR
    set_vector(mb, probe.best[0], probe.best[1])


@helper
def search_four_vectors(
    probe: Probe, vop: CodedVop, source: Canvas, column: int, row: int, budget: int
) -> int:
    """Refine the macroblock's vector for each block. Gives the cost, or gives up once it passes `budget`."""
    mb, reference = macroblock_at(vop.grid, column, row), vop.reference
    start_x, start_y = mb.vectors[0, 0], mb.vectors[0, 1]
    cost = _FOUR_VECTORS_BITS * probe.bit_cost
    for block in range(4):
        if not has(mb.present, block) or cost >= budget:
            continue
        x, y = SIZE * column + 8 * (block & 1), SIZE * row + 8 * (block >> 1)
        restart(probe, vop.canvas.left + x, vop.canvas.top + y, predict_vector(vop.grid, column, row, block))
        mask = splat(INSIDE, np.uint8, 64)
        if has(mb.boundary, block):
            mask = load_rows(vop.canvas.samples, position(source, MASK, x, y), source.stride, 8, 8)
        store(probe.mask, 0, mask)
        store(
            probe.source,
            0,
            load_rows(source.samples, position(source, LUMA, x, y), source.stride, 8, 8) & mask,
        )
        attempt_block(probe, reference, start_x, start_y)
        attempt_block(probe, reference, probe.predictor[0], probe.predictor[1])
        descend_block(probe, reference, 2)
        descend_block(probe, reference, 1)
        mb.vectors[block, 0], mb.vectors[block, 1] = probe.best[0], probe.best[1]
        cost += probe.cost
    mb.mode = FOUR_VECTORS
    fill_transparent_vectors(mb)
    return cost


@inlined
def intra_cost(probe: Probe, mb: Macroblock) -> int:
    """The error of a flat macroblock, with the bits of its DCs; the probe must hold the whole macroblock."""
    samples = load(probe.source, 0, 256)
    mean = total(samples) // pixel_count(mb)
    overhead = _INTRA_BITS_PER_BLOCK * count_ones(mb.present & LUMA_BLOCKS) * probe.bit_cost
    return sad(samples, load(probe.mask, 0, 256) & mean) + overhead


@inlined
def _choose_mode(
    probe: Probe, vop: CodedVop, source: Canvas, limits: SearchLimits, column: int, row: int
) -> None:
    mb = macroblock_at(vop.grid, column, row)
    search_one_vector(probe, vop, source, limits, column, row)
    x, y, cost = probe.best[0], probe.best[1], probe.cost
    if 16 * probe.error <= _WORTH_FOUR_VECTORS * pixel_count(mb) * vop.header.qp:
        return
    flat_cost = intra_cost(probe, mb)
    split_cost = search_four_vectors(probe, vop, source, column, row, cost)
    if flat_cost < min(cost, split_cost):
        mb.mode = INTRA
        set_vector(mb, 0, 0)
    elif cost <= split_cost:
        mb.mode = ONE_VECTOR
        set_vector(mb, x, y)


@inlined
def largest_component(mb: Macroblock) -> int:
    largest = 0
    for block in range(4):
        for axis in range(2):
            largest = max(largest, mb.vectors[block, axis], -1 - mb.vectors[block, axis])
    return largest


@entry
def search_motion(vop: CodedVop, source: Canvas, limits: SearchLimits, probes: Array) -> int:
    """Choose every macroblock's mode and vectors, and give the fcode that they need."""
    columns, rows = grid_size(vop.grid)
    largest = 0
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(vop.grid, column, row)
            if mb.kind != TRANSPARENT:
                _choose_mode(probes[0], vop, source, limits, column, row)
                largest = max(largest, largest_component(mb))
    return fcode_for(largest)
