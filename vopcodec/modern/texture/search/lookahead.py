"""What the frames to come say about a VOP: how much its quality matters, and what in it is noise."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Source
from vopcodec.modern.texture.canvas import Canvas, Outline
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.motion import NO_MOTION
from vopcodec.modern.texture.records import span_of
from vopcodec.modern.texture.search.analysis import (
    find_field,
    gather_likeness,
    measure_inheritance,
    pass_on,
    refine_field,
)
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.vop_coder import set_canvas

_FILTER_STRENGTH = 0.45  # the weight of a perfect match, beside the VOP's own 1
_FILTER_TOLERANCE = 0.5  # the mismatch, in squared steps, that leaves a quarter of that weight


class SourceCanvas(Canvas):
    """An object's samples as they came in, with what has been found out about them."""

    def __init__(self, source: Source, shifts: tuple[int, ...], time: int) -> None:
        super().__init__(Outline(source.shape), shifts, time)
        self.cut_from(source.planes)
        self.pad(rings=1)
        self.counts = self.outline.counts
        self.fields: dict[int, Array] = {}  # each tile's motion, by the reference's time
        self.shares: dict[tuple[int, ...], Array] = {}  # from `measure_inheritance`, by the references' times
        self.dependants = np.zeros(self.counts.shape)  # for each tile, later samples that inherit its error

    def importance(self) -> float:
        """How many times a sample's error counts, on average."""
        return float(1 + self.dependants.sum(where=self.counts > 0) / self.counts.sum())


class Lookahead:
    def __init__(self, state: Array, searches: Array, step: float) -> None:
        """`step` is about the quantiser's step in a VOP that no other predicts from."""
        self.sources: dict[int, SourceCanvas] = {}
        self._state, self._searches, self._step = state, searches, step
        searches["rough_cost"] = 2 * BIT / step

    def _aim(self, source: SourceCanvas, times: tuple[int, ...]) -> None:
        set_canvas(self._state[0], source, [self.sources[time] for time in times])
        self._searches[0]["source"] = source.records
        for index, time in enumerate(times):
            self._searches[0]["fields"][index] = span_of(source.fields[time])

    def _find_field(self, source: SourceCanvas, time: int) -> None:
        """Aim at one reference, and search it unless that is done."""
        is_new = time not in source.fields
        if is_new:
            source.fields[time] = np.full(source.counts.shape, NO_MOTION)
        self._aim(source, (time,))
        if is_new:
            find_field(self._state, self._searches, source.counts, source.fields[time])

    def _shares(self, source: SourceCanvas, times: tuple[int, ...]) -> Array:
        if times not in source.shares:
            for time in times:
                self._find_field(source, time)
            self._aim(source, times)
            shares = source.shares[times] = np.zeros((2, *source.counts.shape))
            measure_inheritance(self._state, self._searches, source.counts, self._step, shares)
        return source.shares[times]

    def forget_before(self, time: int) -> None:
        for earlier in [earlier for earlier in self.sources if earlier < time]:
            del self.sources[earlier]

    def weigh(self, steps: list[Step]) -> None:
        """Work out each VOP's `dependants`, from the last in coding order to the first."""
        for source in self.sources.values():
            source.dependants[:] = 0
        for step in reversed(steps):
            source, times = self.sources[step.time], step.references[: 1 + (step.layer > 1)]
            if not times:
                continue
            amounts, box = (
                (source.counts + source.dependants) * self._shares(source, times),
                source.outline.box,
            )
            for time, amount in zip(times, amounts, strict=False):
                other = self.sources[time]
                shift_x, shift_y = box.left - other.outline.box.left, box.top - other.outline.box.top
                pass_on(amount, source.fields[time], shift_x, shift_y, other.dependants)

    def filtered(self, source: SourceCanvas, reach: int, importance: float) -> Canvas:
        """The VOP, drawn towards the frames around it: what they do not share is not worth coding well."""
        sums = [np.zeros((2, plane.size), np.float32) for plane in source.planes]
        tolerance = _FILTER_TOLERANCE * self._step**2
        for time in range(source.time - reach, source.time + reach + 1):
            if time != source.time and time in self.sources:
                self._find_field(source, time)
                refine_field(self._state, self._searches, source.counts, source.fields[time])
                for plane, plane_sums in enumerate(sums):
                    gather_likeness(self._state, self._searches, source.counts, plane, tolerance, plane_sums)
        result = Canvas(source.outline, source.shifts, source.time)
        own_weight = np.float32(1 / (_FILTER_STRENGTH * (1 - 1 / importance)))
        for out, given, (changes, weights) in zip(result.planes, source.planes, sums, strict=True):
            out[...] = np.rint(given + (changes / (weights + own_weight)).reshape(given.shape)).clip(0, 255)
        return result
