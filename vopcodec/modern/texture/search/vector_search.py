"""Try a block with motions of its own, one or a pair, as against those of a merge candidate."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.memory import copy_into
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import (
    MERGE,
    VECTOR,
    Block,
    area_of,
    centre_of,
    moves_at,
    moves_of,
    set_moves,
)
from vopcodec.modern.texture.geometry import LANES, TILE, Patch, Plane, put_row, row_at
from vopcodec.modern.texture.motion import (
    FINE_STEP,
    MAX_REFERENCES,
    NO_MOTION,
    NO_WARP,
    QUARTER_STEP,
    WHOLE_STEP,
    Move,
    Moves,
    alone,
    is_pair,
    on_grid,
    pack,
    reference_of,
    vector_of,
)
from vopcodec.modern.texture.search.errors import UNAFFORDABLE, Target, area_to_match
from vopcodec.modern.texture.search.motion_search import (
    Hunt,
    Limits,
    Starts,
    add_start,
    difference_rate,
    search_motion,
)
from vopcodec.modern.texture.search.trials import Trial, is_promising, judge_roughly, target_of, try_in_full
from vopcodec.modern.texture.search.warp_fit import Fitting, Judged, fit_move, move_rate
from vopcodec.modern.texture.syntax.candidates import candidate_at, is_listed
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.syntax.moves import VECTOR_STEPS, may_warp, slope_step
from vopcodec.modern.texture.syntax.trends import move_towards
from vopcodec.modern.texture.tools.warping import predict_move

_UNEQUAL_PERCENT = 200  # a reference this much worse than the best makes no pair with it
_FAR_RATE = 6 * BIT  # vectors that cost more may be cheaper in whole samples
_HOPELESS_PERCENT = 114  # of the best rough cost
_NEAR_AREA, _NEAR_REACH = 256, 2  # blocks from this area on look this many samples around their best start


class Hints(Struct):
    """For each reference, the motion that was found for the nearest block around this one."""

    motions: Array = inline(np.int64, MAX_REFERENCES)


class _Leader(Struct):
    """The moves that were judged best so far."""

    block: Block = inline(Block)
    cost: int


@helper
def _suggested(trial: Trial, candidate: int, reference: int) -> Move:
    return move_towards(trial.site.vop.layout, candidate_at(trial.site.candidates, candidate), reference)


@inlined
def _luma_of(trial: Trial, move: Move) -> Plane:
    return trial.search.scene.references[reference_of(move.motion)].planes[0]


@inlined
def _may_fit_warp(trial: Trial) -> bool:
    return may_warp(trial.site) and trial.site.luma.count >= trial.search.effort.warp_area


@inlined
def _search_reference(trial: Trial, reference: int, base: int, hints: Hints) -> Judged:
    (search, site, bench), starts, predicted = trial, Starts(), _suggested(trial, base, reference)
    block, field = site.block, search.fields[reference].motions
    warp = predicted.warp if may_warp(site) else NO_WARP
    hunt = Hunt(target_of(trial), _luma_of(trial, predicted), on_grid(predicted.motion, QUARTER_STEP), warp)
    add_start(starts, hunt.predicted)
    add_start(starts, hints.motions[reference])
    if field.size:
        guess = field[(block.y + block.height // 2) // TILE, (block.x + block.width // 2) // TILE]
        if guess != NO_MOTION:
            x, y = vector_of(guess)
            add_start(starts, pack(reference, x, y))
    for candidate in range(min(site.candidates.count, 3)):
        add_start(starts, _suggested(trial, candidate, reference).motion)
    area = block.width * block.height
    reach = search.reach if area >= search.effort.wide_area else _NEAR_REACH * (area >= _NEAR_AREA)
    found = search_motion(
        hunt,
        starts,
        Limits(min(reach, search.reach), search.reach, search.effort.fine_steps),
    )
    best = Judged(Move(found.motion, warp), found.cost)
    if _may_fit_warp(trial) and search.reach and 100 * best.cost < _HOPELESS_PERCENT * bench.best_rough:
        best = fit_move(
            Fitting(hunt.target, hunt.source, predicted, QUARTER_STEP, _may_fit_warp(trial)),
            best.move,
            search.effort.warp_rounds,
        )
    hints.motions[reference] = best.move.motion
    return best


@outlined
def _refine_against(trial: Trial, move: Move, other: Move, base: int, step: int) -> Move:
    """Improve a move, while the other of its pair stays if there is one."""
    target, rest = target_of(trial), Patch()
    if other.motion != NO_MOTION:
        predict_move(_luma_of(trial, other), area_to_match(target), other, rest)
        for x in range(0, target.footprint.width, LANES):
            for y in range(target.footprint.height):
                put_row(rest, x, y, (row_at(target.wanted, x, y) << 1) - row_at(rest, x, y))
        target = Target(rest, target.footprint, target.yardstick, 1)
    predicted = _suggested(trial, base, reference_of(move.motion))
    fitting = Fitting(target, _luma_of(trial, move), predicted, step, _may_fit_warp(trial))
    return fit_move(fitting, move, 1).move


@outlined
def _consider(trial: Trial, moves: Moves, leader: _Leader) -> int:
    """Judge moves roughly, from the candidate from which they cost least."""
    (first, second), block = moves, trial.site.block
    if is_pair(moves) and reference_of(second.motion) < reference_of(first.motion):
        first, second = second, first
    best, best_rate, step = 0, UNAFFORDABLE, slope_step(block.width, block.height)
    for candidate in range(trial.site.candidates.count):
        rate = candidate * BIT
        for move in (first, second):
            if move.motion != NO_MOTION:
                rate += move_rate(move, _suggested(trial, candidate, reference_of(move.motion)), step)
        if rate < best_rate:
            best, best_rate = candidate, rate
    set_moves(block, (first, second))
    cost = judge_roughly(trial, VECTOR, best)
    if cost < leader.cost:
        copy_into(leader.block, block)
        leader.cost = cost
    return cost


@helper
def _polish(trial: Trial, moves: Moves, base: int, step: int, leader: _Leader) -> None:
    first, second = moves
    if is_pair(moves):
        second = _refine_against(trial, second, first, base, step)
    _consider(trial, (_refine_against(trial, first, second, base, step), second), leader)


@inlined
def _try_other_steps(trial: Trial, leader: _Leader) -> None:
    (first, second), base = moves_of(leader.block), leader.block.choice
    if trial.site.luma.count >= trial.search.effort.fine_area:
        _polish(trial, (first, second), base, FINE_STEP, leader)
    if difference_rate(first.motion, _suggested(trial, base, reference_of(first.motion)).motion) > _FAR_RATE:
        other = NO_MOTION if second.motion == NO_MOTION else on_grid(second.motion, WHOLE_STEP)
        _consider(
            trial, (Move(on_grid(first.motion, WHOLE_STEP), first.warp), Move(other, second.warp)), leader
        )


@helper
def _try_leader(trial: Trial, leader: _Leader) -> None:
    if is_promising(trial, leader.cost):
        set_moves(trial.site.block, moves_of(leader.block))
        try_in_full(trial, VECTOR, leader.block.choice)


@inlined
def _uses(block: Block, reference: int) -> bool:
    return block.mode >= MERGE and reference in (reference_of(block.first), reference_of(block.second))


@helper
def search_vectors(trial: Trial, guide: Block, hints: Hints) -> None:
    """`guide` is the mode of a block around this one. The hints are brought up to date."""
    (search, site, bench), leader = trial, _Leader()
    best = runner_up = Judged(Move(NO_MOTION, NO_WARP), UNAFFORDABLE)
    base, is_lazy = bench.best.choice, site.block.width * site.block.height <= search.effort.lazy_area
    leader.cost = UNAFFORDABLE
    if search.reach and is_pair(moves_of(bench.best)) and site.luma.count >= search.effort.polish_area:
        _polish(trial, moves_of(bench.best), base, QUARTER_STEP, leader)
    for reference in range(min(site.vop.reference_count, search.effort.references)):
        if is_lazy and not (_uses(bench.best, reference) or _uses(guide, reference)):
            continue
        move, cost = _search_reference(trial, reference, base, hints)
        found = Judged(move, cost + reference * BIT // 2)
        if found.cost < best.cost:
            best, runner_up = found, best
        elif found.cost < runner_up.cost:
            runner_up = found
    if best.move.motion != NO_MOTION and 100 * best.cost <= _HOPELESS_PERCENT * bench.best_rough:
        _consider(trial, alone(best.move), leader)
        first, second = best.move, runner_up.move
        if second.motion != NO_MOTION and 100 * runner_up.cost <= _UNEQUAL_PERCENT * best.cost:
            for _ in range(search.effort.pair_rounds):
                first, second = _refine_against(trial, second, first, base, QUARTER_STEP), first
            _consider(trial, (first, second), leader)
    if site.vop.tools & VECTOR_STEPS and is_promising(trial, leader.cost):
        _try_other_steps(trial, leader)
    _try_leader(trial, leader)


@helper
def borrow_vectors(trial: Trial, guides: tuple[Block, Block]) -> None:
    """Try the moves that the two quarters in a half block chose, in place of a search."""
    leader, (x, y) = _Leader(), centre_of(area_of(trial.site.block))
    leader.cost = UNAFFORDABLE
    for guide in guides:
        if guide.mode >= MERGE and not is_listed(trial.site.candidates, moves_at(guide, x, y)):
            _consider(trial, moves_at(guide, x, y), leader)
    _try_leader(trial, leader)
