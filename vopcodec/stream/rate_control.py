"""Schedules that encode frames several times over, to meet a bit rate or the size of a still."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vopcodec.base.clip import Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.settings import MAX_QP, MIN_QP
from vopcodec.stream.intake import flat_mask, ids_of
from vopcodec.stream.recipe import Recipe
from vopcodec.stream.scheduling import Encoded, Line, Schedule

TOLERANCE = 0.05
PROMISED_FROM_FRAMES = 30
_CLOSE_ENOUGH = 0.015
_SCALED_BEYOND = 0.04
_MAX_TRIALS = 9
_INDEX_BYTES_PER_GROUP = 7
_GROUP_CHUNK_BYTES = 14


def _next_qp(sizes: dict[float, int], budget: float, low: float, high: float) -> float:
    """Size falls about as a power of the quantiser, so interpolate between logarithms."""
    too_large = max((qp for qp, size in sizes.items() if size > budget), default=None)
    too_small = min((qp for qp, size in sizes.items() if size <= budget), default=None)
    if too_large is not None and too_small is not None:
        share = math.log(sizes[too_large] / budget) / math.log(sizes[too_large] / sizes[too_small])
        return too_large * (too_small / too_large) ** min(max(share, 0.1), 0.9)
    nearest = too_large or too_small
    assert nearest is not None
    # Shape and headers do not shrink, so each further step on the same side is bolder.
    return min(max(nearest * (sizes[nearest] / budget) ** (0.5 + 0.5 * len(sizes)), low), high)


class ToBitrate:
    """Each stretch of frames gets what is left of the budget so far, and the quantiser that fills it.

    A stretch is whole groups, of at least PROMISED_FROM_FRAMES frames. The clip's tail joins the
    stretch before it, since a few frames could not pay for their I-VOP alone.

    Objects keep their --object-qp while the other quantisers can meet the rate. Failing that, all
    of those quantisers are scaled by one factor.
    """

    def __init__(self, line: Line, kbit_per_s: float) -> None:
        self._line, self._kbit_per_s, self._qp = line, kbit_per_s, line.recipe.qp
        self._bytes_per_frame = 1000 / 8 * kbit_per_s / float(line.recipe.header.format.fps)
        self._gop = line.recipe.settings.gop
        self._stretch = -(-PROMISED_FROM_FRAMES // self._gop) * self._gop
        self._pictures: list[Picture] = []
        self._done = 0
        self._scales: set[float] = set()

    def add(self, picture: Picture) -> None:
        if len(self._pictures) == self._stretch + PROMISED_FROM_FRAMES:
            self._encode(self._stretch, last=False)
        self._pictures.append(picture)

    def _trial(self, recipe: Recipe, count: int) -> list[Encoded]:
        trial, qp = [], recipe.qp
        for start in range(0, count, self._gop):
            # One-frame groups can only round a quantiser, so a fraction is spread over them.
            number = (self._done + start) // self._gop
            own = qp if self._gop > 2 else math.floor((number + 1) * qp) - math.floor(number * qp)
            pictures = self._pictures[start : min(start + self._gop, count)]
            trial.append(self._line.encode(replace(recipe, qp=own), self._done + start, pictures))
        return trial

    def _index_bytes(self, frames: int) -> int:
        groups = -(-frames // self._gop)
        return (
            groups * _INDEX_BYTES_PER_GROUP
            if groups > 1 and self._line.recipe.settings.container == "vop"
            else 0
        )

    def _size(self, trial: list[Encoded]) -> int:
        return sum(self._line.packer.size_of(encoded.group) for encoded in trial)

    def _search(
        self,
        trial_at: Callable[[float], list[Encoded]],
        value: float,
        bounds: tuple[float, float],
        budget: float,
    ) -> tuple[float, list[Encoded]]:
        """The value, tried from this one on, whose size is nearest to the budget."""
        sizes: dict[float, int] = {}
        chosen, best = value, list[Encoded]()
        while value not in sizes and len(sizes) < _MAX_TRIALS:
            trial = trial_at(value)
            sizes[value] = self._size(trial)
            if not best or abs(sizes[value] - budget) <= abs(sizes[chosen] - budget):
                chosen, best = value, trial
            if abs(sizes[value] - budget) > _CLOSE_ENOUGH * budget:
                value = _next_qp(sizes, budget, *bounds)
        return chosen, best

    def _encode(self, count: int, last: bool) -> None:
        recipe, total = self._line.recipe, self._done + count
        budget = max(1.0, self._bytes_per_frame * total - self._line.packer.size - self._index_bytes(total))
        own = recipe.settings.object_qp or {}
        best: list[Encoded] = []
        if not own or self._has_other_objects(count):
            self._qp, best = self._search(
                lambda qp: self._trial(replace(recipe, qp=qp), count), self._qp, (MIN_QP, MAX_QP), budget
            )
        if own and (not best or abs(self._size(best) - budget) > _SCALED_BEYOND * budget):
            bounds = MIN_QP / max(own.values()), MAX_QP / min(own.values())
            scale, best = self._search(
                lambda scale: self._trial(replace(recipe, qp=self._qp, object_scale=scale), count),
                1,
                bounds,
                budget,
            )
            self._scales.add(scale)
        for encoded in best:
            self._line.deliver(encoded, last=last and encoded is best[-1])
        self._done, self._pictures = total, self._pictures[count:]

    def _has_other_objects(self, count: int) -> bool:
        """Than those of --object-qp."""
        header, own = self._line.recipe.header, self._line.recipe.settings.object_qp or {}
        ids = set().union(*map(ids_of, self._pictures[:count]))
        return any(map(header.is_object, ids - own.keys()))

    def finish(self) -> None:
        self._encode(len(self._pictures), last=True)
        ratio = (self._line.packer.size + self._index_bytes(self._done)) / (
            self._bytes_per_frame * self._done
        )
        if abs(ratio - 1) <= TOLERANCE:
            if self._scales - {1}:
                factors = " to ".join(dict.fromkeys(f"{pick(self._scales):.2f}" for pick in (min, max)))
                notify(f"to meet --bitrate, the quantisers of --object-qp were multiplied by {factors}")
            return
        is_scaled = bool(self._scales - {1})
        if ratio > 1 and (self._qp > MAX_QP - 1 or is_scaled):
            why = f"even at QP {MAX_QP}, shape, motion and headers need more; raise --bitrate or --gop"
        elif ratio < 1 and (self._qp < MIN_QP + 0.1 or is_scaled):
            why = f"even QP {MIN_QP} needs no more; lower --bitrate, or use --qp {MIN_QP}"
        else:
            why = "no quantiser comes nearer; use --qp"
        asked = self._kbit_per_s
        message = f"{asked:g} kbit/s cannot be reached: the stream takes {ratio * asked:.1f}, and {why}"
        if self._done >= PROMISED_FROM_FRAMES:
            raise VopError(message)
        notify(message)


class ToStillSize:
    """For an intra coder with `bpp`. A still must fit it as a whole file; a clip goes on to `for_clips`."""

    def __init__(self, line: Line, bpp: float, for_clips: Schedule) -> None:
        self._line, self._bpp, self._for_clips = line, bpp, for_clips
        self._first: Picture | None = None
        self._frames = 0

    def add(self, picture: Picture) -> None:
        self._frames += 1
        if self._frames == 1:
            self._first = picture
            return
        if self._first is not None:
            self._for_clips.add(self._first)
            self._first = None
        self._for_clips.add(picture)

    def finish(self) -> None:
        if self._first is None:
            self._for_clips.finish()
            return
        line, header = self._line, self._line.recipe.header
        area = math.prod(header.frame_size)
        covered = (
            area if header.is_opaque else max(1, int(np.count_nonzero(flat_mask(header.format, self._first))))
        )
        ceiling = math.floor(self._bpp * area / 8)
        budget = ceiling - line.packer.size - _GROUP_CHUNK_BYTES
        for trial in range(_MAX_TRIALS):
            encoded = line.encode(
                replace(line.recipe, intra_bytes_per_pixel=budget / covered), 0, [self._first]
            )
            size = line.packer.size + line.packer.size_of(encoded.group)
            if size <= ceiling:
                line.deliver(encoded, last=True)
                return
            if budget <= 0:
                break
            budget = 0 if trial == _MAX_TRIALS - 2 else budget - (size - ceiling) * 2**trial
        raise VopError(
            f"bpp={self._bpp:g} cannot be reached: the smallest file takes {8 * size / area:.3g}; raise bpp"
        )
