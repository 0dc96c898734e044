"""The cost of one mode for a block: roughly, by luma's Hadamard error, or in full."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.memory import copy_into
from vopcodec.compiler.structs import Struct, Structs, held, inline
from vopcodec.modern.texture.coded_vop import INTRA, Block, area_of, quantizer_of
from vopcodec.modern.texture.geometry import (
    MAX_PLANES,
    Patch,
    Plane,
)
from vopcodec.modern.texture.prediction import Borrowed, Predictor, Scene, predict
from vopcodec.modern.texture.reconstruction import rebuild_plane
from vopcodec.modern.texture.search.effort import Effort
from vopcodec.modern.texture.search.errors import (
    UNAFFORDABLE,
    Target,
    Yardstick,
    find_residual,
    load_source,
    rough_cost,
    set_yardstick,
)
from vopcodec.modern.texture.search.trellis import Terms, choose_levels
from vopcodec.modern.texture.syntax.blocks import BlockLevels
from vopcodec.modern.texture.syntax.levels import TRELLIS_QUANTIZER, density_of, level_context
from vopcodec.modern.texture.syntax.model import BIT, Coder
from vopcodec.modern.texture.syntax.modes import (
    code_prediction,
    code_residual_kind,
    has_transform_choice,
)
from vopcodec.modern.texture.syntax.site import Site, SiteRoom, footprint_in, open_site
from vopcodec.modern.texture.tools.quantizer import STEPS, TO_COEFFICIENT
from vopcodec.modern.texture.tools.transform import TRANSFORMS, Spectrum, forward_transform

MAX_SHORTLIST = 8
_ROUGH_WEIGHT = 0.8
_SINE_AREA = 256
_FEW_LEVELS = 4 * BIT  # a saving too small to look for a better transform
_CHEAPEST_RESIDUAL = 6 * BIT
CODED_FLAG = 2 * BIT  # about what it costs to say that a plane other than luma has a residual


class MotionField(Struct, frozen=True):
    """The look-ahead's motion for each tile, or NO_MOTION. It is empty if the reference was not searched."""

    motions: Array = held(np.int64, 2)


class Search(Struct):
    """What the search of one VOP works with."""

    scene: Scene
    source: tuple[Plane, ...]
    fields: tuple[MotionField, ...]  # for each reference
    effort: Effort
    reach: int
    counter: Coder
    learner: Coder  # with the same model
    # The cost of a unit of squared error that no later VOP inherits, and of one in the present tree.
    base_costs: Array = inline(np.float64, MAX_PLANES)
    error_costs: Array = inline(np.float64, MAX_PLANES)
    threshold: int  # see `Effort.trial_threshold`


class Workbench(Struct):
    """The memory for one block's trials."""

    room: SiteRoom = inline(SiteRoom)
    borrowed: Borrowed = inline(Borrowed)
    yardstick: Yardstick = inline(Yardstick)
    sources: Structs[Patch] = inline(Patch, MAX_PLANES)
    predictions: Structs[Patch] = inline(Patch, MAX_PLANES)
    levels: BlockLevels = inline(BlockLevels)
    savings: Array = inline(np.int64, MAX_PLANES)  # of each plane's levels
    best: Block = inline(Block)
    best_cost: int
    best_rough: int
    # The shortlist: the choices that were judged best roughly, in order.
    rough_costs: Array = inline(np.int64, MAX_SHORTLIST + 1)
    rough_choices: Array = inline(np.int64, MAX_SHORTLIST + 1)


class Trial(NamedTuple):
    search: Search
    site: Site
    bench: Workbench


@helper
def open_trial(search: Search, block: Block, bench: Workbench) -> Trial:
    block.u_share = block.v_share = 0
    site = open_site(search.scene.vop, block, bench.room)
    bench.borrowed.has_edges = bench.borrowed.has_overlaps = False
    for plane in range(len(search.source)):
        load_source(search.source[plane], area_of(block), bench.sources[plane])
    error_cost = _ROUGH_WEIGHT * np.sqrt(BIT * search.error_costs[0])
    set_yardstick(search.source[0], area_of(block), site.luma, error_cost, bench.yardstick)
    return Trial(search, site, bench)


@inlined
def target_of(trial: Trial) -> Target:
    return Target(trial.bench.sources[0], trial.site.luma, trial.bench.yardstick, 0)


@inlined
def _predict(trial: Trial, plane: int, is_exact: bool) -> Patch:
    search, site, bench = trial
    predict(
        Predictor(search.scene, site.block, site.luma, bench.borrowed),
        plane,
        is_exact,
        bench.predictions[plane],
    )
    return bench.predictions[plane]


@helper
def _residual_rate(trial: Trial, coded: int, transform: int) -> int:
    counter, block = trial.search.counter, trial.site.block
    counter.rate, block.coded, block.transform = 0, coded, transform
    code_residual_kind(counter, trial.site)
    return counter.rate


@helper
def quantize(trial: Trial, plane: int, residual: Patch, transform: int) -> int:
    """Choose a plane's levels. Gives the cost that they save, and 0 if they save none."""
    search, site, bench = trial
    spectrum, footprint = Spectrum(), footprint_in(site, plane)
    step = STEPS[quantizer_of(site.vop, site.block, plane)]
    percent = 100 if site.vop.tools & TRELLIS_QUANTIZER else 115
    terms = Terms(step, search.error_costs[plane], step * search.threshold // percent >> TO_COEFFICIENT)
    if forward_transform(residual, footprint, transform, spectrum) <= terms.threshold:
        return 0
    context = level_context(site, plane)
    return choose_levels(
        spectrum, footprint, search.counter.model, context, terms, bench.levels.planes[plane]
    )


@inlined
def _prefers_sines(site: Site) -> bool:
    """An intra block's errors grow away from its edge, as transform 1's lowest frequency does."""
    return site.block.mode == INTRA and has_transform_choice(site) and site.luma.count <= _SINE_AREA


@inlined
def _quantize_luma(trial: Trial, residual: Patch) -> tuple[int, int]:
    """Try each transform. Gives the best one's saving and number, and leaves its levels."""
    best, best_saving, best_gain = 0, 0, -UNAFFORDABLE
    is_large = trial.site.luma.count > trial.search.effort.sine_area
    for transform in range(TRANSFORMS):
        rate = _residual_rate(trial, 1, transform)
        saving = quantize(trial, 0, residual, transform)
        if saving and saving - rate > best_gain:
            best, best_saving, best_gain = transform, saving, saving - rate
        if transform == 0 and not _prefers_sines(trial.site) and (saving < _FEW_LEVELS or is_large):
            return saving, 0
    if best_saving and best != TRANSFORMS - 1:
        trial.site.block.transform = best
        quantize(trial, 0, residual, best)
    return best_saving, best


@outlined
def choose_residual(trial: Trial, limit: int, every_transform: bool) -> int:
    """Predict and quantise the block. Gives the cost of its residual and error, or stops at `limit`."""
    (search, site, bench), residual = trial, Patch()
    error = savings = coded = transform = site.block.transform = site.block.density = 0
    for plane in range(len(search.source)):
        prediction, depth = _predict(trial, plane, True), search.source[plane].depth
        squares = find_residual(bench.sources[plane], prediction, depth, footprint_in(site, plane), residual)
        plane_error = int(squares * search.error_costs[plane])
        if plane == 0 and every_transform and has_transform_choice(site):
            saving, transform = _quantize_luma(trial, residual)
        elif plane == 0 and _prefers_sines(site):
            transform = site.block.transform = 1
            saving = quantize(trial, 0, residual, 1)
        else:
            saving = quantize(trial, plane, residual, 0) if plane_error > _CHEAPEST_RESIDUAL else 0
        error, bench.savings[plane] = error + plane_error, saving
        if plane == 0 and saving:
            site.block.density = density_of(site.luma, bench.levels.planes[0])
        if saving > (CODED_FLAG if plane else 0):
            savings, coded = savings + saving, coded | (1 << plane)
        if error - savings >= limit:
            return UNAFFORDABLE
    plain = error + _residual_rate(trial, 0, 0)
    if coded:
        cost = error - savings + _residual_rate(trial, coded, transform)
        if cost < plain:
            return cost
        site.block.coded = site.block.transform = site.block.density = 0
    return plain


@helper
def put_on_canvas(trial: Trial) -> None:
    """Rebuild the block from what `choose_residual` left."""
    search, site, bench = trial
    for plane in range(len(search.source)):
        prediction, levels = bench.predictions[plane], bench.levels.planes[plane]
        rebuild_plane(search.scene, site.block, plane, footprint_in(site, plane), prediction, levels)


@helper
def _prediction_rate(trial: Trial, mode: int, choice: int) -> int:
    counter, block = trial.search.counter, trial.site.block
    counter.rate, block.mode, block.choice = 0, mode, choice
    code_prediction(counter, trial.site)
    return counter.rate


@outlined
def try_in_full(trial: Trial, mode: int, choice: int) -> None:
    bench, rate = trial.bench, _prediction_rate(trial, mode, choice)
    cost = rate + choose_residual(trial, bench.best_cost - rate, False)
    if cost < bench.best_cost:
        copy_into(bench.best, trial.site.block)
        bench.best_cost = cost
        put_on_canvas(trial)


@outlined
def judge_roughly(trial: Trial, mode: int, choice: int) -> int:
    """Enter a mode in the shortlist, and give its rough cost."""
    bench, cost, place = trial.bench, _prediction_rate(trial, mode, choice), MAX_SHORTLIST
    cost += rough_cost(target_of(trial), _predict(trial, 0, False), trial.search.source[0].depth)
    costs, choices = bench.rough_costs, bench.rough_choices
    while place and costs[place - 1] > cost:
        costs[place], choices[place] = costs[place - 1], choices[place - 1]
        place -= 1
    costs[place], choices[place] = cost, choice
    bench.best_rough = min(bench.best_rough, cost)
    return cost


@inlined
def is_promising(trial: Trial, cost: int) -> bool:
    """Whether a mode of this rough cost deserves a full trial."""
    return 100 * cost <= trial.bench.best_rough * trial.search.effort.shortlist_percent
