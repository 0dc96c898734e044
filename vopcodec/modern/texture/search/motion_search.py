"""Search one reference for a block's motion: whole samples first, then halves and quarters."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import bit_length
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import FINE_DEPTH, Patch, Plane
from vopcodec.modern.texture.motion import (
    NO_MOTION,
    QUARTER_STEP,
    WHOLE_STEP,
    Move,
    moved,
    on_grid,
    vector_of,
)
from vopcodec.modern.texture.search.errors import (
    UNAFFORDABLE,
    Target,
    absolute_cost,
    area_to_match,
    rough_cost,
)
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.tools.interpolation import locate
from vopcodec.modern.texture.tools.warping import predict_move

_COMPASS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
_MAX_WALK = 16
_MAX_STARTS = 10
_GOOD_MATCH = 2 * BIT // 5  # a cost for each sample, below which nothing further out is tried


class Starts(Struct):
    """The motions from which a search sets out."""

    count: int
    motions: Array = inline(np.int64, _MAX_STARTS)


class Hunt(NamedTuple):
    target: Target
    source: Plane  # the reference's luma
    predicted: int  # the motion that is cheapest to code
    warp: int


class Found(NamedTuple):
    motion: int
    cost: int


class Limits(NamedTuple):
    reach: int  # of a coarse look further out, in samples
    whole_steps: int
    fine_steps: int


@inlined
def difference_rate(motion: int, predicted: int) -> int:
    """About what a vector costs to code."""
    (x, y), (from_x, from_y) = vector_of(motion), vector_of(predicted)
    return (BIT * 7 // 4) * (bit_length((abs(x - from_x) + 1) >> 2) + bit_length((abs(y - from_y) + 1) >> 2))


@helper
def add_start(starts: Starts, motion: int) -> None:
    if motion == NO_MOTION or starts.count == _MAX_STARTS:
        return
    motion = on_grid(motion, QUARTER_STEP)
    for index in range(starts.count):
        if starts.motions[index] == motion:
            return
    starts.motions[starts.count] = motion
    starts.count += 1


@outlined
def _try_whole(hunt: Hunt, motion: int, best: Found) -> Found:
    start = locate(hunt.source, area_to_match(hunt.target), motion)[0]
    cost = absolute_cost(hunt.target, hunt.source, start) + difference_rate(motion, hunt.predicted)
    return Found(motion, cost) if cost < best.cost else best


@inlined
def _nearest_whole(motion: int) -> int:
    return on_grid(motion, WHOLE_STEP)


@inlined
def _towards(centre: int, way: int, radius: int) -> int:
    return moved(centre, WHOLE_STEP * radius * _COMPASS[way, 0], WHOLE_STEP * radius * _COMPASS[way, 1])


@inlined
def _search_whole(hunt: Hunt, starts: Starts, limits: Limits) -> tuple[int, int]:
    """The best motion in whole samples, and the start from which it was found."""
    best, origin = Found(NO_MOTION, UNAFFORDABLE), hunt.predicted
    for index in range(starts.count):
        motion = _nearest_whole(starts.motions[index])
        if motion != best.motion:
            best = _try_whole(hunt, motion, best)
            origin = starts.motions[index] if best.motion == motion else origin
    centre, radius = best.motion, 2
    while radius <= limits.reach and best.cost > _GOOD_MATCH * hunt.target.footprint.count:
        for way in range(len(_COMPASS)):
            best = _try_whole(hunt, _towards(centre, way, radius), best)
        radius *= 2
    previous = NO_MOTION
    for _ in range(min(limits.whole_steps, _MAX_WALK)):
        centre = best.motion
        for way in range(4):
            if _towards(centre, way, 1) != previous:
                best = _try_whole(hunt, _towards(centre, way, 1), best)
        if best.motion == centre:
            break
        previous = centre
    return best.motion, origin


@outlined
def judge_motion(hunt: Hunt, motion: int) -> Found:
    prediction = Patch()
    predict_move(hunt.source, area_to_match(hunt.target), Move(motion, hunt.warp), prediction)
    return Found(
        motion, rough_cost(hunt.target, prediction, FINE_DEPTH) + difference_rate(motion, hunt.predicted)
    )


@helper
def refine(hunt: Hunt, best: Found, step: int, rounds: int) -> Found:
    """Walk downhill, by quarter samples after a first round that may take a larger step."""
    previous = NO_MOTION
    for _ in range(rounds + (step > 1)):
        centre = best.motion
        for axis in range(2):
            for sign in (step * QUARTER_STEP, -step * QUARTER_STEP):
                motion = moved(best.motion, sign * (1 - axis), sign * axis)
                found = judge_motion(hunt, motion) if motion != previous else best
                if found.cost < best.cost:
                    previous, best = best.motion, found
                    break
        if step > 1:
            step >>= 1
        elif best.motion == centre:
            break
    return best


@helper
def search_motion(hunt: Hunt, starts: Starts, limits: Limits) -> Found:
    whole, origin = _search_whole(hunt, starts, limits)
    best, step = judge_motion(hunt, origin), 1
    if whole != _nearest_whole(origin):
        found = judge_motion(hunt, whole)
        if found.cost < best.cost:
            best, step = found, 2
    if hunt.predicted != origin:
        found = judge_motion(hunt, hunt.predicted)
        if found.cost < best.cost:
            best, step = found, 1
    return refine(hunt, best, step, limits.fine_steps)
