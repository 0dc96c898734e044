"""SA-V's masklets: a row of masks for each annotated frame, and lists with a value for each object."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_FRAMES
from vopcodec.media.annotations import fields, folding, runs
from vopcodec.media.annotations.fields import located, without
from vopcodec.media.annotations.ids import identify, with_id
from vopcodec.media.annotations.model import FORM, PLACE, AnnotatedFrame, Annotations, Mark, Record
from vopcodec.media.annotations.segmentations import (
    find_size,
    fold_forms,
    read_segmentation,
    write_mark,
)
from vopcodec.media.naming import default_name

NAME = "sa-v"
_USUAL_STEP = 4  # filmed at 24 frames/s, annotated at 6
_DECIMALS = 10  # of the manual masklets' figures
_NO_MARK = Mark(runs.NO_EDGES, {})


class _History(NamedTuple):
    """An object's area in each frame."""

    areas: Array
    frame_pixels: int
    step: int

    @property
    def mean(self) -> float:
        return int(self.areas.sum()) / max(int(np.count_nonzero(self.areas)), 1)

    @property
    def first(self) -> int:
        return int((self.areas > 0).argmax())


def _exact_or_rounded(figure: Callable[[_History], float]) -> dict[str, Callable[[_History], float]]:
    return {"exact": figure, "rounded": lambda history: round(figure(history), _DECIMALS)}


_MEASURES: folding.Measures = {
    "masklet_size_abs": _exact_or_rounded(lambda history: history.mean),
    "masklet_size_rel": _exact_or_rounded(lambda history: history.mean / history.frame_pixels),
    "masklet_size_bucket": {
        "exact": lambda history: ("small", "medium", "large")[
            (history.mean >= 32**2) + (history.mean >= 96**2)
        ]
    },
    "masklet_visibility_changes": {
        "exact": lambda history: int(np.diff(history.areas[history.first :] > 0).sum())
    },
    "masklet_first_appeared_frame": {"exact": lambda history: history.first * history.step},
    "masklet_frame_count": {"exact": lambda history: len(history.areas)},
}


def _history(clip: Annotations, id: int, step: int) -> _History:
    areas = [runs.area_of(frame.marks.get(id, _NO_MARK).edges) for frame in clip.frames]
    return _History(np.array(areas, np.int64), clip.size.pixels, step)


def _step(document: Record, annotated: int) -> int:
    """How many frames of the video lie between two rows."""
    filmed = fields.whole(document.get("video_frame_count") or 0, '"video_frame_count"', MAX_FRAMES)
    fitting = (
        step for step in (1, _USUAL_STEP, -(-filmed // annotated)) if step and -(-filmed // step) == annotated
    )
    return next(fitting, _USUAL_STEP)


def _rate(document: Record) -> float | None:
    try:
        rate = float(document["video_frame_count"]) / float(document["video_duration"])
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return None
    return rate if math.isfinite(rate) and 1 <= rate <= 1000 else None


def _is_list(value: Any, length: int) -> bool:
    return isinstance(value, list) and len(value) == length


def _sort_keys(document: Record, frames: int, objects: int) -> tuple[list[str], list[str]]:
    """The keys that hold a value for each object in each frame, and those that hold one for each object."""
    lists = {key: value for key, value in document.items() if key.startswith("masklet_")}
    series = [
        key
        for key, rows in lists.items()
        if _is_list(rows, frames) and all(_is_list(row, objects) for row in rows)
    ]
    return series, [key for key, values in lists.items() if key not in series and _is_list(values, objects)]


def _read_frame(clip: Annotations, document: Record, index: int, ids: list[int]) -> AnnotatedFrame:
    number, row = index * clip.layout["step"], document["masklet"][index]
    frame = AnnotatedFrame(
        default_name(number), {"frame": number} | ({} if row else {FORM: {"nothing": row}})
    )
    if row and len(row) != len(ids):
        raise VopError(f"frame {frame.name} has {len(row)} masks for {len(ids)} objects; fill up with null")
    for place, id in enumerate(ids):
        with located(f"frame {frame.name}, object {id - clip.layout['ids'].get('raised', 0)}"):
            edges, form = read_segmentation(row[place] if row else None, clip.size)
        facts = {key: document[key][index][place] for key in clip.layout["series"]}
        frame.marks[id] = Mark(edges, facts | {FORM: form})
    return frame


def read(document: Record, size: tuple[int, int] | None) -> Annotations:
    rows = fields.listed(document["masklet"], '"masklet"')
    rows = [fields.listed(row or [], f'entry {index} of "masklet"') for index, row in enumerate(rows)]
    if not rows:
        raise VopError("it has no masks; check how it was made")
    count, step = max(map(len, rows)), _step(document, len(rows))
    series, columns = _sort_keys(document, len(rows), count)
    if isinstance(document.get("masklet_id"), list) and "masklet_id" not in columns:
        raise VopError(
            f'it has {count} masks a frame, but {len(document["masklet_id"])} of "masklet_id"; mend that'
        )
    objects = [{key: document[key][place] for key in columns} | {PLACE: place} for place in range(count)]
    (ids,), rule = identify([objects], tracks=(), unique=("masklet_id",))
    stated = fields.stated_size(document, "video_width", "video_height")
    clip = Annotations(find_size((mask for row in rows for mask in row), stated, size), [])
    clip.layout = {
        "name": NAME,
        "ids": rule,
        "step": step,
        "rows": len(rows),
        "series": series,
        "columns": columns,
    }
    clip.metadata = without(document, "masklet", *series, *columns)
    if fields.as_whole(document.get("masklet_num")) == count and not isinstance(document["masklet_num"], str):
        clip.layout["counted"] = type(clip.metadata.pop("masklet_num")).__name__
    clip.objects = dict(sorted(zip(ids, objects, strict=True)))
    clip.frames = [_read_frame(clip, document, index, ids) for index in range(len(rows))]
    histories = [(facts, _history(clip, id, step)) for id, facts in clip.objects.items()]
    marks = [mark for frame in clip.frames for mark in frame.marks.values()]
    clip.layout["measured"] = folding.fold_measures(histories, _MEASURES)
    clip.layout["form"] = fold_forms(marks, keep_empty=False)
    folding.fold_places(list(clip.objects.values()))
    if rate := _rate(document):
        clip.fps = Fraction(rate).limit_denominator(1001) / step
    return clip


def _write_object(clip: Annotations, id: int, step: int, is_cut: bool) -> Record:
    ways = dict.fromkeys(_MEASURES, "exact") | clip.layout["measured"]
    figures = folding.measured(_history(clip, id, step), ways, _MEASURES)
    entry = clip.objects[id] | figures if is_cut else figures | clip.objects[id]
    return with_id({"masklet_id": id - 1} | entry, id, clip.layout["ids"]) | {"_id": id}


def _write_row(clip: Annotations, frame: AnnotatedFrame, ids: list[int]) -> Any:
    marks = [frame.marks.get(id, _NO_MARK) for id in ids]
    if FORM in frame.facts and not any(len(mark.edges) for mark in marks):
        return frame.facts[FORM]["nothing"]
    return [write_mark(mark, clip.layout["form"], clip.size) for mark in marks]


def write(clip: Annotations) -> Record:
    """Once frames were trimmed or joined, the figures describe what is left."""
    layout, document = clip.layout, dict(clip.metadata)
    numbers, step = [frame.facts["frame"] for frame in clip.frames], layout["step"]
    if is_cut := numbers != list(range(0, layout["rows"] * step, step)):
        step = max(step, numbers[1] - numbers[0]) if len(numbers) > 1 else step
        if rate := _rate(document):
            document["video_duration"] = len(numbers) * step / rate
        document["video_frame_count"] = float(len(numbers) * step)
    entries = (_write_object(clip, id, step, is_cut) for id in sorted(clip.objects))
    objects = folding.in_order(folding.with_places(entries, 0))
    ids = [entry["_id"] for entry in objects]
    document["masklet"] = [_write_row(clip, frame, ids) for frame in clip.frames]
    document |= {key: [entry.get(key) for entry in objects] for key in layout["columns"]}
    for key in layout["series"]:
        document[key] = [
            [frame.marks.get(id, _NO_MARK).facts.get(key) for id in ids] for frame in clip.frames
        ]
    if "counted" in layout:
        document["masklet_num"] = float(len(ids)) if layout["counted"] == "float" else len(ids)
    return document
