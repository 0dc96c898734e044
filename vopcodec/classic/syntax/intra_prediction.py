"""The prediction of an intra block's DC, and of its first row or column, from a neighbouring block."""

from typing import NamedTuple

from vopcodec.base.arrays import Array
from vopcodec.classic.macroblock import FIRST_ALPHA, INTRA, block_qp, has, is_chroma, macroblock_at
from vopcodec.classic.quantiser import HIGHEST, LOWEST, dc_step, intra_dc
from vopcodec.classic.syntax.levels import HORIZONTAL_SCAN, VERTICAL_SCAN
from vopcodec.coding.boundary import AREA
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, divide_nearest, wide

MID_GREY_DC = 1024
_UNAVAILABLE = -1


class IntraPredictor(NamedTuple):
    dc: int  # as a level
    from_above: bool
    qp: int  # of the block to predict
    source: tuple[int, int, int]  # the neighbour's column, row and block, which may be _UNAVAILABLE


@inlined
def _neighbour(
    grid: Array, column: int, row: int, block: int, left: int, up: int
) -> tuple[tuple[int, int, int], int]:
    """The block one step left, up or both, and the DC that it offers."""
    packet = macroblock_at(grid, column, row).packet
    if is_chroma(block):
        column, row = column - left, row - up
    else:
        first = FIRST_ALPHA if block >= FIRST_ALPHA else 0
        x, y = ((block - first) & 1) - left, ((block - first) >> 1) - up
        column, row, block = column + (x >> 1), row + (y >> 1), first + (x & 1) + 2 * (y & 1)
    mb = macroblock_at(grid, column, row)
    if mb.mode == INTRA and has(mb.textured, block) and mb.packet == packet:
        return (column, row, block), intra_dc(mb, block)
    return (column, row, _UNAVAILABLE), MID_GREY_DC


@helper
def intra_predictor(grid: Array, column: int, row: int, block: int, enabled: bool) -> IntraPredictor:
    """Predict along the direction in which the neighbours' DCs change less."""
    source, dc, from_above = (column, row, wide(_UNAVAILABLE)), MID_GREY_DC, False
    if enabled:
        left, left_dc = _neighbour(grid, column, row, block, 1, 0)
        corner_dc = _neighbour(grid, column, row, block, 1, 1)[1]
        upper, upper_dc = _neighbour(grid, column, row, block, 0, 1)
        from_above = abs(left_dc - corner_dc) < abs(corner_dc - upper_dc)
        source, dc = (upper, upper_dc) if from_above else (left, left_dc)
    qp = wide(block_qp(macroblock_at(grid, column, row), block))
    return IntraPredictor(divide_nearest(dc, dc_step(block, qp)), from_above, qp, source)


@inlined
def predicted_scan(predictor: IntraPredictor) -> int:
    return HORIZONTAL_SCAN if predictor.from_above else VERTICAL_SCAN


@helper
def apply_ac_prediction(grid: Array, predictor: IntraPredictor, levels: Array, at: int, sign: int) -> int:
    """Add (sign 1) or take away (-1) the predicted row or column. Gives the change in its total size."""
    column, row, block = predictor.source
    if block == _UNAVAILABLE:
        return 0
    source, step = macroblock_at(grid, column, row), 1 if predictor.from_above else 8
    growth = 0
    for k in range(step, 8 * step, step):
        predicted = wide(source.levels[block * AREA + k])
        if block_qp(source, block) != predictor.qp:
            predicted = divide_nearest(predicted * block_qp(source, block), predictor.qp)
        level = clip(levels[at + k] + sign * predicted, LOWEST, HIGHEST)
        growth += abs(level) - abs(levels[at + k])
        levels[at + k] = level
    return growth
