"""Choosing the step and the thresholds."""

from dataclasses import dataclass

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.dct import SIDE
from vopcodec.intra.blocks import occupied
from vopcodec.intra.coder import STAGE_OVERHEAD_BYTES
from vopcodec.intra.fields import Fields, byte_count, pack
from vopcodec.intra.progressive_dct.stream import STEP_BITS, Quantised, stage_fields
from vopcodec.intra.progressive_dct.transform import STEP_UNIT, coefficients_of, quantise
from vopcodec.intra.rate import finest_fitting

LAST_THRESHOLD = 2  # when the step is free, this gives a better picture at a given rate than 1 or 3
PAPER_STEP = 4
_FINEST_STEP, _COARSEST_STEP = STEP_UNIT // 2, (1 << STEP_BITS) - 1
_HIGHEST_THRESHOLD = 1 << 13  # above every level, even at the finest step


@dataclass(frozen=True)
class Request:
    """What the user fixed. The encoder chooses the rest."""

    stages: int
    step: float | None = None
    thresholds: tuple[int, ...] = ()
    budgets: tuple[int, ...] = ()  # bytes up to the end of the last stage, or of every stage


def _size(stages: list[list[Fields]]) -> int:
    return sum(map(byte_count, stages)) + STAGE_OVERHEAD_BYTES * (len(stages) - 1)


def _three_db_apart(picture: Quantised, last: int, stages: int) -> list[int]:
    """Thresholds that each leave twice the next one's squared error, as the levels' histogram predicts it."""
    counts = np.bincount(np.abs(picture.levels[:, 1:]).ravel(), minlength=1)
    # In squared steps, for thresholds from 1 up: the levels left out, and the rounding of all.
    errors = np.cumsum(counts * np.arange(len(counts)) ** 2) + max(counts.sum(), 1) / 12
    thresholds = [last]
    for stages_left in range(stages - 1, 0, -1):
        later_error = errors[min(thresholds[0], len(errors)) - 1]
        # Where DC alone is not that much worse, the stages share what room there is.
        ratio = min(2, (errors[-1] / later_error) ** (1 / (stages_left + 0.5)))
        thresholds.insert(0, max(1 + int(np.searchsorted(errors, ratio * later_error)), thresholds[0] + 1))
    return thresholds


def _for_budgets(picture: Quantised, last: int, budgets: tuple[int, ...]) -> list[int]:
    """Lower each earlier stage's threshold for as long as the stages so far fit its budget."""
    thresholds: list[int] = []

    def fits(threshold: int) -> bool:
        return _size(stage_fields(picture, [*thresholds, threshold])) <= budgets[len(thresholds)]

    highest = max(int(np.abs(picture.levels[:, 1:]).max(initial=0)) + 1, last + len(budgets))
    for stages_to_come in range(len(budgets) - 1, 0, -1):
        thresholds.append(finest_fitting(fits, last + stages_to_come, highest))
        highest = thresholds[-1] - 1
    return [*thresholds, last]


class _Encoder:
    def __init__(self, pictures: list[Array], masks: list[Array], request: Request) -> None:
        self.coefficients = np.concatenate(list(map(coefficients_of, pictures, masks)))
        self.coded = [occupied(mask, SIDE) for mask in masks]
        self.request = request

    def stages(self, step: int, last_threshold: int) -> list[list[Fields]]:
        picture, request = Quantised(quantise(self.coefficients, step), step, self.coded), self.request
        if request.thresholds:
            return stage_fields(picture, list(request.thresholds))
        if len(request.budgets) > 1:
            return stage_fields(picture, _for_budgets(picture, last_threshold, request.budgets))
        return stage_fields(picture, _three_db_apart(picture, last_threshold, request.stages))

    def fits(self, step: int, last_threshold: int) -> bool:
        return _size(self.stages(step, last_threshold)) <= self.request.budgets[-1]


def encode(pictures: list[Array], masks: list[Array], qp: int, request: Request) -> list[bytes]:
    encoder = _Encoder(pictures, masks, request)
    step = round(STEP_UNIT * (request.step or (PAPER_STEP if request.thresholds else qp)))
    last = LAST_THRESHOLD
    if request.budgets and request.step is None:
        step = finest_fitting(lambda tried: encoder.fits(tried, last), _FINEST_STEP, _COARSEST_STEP)
    elif request.budgets and not request.thresholds:
        last = finest_fitting(lambda tried: encoder.fits(step, tried), 1, _HIGHEST_THRESHOLD)
    return [pack(stage) for stage in encoder.stages(step, last)]
