"""Coding a frame by walking each of its cracks once, whichever ids it parts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import wide
from vopcodec.modern.masks import table, vertex
from vopcodec.modern.masks.canvas import (
    MARGIN,
    UNKNOWN,
    Canvas,
    fill,
    find_start,
    label_at,
    position,
    set_pixel,
)
from vopcodec.modern.masks.pixels import id_near
from vopcodec.modern.masks.starts import Starts, code_more_starts, code_start
from vopcodec.modern.masks.step import (
    INWARD,
    OUTWARD,
    STRAIGHT,
    Step,
    after_turn,
    crack_of,
    inner_pixel,
)
from vopcodec.modern.masks.symbols import Channel, code_id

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
def _pop(branches: Branches, last: Step) -> tuple[Step, bool]:
    """The next step, and whether it goes on from the last. If not, it has no earlier turns."""
    steps, top = branches.steps, branches.state[_SIZE] - 1
    branches.state[_SIZE] = top
    end, ahead, inward = wide(steps[top, 0]), wide(steps[top, 1]), wide(steps[top, 2])
    goes_on = end - ahead == last.vertex
    return Step(end, ahead, inward, (wide(last.turns << 2) if goes_on else 0) | steps[top, 3]), goes_on


@inlined
def _is_open(canvas: Canvas, step: Step) -> bool:
    """Whether the step runs along a crack that is still to be walked."""
    pixel, side = crack_of(step)
    inner = inner_pixel(step, canvas.stride)
    return canvas.labels[inner] != canvas.labels[inner - step.inward] and not canvas.walked[pixel] & side


@inlined
def _push_exits(branches: Branches, canvas: Canvas, step: Step) -> None:
    """The last to be pushed is taken first: the walk keeps to the lower id, so diagonal lines stay whole."""
    inner = inner_pixel(step, canvas.stride)
    inner_is_higher = canvas.labels[inner] > canvas.labels[inner - step.inward]
    for turn in (INWARD, STRAIGHT, OUTWARD) if inner_is_higher else (OUTWARD, STRAIGHT, INWARD):
        if _is_open(canvas, after_turn(step, turn)):
            _push(branches, after_turn(step, turn))


@inlined
def _code_first_pixel(channel: Channel, canvas: Canvas, at: int, shift: int) -> None:
    if canvas.shades[at] == UNKNOWN:
        around = label_at(canvas, at - 1)
        hint = id_near(canvas.previous_labels, at + shift, canvas.stride, (around, around))
        set_pixel(canvas, at, code_id(channel, canvas.labels[at], hint, (around, around)))


def _outline_coder(
    begin_outline: Callable[..., None], take_steps: Callable[..., Step]
) -> Callable[..., bool]:
    """The kernel that codes a frame with one kind of model."""

    @inlined
    def walk(channel: Channel, model: Any, canvas: Canvas, branches: Branches) -> bool:
        """Walk all cracks that are joined to the waiting step. False if the frame has too many."""
        last = Step(0, 0, 0, 0)
        while branches.state[_SIZE]:
            step, goes_on = _pop(branches, last)
            if _is_open(canvas, step):
                if branches.state[_CRACKS_LEFT] == 0:
                    return False
                branches.state[_CRACKS_LEFT] -= 1
                last = take_steps(channel, model, canvas, step, goes_on)
                _push_exits(branches, canvas, last)
        return True

    @entry
    def code_outlines(
        channel: Channel, model: Any, canvas: Canvas, starts: Starts, branches: Branches
    ) -> bool:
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
            begin_outline(model, start)
            # Eastwards along the pixel's top, as if the walk had just come up its left side.
            _push(branches, Step(at + 1, 1, stride, INWARD))
            if not walk(channel, model, canvas, branches):
                return False

    return code_outlines


code_by_network = _outline_coder(vertex.begin_outline, vertex.take_step)
code_by_table = _outline_coder(table.begin_outline, table.take_steps)
