"""Entries that each hold one object in one frame, as COCO's annotations do, to marks and back."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from vopcodec.media.annotations import folding, runs
from vopcodec.media.annotations.fields import located, without
from vopcodec.media.annotations.ids import TRACK_KEYS, identify, with_id
from vopcodec.media.annotations.model import FORM, PLACE, Annotations, Mark, Record
from vopcodec.media.annotations.segmentations import fold_forms, read_segmentation, write_segmentation

_MEASURES = {"area": folding.AREAS, "bbox": folding.BOXES}
_PARTS = "_parts"  # the entries themselves, where a frame has several for one object


def segmentation_of(entry: Record) -> Any:
    """An entry holds its mask, or is itself run lengths."""
    if "segmentation" in entry or "counts" not in entry:
        return entry.get("segmentation")
    return {key: entry[key] for key in ("size", "counts") if key in entry}


def _read_entry(entry: Record, size: runs.Size) -> Mark:
    edges, form = read_segmentation(segmentation_of(entry), size)
    if "segmentation" in entry:
        return Mark(edges, without(entry, "segmentation") | {FORM: form})
    others = without(entry, "size", "counts") if "counts" in entry else entry
    return Mark(edges, others | {FORM: form | {"bare": True}})


def _write_entry(mark: Mark, usual_form: Record, size: runs.Size) -> Record:
    form = mark.facts.get(FORM, usual_form)
    segmentation = write_segmentation(mark.edges, form, size)
    mask = (segmentation or {}) if form.get("bare") else {"segmentation": segmentation}
    return without(mark.facts, FORM, _PARTS) | mask


def _joined(parts: Sequence[Mark], size: runs.Size) -> Mark:
    if len(parts) == 1:
        return parts[0]
    edges = runs.union([part.edges for part in parts])
    extent = folding.extent_of(edges, size)
    whole = {"area": extent[0], "bbox": list(extent[1])}
    facts = {key: whole.get(key, value) for key, value in parts[0].facts.items()}
    return Mark(edges, facts | {FORM: {}, _PARTS: [_write_entry(part, {}, size) for part in parts]})


def read_instances(
    clip: Annotations,
    entries: Sequence[Sequence[Record]],
    tracks: Sequence[str] = TRACK_KEYS,
    unique: Sequence[str] = ("category_id",),
) -> Annotations:
    """Fill the clip's frames from their `entries`, each of which has its PLACE. See `identify` for ids."""
    ids, rule = identify(entries, tracks, unique)
    for index, (frame, own_ids, own) in enumerate(zip(clip.frames, ids, entries, strict=True)):
        parts: dict[int, list[Mark]] = {}
        for id, entry in zip(own_ids, own, strict=True):
            called = f"object {id - rule.get('raised', 0)}"
            if "id" in entry and rule.get("key") != "id":
                called += f" (annotation {entry['id']!r:.30})"
            with located(f"frame {frame.name or index}, {called}"):
                parts.setdefault(id, []).append(_read_entry(entry, clip.size))
        frame.marks = {id: _joined(parts[id], clip.size) for id in sorted(parts)}
    marks = [mark for frame in clip.frames for mark in frame.marks.values()]
    extents = [(mark.facts, folding.extent_of(mark.edges, clip.size)) for mark in marks]
    has_parts = any(_PARTS in mark.facts for mark in marks)
    clip.layout |= {
        "ids": rule,
        "form": fold_forms(marks),
        "measured": folding.fold_measures(extents, _MEASURES),
        "first": 0 if has_parts else folding.fold_places([mark.facts for mark in marks]),
    }
    clip.objects = folding.lift_constants(clip.frames)
    folding.name_categories(clip)
    return clip


def _entries_of(clip: Annotations, id: int, mark: Mark) -> list[Record]:
    layout, size = clip.layout, clip.size
    facts = folding.object_entry(clip, id) | mark.facts
    entries: list[Record] = facts.get(_PARTS, [])
    parts = [_read_entry(entry, size).edges for entry in entries]
    if not parts or not np.array_equal(runs.union(parts), mark.edges):
        facts |= {
            key: value
            for key, value in folding.measured(
                folding.extent_of(mark.edges, size), layout["measured"], _MEASURES
            ).items()
            if key not in facts
        }
        entries = [_write_entry(Mark(mark.edges, facts), layout["form"], size)]
    return [with_id(entry, id, layout["ids"]) for entry in entries]


def write_instances(clip: Annotations) -> list[list[Record]]:
    """Each frame's entries, with their PLACE."""
    frames = [
        [entry for id in sorted(frame.marks) for entry in _entries_of(clip, id, frame.marks[id])]
        for frame in clip.frames
    ]
    placed = iter(folding.with_places((entry for frame in frames for entry in frame), clip.layout["first"]))
    return [list(islice(placed, len(frame))) for frame in frames]


def placed(frames: Sequence[Sequence[Record]]) -> list[list[Record]]:
    """For `read_instances`, where a file lists its entries frame by frame."""
    places = iter(range(sum(map(len, frames))))
    return [[entry | {PLACE: next(places)} for entry in frame] for frame in frames]
