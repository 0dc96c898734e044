"""What the network sees at a vertex. Features are signed bytes, in which 32 stands for 1."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, clip, shift_down, trailing_zeros
from vopcodec.modern.masks import tallies, tracker
from vopcodec.modern.masks.canvas import Canvas
from vopcodec.modern.masks.step import (
    INWARD,
    OUTWARD,
    PATCH,
    STRAIGHT,
    Step,
    View,
    components,
    oriented,
    patch_at,
    sides,
)
from vopcodec.modern.masks.tracker import OLDER, STIFF, TRACKERS, Trackers

ONE = 32
_TRAIL = 16
_RUNS = 4
_PER_TRACKER = 8

# Where each group of features begins.
_KNOWN = 0
_EARLIER = _KNOWN + PATCH
_SIDEWAYS = _EARLIER + PATCH
_FORWARDS = _SIDEWAYS + _TRAIL
_TALLIED = _FORWARDS + _TRAIL
_TRACKED = _TALLIED + 3 * tallies.TABLES
_RUN_LENGTHS = _TRACKED + TRACKERS * _PER_TRACKER
_WALK = _RUN_LENGTHS + _RUNS
FEATURES = _WALK + 9  # 224: the network takes a multiple of 32
LENGTH_FEATURE, FIRST_STEP = _WALK + 2, -64  # the walk's length, and its value at the beginning

_ORIGIN_X, _ORIGIN_Y, _LENGTH, _RECENT_ROUGHNESS, _USUAL_ROUGHNESS = range(5)


class Memory(NamedTuple):
    """What the walks so far have left behind."""

    features: Array
    trail: Array  # x of the latest steps, then y
    walk: Array
    tallies: tallies.Tallies


def new_memory() -> Memory:
    trail = np.zeros(2 * _TRAIL + 1, np.int8)
    return Memory(np.zeros(FEATURES, np.int8), trail, np.zeros(5, np.int64), tallies.new_tallies())


@inlined
def _log(number: int) -> int:
    """Eight times the binary logarithm of a positive number, linear between powers of two."""
    whole = bit_length(number) - 1
    return 8 * whole + (number << 3 >> whole & 7)


_COUNT_LOGS = np.array([_log(1 + 2 * count) for count in range(tallies.COUNT_LIMIT + 1)], np.int8)


@inlined
def _signed_log(number: int) -> int:
    return _log(1 + number) if number >= 0 else -_log(1 - number)


@helper
def begin_walk(memory: Memory, x: int, y: int) -> None:
    for index in range(2 * _TRAIL):
        memory.trail[index] = 0
    memory.walk[_ORIGIN_X], memory.walk[_ORIGIN_Y], memory.walk[_LENGTH] = x, y, 0


@inlined
def _describe_trail(memory: Memory, step: Step) -> None:
    trail = memory.trail
    ahead_x, ahead_y = components(step.ahead)
    xs, ys = v.load(trail, 0, _TRAIL), v.load(trail, _TRAIL, _TRAIL)
    forwards, sideways = (xs, ys) if ahead_x else (ys, xs)
    v.store(memory.features, _FORWARDS, forwards if step.ahead > 0 else 0 - forwards)
    v.store(memory.features, _SIDEWAYS, sideways if step.inward > 0 else 0 - sideways)
    v.store(trail, 1, v.join(xs, ys))
    trail[0], trail[_TRAIL] = ONE * ahead_x, ONE * ahead_y


@inlined
def _describe_runs(features: Array, turns: int) -> None:
    for run in range(_RUNS):
        straights = trailing_zeros(turns) >> 1
        features[_RUN_LENGTHS + run] = 2 * _log(1 + straights) if turns or run == 0 else 0
        turns = shift_down(turns, 2 * straights + 2) if straights < 31 else 0


@inlined
def _describe_walk(memory: Memory, canvas: Canvas, view: View) -> None:
    walk, features = memory.walk, memory.features
    (ahead_x, ahead_y), (inward_x, inward_y) = components(view.step.ahead), components(view.step.inward)
    home_x, home_y = walk[_ORIGIN_X] - view.x, walk[_ORIGIN_Y] - view.y
    walk[_LENGTH] += 1
    rough = (view.step.turns & 3 == INWARD) << 16
    walk[_RECENT_ROUGHNESS] += (rough - walk[_RECENT_ROUGHNESS]) >> 5
    walk[_USUAL_ROUGHNESS] += (rough - walk[_USUAL_ROUGHNESS]) >> 9
    on_border = view.y % canvas.height == 0 if ahead_x else view.x % canvas.width == 0
    values = (
        _signed_log(home_x * ahead_x + home_y * ahead_y),
        _signed_log(home_x * inward_x + home_y * inward_y),
        _log(min(walk[_LENGTH], 256)) - 64,
        walk[_RECENT_ROUGHNESS] >> 8,
        walk[_USUAL_ROUGHNESS] >> 8,
        ONE if canvas.labels[view.inner] > canvas.labels[view.outer] else -ONE,
        ONE * ahead_y,
        ONE * inward_y,
        ONE * on_border,
    )
    for index, value in enumerate(values):
        features[_WALK + index] = clip(value, -127, 127)


@inlined
def _describe_earlier_frames(features: Array, trackers: Trackers, canvas: Canvas, view: View) -> int:
    """Gives a summary of what the trackers foretell."""
    foretold = 0
    for which in range(TRACKERS):
        reference = canvas.older_shades if which == OLDER else canvas.previous_shades
        tracker.follow(trackers, which, reference, canvas, view)
        evidence = tracker.forecast(trackers, which, reference, view)
        at = _TRACKED + which * _PER_TRACKER
        for turn, (cost, votes) in enumerate(evidence):
            features[at + turn] = 2 * min(cost, 48)
            features[at + 3 + turn] = _log(8 + votes) - _log(8)
        features[at + 6] = min(trackers.state[which, tracker.RECENT_MISSES] >> 8, 127)
        features[at + 7] = min(trackers.state[which, tracker.USUAL_MISSES] >> 8, 127)
        straight = evidence[STRAIGHT][0]
        foretold = 4 * foretold + 2 * (evidence[INWARD][0] < straight) + (evidence[OUTWARD][0] < straight)
    patch = tracker.blended_patch(trackers, STIFF, canvas.previous_shades, view)
    v.store(features, _EARLIER, oriented(patch, view.step))
    return foretold


@inlined
def _describe_tallies(memory: Memory, view: View, foretold: int) -> None:
    tallies.find_last_slot(memory.tallies, view, foretold)
    for table in range(tallies.TABLES):
        word = tallies.claim(memory.tallies, table)
        for turn in range(3):
            memory.features[_TALLIED + 3 * table + turn] = _COUNT_LOGS[tallies.count_in(word, turn)]


@inlined
def describe(memory: Memory, trackers: Trackers, canvas: Canvas, view: View) -> None:
    """Take a step into account, and work out the features of the vertex at its end."""
    tallies.find_slots(memory.tallies, view)
    known = sides(patch_at(canvas.shades, view.step.vertex, view.stride), view, ONE)
    v.store(memory.features, _KNOWN, oriented(known, view.step))
    foretold = _describe_earlier_frames(memory.features, trackers, canvas, view)
    _describe_trail(memory, view.step)
    _describe_runs(memory.features, view.step.turns)
    _describe_walk(memory, canvas, view)
    _describe_tallies(memory, view, foretold)
