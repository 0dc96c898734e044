"""Choose one block's mode. Many are judged roughly, and a few in full."""

from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.memory import copy_into
from vopcodec.modern.texture.coded_vop import INTRA, MERGE, Block
from vopcodec.modern.texture.search.errors import UNAFFORDABLE
from vopcodec.modern.texture.search.trials import (
    MAX_SHORTLIST,
    Search,
    Trial,
    Workbench,
    is_promising,
    judge_roughly,
    open_trial,
    try_in_full,
)
from vopcodec.modern.texture.search.vector_search import Hints, borrow_vectors, search_vectors
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.syntax.modes import likely_directions
from vopcodec.modern.texture.tools.intra import DIRECTIONS, FIRST_ANGLE

_COARSE_ANGLE = 4
_FEWEST_TO_SEARCH, _SMALL_BLOCK = 8, 64  # in samples


@inlined
def _clear_shortlist(bench: Workbench) -> None:
    for place in range(MAX_SHORTLIST):
        bench.rough_costs[place] = UNAFFORDABLE


@helper
def _try_shortlist(trial: Trial, mode: int, count: int) -> None:
    for place in range(count):
        if is_promising(trial, trial.bench.rough_costs[place]):
            try_in_full(trial, mode, trial.bench.rough_choices[place])


@inlined
def _search_intra(trial: Trial) -> None:
    search, site, bench = trial
    _clear_shortlist(bench)
    likely, tried = likely_directions(site.left, site.above), 0
    wanted = (1 << likely[0]) | (1 << likely[1]) | (1 << likely[2])
    for turn in range(4):
        if turn == 1:
            if 100 * bench.rough_costs[0] > bench.best_rough * search.effort.angles_percent:
                return
            for direction in range(FIRST_ANGLE, DIRECTIONS, _COARSE_ANGLE):
                wanted |= 1 << direction
        elif turn:
            for place in range(2):
                angle, step = bench.rough_choices[place], _COARSE_ANGLE >> (turn - 1)
                if angle >= FIRST_ANGLE:
                    wanted |= (1 << (angle + step)) | (1 << (angle - step))
        for direction in range(DIRECTIONS):
            if (wanted & ~tried) >> direction & 1:
                judge_roughly(trial, INTRA, direction)
        tried = wanted
    _try_shortlist(
        trial, INTRA, search.effort.directions - (site.vop.layer > 1 and search.effort.directions > 1)
    )


@inlined
def _search_inter(trial: Trial, guides: tuple[Block, Block], hints: Hints) -> bool:
    """Gives whether intra prediction may still be worth a try."""
    site, bench, effort = trial.site, trial.bench, trial.search.effort
    _clear_shortlist(bench)
    for candidate in range(site.candidates.count):
        if candidate < effort.small_merges or site.luma.count > _SMALL_BLOCK:
            judge_roughly(trial, MERGE, candidate)
    _try_shortlist(trial, MERGE, effort.merges)
    if not bench.best.coded and bench.best_cost < effort.settled_bits * BIT:
        return False
    if site.block.width != site.block.height and not effort.halves_search:
        borrow_vectors(trial, guides)
        return bench.best.coded != 0 and INTRA in (guides[0].mode, guides[1].mode)
    if site.luma.count > _FEWEST_TO_SEARCH and (guides[0].mode != INTRA or effort.vectors_in_intra):
        search_vectors(trial, guides[0], hints)
    return bench.best.coded != 0


@outlined
def search_block(search: Search, block: Block, guides: tuple[Block, Block], hints: Hints) -> int:
    """Give a placed block its best mode, put it on the canvas, and give its cost.

    The guides are what a half's two quarters chose, or twice what the square around a square chose.
    """
    bench = Workbench()
    trial = open_trial(search, block, bench)
    bench.best_cost = bench.best_rough = UNAFFORDABLE >> 8
    if not search.scene.vop.reference_count or _search_inter(trial, guides, hints):
        _search_intra(trial)
    copy_into(block, bench.best)
    return bench.best_cost
