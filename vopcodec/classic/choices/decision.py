"""`--boundary best`: each macroblock's mode, vectors, transform and levels, all by their real cost.

Modes are compared with the SA-DCT, which is quick. Only the winner then tries the fitted 8x8 DCT,
merged and not.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import TRANSPARENT
from vopcodec.classic.block_map import set_transform
from vopcodec.classic.canvas import Canvas
from vopcodec.classic.choices.block_cost import FORBIDDEN, JOB
from vopcodec.classic.choices.macroblock_cost import code_blocks, header_bits
from vopcodec.classic.choices.probe import PROBE, is_allowed
from vopcodec.classic.choices.quantisation import begin_texture
from vopcodec.classic.choices.search import (
    SearchLimits,
    fcode_for,
    intra_cost,
    largest_component,
    search_four_vectors,
    search_one_vector,
    widest_fcode,
)
from vopcodec.classic.choices.steps import bit_weight
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.compensation import predict_macroblock
from vopcodec.classic.layer import MERGED_DCT, PLAIN_DCT, SHAPE_ADAPTIVE
from vopcodec.classic.macroblock import (
    ALPHA_BLOCKS,
    INTRA,
    MACROBLOCK,
    ONE_VECTOR,
    grid_size,
    macroblock_at,
    set_vector,
)
from vopcodec.classic.syntax.modes import can_merge_any, names_transform
from vopcodec.classic.syntax.vectors import predict_vector
from vopcodec.compiler.decorators import entry, helper, inlined

_NUDGES = ((1, 0), (-1, 0), (0, 1), (0, -1))


class _Bench(NamedTuple):
    """All that a trial needs."""

    vop: CodedVop
    source: Canvas
    limits: SearchLimits
    steps: Array
    job: Array
    probe: Array
    best: Array  # a copy of the cheapest macroblock so far
    lowest: Array  # and its cost


@inlined
def _offer(bench: _Bench, column: int, row: int, texture_cost: float) -> None:
    header = bench.vop.header
    bits = header_bits(bench.vop, column, row, widest_fcode(bench.limits))
    cost = texture_cost + bit_weight(header.predicted, header.qp) * bits
    if cost < bench.lowest[0]:
        bench.best[0], bench.lowest[0] = macroblock_at(bench.vop.grid, column, row), cost


@helper
def _attempt(bench: _Bench, column: int, row: int, transform: int) -> None:
    """Code the macroblock with its present mode and vectors, and keep it if it is the cheapest yet."""
    vop, mb = bench.vop, macroblock_at(bench.vop.grid, column, row)
    if mb.mode != INTRA:
        predict_macroblock(vop.canvas, vop.reference, mb, column, row, vop.header.rounding)
    set_transform(mb, transform)
    mb.coded = 0
    cost, uncoded_cost = code_blocks(
        bench.job[0], vop, bench.source, (column, row), mb.textured & ~ALPHA_BLOCKS, bench.steps
    )
    if not names_transform(mb, mb.coded):
        set_transform(mb, SHAPE_ADAPTIVE)  # what a decoder takes when none is named
    for _ in range(2 if mb.coded and mb.mode != INTRA else 1):
        _offer(bench, column, row, cost)
        mb.coded, cost = 0, uncoded_cost
        set_transform(mb, SHAPE_ADAPTIVE)


@helper
def _attempt_vector(bench: _Bench, column: int, row: int, x: int, y: int) -> None:
    mb, probe = macroblock_at(bench.vop.grid, column, row), bench.probe[0]
    if is_allowed(probe, x, y):
        mb.mode = ONE_VECTOR
        set_vector(mb, x, y)
        _attempt(bench, column, row, SHAPE_ADAPTIVE)


@inlined
def _attempt_motion(bench: _Bench, column: int, row: int) -> bool:
    """Gives whether intra coding stands a chance too."""
    vop, probe, best = bench.vop, bench.probe[0], bench.best[0]
    mb = macroblock_at(vop.grid, column, row)
    found_cost = search_one_vector(probe, vop, bench.source, bench.limits, (column, row), True)[0]
    found, flat_cost = (mb.vectors[0, 0], mb.vectors[0, 1]), intra_cost(probe, mb)
    if search_four_vectors(probe, vop, bench.source, (column, row), True) < found_cost + found_cost // 8:
        _attempt(bench, column, row, SHAPE_ADAPTIVE)
    predictor = predict_vector(vop.grid, column, row, 0)
    _attempt_vector(bench, column, row, found[0], found[1])
    if predictor != found:
        _attempt_vector(bench, column, row, predictor[0], predictor[1])
    if predictor != (0, 0) and found != (0, 0):
        _attempt_vector(bench, column, row, 0, 0)
    if best.mode == ONE_VECTOR and best.coded:
        x, y = best.vectors[0, 0], best.vectors[0, 1]
        for dx, dy in _NUDGES:
            _attempt_vector(bench, column, row, x + dx, y + dy)
    return flat_cost < 2 * found_cost


@inlined
def _decide(bench: _Bench, column: int, row: int) -> None:
    vop, best, mb = bench.vop, bench.best[0], macroblock_at(bench.vop.grid, column, row)
    alpha_blocks = begin_texture(vop, bench.source, column, row) & ALPHA_BLOCKS
    bench.lowest[0] = FORBIDDEN * FORBIDDEN
    if not vop.header.predicted or _attempt_motion(bench, column, row):
        mb.mode = INTRA
        set_vector(mb, 0, 0)
        _attempt(bench, column, row, SHAPE_ADAPTIVE)
    for transform in (PLAIN_DCT, MERGED_DCT):
        if best.boundary & best.coded and (transform == PLAIN_DCT or can_merge_any(mb)):
            vop.grid[row + 1, column + 1] = best
            _attempt(bench, column, row, transform)
    vop.grid[row + 1, column + 1] = best
    if mb.mode != INTRA:
        predict_macroblock(vop.canvas, vop.reference, mb, column, row, vop.header.rounding)
    code_blocks(bench.job[0], vop, bench.source, (column, row), alpha_blocks, bench.steps)


@entry
def _decide_all(bench: _Bench) -> int:
    columns, rows = grid_size(bench.vop.grid)
    largest = 0
    for row in range(rows):
        for column in range(columns):
            if macroblock_at(bench.vop.grid, column, row).kind != TRANSPARENT:
                _decide(bench, column, row)
                largest = max(largest, largest_component(macroblock_at(bench.vop.grid, column, row)))
    return fcode_for(largest)


def decide_macroblocks(vop: CodedVop, source: Canvas, limits: SearchLimits, steps: Array) -> int:
    """Fill the grid, leave the prediction on the canvas, and give the fcode that the vectors need."""
    scratch = (np.zeros(1, dtype) for dtype in (JOB, PROBE, MACROBLOCK, np.float64))
    return _decide_all(_Bench(vop, source, limits, steps, *scratch))
