"""Choose one block's mode. Many are judged roughly, by luma's Hadamard error, and a few in full."""

from vopcodec.base import vectors as v
from vopcodec.base.compiler import helper, inlined
from vopcodec.modern.texture.blocks import open_block, predict, reconstruct
from vopcodec.modern.texture.inter import block_area, predict_inter
from vopcodec.modern.texture.interpolation import PRECISION, interpolate
from vopcodec.modern.texture.intra import DIRECTIONS, FIRST_ANGLE, predict_intra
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
from vopcodec.modern.texture.search.trellis import quantize
from vopcodec.modern.texture.search.workspace import (
    MAX_SHORTLIST,
    TILE,
    UNAFFORDABLE,
    find_residual,
    load_source,
    motions_of,
    rough_error,
)
from vopcodec.modern.texture.state import FIRST, INTRA, MERGE, PITCH, PREDICTION, SOURCE, TARGET, TREE, VECTOR
from vopcodec.modern.texture.syntax import (
    code_coded_planes,
    code_prediction,
    code_transform,
    has_transform_choice,
    likely_directions,
)
from vopcodec.modern.texture.transform import TRANSFORMS

_COARSE_ANGLE = 4
_FEW_LEVELS = 4 * BIT  # a saving too small to look for a better transform
_FEWEST_TO_SEARCH = 8  # samples
_HOPELESS_PERCENT = 125
_NEAR_AREA, _NEAR_REACH = 256, 2


@helper
def _residual_rate(vop: Record, coded: int, transform: int) -> int:
    vop.rate, vop.block.coded, vop.block.transform = 0, coded, transform
    code_coded_planes(vop)
    code_transform(vop)
    return vop.rate


@inlined
def _quantize_luma(vop: Record, search: Record) -> tuple[int, int]:
    """Try each transform. Gives the best one's saving and number, and leaves its levels."""
    best, best_saving, best_gain = 0, 0, -UNAFFORDABLE
    for transform in range(TRANSFORMS):
        rate = _residual_rate(vop, 1, transform)
        saving = quantize(vop, search, 0, transform)
        if saving and saving - rate > best_gain:
            best, best_saving, best_gain = transform, saving, saving - rate
        if transform == 0 and (saving < _FEW_LEVELS or vop.footprints[0].count > search.effort.sine_area):
            return saving, 0
    if best_saving and best != TRANSFORMS - 1:
        vop.block.transform = best
        quantize(vop, search, 0, best)
    return best_saving, best


@helper
def choose_residual(vop: Record, search: Record, limit: int, every_transform: bool) -> int:
    """Predict and quantise the block. Gives the cost of its residual and error, or stops at `limit`."""
    error = savings = coded = transform = vop.block.transform = 0
    for plane in range(vop.plane_count):
        predict(vop, plane)
        plane_error = int(find_residual(vop, plane) * search.error_costs[plane])
        if plane == 0 and every_transform and has_transform_choice(vop):
            saving, transform = _quantize_luma(vop, search)
        else:
            saving = quantize(vop, search, plane, 0) if plane_error > 6 * BIT else 0
        error += plane_error
        if saving > (2 * BIT if plane else 0):
            savings, coded = savings + saving, coded | (1 << plane)
        if error - savings >= limit:
            return UNAFFORDABLE
    plain = error + _residual_rate(vop, 0, 0)
    if coded:
        cost = error - savings + _residual_rate(vop, coded, transform)
        if cost < plain:
            return cost
        vop.block.coded = vop.block.transform = 0
    return plain


@helper
def _prediction_rate(vop: Record, mode: int, choice: int) -> int:
    vop.rate, vop.block.mode, vop.block.choice = 0, mode, choice
    code_prediction(vop)
    return vop.rate


@helper
def _try_in_full(vop: Record, search: Record, mode: int, choice: int) -> None:
    rate = _prediction_rate(vop, mode, choice)
    cost = rate + choose_residual(vop, search, search.best_cost - rate, False)
    if cost < search.best_cost:
        search.best, search.best_cost = vop.block, cost
        reconstruct(vop)


@helper
def _judge_roughly(vop: Record, search: Record, mode: int, choice: int) -> int:
    """Enter a mode in the shortlist, which stays sorted, and give its rough cost."""
    cost = _prediction_rate(vop, mode, choice)
    if mode == INTRA:
        predict_intra(vop, 0)
    else:
        predict_inter(vop, 0, False)
    cost += rough_error(vop, search, SOURCE, PREDICTION, PRECISION)
    shortlist, place = search.shortlist, MAX_SHORTLIST
    while place and shortlist[place - 1, 0] > cost:
        shortlist[place, 0], shortlist[place, 1] = shortlist[place - 1, 0], shortlist[place - 1, 1]
        place -= 1
    shortlist[place, 0], shortlist[place, 1] = cost, choice
    search.best_rough = min(search.best_rough, cost)
    return cost


@inlined
def _is_promising(search: Record, rough_cost: int) -> bool:
    return 100 * rough_cost <= search.best_rough * search.effort.shortlist_percent


@inlined
def _clear_shortlist(search: Record) -> None:
    for place in range(MAX_SHORTLIST):
        search.shortlist[place, 0] = UNAFFORDABLE


@inlined
def _try_shortlist(vop: Record, search: Record, mode: int, count: int) -> None:
    for place in range(count):
        if _is_promising(search, search.shortlist[place, 0]):
            _try_in_full(vop, search, mode, search.shortlist[place, 1])


@inlined
def _search_intra(vop: Record, search: Record) -> None:
    _clear_shortlist(search)
    likely, tried = likely_directions(vop), 0
    wanted = (1 << likely[0]) | (1 << likely[1]) | (1 << likely[2])
    for turn in range(4):
        if turn == 1:
            if 100 * search.shortlist[0, 0] > search.best_rough * search.effort.angles_percent:
                return
            for direction in range(FIRST_ANGLE, DIRECTIONS, _COARSE_ANGLE):
                wanted |= 1 << direction
        elif turn:
            for place in range(2):
                angle, step = search.shortlist[place, 1], _COARSE_ANGLE >> (turn - 1)
                if angle >= FIRST_ANGLE:
                    wanted |= (1 << (angle + step)) | (1 << (angle - step))
        for direction in range(DIRECTIONS):
            if (wanted & ~tried) >> direction & 1:
                _judge_roughly(vop, search, INTRA, direction)
        tried = wanted
    _try_shortlist(vop, search, INTRA, 1 if vop.layer > 1 else search.effort.directions)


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
def _search_vectors(vop: Record, search: Record, base: int, depth: int) -> None:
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
    single_cost = _judge_roughly(vop, search, VECTOR, _cheapest_base(vop, single, NO_MOTION))
    pair_cost = UNAFFORDABLE
    if second != NO_MOTION:
        for _ in range(search.effort.pair_rounds):
            first, second = _refine_against(vop, search, second, first, base)[0], first
        pair_cost = _judge_roughly(vop, search, VECTOR, _cheapest_base(vop, first, second))
    if _is_promising(search, min(single_cost, pair_cost)):
        first, second = (first, second) if pair_cost < single_cost else (single, NO_MOTION)
        _try_in_full(vop, search, VECTOR, _cheapest_base(vop, first, second))


@inlined
def _borrow_vectors(vop: Record, search: Record) -> None:
    """Try the motions that the two quarters in a half block chose, in place of a search."""
    best, best_cost = 0, UNAFFORDABLE
    for index in range(2):
        guide = search.guides[index]
        if guide.mode >= MERGE and not _is_candidate(vop, guide):
            cost = _judge_roughly(vop, search, VECTOR, _cheapest_base(vop, guide.first, guide.second))
            if cost < best_cost:
                best, best_cost = index, cost
    if _is_promising(search, best_cost):
        guide = search.guides[best]
        _try_in_full(vop, search, VECTOR, _cheapest_base(vop, guide.first, guide.second))


@inlined
def _is_candidate(vop: Record, block: Record) -> bool:
    for index in range(vop.candidate_count):
        if vop.candidates[index, 0] == block.first and vop.candidates[index, 1] == block.second:
            return True
    return False


@helper
def search_block(vop: Record, search: Record, depth: int) -> int:
    """Leave the placed block's best mode in `vop.block` and on the canvas, and give its cost."""
    open_block(vop)
    load_source(vop, search, vop.plane_count)
    search.best_cost = search.best_rough = UNAFFORDABLE >> 8
    for reference in range(vop.reference_count):
        search.hints[depth + 1, reference] = search.hints[depth, reference]
    is_settled, is_guided = False, vop.block.width != vop.block.height and not search.effort.halves_search
    if vop.reference_count:
        _clear_shortlist(search)
        for candidate in range(vop.candidate_count):
            if candidate < search.effort.small_merges or vop.footprints[0].count > 64:
                _judge_roughly(vop, search, MERGE, candidate)
        _try_shortlist(vop, search, MERGE, search.effort.merges)
        is_settled = not search.best.coded and search.best_cost < search.effort.settled_bits * BIT
        if is_guided and not is_settled:
            _borrow_vectors(vop, search)
            is_settled = search.guides[0].mode != INTRA and search.guides[1].mode != INTRA
        elif not is_settled and vop.footprints[0].count > _FEWEST_TO_SEARCH:
            _search_vectors(vop, search, search.best.choice, depth)
    if not vop.reference_count or (not is_settled and search.best.coded):
        _search_intra(vop, search)
    vop.block = search.best
    return search.best_cost
