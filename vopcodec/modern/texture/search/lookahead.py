"""What the frames to come say about a VOP: how much its quality matters, and what in it is noise."""

from collections.abc import Sequence

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Source
from vopcodec.modern.texture.canvas import Canvas, KeptCanvas
from vopcodec.modern.texture.geometry import TILE
from vopcodec.modern.texture.motion import NO_MOTION
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import PlaneFormat
from vopcodec.modern.texture.search.analysis import (
    Comparison,
    find_field,
    gather_likeness,
    measure_inheritance,
    pass_on,
    refine_field,
)
from vopcodec.modern.texture.search.effort import Effort
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.syntax.model import BIT

_FILTER_STRENGTH = 0.45  # the weight of a perfect match, beside the VOP's own 1
_FILTER_TOLERANCE = 0.5  # the mismatch, in squared steps, that leaves a quarter of that weight
_SOURCE_RINGS = 1


class SourceVop:
    """An object's samples as they came in, and what is known of their tiles, packed by the outline."""

    def __init__(self, source: Source, formats: Sequence[PlaneFormat], time: int) -> None:
        self.outline, self.time = Outline(source.shape), time
        canvas = Canvas(self.outline, formats)
        canvas.cut_from(source.planes)
        self.canvas = KeptCanvas(canvas, _SOURCE_RINGS)
        self.fields: dict[int, Array] = {}  # each tile's motion, by the reference's time
        self.shares: dict[tuple[int, ...], list[Array]] = {}  # from `measure_inheritance`, by the references
        self.dependants = self.outline.pack(self.outline.new_grid(TILE, float))  # later samples that inherit

    def field(self, time: int) -> Array:
        return self.outline.unpack(self.fields[time], NO_MOTION)

    def inherited(self) -> Array:
        """For each tile of the object, the later samples that inherit its error."""
        return self.outline.unpack(self.dependants) * (self.outline.counts() > 0)

    def importance(self) -> float:
        """How many times a sample's error counts, on average."""
        return float(1 + self.inherited().sum() / self.outline.samples)


class Lookahead:
    def __init__(self, effort: Effort, reach: int, step: float) -> None:
        """`step` is about the quantiser's step in a VOP that no other predicts from."""
        self.sources: dict[int, SourceVop] = {}
        self._effort, self._reach, self._step = effort, reach, step

    def _compare(self, source: SourceVop, canvas: Canvas, time: int) -> Comparison:
        """Search the VOP at a time, unless that is done."""
        outline, other, is_new = source.outline, self.sources[time], time not in source.fields
        field = outline.new_grid(TILE, int) + NO_MOTION if is_new else source.field(time)
        pair = Comparison(
            planes=canvas.planes,
            others=other.canvas.padded().planes,
            luma_mask=canvas.masks[0],
            chroma_mask=canvas.masks[1],
            counts=outline.counts(),
            field=field,
            drift=outline.drift_to(other.outline, 0),
            error_cost=2 * BIT / self._step,
            reach=self._reach,
            fine_steps=self._effort.fine_steps,
        )
        if is_new:
            find_field(pair)
            source.fields[time] = outline.pack(field)
        return pair

    def _shares(self, source: SourceVop, times: tuple[int, ...]) -> list[Array]:
        if times not in source.shares:
            canvas = source.canvas.opened()
            pairs = [self._compare(source, canvas, time) for time in times]
            shares = np.zeros((2, *pairs[0].counts.shape))
            measure_inheritance(pairs[0], pairs[-1], 2 * len(pairs) - 1, self._step, shares)
            source.shares[times] = list(map(source.outline.pack, shares[: len(times)]))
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
            outline = source.outline
            samples = outline.counts() + outline.unpack(source.dependants)
            for time, shares in zip(times, self._shares(source, times), strict=True):
                other = self.sources[time]
                shift = outline.left - other.outline.left, outline.top - other.outline.top
                received = other.outline.unpack(other.dependants)
                pass_on(samples * outline.unpack(shares), source.field(time), *shift, received)
                other.dependants = other.outline.pack(received)

    def filtered(self, source: SourceVop, importance: float) -> Canvas:
        """The VOP, drawn towards the frames around it: what they do not share is not worth coding well."""
        canvas, reach = source.canvas.opened(), self._effort.filter_reach
        sums = [np.zeros((2, grid.size), np.float32) for grid in canvas.grids]
        for time in range(source.time - reach, source.time + reach + 1):
            if time != source.time and time in self.sources:
                pair = self._compare(source, canvas, time)
                refine_field(pair)
                source.fields[time] = source.outline.pack(np.asarray(pair.field))
                for index, plane_sums in enumerate(sums):
                    gather_likeness(pair, index, _FILTER_TOLERANCE * self._step**2, plane_sums)
        result = Canvas(source.outline, canvas.formats)
        own_weight = np.float32(1 / (_FILTER_STRENGTH * (1 - 1 / importance)))
        for out, given, plane, (changes, weights) in zip(
            result.grids, canvas.grids, canvas.planes, sums, strict=True
        ):
            out[...] = np.rint(given + (changes / (weights + own_weight)).reshape(given.shape)).clip(
                0, plane.peak
            )
        return result
