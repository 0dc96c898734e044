"""Try a block with motions of its own, one or a pair, as against those of a merge candidate."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import MERGE, VECTOR, Block
from vopcodec.modern.texture.geometry import LANES, TILE, Patch, put_row, row_at
from vopcodec.modern.texture.motion import MAX_REFERENCES, NO_MOTION, pack, reference_of, vector_of
from vopcodec.modern.texture.search.errors import UNAFFORDABLE, Target, area_to_match
from vopcodec.modern.texture.search.motion_search import (
    Found,
    Hunt,
    Limits,
    Starts,
    add_start,
    difference_rate,
    judge_motion,
    refine,
    search_motion,
)
from vopcodec.modern.texture.search.trials import Trial, is_promising, judge_roughly, target_of, try_in_full
from vopcodec.modern.texture.syntax.candidates import is_listed, predicted_motion
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.tools.interpolation import interpolate

_HOPELESS_PERCENT = 125  # of the best rough cost
_NEAR_AREA, _NEAR_REACH = 256, 2  # blocks from this area on look this many samples around their best start


class Hints(Struct):
    """For each reference, the motion that was found for the nearest block around this one."""

    motions: Array = inline(np.int64, MAX_REFERENCES)


@helper
def _suggested(trial: Trial, candidate: int, reference: int) -> int:
    return predicted_motion(trial.site.vop.layout, trial.site.candidates, candidate, reference)


@inlined
def _hunt(trial: Trial, target: Target, reference: int, base: int) -> Hunt:
    return Hunt(
        target, trial.search.scene.references[reference].planes[0], _suggested(trial, base, reference)
    )


@inlined
def _search_reference(trial: Trial, reference: int, base: int, hints: Hints) -> Found:
    (search, site, _), starts, hunt = trial, Starts(), _hunt(trial, target_of(trial), reference, base)
    block, field = site.block, search.fields[reference].motions
    add_start(starts, hunt.predicted)
    add_start(starts, hints.motions[reference])
    if field.size:
        guess = field[(block.y + block.height // 2) // TILE, (block.x + block.width // 2) // TILE]
        if guess != NO_MOTION:
            x, y = vector_of(guess)
            add_start(starts, pack(reference, x, y))
    for candidate in range(min(site.candidates.count, 3)):
        add_start(starts, _suggested(trial, candidate, reference))
    area = block.width * block.height
    reach = search.reach if area >= search.effort.wide_area else _NEAR_REACH * (area >= _NEAR_AREA)
    found = search_motion(
        hunt, starts, Limits(min(reach, search.reach), search.reach, search.effort.fine_steps)
    )
    hints.motions[reference] = found.motion
    return found


@inlined
def _refine_against(trial: Trial, motion: int, other: int, base: int) -> int:
    """Improve one motion of a pair while the other stays."""
    whole, rest = target_of(trial), Patch()
    interpolate(
        trial.search.scene.references[reference_of(other)].planes[0], area_to_match(whole), other, rest
    )
    for x in range(0, whole.footprint.width, LANES):
        for y in range(whole.footprint.height):
            put_row(rest, x, y, (row_at(whole.wanted, x, y) << 1) - row_at(rest, x, y))
    hunt = _hunt(trial, Target(rest, whole.footprint, whole.yardstick, 1), reference_of(motion), base)
    best = judge_motion(hunt, motion)
    if hunt.predicted != motion:
        found = judge_motion(hunt, hunt.predicted)
        best = found if found.cost < best.cost else best
    return refine(hunt, best, 1, trial.search.effort.fine_steps).motion


@helper
def _cheapest_base(trial: Trial, first: int, second: int) -> int:
    """Give the block these motions, and find the candidate from which they cost least."""
    if second != NO_MOTION and reference_of(second) < reference_of(first):
        first, second = second, first
    trial.site.block.first, trial.site.block.second = first, second
    best, best_rate = 0, UNAFFORDABLE
    for candidate in range(trial.site.candidates.count):
        rate = candidate * BIT + difference_rate(first, _suggested(trial, candidate, reference_of(first)))
        if second != NO_MOTION:
            rate += difference_rate(second, _suggested(trial, candidate, reference_of(second)))
        if rate < best_rate:
            best, best_rate = candidate, rate
    return best


@inlined
def _uses(block: Block, reference: int) -> bool:
    return block.mode >= MERGE and reference in (reference_of(block.first), reference_of(block.second))


@helper
def search_vectors(trial: Trial, guide: Block, hints: Hints) -> None:
    """`guide` is the mode of a block around this one. The hints are brought up to date."""
    search, site, bench = trial
    best = runner_up = Found(NO_MOTION, UNAFFORDABLE)
    base, is_lazy = bench.best.choice, site.block.width * site.block.height <= search.effort.lazy_area
    for reference in range(min(site.vop.reference_count, search.effort.references)):
        if is_lazy and not (_uses(bench.best, reference) or _uses(guide, reference)):
            continue
        motion, cost = _search_reference(trial, reference, base, hints)
        found = Found(motion, cost + reference * BIT // 2)
        if found.cost < best.cost:
            best, runner_up = found, best
        elif found.cost < runner_up.cost:
            runner_up = found
    if best.motion == NO_MOTION or 100 * best.cost > _HOPELESS_PERCENT * bench.best_rough:
        return
    first, second, pair_cost = best.motion, runner_up.motion, UNAFFORDABLE
    single_cost = judge_roughly(trial, VECTOR, _cheapest_base(trial, first, NO_MOTION))
    if second != NO_MOTION:
        for _ in range(search.effort.pair_rounds):
            first, second = _refine_against(trial, second, first, base), first
        pair_cost = judge_roughly(trial, VECTOR, _cheapest_base(trial, first, second))
    if is_promising(trial, min(single_cost, pair_cost)):
        first, second = (first, second) if pair_cost < single_cost else (best.motion, NO_MOTION)
        try_in_full(trial, VECTOR, _cheapest_base(trial, first, second))


@helper
def borrow_vectors(trial: Trial, guides: tuple[Block, Block]) -> None:
    """Try the motions that the two quarters in a half block chose, in place of a search."""
    best, best_cost = guides[0], UNAFFORDABLE
    for guide in guides:
        if guide.mode >= MERGE and not is_listed(trial.site.candidates, guide.first, guide.second):
            cost = judge_roughly(trial, VECTOR, _cheapest_base(trial, guide.first, guide.second))
            if cost < best_cost:
                best, best_cost = guide, cost
    if is_promising(trial, best_cost):
        try_in_full(trial, VECTOR, _cheapest_base(trial, best.first, best.second))
