"""What the frames to come say about the VOP in hand: how much its quality matters, and what in it is noise."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import INSIDE, Source
from vopcodec.modern.texture.canvas import Canvas, Outline
from vopcodec.modern.texture.motion import NO_MOTION
from vopcodec.modern.texture.records import span_of
from vopcodec.modern.texture.search.analysis import (
    INHERITED,
    MEASURES,
    find_field,
    gather_likeness,
    measure_inheritance,
    pass_on,
)
from vopcodec.modern.texture.search.workspace import TILE
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.vop_coder import set_canvas

TUNE = dict(fs=0.5, ftol=1.0, fside=8, lcost=1.0, tside=16)


class SourceCanvas(Canvas):
    """An object's samples as they came in, with what has been found out about them."""

    def __init__(self, source: Source, shifts: tuple[int, ...], time: int) -> None:
        super().__init__(Outline(source.shape), shifts, time)
        self.cut_from(source.planes)
        self.pad()
        mask = self.outline.masks[0][: self.outline.rows]
        per_row = np.bitwise_count(mask.view(np.uint64)).reshape(-1, TILE, mask.shape[1] // TILE)
        self.counts = per_row.sum(axis=1, dtype=np.int64) // INSIDE.bit_count()  # object samples in each tile
        self.fields: dict[int, Array] = {}  # by the reference's time
        self.measures: dict[tuple[int, ...], Array] = {}
        self.dependants = np.zeros(
            self.counts.shape
        )  # for each tile, the later samples that inherit its error


class Lookahead:
    def __init__(self, state: Array, searches: Array, step: float) -> None:
        """`step` is the quantiser's step for a VOP that no other predicts from."""
        self.sources: dict[int, SourceCanvas] = {}
        self._state, self._searches, self._step = state, searches, step
        searches["rough_cost"] = 256 * TUNE["lcost"] / (0.5 * step)

    def _aim(self, source: SourceCanvas, times: tuple[int, ...]) -> None:
        set_canvas(self._state[0], source, [self.sources[time] for time in times])
        self._searches[0]["source"] = source.records
        for index, time in enumerate(times):
            self._searches[0]["fields"][index] = span_of(source.fields[time])

    def _find_field(self, source: SourceCanvas, time: int, side: int) -> None:
        source.fields.setdefault(time, np.full(source.counts.shape, NO_MOTION))
        self._aim(source, (time,))
        find_field(self._state, self._searches, source.counts, source.fields[time], side)

    def _measures(self, source: SourceCanvas, times: tuple[int, ...]) -> Array:
        if times not in source.measures:
            for time in times:
                if time not in source.fields:
                    self._find_field(source, time, 2 * TILE)
                    if TUNE["tside"] == 8:
                        self._find_field(source, time, TILE)
            self._aim(source, times)
            measures = source.measures[times] = np.zeros((*source.counts.shape, MEASURES))
            measure_inheritance(self._state, self._searches, source.counts, self._step, measures)
        return source.measures[times]

    def weigh(self, steps: list[Step]) -> None:
        """Work out each VOP's `dependants`, from the last in coding order to the first."""
        for source in self.sources.values():
            source.dependants[:] = 0
        for step in reversed(steps):
            source = self.sources[step.time]
            times = tuple(time for time in step.references[: 1 + (step.layer > 1)] if time in self.sources)
            if not times:
                continue
            measures, box = self._measures(source, times), source.outline.box
            for index, time in enumerate(times):
                amounts = (source.counts + source.dependants) * measures[..., INHERITED + index]
                other = self.sources[time].outline.box
                shift = (box.left - other.left, box.top - other.top)
                pass_on(amounts, source.fields[time], *shift, self.sources[time].dependants)

    def filtered(self, source: SourceCanvas, reach: int, importance: float) -> Canvas:
        """The VOP, drawn towards the frames around it: what they do not share is not worth coding well."""
        times = [time for time in range(source.time - reach, source.time + reach + 1) if time in self.sources]
        sums = [np.zeros((2, plane.size), np.float32) for plane in source.planes]
        for time in times:
            if time != source.time:
                if time not in source.fields:
                    self._find_field(source, time, 2 * TILE)
                self._find_field(source, time, TUNE["fside"])
                for plane, plane_sums in enumerate(sums):
                    tolerance = (
                        TUNE["ftol"] * self._step ** TUNE.get("fexp", 2) * 10 ** (2 - TUNE.get("fexp", 2))
                    )
                    gather_likeness(self._state, self._searches, source.counts, plane, tolerance, plane_sums)
        result = Canvas(source.outline, source.shifts, source.time)
        for plane, given, (changes, weights) in zip(result.planes, source.planes, sums, strict=True):
            change = changes / (weights + np.float32(1 / (TUNE["fs"] * (1 - 1 / importance))))
            plane[...] = np.clip(np.rint(given + change.reshape(given.shape)), 0, 255)
        return result
