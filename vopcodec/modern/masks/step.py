"""Where a walk along an outline stands, and the view from there.

The inner side is the one to which the walk last turned. All that the model sees is turned and
mirrored to the heading and that side, so that eight orientations share what is learned.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import wide
from vopcodec.modern.masks.canvas import LEFT_CRACK, MARGIN, TOP_CRACK, Canvas

STRAIGHT, INWARD, OUTWARD = range(3)
PATCH_SIDE = 8
PATCH = PATCH_SIDE * PATCH_SIDE

_GRID = np.arange(PATCH).reshape(PATCH_SIDE, PATCH_SIDE)
_transposed = v.shuffler(_GRID.T.ravel().tolist())
_upside_down = v.shuffler(_GRID[::-1].ravel().tolist())
_mirrored = v.shuffler(_GRID[:, ::-1].ravel().tolist())


class Step(NamedTuple):
    """The crack just walked. Directions are differences of positions: 1, -1, stride or -stride."""

    vertex: int  # where it ends
    ahead: int
    inward: int
    turns: int  # two bits for each earlier vertex, the latest lowest


class View(NamedTuple):
    """A step, with what follows from it."""

    step: Step
    stride: int
    x: int
    y: int
    inner: int  # the pixel on the crack's inner side
    outer: int
    inner_shade: int
    outer_shade: int


@inlined
def inner_pixel(step: Step, stride: int) -> int:
    return step.vertex + ((step.inward - step.ahead - stride - 1) >> 1)


@inlined
def view_of(canvas: Canvas, step: Step) -> View:
    inner = inner_pixel(step, canvas.stride)
    outer = inner - step.inward
    row, column = divmod(step.vertex, canvas.stride)
    shades = canvas.shades[inner], canvas.shades[outer]
    return View(step, canvas.stride, column - MARGIN, row - MARGIN, inner, outer, *shades)


@inlined
def crack_of(step: Step) -> tuple[int, int]:
    """The pixel whose left or top side the step ran along, and which of the two."""
    return min(step.vertex, step.vertex - step.ahead), TOP_CRACK if abs(step.ahead) == 1 else LEFT_CRACK


@inlined
def mark_walked(canvas: Canvas, step: Step) -> None:
    pixel, side = crack_of(step)
    canvas.walked[pixel] |= side


@inlined
def after_turn(step: Step, turn: int) -> Step:
    turns = wide(step.turns << 2) | turn
    if turn == STRAIGHT:
        return Step(step.vertex + step.ahead, step.ahead, step.inward, turns)
    ahead = step.inward if turn == INWARD else -step.inward
    return Step(step.vertex + ahead, ahead, -step.ahead, turns)


@inlined
def components(direction: int) -> tuple[int, int]:
    """A direction as x and y."""
    return (direction, 0) if abs(direction) == 1 else (0, 1 if direction > 0 else -1)


@inlined
def patch_at(plane: Array, vertex: int, stride: int) -> Vector:
    """The 8x8 pixels round a vertex."""
    return v.load_rows(plane, vertex - PATCH_SIDE // 2 * (stride + 1), stride, PATCH_SIDE, PATCH_SIDE)


@inlined
def sides(shades: Vector, view: View, weight: int) -> Vector:
    """`weight` where a patch has the inner shade, minus that where it has the outer, else 0."""
    outer = v.where(shades == view.outer_shade, v.splat(-weight, np.int8, PATCH), 0)
    return v.where(shades == view.inner_shade, weight, outer)


@inlined
def oriented(patch: Vector, step: Step) -> Vector:
    """The patch with rows running from behind to ahead, and columns from outer to inner."""
    if abs(step.ahead) == 1:
        patch = _transposed(patch)
    if step.ahead < 0:
        patch = _upside_down(patch)
    return _mirrored(patch) if step.inward < 0 else patch
