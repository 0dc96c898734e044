"""The syntax of an inter block's prediction: its candidate, and its own moves if it has any."""

from typing import NamedTuple

from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import bit_length
from vopcodec.modern.texture.coded_vop import MERGE, VECTOR, moves_of, set_moves
from vopcodec.modern.texture.motion import (
    FINE_STEP,
    NO_MOTION,
    NO_WARP,
    QUARTER_STEP,
    WHOLE_STEP,
    Move,
    Moves,
    alone,
    is_pair,
    moved,
    nearest_multiple,
    on_grid,
    reference_of,
    slope_field,
    slope_of,
    vector_of,
)
from vopcodec.modern.texture.syntax import contexts as c
from vopcodec.modern.texture.syntax.candidates import WARP_AREA, WARPS, Candidates, candidate_at
from vopcodec.modern.texture.syntax.model import (
    Coder,
    Rows,
    code_bit,
    code_magnitude,
    code_sign,
    code_signed,
    code_unary,
)
from vopcodec.modern.texture.syntax.site import Site, luma_quantizer_class
from vopcodec.modern.texture.syntax.trends import move_towards
from vopcodec.modern.texture.tools.footprint import is_boundary, size_class

VECTOR_STEPS = int(ModernTool.VECTOR_STEPS)
_CORNER_STEP = 256  # a slope's step times the block's side: a quarter of a sample
_STEPS = (QUARTER_STEP, WHOLE_STEP, FINE_STEP)
_SAME_WARP, _NEW_WARP, _DROPPED_WARP = range(3)


class _Earlier(NamedTuple):
    """What the first move of a pair tells of the second."""

    reference: int
    across: int  # its differences from the prediction
    down: int
    warping: int


@inlined
def _spread(candidates: Candidates) -> int:
    """How far the first two candidates disagree, in eight classes."""
    if candidates.count < 2:
        return 0
    first, second = candidate_at(candidates, 0)[0].motion, candidate_at(candidates, 1)[0].motion
    (x, y), (other_x, other_y) = vector_of(first), vector_of(second)
    return (
        min(bit_length((abs(x - other_x) + abs(y - other_y)) >> 2), 6)
        if reference_of(first) == reference_of(second)
        else 7
    )


@inlined
def _step_number(moves: Moves) -> int:
    """Which is the coarsest step that reaches all the vectors."""
    x, y = vector_of(moves[0].motion)
    other_x, other_y = vector_of(moves[1].motion) if is_pair(moves) else (0, 0)
    fractions = x | y | other_x | other_y
    return 2 if fractions % QUARTER_STEP else 0 if fractions % WHOLE_STEP else 1


@helper
def _code_difference(coder: Coder, rows: Rows, earlier: int, is_opposite: int, value: int) -> int:
    """Its sign is coded against that of the first move's difference, if there is one."""
    magnitude = code_magnitude(coder, rows, value)
    if magnitude and earlier:
        rows_of_sign = (c.DIFFERENCE_SIGN + is_opposite, c.DIFFERENCE_SIGN_SHARED)
        agrees = code_bit(
            coder,
            rows_of_sign,
            min(bit_length(abs(earlier) * magnitude), c.BINS - 1),
            int(value * earlier > 0),
        )
        return magnitude if agrees == (earlier > 0) else -magnitude
    return code_sign(coder, magnitude, value) if magnitude else 0


@inlined
def slope_step(width: int, height: int) -> int:
    return _CORNER_STEP // max(width, height)


@inlined
def may_warp(site: Site) -> bool:
    return (site.vop.tools & WARPS) != 0 and site.luma.count >= WARP_AREA and not is_boundary(site.luma)


@helper
def _code_warp(
    coder: Coder, site: Site, warp: int, predicted: int, earlier: int, span: int
) -> tuple[int, int]:
    """Gives the warp, and whether it is the same as predicted, new or dropped."""
    size, has_warp = size_class(site.luma), int(predicted != NO_WARP)
    rows = (
        c.WARP_SIZE + c.SIZES * has_warp + size,
        c.WARP_LAYER + site.vop.layer,
        c.WARP_BEFORE + 4 * has_warp + earlier + 1,
    )
    warping = _SAME_WARP if warp == predicted else _DROPPED_WARP if warp == NO_WARP else _NEW_WARP
    warping = code_unary(coder, rows, _NEW_WARP + has_warp, warping)
    if warping != _NEW_WARP:
        return predicted if warping == _SAME_WARP else NO_WARP, warping
    step, result, before = slope_step(site.block.width, site.block.height), 0, 0
    for index in range(4):
        start = nearest_multiple(slope_of(predicted, index), step)
        context = c.SLOPE_BEFORE + (1 + min(bit_length(before // index), 4) if index else 0)
        slope_rows = (c.SLOPE_PLACE + index, c.SLOPE_SIZE + size, context, c.SLOPE_DISTANCE + span)
        change = code_signed(
            coder, slope_rows, (nearest_multiple(slope_of(warp, index), step) - start) // step
        )
        result, before = result + slope_field(start + step * change, index), before + abs(change)
    return result, warping


@outlined
def _code_move(
    coder: Coder, site: Site, move: Move, earlier: _Earlier, in_pair: int, step_number: int
) -> tuple[Move, _Earlier]:
    vop, base, is_second = (
        site.vop,
        candidate_at(site.candidates, site.block.choice),
        int(earlier.reference >= 0),
    )
    rows = (
        c.REFERENCE_INDEX + earlier.reference + 1,
        c.REFERENCE_BASE + 5 * is_second + reference_of(base[is_second].motion) + 1,
        c.REFERENCE_LAYER + c.LAYERS * in_pair + vop.layer,
    )
    reference = code_unary(coder, rows, vop.reference_count - 1, reference_of(move.motion))
    predicted, step, distances = (
        move_towards(vop.layout, base, reference),
        _STEPS[step_number],
        vop.layout.distances,
    )
    start, span = on_grid(predicted.motion, step), min(bit_length(abs(distances[reference])), 5)
    is_opposite = int(distances[reference] * distances[max(earlier.reference, 0)] < 0)
    across = down = 0
    for axis in range(2):
        before = (earlier.across, earlier.down)[axis] * (vop.prior > 0)
        difference_rows = (
            c.DIFFERENCE,
            c.DIFFERENCE_OTHER
            + 5 * (is_second + in_pair)
            + axis * (1 + min((bit_length(abs(down)) + 1) >> 1, 3)),
            c.DIFFERENCE_DISTANCE + span,
            c.DIFFERENCE_STEP + c.SIZES * step_number + size_class(site.luma),
            c.DIFFERENCE_SPREAD + 8 * step_number + _spread(site.candidates),
            c.DIFFERENCE_FIRST + is_second * (1 + min(bit_length(abs(before)), 4)),
        )
        wanted = (vector_of(on_grid(move.motion, step))[axis] - vector_of(start)[axis]) // step
        across, down = down, _code_difference(coder, difference_rows, before, is_opposite, wanted)
    warp, warping = NO_WARP, _SAME_WARP
    if may_warp(site):
        warp, warping = _code_warp(coder, site, move.warp, predicted.warp, earlier.warping, span)
    return Move(moved(start, step * across, step * down), warp), _Earlier(reference, across, down, warping)


@inlined
def _code_own_moves(coder: Coder, site: Site, base: Moves) -> Moves:
    moves, size, step_number = moves_of(site.block), size_class(site.luma), 0
    rows = (c.PAIR + is_pair(base), c.PAIR_SIZE + size, c.PAIR_LAYER + site.vop.layer)
    in_pair = code_bit(coder, rows, 0, int(is_pair(moves)))
    if site.vop.tools & VECTOR_STEPS:
        rows = (
            c.STEP_SIZE + size,
            c.STEP_SPREAD + _spread(site.candidates),
            c.STEP_QUANTIZER + luma_quantizer_class(site),
        )
        step_number = code_unary(coder, rows, len(_STEPS) - 1, _step_number(moves))
    first, earlier = _code_move(
        coder, site, moves[0], _Earlier(reference_of(NO_MOTION), 0, 0, -1), in_pair, step_number
    )
    return (
        (first, _code_move(coder, site, moves[1], earlier, in_pair, step_number)[0])
        if in_pair
        else alone(first)
    )


@helper
def code_inter(coder: Coder, site: Site) -> None:
    block, candidates, has_vector = site.block, site.candidates, site.block.mode == VECTOR
    rows = (
        c.CANDIDATE + has_vector,
        c.CANDIDATE_SIZE + size_class(site.luma),
        c.CANDIDATE_NEIGHBOURS + c.MODES * site.left.mode + site.above.mode,
        c.CANDIDATE_LAYER + c.LAYERS * has_vector + site.vop.layer,
        c.CANDIDATE_SPREAD + 8 * has_vector + _spread(candidates),
    )
    block.choice = code_unary(coder, rows, candidates.count - 1, block.choice)
    base = candidate_at(candidates, block.choice)
    set_moves(block, base if block.mode == MERGE else _code_own_moves(coder, site, base))
