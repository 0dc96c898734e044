"""Predict a block whose vector changes across it.

It is cut into pieces that move as wholes. Luma's gradients then make up for each sample's own small shift.
"""

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.modern.texture.geometry import (
    LANE_NUMBERS,
    LANES,
    PITCH,
    TILE,
    TREE,
    Area,
    Patch,
    Plane,
    put_row,
    row_at,
)
from vopcodec.modern.texture.motion import NO_WARP, SLOPE_BITS, Move, carried, slopes_of
from vopcodec.modern.texture.tools.gradients import BELOW, RIGHT, Bordered, Pair, combine, rise
from vopcodec.modern.texture.tools.interpolation import interpolate

# A piece's *spread* is its side times the steepest slope. Pieces shrink to keep it low.
_MAX_SPREAD, _TINY_SPREAD = 384, 64
_MAX_SHIFT = 1 << (SLOPE_BITS + 1)  # one sample
_TO_PRODUCT = 15 - (SLOPE_BITS + 2)  # a shift and a rise are both doubled


@inlined
def _steepest(warp: int) -> int:
    xx, xy, yx, yy = slopes_of(warp)
    return max(abs(xx), abs(xy), abs(yx), abs(yy))


@helper
def _shift_samples(warp: int, area: Area, piece: Area, out: Patch) -> None:
    bordered, (xx, xy, yx, yy) = Bordered(), slopes_of(warp)
    combine(Pair(out, out), 0, area.width, area.height, bordered)
    for x in range(0, area.width, LANES):
        right = (v.load(LANE_NUMBERS, x, LANES) & (piece.width - 1)) * 2 + (1 - piece.width)
        for y in range(area.height):
            below = (y & (piece.height - 1)) * 2 + 1 - piece.height
            across = v.clamp(right * xx + below * xy, -_MAX_SHIFT, _MAX_SHIFT) << _TO_PRODUCT
            down = v.clamp(right * yx + below * yy, -_MAX_SHIFT, _MAX_SHIFT) << _TO_PRODUCT
            change = v.rounded_product(rise(bordered, x, y, RIGHT), across)
            change += v.rounded_product(rise(bordered, x, y, BELOW), down)
            put_row(out, x, y, row_at(out, x, y) + change)


@outlined
def _predict_warped(source: Plane, area: Area, move: Move, out: Patch) -> None:
    side, steepest = TREE, _steepest(move.warp)
    while side > TILE and steepest * side > _MAX_SPREAD:
        side >>= 1
    piece = Area(0, 0, min(side, area.width), min(side, area.height))
    for y in range(0, area.height, piece.height):
        for x in range(0, area.width, piece.width):
            across, down = x + (piece.width - area.width) // 2, y + (piece.height - area.height) // 2
            motion = carried(move, across << source.shift, down << source.shift).motion
            part = Area(area.x + x, area.y + y, piece.width, piece.height)
            interpolate(source, part, motion, out, y * PITCH + x)
    if not source.shift and steepest * max(piece.width, piece.height) > _TINY_SPREAD:
        _shift_samples(move.warp, area, piece, out)


@inlined
def predict_move(source: Plane, area: Area, move: Move, out: Patch) -> None:
    """Predict an area of the frame, at whose centre the move holds, in FINE_DEPTH bits."""
    if move.warp == NO_WARP:
        interpolate(source, area, move.motion, out, 0)
    else:
        _predict_warped(source, area, move, out)
