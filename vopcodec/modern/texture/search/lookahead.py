"""What the frames to come say about a VOP: how much its quality matters, and what in it is noise."""

import itertools
from collections.abc import Sequence

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Source
from vopcodec.modern.texture.canvas import Canvas, KeptCanvas, UncutCanvas
from vopcodec.modern.texture.geometry import TILE, Plane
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
from vopcodec.modern.texture.search.guesses import (
    SHRINK,
    Shift,
    guess_from_afar,
    guess_further,
    guess_through,
    shrink,
)
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.tasks import Start

_FILTER_STRENGTH = 0.28  # the weight of a perfect match, beside the VOP's own 1
_FILTER_TOLERANCE = 0.8  # the mismatch, in squared steps, that leaves a quarter of that weight
_REACH_BY_IMPORTANCE = 0.4  # the more VOPs inherit from one, the further it is filtered
_SOURCE_RINGS = 1
_FAR_REACH, _MAX_FAR_STEPS = 2.5, 64  # of the search on shrunken VOPs; the first is in search ranges


class SourceVop:
    """An object's samples as they came in, and what is known of their tiles, packed by the outline."""

    def __init__(self, source: Source, outline: Outline, formats: Sequence[PlaneFormat], time: int) -> None:
        self.outline, self.time = outline, time
        uncut = UncutCanvas(self.outline, formats, source.planes, _SOURCE_RINGS)
        self.canvas = uncut if self.outline.is_huge else KeptCanvas(uncut.opened(), _SOURCE_RINGS)
        self.fields: dict[int, Array] = {}  # each tile's motion, by the reference's time
        self.shares: dict[tuple[int, ...], list[Array]] = {}  # from `measure_inheritance`, by the references
        self.dependants = self.outline.pack(self.outline.new_grid(TILE, float))  # later samples that inherit

    def shift_to(self, other: "SourceVop") -> Shift:
        return Shift(self.outline.left - other.outline.left, self.outline.top - other.outline.top)

    def field(self, time: int) -> Array:
        return self.outline.unpack(self.fields[time], NO_MOTION)

    def inherited(self) -> Array:
        """For each tile of the object, the later samples that inherit its error."""
        return self.outline.unpack(self.dependants) * (self.outline.counts() > 0)

    def importance(self) -> float:
        """How many times a sample's error counts, on average."""
        return float(1 + self.inherited().sum() / self.outline.samples)


def _span(step: Step) -> int:
    return max(abs(step.time - time) for time in step.references)


def _shrunken(outline: Outline, luma: Plane) -> Array:
    small = outline.new_grid(SHRINK, np.uint8)
    shrink(luma, small)
    return small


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
            self._guess(source, other, pair, field)
            find_field(pair)
            source.fields[time] = outline.pack(field)
        return pair

    def _guess(self, source: SourceVop, other: SourceVop, pair: Comparison, field: Array) -> None:
        if not self._reach:
            return
        middle = self.sources.get((source.time + other.time) // 2)
        step = 1 if other.time > source.time else -1
        if other.time - step in source.fields:
            guess_further(source.field(other.time - step), abs(other.time - source.time), field)
        elif middle and {source.time, other.time} in map(set, middle.shares):
            back, onward = middle.field(source.time), middle.field(other.time)
            drift = source.outline.drift_to(middle.outline, 0)
            guess_through(back, onward, source.shift_to(middle), drift, field)
        inside = np.asarray(pair.luma_mask)[SHRINK // 2 :: SHRINK, SHRINK // 2 :: SHRINK].copy()
        own, theirs = _shrunken(source.outline, pair.planes[0]), _shrunken(other.outline, pair.others[0])
        reach = min(round(self._reach * _FAR_REACH / SHRINK), _MAX_FAR_STEPS)
        guess_from_afar(own, inside, theirs, source.shift_to(other), pair.drift, reach, field)

    def _shares(self, source: SourceVop, times: tuple[int, ...]) -> list[Array]:
        if times not in source.shares:
            canvas = source.canvas.padded()
            pairs = [self._compare(source, canvas, time) for time in times]
            shares = np.zeros((2, *pairs[0].counts.shape))
            measure_inheritance(pairs[0], pairs[-1], 2 * len(pairs) - 1, self._step, shares)
            source.shares[times] = list(map(source.outline.pack, shares[: len(times)]))
        return source.shares[times]

    def forget_before(self, time: int) -> None:
        for earlier in [earlier for earlier in self.sources if earlier < time]:
            del self.sources[earlier]

    def weigh(self, steps: list[Step], start: Start) -> None:
        """Work out each VOP's `dependants`, from the last in coding order to the first."""
        steps = [
            step._replace(references=step.references[: 1 + (step.layer > 1)]) for step in steps if step.layer
        ]
        for span in sorted(
            {_span(step) for step in steps}
        ):  # near fields are chained into guesses at far ones
            level = [step for step in steps if _span(step) == span]
            for task in [start(self._shares, self.sources[step.time], step.references) for step in level]:
                task.result()
        for source in self.sources.values():
            source.dependants[:] = 0
        for step in reversed(steps):
            source, times = self.sources[step.time], step.references
            outline = source.outline
            samples = outline.counts() + outline.unpack(source.dependants)
            for time, shares in zip(times, self._shares(source, times), strict=True):
                other = self.sources[time]
                received = other.outline.unpack(other.dependants)
                pass_on(
                    samples * outline.unpack(shares), source.field(time), *source.shift_to(other), received
                )
                other.dependants = other.outline.pack(received)

    def filtered(self, source: SourceVop) -> Canvas:
        """The VOP, drawn towards the frames around it: what they do not share is not worth coding well."""
        canvas, importance = source.canvas.padded(), source.importance()
        reach = min(round(importance * _REACH_BY_IMPORTANCE), self._effort.filter_reach)
        sums = [np.zeros((2, grid.size), np.float32) for grid in canvas.grids]
        # Outwards, so that each guess comes from this VOP's own fields, which no other thread changes.
        for way in (-1, 1):
            for time in itertools.takewhile(
                self.sources.__contains__, range(source.time + way, source.time + way * (reach + 1), way)
            ):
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
            weights += own_weight
            changes /= weights
            changes += given.ravel()
            out.ravel()[:] = np.rint(changes, out=changes).clip(0, plane.peak, out=changes)
        return result
