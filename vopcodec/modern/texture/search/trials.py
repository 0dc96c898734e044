"""The cost of one mode for a block: roughly, by luma's Hadamard error, or in full."""

from vopcodec.compiler.decorators import helper, inlined
from vopcodec.modern.texture.blocks import predict, reconstruct
from vopcodec.modern.texture.inter import predict_inter
from vopcodec.modern.texture.interpolation import PRECISION
from vopcodec.modern.texture.intra import predict_intra
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.search.trellis import quantize
from vopcodec.modern.texture.search.workspace import (
    MAX_SHORTLIST,
    UNAFFORDABLE,
    find_residual,
    rough_error,
)
from vopcodec.modern.texture.state import INTRA, PREDICTION, SOURCE
from vopcodec.modern.texture.syntax import (
    code_coded_planes,
    code_prediction,
    code_transform,
    has_transform_choice,
)
from vopcodec.modern.texture.transform import TRANSFORMS

_FEW_LEVELS = 4 * BIT  # a saving too small to look for a better transform
_CHEAPEST_RESIDUAL = 6 * BIT
_CODED_FLAG = 2 * BIT  # about what it costs to say that a plane other than luma has a residual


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
            saving = quantize(vop, search, plane, 0) if plane_error > _CHEAPEST_RESIDUAL else 0
        error += plane_error
        if saving > (_CODED_FLAG if plane else 0):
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
def try_in_full(vop: Record, search: Record, mode: int, choice: int) -> None:
    rate = _prediction_rate(vop, mode, choice)
    cost = rate + choose_residual(vop, search, search.best_cost - rate, False)
    if cost < search.best_cost:
        search.best, search.best_cost = vop.block, cost
        reconstruct(vop)


@helper
def judge_roughly(vop: Record, search: Record, mode: int, choice: int) -> int:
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
def is_promising(search: Record, rough_cost: int) -> bool:
    return 100 * rough_cost <= search.best_rough * search.effort.shortlist_percent
