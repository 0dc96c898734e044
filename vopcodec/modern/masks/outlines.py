"""Coding a frame by walking each of its cracks once, whichever ids it parts."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.modern.masks.canvas import (
    LEFT_CRACK,
    MARGIN,
    TOP_CRACK,
    UNKNOWN,
    Canvas,
    fill,
    find_start,
    label_at,
    position,
    set_pixel,
)
from vopcodec.modern.masks.features import begin_walk
from vopcodec.modern.masks.starts import Starts, code_more_starts, code_start
from vopcodec.modern.masks.step import INWARD, OUTWARD, STRAIGHT, Step, View, after_turn, inner_pixel
from vopcodec.modern.masks.symbols import Channel, code_id
from vopcodec.modern.masks.tracker import OLDER, STIFF, SUPPLE, Trackers, X, Y, restart
from vopcodec.modern.masks.vertex import Model, code_vertex, id_near

# A frame with denser cracks is coded in raster order, which bounds its time and its size.
PIXELS_TO_A_CRACK = 4

_SIZE, _CRACKS_LEFT = range(2)


class Branches(NamedTuple):
    """A stack of steps that were seen but not taken."""

    steps: Array
    state: Array


def new_branches(width: int, height: int) -> Branches:
    # Each step takes one entry and leaves at most three. Pages that are never reached take no memory.
    return Branches(
        np.empty((2 * width * height // PIXELS_TO_A_CRACK + 3, 4), np.int32), np.zeros(2, np.int64)
    )


@inlined
def _push(branches: Branches, step: Step) -> None:
    steps, top = branches.steps, branches.state[_SIZE]
    steps[top, 0], steps[top, 1], steps[top, 2] = step.vertex, step.ahead, step.inward
    steps[top, 3] = step.turns & 3
    branches.state[_SIZE] = top + 1


@inlined
def _step(vertex: int, ahead: int, inward: int, turns: int) -> Step:
    """The call widens the stack's 32-bit fields."""
    return Step(vertex, ahead, inward, turns)


@inlined
def _pop(branches: Branches, last: Step) -> tuple[Step, bool]:
    """The next step, and whether it goes on from the last. If not, it has no earlier turns."""
    steps, top = branches.steps, branches.state[_SIZE] - 1
    branches.state[_SIZE] = top
    vertex, ahead, inward = steps[top, 0], steps[top, 1], steps[top, 2]
    goes_on = vertex - ahead == last.vertex
    return _step(vertex, ahead, inward, (last.turns << 2 if goes_on else 0) | steps[top, 3]), goes_on


@inlined
def _crack(step: Step) -> tuple[int, int]:
    """The pixel whose left or top side the step ran along, and which of the two."""
    return min(step.vertex, step.vertex - step.ahead), TOP_CRACK if abs(step.ahead) == 1 else LEFT_CRACK


@inlined
def _is_open(canvas: Canvas, step: Step) -> bool:
    """Whether the step runs along a crack that is still to be walked."""
    pixel, side = _crack(step)
    inner = inner_pixel(step, canvas.stride)
    return canvas.labels[inner] != canvas.labels[inner - step.inward] and not canvas.walked[pixel] & side


@inlined
def _view(canvas: Canvas, step: Step) -> View:
    inner = inner_pixel(step, canvas.stride)
    outer = inner - step.inward
    row, column = divmod(step.vertex, canvas.stride)
    shades = canvas.shades[inner], canvas.shades[outer]
    return View(step, canvas.stride, column - MARGIN, row - MARGIN, inner, outer, *shades)


@inlined
def _restart_trackers(trackers: Trackers) -> None:
    x, y = trackers.state[STIFF, X], trackers.state[STIFF, Y]
    restart(trackers, STIFF, x, y)
    restart(trackers, SUPPLE, x, y)
    restart(trackers, OLDER, 2 * x, 2 * y)


@inlined
def _walk(channel: Channel, model: Model, canvas: Canvas, branches: Branches) -> bool:
    """Walk all cracks that are joined to the waiting step. False if the frame has too many."""
    last = Step(0, 0, 0, 0)
    while branches.state[_SIZE]:
        step, goes_on = _pop(branches, last)
        if not _is_open(canvas, step):
            continue
        if branches.state[_CRACKS_LEFT] == 0:
            return False
        branches.state[_CRACKS_LEFT] -= 1
        pixel, side = _crack(step)
        canvas.walked[pixel] |= side
        view = _view(canvas, step)
        if not goes_on:
            begin_walk(model.memory, view.x, view.y)
            _restart_trackers(model.trackers)
        last = step
        code_vertex(channel, model, canvas, view)
        # The last to be pushed is taken first: the walk keeps to the lower id, so diagonal lines stay whole.
        inner_is_higher = canvas.labels[view.inner] > canvas.labels[view.outer]
        for turn in (INWARD, STRAIGHT, OUTWARD) if inner_is_higher else (OUTWARD, STRAIGHT, INWARD):
            if _is_open(canvas, after_turn(step, turn)):
                _push(branches, after_turn(step, turn))
    return True


@inlined
def _code_first_pixel(channel: Channel, canvas: Canvas, at: int, shift: int) -> None:
    if canvas.shades[at] == UNKNOWN:
        around = label_at(canvas, at - 1)
        hint = id_near(canvas.previous_labels, at + shift, canvas.stride, (around, around))
        set_pixel(canvas, at, code_id(channel, canvas.labels[at], hint, (around, around)))


@entry
def code_outlines(channel: Channel, model: Model, canvas: Canvas, starts: Starts, branches: Branches) -> bool:
    """Code one frame. False if the decoder met something that no encoder writes."""
    stride, done = canvas.stride, position(canvas, 0, 0)
    branches.state[_CRACKS_LEFT] = canvas.width * canvas.height // PIXELS_TO_A_CRACK
    while True:
        at = find_start(canvas, done) if channel.encoding else 0
        if not code_more_starts(channel, starts, at >= 0):
            fill(canvas, done, position(canvas, 0, canvas.height))
            return True
        start = code_start(channel, starts, at % stride - MARGIN, at // stride - MARGIN)
        at = position(canvas, start.x, start.y)
        if not (0 <= start.x < canvas.width and 0 <= start.y < canvas.height and at >= done):
            return False
        fill(canvas, done, at)
        _code_first_pixel(channel, canvas, at, start.back_y * stride + start.back_x)
        done = at + 1
        model.trackers.state[STIFF, X], model.trackers.state[STIFF, Y] = start.back_x, start.back_y
        # Eastwards along the pixel's top, as if the walk had just come up its left side.
        _push(branches, Step(at + 1, 1, stride, INWARD))
        if not _walk(channel, model, canvas, branches):
            return False
