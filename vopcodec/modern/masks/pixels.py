"""What both models do with a pixel ahead of a step: say how it stands, and code its id if that changes."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import trailing_zeros, wide
from vopcodec.modern.masks.canvas import UNKNOWN, Canvas, label_at
from vopcodec.modern.masks.step import PATCH_SIDE, View, patch_at
from vopcodec.modern.masks.symbols import JUNCTION, NO_ID, Channel, code_flag, code_id

# What is known of the other pixel ahead: nothing, or that it has its side's id, the opposite one or a third.
_OPEN, _KEPT, _CROSSED, _THIRD = range(4)
_CENTRE_OF_PATCH = 0x00003C3C3C3C0000
_HINT_REACH = 3


def _ring(distance: int) -> int:
    """The bits of a patch's pixels that are within the hint's reach, and this many steps from its centre."""
    down, across = abs(np.indices((PATCH_SIDE, PATCH_SIDE)) - PATCH_SIDE // 2)
    chosen = (down + across == distance) & (np.maximum(down, across) <= _HINT_REACH)
    return int(np.packbits(chosen, bitorder="little").view("<i8")[0])


_RINGS = np.array([_ring(distance) for distance in range(2 * _HINT_REACH + 1)])


@helper
def id_near(labels: Array, at: int, stride: int, ruled_out: tuple[int, int]) -> int:
    """The id nearest to a pixel that is neither of two others, or NO_ID."""
    patch = patch_at(labels, at, stride)
    others = v.bitmask((patch != ruled_out[0]) & (patch != ruled_out[1]))
    for ring in _RINGS:
        if others & ring:
            return wide(v.lane(patch, trailing_zeros(others & ring)))
    return NO_ID


@inlined
def _third_id_closeness(shades: Array, vertex: int, view: View) -> int:
    patch = patch_at(shades, vertex, view.stride)
    third = v.bitmask((patch != view.inner_shade) & (patch != view.outer_shade) & (patch != UNKNOWN))
    return (third != 0) + (third & _CENTRE_OF_PATCH != 0)


@inlined
def code_changed_id(
    channel: Channel, canvas: Canvas, view: View, pixels: tuple[int, int, int], shift: int
) -> int:
    """The id of a pixel that differs from the one behind it: that across the crack, or a third."""
    at, behind, across = pixels
    label, ruled_out = label_at(canvas, at), (label_at(canvas, behind), label_at(canvas, across))
    context = 3 * _third_id_closeness(canvas.shades, view.step.vertex, view)
    context += _third_id_closeness(canvas.previous_shades, view.step.vertex + shift, view)
    beside = across + view.step.ahead
    if canvas.shades[beside] != UNKNOWN and canvas.labels[beside] != ruled_out[1]:
        context += 9 if canvas.labels[beside] == ruled_out[0] else 18
    if not code_flag(channel, JUNCTION + context, label != ruled_out[1]):
        return ruled_out[1]
    return code_id(
        channel, label, id_near(canvas.previous_labels, at + shift, view.stride, ruled_out), ruled_out
    )


@inlined
def relation(canvas: Canvas, at: int, behind: int, across: int) -> int:
    if canvas.shades[at] == UNKNOWN:
        return _OPEN
    label = canvas.labels[at]
    return _KEPT if label == canvas.labels[behind] else _CROSSED if label == canvas.labels[across] else _THIRD
