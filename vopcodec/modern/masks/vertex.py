"""Coding the two pixels that lie ahead of a step. Their ids decide where the outline goes."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import CERTAIN
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import wide
from vopcodec.modern.masks.canvas import UNKNOWN, Canvas, label_at, set_pixel
from vopcodec.modern.masks.features import FEATURES, Memory, describe, tally
from vopcodec.modern.masks.network import HEADS, Network, evaluate, learn, zero_probability
from vopcodec.modern.masks.step import INWARD, OUTWARD, STRAIGHT, View, patch_at
from vopcodec.modern.masks.symbols import JUNCTION, NO_ID, Channel, code_bit, code_flag, code_id
from vopcodec.modern.masks.tracker import STIFF, Trackers, displacement

# What is known of the other pixel ahead: nothing, or that it has its side's id, the opposite one or a third.
_OPEN, _KEPT, _CROSSED, _THIRD = range(4)
_CENTRE_OF_PATCH = 0x00003C3C3C3C0000
_HINT_REACH = 3

NOT_ASKED = -1
EXAMPLE = FEATURES + HEADS


class Examples(NamedTuple):
    """For training a prior: rows of features, then each head's answer. Plain coding has no rows."""

    rows: Array
    filled: Array


class Model(NamedTuple):
    network: Network
    memory: Memory
    trackers: Trackers
    examples: Examples


def new_examples(capacity: int) -> Examples:
    return Examples(np.full((capacity, EXAMPLE), NOT_ASKED, np.int8), np.zeros(1, np.int64))


@helper
def id_near(labels: Array, at: int, stride: int, ruled_out: tuple[int, int]) -> int:
    """The id nearest to a pixel that is neither of two others, or NO_ID."""
    found, shortest = NO_ID, 2 * _HINT_REACH + 1
    for y in range(-_HINT_REACH, _HINT_REACH + 1):
        for x in range(-_HINT_REACH, _HINT_REACH + 1):
            label = wide(labels[at + y * stride + x])
            if label != ruled_out[0] and label != ruled_out[1] and abs(x) + abs(y) < shortest:
                found, shortest = label, abs(x) + abs(y)
    return found


@inlined
def _third_id_closeness(shades: Array, vertex: int, view: View) -> int:
    patch = patch_at(shades, vertex, view.stride)
    third = v.bitmask((patch != view.inner_shade) & (patch != view.outer_shade) & (patch != UNKNOWN))
    return (third != 0) + (third & _CENTRE_OF_PATCH != 0)


@inlined
def _code_changed_id(
    channel: Channel, model: Model, canvas: Canvas, view: View, pixels: tuple[int, int, int]
) -> int:
    """The id of a pixel that differs from the one behind it: that across the crack, or a third."""
    at, behind, across = pixels
    label, ruled_out = (
        label_at(canvas, at),
        (label_at(canvas, behind), label_at(canvas, across)),
    )
    shift = displacement(model.trackers, STIFF, view.stride)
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
def _relation(canvas: Canvas, at: int, behind: int, across: int) -> int:
    if canvas.shades[at] == UNKNOWN:
        return _OPEN
    label = canvas.labels[at]
    return _KEPT if label == canvas.labels[behind] else _CROSSED if label == canvas.labels[across] else _THIRD


@inlined
def _record(examples: Examples, features: Array, head: int, answer: int) -> None:
    row = examples.filled[0]
    if row < len(examples.rows):
        for index in range(FEATURES):
            examples.rows[row, index] = features[index]
        examples.rows[row, FEATURES + head] = answer


@inlined
def code_vertex(channel: Channel, model: Model, canvas: Canvas, view: View) -> None:
    """Make both pixels ahead known: the outer one first."""
    labels, ahead = canvas.labels, view.step.ahead
    describe(model.memory, model.trackers, canvas, view)
    if canvas.shades[view.inner + ahead] != UNKNOWN and canvas.shades[view.outer + ahead] != UNKNOWN:
        return
    evaluate(model.network, model.memory.features)
    for side in range(2):
        behind, across = (view.inner, view.outer) if side else (view.outer, view.inner)
        at = behind + ahead
        if canvas.shades[at] != UNKNOWN:
            continue
        head = 4 * side + _relation(canvas, across + ahead, across, behind)
        probability = zero_probability(model.network, head)
        changed = code_bit(channel, int(labels[at] != labels[behind]), probability)
        learn(model.network, head, probability - (0 if changed else CERTAIN))
        _record(model.examples, model.memory.features, head, changed)
        label = (
            _code_changed_id(channel, model, canvas, view, (at, behind, across))
            if changed
            else label_at(canvas, behind)
        )
        set_pixel(canvas, at, label)
    model.examples.filled[0] += 1
    if labels[view.outer + ahead] != labels[view.outer]:
        tally(model.memory, OUTWARD)
    else:
        tally(model.memory, STRAIGHT if labels[view.inner + ahead] == labels[view.inner] else INWARD)
