"""A predictive motion search on object pixels, and the choice among intra, one vector and four."""

from typing import NamedTuple

from vopcodec.base.vop import INTERIOR
from vopcodec.classic.canvas import Canvas
from vopcodec.classic.choices.probe import (
    Probe,
    aim_block,
    aim_macroblock,
    attempt_block,
    attempt_macroblock,
    attempt_whole_block,
    attempt_whole_macroblock,
    best_cost,
    best_error,
    best_vector,
    descend_block,
    descend_macroblock,
    forget_best,
    refine_block,
    refine_macroblock,
)
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import RECTANGULAR
from vopcodec.classic.macroblock import (
    FOUR_VECTORS,
    INTRA,
    LUMA_BLOCKS,
    ONE_VECTOR,
    SIZE,
    Macroblock,
    has,
    macroblock_at,
    nearest_macroblock,
    set_vector,
)
from vopcodec.classic.syntax.vectors import fill_transparent_vectors, predict_vector
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, count_ones
from vopcodec.compiler.vectors import load, sad, total

NO_LIMIT = 1 << 20
_SKIP_SAVES_BITS = 3
_FOUR_VECTORS_BITS = 3
_INTRA_BITS_PER_BLOCK = 8
_TRIAL_BLOCKS, _TRIAL_BITS = 2, 3  # four vectors are given up if these blocks save fewer bits
_WIDE_STEPS = 3  # a wide search tries this many places to each side

# Errors for each pixel, in sixteenths of the quantiser.
_GOOD_ENOUGH, _WORTH_FOUR_VECTORS, _WORTH_OWN_VECTOR = 3, 8, 13
_POOR_ERROR = 14  # for each pixel; beyond this the search may have settled in the wrong place

# Whole frames have so many macroblocks that they take short cuts, which cost no bytes on average.
_WIDE_SEARCH_EVERY = 4  # macroblocks; the others learn from their neighbours what it found
_WORTH_STARTING_FOUR_VECTORS = 20  # where no neighbour has four


class SearchLimits(NamedTuple):
    reach: int  # in pixels
    right: int = NO_LIMIT  # an edge of the picture that no prediction may cross
    bottom: int = NO_LIMIT


@inlined
def fcode_for(largest: int) -> int:
    """The smallest fcode for components from -largest - 1 to largest."""
    return max(1, bit_length(largest) - 4)


@inlined
def widest_fcode(limits: SearchLimits) -> int:
    return fcode_for(max(0, 2 * limits.reach - 1))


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
    is_full = macroblock_at(vop.grid, column, row).kind == INTERIOR
    aim_macroblock(probe, vop.canvas, source, (SIZE * column, SIZE * row), is_full)
    probe.predictor[0], probe.predictor[1] = predict_vector(vop.grid, column, row, 0)
    probe.bit_cost, probe.rounding = vop.header.qp, vop.header.rounding
    probe.fcode = widest_fcode(limits)
    for axis, edge in enumerate((limits.right, limits.bottom)):
        probe.low[axis] = -2 * limits.reach
        probe.high[axis] = max(0, min(2 * limits.reach - 1, 2 * (edge - SIZE) - probe.corner[axis]))


@inlined
def _attempt_rounded(probe: Probe, reference: Canvas, x: int, y: int) -> None:
    x, y = x & ~1, y & ~1
    if x | y and (x, y) != best_vector(probe):
        attempt_whole_macroblock(probe, reference, x, y)


@inlined
def _attempt_neighbours(probe: Probe, vop: CodedVop, column: int, row: int) -> None:
    for other, block in (
        (macroblock_at(vop.grid, column - 1, row), 1),
        (macroblock_at(vop.grid, column, row - 1), 2),
        (macroblock_at(vop.grid, column + 1, row - 1), 2),
        (nearest_macroblock(vop.previous_grid, column, row), 3),
        (nearest_macroblock(vop.previous_grid, column, row + 1), 0),
    ):
        _attempt_rounded(probe, vop.reference, other.vectors[block, 0], other.vectors[block, 1])


@inlined
def _search_widely(probe: Probe, vop: CodedVop, reach: int) -> None:
    reference, step = vop.reference, 2 * max(1, reach // (_WIDE_STEPS + 1))
    before = probe.best
    box_x, box_y = reference.left - vop.canvas.left, reference.top - vop.canvas.top
    _attempt_rounded(probe, reference, 2 * box_x, 2 * box_y)
    for y in range(-_WIDE_STEPS, _WIDE_STEPS + 1):
        for x in range(-_WIDE_STEPS + (y & 1), _WIDE_STEPS + 1, 2):
            attempt_whole_macroblock(probe, reference, x * step, y * step)
    if probe.best != before:
        descend_macroblock(probe, reference)


@helper
def search_one_vector(
    probe: Probe, vop: CodedVop, source: Canvas, limits: SearchLimits, place: tuple[int, int], widely: bool
) -> tuple[int, int]:
    """Give the macroblock the best single vector found. The result is its cost and its error."""
    column, row = place
    mb, reference, qp = macroblock_at(vop.grid, column, row), vop.reference, vop.header.qp
    pixels = pixel_count(mb)
    _aim(probe, vop, source, limits, column, row)
    predictor = probe.predictor[0], probe.predictor[1]
    attempt_whole_macroblock(probe, reference, 0, 0)
    still_error = best_error(probe)
    if 16 * still_error > _GOOD_ENOUGH * pixels * qp:
        _attempt_rounded(probe, reference, predictor[0], predictor[1])
        _attempt_neighbours(probe, vop, column, row)
        descend_macroblock(probe, reference)
        if widely and best_error(probe) > _POOR_ERROR * pixels:
            _search_widely(probe, vop, limits.reach)
        refine_macroblock(probe, reference)
        if predictor != best_vector(probe) and (predictor[0] | predictor[1]) & 1:
            attempt_macroblock(probe, reference, predictor[0], predictor[1])
    mb.mode = ONE_VECTOR
    skip_cost = still_error - _SKIP_SAVES_BITS * probe.bit_cost
    if skip_cost <= best_cost(probe) and 3 * still_error <= 2 * pixels * qp:
        set_vector(mb, 0, 0)
        return skip_cost, still_error
    x, y = best_vector(probe)
    set_vector(mb, x, y)
    return best_cost(probe), best_error(probe)


@inlined
def _search_around(probe: Probe, reference: Canvas) -> None:
    so_far, (x, y) = probe.best, best_vector(probe)
    if (x | y) & 1:
        forget_best(probe)
        attempt_whole_block(probe, reference, x & ~1, y & ~1)
    descend_block(probe, reference)
    refine_block(probe, reference)
    probe.best = min(probe.best, so_far)


@helper
def search_four_vectors(
    probe: Probe, vop: CodedVop, source: Canvas, place: tuple[int, int], thorough: bool
) -> int:
    """Refine the macroblock's vector for each block, and give the cost.

    Unless `thorough`, well-predicted blocks keep the vector, and it gives up if the first two gain nothing.
    """
    column, row = place
    mb, reference = macroblock_at(vop.grid, column, row), vop.reference
    start = mb.vectors[0, 0], mb.vectors[0, 1]
    cost, gain, searched = _FOUR_VECTORS_BITS * probe.bit_cost, 0, 0
    for block in range(4):
        if not has(mb.present, block):
            continue
        if searched == _TRIAL_BLOCKS and gain < _TRIAL_BITS * probe.bit_cost and not thorough:
            return NO_LIMIT
        corner = SIZE * column + 8 * (block & 1), SIZE * row + 8 * (block >> 1)
        aim_block(probe, vop.canvas, source, corner, not has(mb.boundary, block))
        predictor = predict_vector(vop.grid, column, row, block)
        probe.predictor[0], probe.predictor[1] = predictor
        shared_cost = attempt_block(probe, reference, start[0], start[1])
        if predictor != start:
            attempt_block(probe, reference, predictor[0], predictor[1])
        pixels = count_ones(mb.pixels[block])
        if thorough or 16 * best_cost(probe) > _WORTH_OWN_VECTOR * pixels * probe.bit_cost:
            _search_around(probe, reference)
            searched += 1
        mb.vectors[block, 0], mb.vectors[block, 1] = best_vector(probe)
        cost, gain = cost + best_cost(probe), gain + shared_cost - best_cost(probe)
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
def _are_four_vectors_likely(vop: CodedVop, column: int, row: int, error: int) -> bool:
    return (
        16 * error > _WORTH_STARTING_FOUR_VECTORS * SIZE * SIZE * vop.header.qp
        or macroblock_at(vop.grid, column - 1, row).mode == FOUR_VECTORS
        or macroblock_at(vop.grid, column, row - 1).mode == FOUR_VECTORS
        or nearest_macroblock(vop.previous_grid, column, row).mode == FOUR_VECTORS
    )


@inlined
def choose_mode(
    probe: Probe, vop: CodedVop, source: Canvas, limits: SearchLimits, column: int, row: int
) -> None:
    mb, is_hasty = macroblock_at(vop.grid, column, row), vop.layer.shape == RECTANGULAR
    widely = not is_hasty or (column + row) % _WIDE_SEARCH_EVERY == 0
    cost, error = search_one_vector(probe, vop, source, limits, (column, row), widely)
    x, y = mb.vectors[0, 0], mb.vectors[0, 1]
    if 16 * error <= _WORTH_FOUR_VECTORS * pixel_count(mb) * vop.header.qp:
        return
    flat_cost, split_cost = intra_cost(probe, mb), NO_LIMIT
    if not is_hasty or (flat_cost >= cost + cost // 4 and _are_four_vectors_likely(vop, column, row, error)):
        split_cost = search_four_vectors(probe, vop, source, (column, row), False)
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
