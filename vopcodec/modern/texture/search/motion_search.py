"""Search one reference for a block's motion: whole samples first, then halves and quarters."""

import numpy as np

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length
from vopcodec.modern.texture.inter import block_area
from vopcodec.modern.texture.interpolation import interpolate, locate
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.motion import NO_MOTION, moved, pack, reference_of, vector_of
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.search.workspace import MAX_STARTS, UNAFFORDABLE, rough_error
from vopcodec.modern.texture.state import FIRST, SOURCE, TREE

_WHOLE = 4  # quarter samples
_COMPASS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
_MAX_WALK = 16
_GOOD_MATCH = 2 * BIT // 5  # a cost for each sample, below which nothing further out is tried


@inlined
def difference_rate(motion: int, predicted: int) -> int:
    """About what a vector costs to code."""
    (x, y), (from_x, from_y) = vector_of(motion), vector_of(predicted)
    return (BIT * 7 // 4) * (bit_length(abs(x - from_x)) + bit_length(abs(y - from_y)))


@helper
def add_start(search: Record, motion: int) -> None:
    for index in range(search.start_count):
        if search.starts[index] == motion:
            return
    if motion != NO_MOTION and search.start_count < MAX_STARTS:
        search.starts[search.start_count] = motion
        search.start_count += 1


@helper
def _whole_cost(vop: Record, search: Record, motion: int, predicted: int) -> int:
    area, reference = block_area(vop, 0), vop.references[reference_of(motion)].planes[0]
    start, error = locate(vop, 0, motion, area)[0], 0
    for y in range(0, area[3], 4):
        for x in range(0, area[2], 16):
            rows = v.load_rows(bytes_of(reference), start + y * reference.stride + x, reference.stride, 16, 4)
            rows &= v.load_rows(search.mask, y * TREE + x, TREE, 16, 4)
            error += v.sad(rows, v.load_rows(search.masked_source, y * TREE + x, TREE, 16, 4))
    return int(error * search.rough_cost) + difference_rate(motion, predicted)


@inlined
def _nearest_whole(motion: int) -> int:
    x, y = vector_of(motion)
    return pack(reference_of(motion), (x + 2) & -_WHOLE, (y + 2) & -_WHOLE)


@helper
def _search_whole(vop: Record, search: Record, predicted: int, reach: int) -> tuple[int, int]:
    """The best motion in whole samples, and the start from which it was found."""
    best, best_cost, origin = NO_MOTION, UNAFFORDABLE, predicted
    for index in range(search.start_count):
        motion = _nearest_whole(search.starts[index])
        if motion != best:
            cost = _whole_cost(vop, search, motion, predicted)
            if cost < best_cost:
                best, best_cost, origin = motion, cost, search.starts[index]
    centre, radius = best, 2
    while radius <= reach and best_cost > _GOOD_MATCH * vop.footprints[0].count:
        for way in range(len(_COMPASS)):
            motion = moved(centre, _WHOLE * radius * _COMPASS[way, 0], _WHOLE * radius * _COMPASS[way, 1])
            cost = _whole_cost(vop, search, motion, predicted)
            if cost < best_cost:
                best, best_cost = motion, cost
        radius *= 2
    previous = NO_MOTION
    for _ in range(min(search.reach, _MAX_WALK)):
        centre = best
        for way in range(4):
            motion = moved(centre, _WHOLE * _COMPASS[way, 0], _WHOLE * _COMPASS[way, 1])
            cost = _whole_cost(vop, search, motion, predicted) if motion != previous else UNAFFORDABLE
            if cost < best_cost:
                best, best_cost = motion, cost
        if best == centre:
            break
        previous = centre
    return best, origin


@helper
def fine_cost(vop: Record, search: Record, motion: int, predicted: int, wanted: int) -> int:
    """The rough cost of a motion as a match for an area: SOURCE, or what one of a pair must match."""
    interpolate(vop, 0, motion, block_area(vop, 0), FIRST)
    return (rough_error(vop, search, wanted, FIRST, 0) >> (wanted != SOURCE)) + difference_rate(
        motion, predicted
    )


@helper
def refine(
    vop: Record, search: Record, found: tuple[int, int], goal: tuple[int, int], step: int
) -> tuple[int, int]:
    """Walk downhill from a motion and its cost. `goal` is the predicted motion and the area to match."""
    best, best_cost = found
    previous = NO_MOTION
    for _ in range(search.effort.fine_steps + (step > 1)):
        centre = best
        for axis in range(2):
            for sign in (step, -step):
                motion = moved(best, sign * (1 - axis), sign * axis)
                cost = (
                    fine_cost(vop, search, motion, goal[0], goal[1]) if motion != previous else UNAFFORDABLE
                )
                if cost < best_cost:
                    previous, best, best_cost = best, motion, cost
                    break
        if step > 1:
            step >>= 1
        elif best == centre:
            break
    return best, best_cost


@helper
def search_motion(vop: Record, search: Record, predicted: int, reach: int) -> tuple[int, int]:
    """The best motion from `search.starts`, and its rough cost. `reach` bounds a coarse look further out."""
    whole, origin = _search_whole(vop, search, predicted, reach)
    best, best_cost, step = origin, fine_cost(vop, search, origin, predicted, SOURCE), 1
    if whole != _nearest_whole(origin):
        cost = fine_cost(vop, search, whole, predicted, SOURCE)
        if cost < best_cost:
            best, best_cost, step = whole, cost, 2
    if predicted != origin:
        cost = fine_cost(vop, search, predicted, predicted, SOURCE)
        if cost < best_cost:
            best, best_cost, step = predicted, cost, 1
    return refine(vop, search, (best, best_cost), (predicted, SOURCE), step)
