"""Try a block with motions of its own, one or a pair, as against those of a merge candidate."""

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.modern.texture.inter import block_area
from vopcodec.modern.texture.interpolation import interpolate
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.motion import NO_MOTION, pack, predicted_motion, reference_of, vector_of
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.search.motion_search import (
    add_start,
    difference_rate,
    fine_cost,
    refine,
    search_motion,
)
from vopcodec.modern.texture.search.trials import is_promising, judge_roughly, try_in_full
from vopcodec.modern.texture.search.workspace import (
    UNAFFORDABLE,
    motions_of,
)
from vopcodec.modern.texture.state import FIRST, MERGE, PITCH, SOURCE, TARGET, TILE, TREE, VECTOR

_HOPELESS_PERCENT = 125  # of the best rough cost
_NEAR_AREA, _NEAR_REACH = 256, 2  # blocks from this area on look this many samples around their best start


@inlined
def _search_reference(vop: Record, search: Record, reference: int, base: int, depth: int) -> tuple[int, int]:
    block, predicted = vop.block, predicted_motion(vop, base, reference)
    search.start_count = 0
    add_start(search, predicted)
    add_start(search, search.hints[depth, reference])
    if search.fields[reference].size:
        row, column = (block.y + block.height // 2) // TILE, (block.x + block.width // 2) // TILE
        guess = motions_of(search.fields[reference])[row * (vop.planes[0].stride // TILE) + column]
        if guess != NO_MOTION:
            x, y = vector_of(guess)
            add_start(search, pack(reference, x, y))
    for candidate in range(min(vop.candidate_count, 3)):
        add_start(search, predicted_motion(vop, candidate, reference))
    area = block.width * block.height
    reach = search.reach if area >= search.effort.wide_area else _NEAR_REACH * (area >= _NEAR_AREA)
    found = search_motion(vop, search, predicted, min(reach, search.reach))
    search.hints[depth + 1, reference] = found[0]
    return found


@inlined
def _refine_against(vop: Record, search: Record, motion: int, other: int, base: int) -> tuple[int, int]:
    """Improve one motion of a pair while the other stays."""
    interpolate(vop, 0, other, block_area(vop, 0), FIRST)
    for y in range(vop.block.height):
        twice = v.load(vop.samples, SOURCE + y * PITCH, TREE) << 1
        v.store(vop.samples, TARGET + y * PITCH, twice - v.load(vop.samples, FIRST + y * PITCH, TREE))
    predicted = predicted_motion(vop, base, reference_of(motion))
    found = (motion, fine_cost(vop, search, motion, predicted, TARGET))
    if predicted != motion:
        cost = fine_cost(vop, search, predicted, predicted, TARGET)
        found = (predicted, cost) if cost < found[1] else found
    return refine(vop, search, found, (predicted, TARGET), 1)


@helper
def _cheapest_base(vop: Record, first: int, second: int) -> int:
    """Give the block these motions, and find the candidate from which they cost least."""
    if second != NO_MOTION and reference_of(second) < reference_of(first):
        first, second = second, first
    vop.block.first, vop.block.second = first, second
    best, best_rate = 0, UNAFFORDABLE
    for candidate in range(vop.candidate_count):
        rate = candidate * BIT + difference_rate(first, predicted_motion(vop, candidate, reference_of(first)))
        if second != NO_MOTION:
            rate += difference_rate(second, predicted_motion(vop, candidate, reference_of(second)))
        if rate < best_rate:
            best, best_rate = candidate, rate
    return best


@inlined
def _is_in_use(search: Record, reference: int) -> bool:
    """Whether the block's best merge predicts from a reference, or the square around it does."""
    for block in (search.best, search.guides[0]):
        if block.mode >= MERGE and reference in (reference_of(block.first), reference_of(block.second)):
            return True
    return False


@inlined
def search_vectors(vop: Record, search: Record, base: int, depth: int) -> None:
    best, runner_up = (NO_MOTION, UNAFFORDABLE), (NO_MOTION, UNAFFORDABLE)
    area = vop.block.width * vop.block.height
    for reference in range(min(vop.reference_count, search.effort.references)):
        if area <= search.effort.lazy_area and not _is_in_use(search, reference):
            continue
        motion, cost = _search_reference(vop, search, reference, base, depth)
        cost += reference * BIT // 2
        if cost < best[1]:
            best, runner_up = (motion, cost), best
        elif cost < runner_up[1]:
            runner_up = (motion, cost)
    if best[0] == NO_MOTION or 100 * best[1] > _HOPELESS_PERCENT * search.best_rough:
        return
    single, first, second = best[0], best[0], runner_up[0]
    single_cost = judge_roughly(vop, search, VECTOR, _cheapest_base(vop, single, NO_MOTION))
    pair_cost = UNAFFORDABLE
    if second != NO_MOTION:
        for _ in range(search.effort.pair_rounds):
            first, second = _refine_against(vop, search, second, first, base)[0], first
        pair_cost = judge_roughly(vop, search, VECTOR, _cheapest_base(vop, first, second))
    if is_promising(search, min(single_cost, pair_cost)):
        first, second = (first, second) if pair_cost < single_cost else (single, NO_MOTION)
        try_in_full(vop, search, VECTOR, _cheapest_base(vop, first, second))


@inlined
def borrow_vectors(vop: Record, search: Record) -> None:
    """Try the motions that the two quarters in a half block chose, in place of a search."""
    best, best_cost = 0, UNAFFORDABLE
    for index in range(2):
        guide = search.guides[index]
        if guide.mode >= MERGE and not _is_candidate(vop, guide):
            cost = judge_roughly(vop, search, VECTOR, _cheapest_base(vop, guide.first, guide.second))
            if cost < best_cost:
                best, best_cost = index, cost
    if is_promising(search, best_cost):
        guide = search.guides[best]
        try_in_full(vop, search, VECTOR, _cheapest_base(vop, guide.first, guide.second))


@inlined
def _is_candidate(vop: Record, block: Record) -> bool:
    for index in range(vop.candidate_count):
        if vop.candidates[index, 0] == block.first and vop.candidates[index, 1] == block.second:
            return True
    return False
