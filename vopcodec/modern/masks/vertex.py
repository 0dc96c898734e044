"""The network's model: it codes the two pixels ahead of each step, which decide where the outline goes."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import CERTAIN
from vopcodec.compiler.decorators import inlined
from vopcodec.modern.masks.canvas import UNKNOWN, Canvas, label_at, set_pixel
from vopcodec.modern.masks.features import FEATURES, Memory, begin_walk, describe, new_memory
from vopcodec.modern.masks.network import (
    HEADS,
    Network,
    Weights,
    evaluate,
    learn,
    new_network,
    zero_probability,
)
from vopcodec.modern.masks.pixels import code_changed_id, relation
from vopcodec.modern.masks.starts import Start
from vopcodec.modern.masks.step import INWARD, OUTWARD, STRAIGHT, Step, View, mark_walked, view_of
from vopcodec.modern.masks.symbols import Channel, code_bit
from vopcodec.modern.masks.tallies import tally
from vopcodec.modern.masks.tracker import (
    OLDER,
    STIFF,
    SUPPLE,
    Trackers,
    X,
    Y,
    displacement,
    new_trackers,
    restart,
)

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


def new_model(weights: Weights) -> Model:
    return Model(new_network(weights), new_memory(), new_trackers(), new_examples(0))


@inlined
def _record(examples: Examples, features: Array, head: int, answer: int) -> None:
    row = examples.filled[0]
    if row < len(examples.rows):
        for index in range(FEATURES):
            examples.rows[row, index] = features[index]
        examples.rows[row, FEATURES + head] = answer


@inlined
def _code_vertex(channel: Channel, model: Model, canvas: Canvas, view: View) -> None:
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
        head = 4 * side + relation(canvas, across + ahead, across, behind)
        probability = zero_probability(model.network, head)
        changed = code_bit(channel, int(labels[at] != labels[behind]), probability)
        learn(model.network, head, probability - (0 if changed else CERTAIN))
        _record(model.examples, model.memory.features, head, changed)
        label = label_at(canvas, behind)
        if changed:
            shift = displacement(model.trackers, STIFF, view.stride)
            label = code_changed_id(channel, canvas, view, (at, behind, across), shift)
        set_pixel(canvas, at, label)
    model.examples.filled[0] += 1
    if labels[view.outer + ahead] != labels[view.outer]:
        tally(model.memory.tallies, OUTWARD)
    else:
        tally(model.memory.tallies, STRAIGHT if labels[view.inner + ahead] == labels[view.inner] else INWARD)


@inlined
def begin_outline(model: Model, start: Start) -> None:
    model.trackers.state[STIFF, X], model.trackers.state[STIFF, Y] = start.back_x, start.back_y


@inlined
def take_step(channel: Channel, model: Model, canvas: Canvas, step: Step, goes_on: bool) -> Step:
    mark_walked(canvas, step)
    view, trackers = view_of(canvas, step), model.trackers
    if not goes_on:
        begin_walk(model.memory, view.x, view.y)
        x, y = trackers.state[STIFF, X], trackers.state[STIFF, Y]
        restart(trackers, STIFF, x, y)
        restart(trackers, SUPPLE, x, y)
        restart(trackers, OLDER, 2 * x, 2 * y)
    _code_vertex(channel, model, canvas, view)
    return step
