"""The order in which VOPs are coded, and which of them each one predicts from.

A run is up to 32 VOPs from frames that follow each other. Its last VOP comes first, then the one in the
middle, then those of each half in the same way.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vopcodec.modern.texture.motion import MAX_REFERENCES
from vopcodec.modern.texture.syntax.contexts import LAYERS

MAX_RUN = 32
_KEPT_ANCHORS = 3


class Step(NamedTuple):
    """One VOP's part in the order. Layer 0 is the I-VOP, 1 ends a run, and the B-VOPs follow."""

    time: int
    layer: int
    references: tuple[int, ...]
    collocated: int = 0  # which of the first two references was coded later


def _between(before: int, after: int) -> Iterator[tuple[int, int]]:
    if after - before > 1:
        middle = (before + after) // 2
        yield middle, max(LAYERS - (after - before - 1).bit_length(), 2)
        yield from _between(before, middle)
        yield from _between(middle, after)


def _references(time: int, known: Iterable[int]) -> tuple[int, ...]:
    """The nearest earlier VOP, the nearest later one if there is one, then the others by distance."""
    nearest = sorted(known, key=lambda other: (abs(other - time), other))
    earlier, later = (
        [other for other in nearest if other < time],
        [other for other in nearest if other > time],
    )
    front = earlier[:1] + later[:1]
    return tuple(front + [other for other in nearest if other not in front])[:MAX_REFERENCES]


def plan_run(anchors: list[int], length: int) -> list[Step]:
    """The steps of the next run. `anchors` are the times of the last VOPs of earlier runs."""
    if not anchors:
        return [Step(0, 0, ())]
    known, steps = anchors[-_KEPT_ANCHORS:], []
    end = anchors[-1] + length
    for time, layer in [(end, 1), *_between(anchors[-1], end)]:
        references = _references(time, known)
        collocated = int(len(references) > 1 and known.index(references[1]) > known.index(references[0]))
        steps.append(Step(time, layer, references, collocated))
        known.append(time)
    return steps


def with_anchor(anchors: list[int], run: list[Step]) -> list[int]:
    """The anchors that later runs may use."""
    return [*anchors, run[0].time][-_KEPT_ANCHORS:]
