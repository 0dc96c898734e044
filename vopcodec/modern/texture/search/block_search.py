"""Choose one block's mode. Many are judged roughly, and a few in full."""

from vopcodec.compiler.decorators import helper, inlined
from vopcodec.modern.texture.blocks import open_block
from vopcodec.modern.texture.intra import DIRECTIONS, FIRST_ANGLE
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.search.trials import is_promising, judge_roughly, try_in_full
from vopcodec.modern.texture.search.vector_search import borrow_vectors, search_vectors
from vopcodec.modern.texture.search.workspace import (
    MAX_SHORTLIST,
    UNAFFORDABLE,
    load_source,
)
from vopcodec.modern.texture.state import INTRA, MERGE
from vopcodec.modern.texture.syntax import (
    likely_directions,
)

_COARSE_ANGLE = 4
_FEWEST_TO_SEARCH, _SMALL_BLOCK = 8, 64  # in samples


@inlined
def _clear_shortlist(search: Record) -> None:
    for place in range(MAX_SHORTLIST):
        search.shortlist[place, 0] = UNAFFORDABLE


@inlined
def _try_shortlist(vop: Record, search: Record, mode: int, count: int) -> None:
    for place in range(count):
        if is_promising(search, search.shortlist[place, 0]):
            try_in_full(vop, search, mode, search.shortlist[place, 1])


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
                judge_roughly(vop, search, INTRA, direction)
        tried = wanted
    _try_shortlist(vop, search, INTRA, 1 if vop.layer > 1 else search.effort.directions)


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
            if candidate < search.effort.small_merges or vop.footprints[0].count > _SMALL_BLOCK:
                judge_roughly(vop, search, MERGE, candidate)
        _try_shortlist(vop, search, MERGE, search.effort.merges)
        is_settled = not search.best.coded and search.best_cost < search.effort.settled_bits * BIT
        if is_guided and not is_settled:
            borrow_vectors(vop, search)
            is_settled = search.guides[0].mode != INTRA and search.guides[1].mode != INTRA
        elif not is_settled and vop.footprints[0].count > _FEWEST_TO_SEARCH:
            search_vectors(vop, search, search.best.choice, depth)
    if not vop.reference_count or (not is_settled and search.best.coded):
        _search_intra(vop, search)
    vop.block = search.best
    return search.best_cost
