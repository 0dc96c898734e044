"""Gather the shapes that were drawn in a labelling tool into objects."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from vopcodec.base.errors import notify
from vopcodec.media.annotations import folding, runs
from vopcodec.media.annotations.fields import key_of
from vopcodec.media.annotations.ids import identify
from vopcodec.media.annotations.model import Annotations, Mark, Record


class Drawing(NamedTuple):
    kind: str
    label: Any
    group: Any  # a track or a group; None for a shape on its own
    edges: runs.Edges | None  # None for points and lines
    facts: Record


def _owners(drawings: Sequence[Drawing]) -> list[tuple[Any, ...]]:
    """A shape on its own is told from others by its label, and its place among those that share it."""
    seen: Counter[str] = Counter()
    owners = []
    for drawing in drawings:
        label = str(drawing.label)
        seen[label] += drawing.group is None
        owners.append((label, None, seen[label]) if drawing.group is None else (label, key_of(drawing.group)))
    return owners


def gather(clip: Annotations, drawn: Sequence[Sequence[Drawing]], source: object) -> Annotations:
    """Ids are the groups' numbers if each object has its own, and else count up as objects appear."""
    if thin := Counter(drawing.kind for frame in drawn for drawing in frame if drawing.edges is None):
        counts = ", ".join(f"{count} {kind}" for kind, count in thin.items())
        notify(f"{source} also has shapes with no area, which are left out: {counts}")
    drawn = [[drawing for drawing in frame if drawing.edges is not None] for frame in drawn]
    owners = list(map(_owners, drawn))
    distinct = list(dict.fromkeys(owner for frame in owners for owner in frame))
    (numbers,), clip.layout["ids"] = identify([[{"id": owner[1]} for owner in distinct]], (), ("id",))
    ids = dict(zip(distinct, numbers, strict=True))
    for frame, drawings, own in zip(clip.frames, drawn, owners, strict=True):
        for (_, label, _, edges, facts), owner in zip(drawings, own, strict=True):
            assert edges is not None
            before = frame.marks.get(ids[owner], Mark(runs.NO_EDGES, {"category": label}))
            frame.marks[ids[owner]] = Mark(runs.union([before.edges, edges]), before.facts | facts)
    clip.objects = folding.lift_constants(clip.frames)
    return clip
