"""COCO's `segmentation` value to edges and back, with the form that it was written in."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.media.annotations import runs
from vopcodec.media.annotations.fields import (
    check_same_size,
    coordinate,
    frame_size,
    listed,
    whole,
    without,
)
from vopcodec.media.annotations.model import FORM, Mark, Record
from vopcodec.media.annotations.runs import NO_EDGES, Edges, Size


def _size_of(segmentation: Record) -> Size:
    sides = segmentation.get("size")
    if not isinstance(sides, list) or len(sides) != 2:
        raise VopError(
            f'the size of its mask is {sides!r:.40}; write {{"size": [rows, columns], "counts": ...}}'
        )
    return frame_size(sides[1], sides[0])


def find_size(segmentations: Iterable[Any], *stated: tuple[int, int] | None) -> Size:
    """That of the first run lengths, or else the first that is stated."""
    flaw = None
    for segmentation in segmentations:
        if isinstance(segmentation, dict) and "counts" in segmentation:
            try:
                return _size_of(segmentation)
            except VopError as error:
                flaw = flaw or error  # told with its frame and object later, if a size turns up
    if size := next(filter(None, stated), None):
        return Size(*size)
    raise flaw or VopError("it gives no frame size to draw polygons at; name the clip too, or give --size")


def _counts(value: Any, size: Size) -> Array:
    if isinstance(value, str):
        return runs.unpack_counts(value)
    counts = listed(value, '"counts"')
    if set(map(type, counts)) != {int} or max(map(abs, counts)) > size.pixels * 2**16:
        counts = [whole(count, "a run length", size.pixels) for count in counts]
    return np.array(counts, np.int64)


def _read_runs(segmentation: Record, size: Size) -> tuple[Edges, Record]:
    check_same_size(_size_of(segmentation), size)
    written = segmentation.get("counts")
    counts = _counts(written, size)
    edges = runs.edges_of_counts(counts, size)
    form: Record = {}
    if isinstance(written, list):
        form["counts"] = "texts" if isinstance(written[0], str) else "numbers"
    if len(ends := runs.run_ends(edges, size)) != len(counts):  # it has runs of no length
        form["cuts"] = list((Counter(counts.cumsum().tolist()) - Counter(ends.tolist())).elements())
    has_plain_size = all(isinstance(side, int) for side in segmentation["size"])
    if others := without(segmentation, "counts", *["size"] * has_plain_size):
        form["others"] = others
    return edges, form


def _polygon(points: Any) -> list[float]:
    points = listed(points, "a polygon")
    flat = [
        coordinate(value) for point in points for value in (point if isinstance(point, list) else [point])
    ]
    if len(flat) % 2:
        raise VopError(f"its polygon has {len(flat)} coordinates; give an x and a y for each point")
    return flat


def read_segmentation(segmentation: Any, size: Size) -> tuple[Edges, Record]:
    """Polygons get the plain form, so they come back as run lengths."""
    if not segmentation:
        return NO_EDGES, {"nothing": segmentation}
    if isinstance(segmentation, dict):
        return _read_runs(segmentation, size)
    if not isinstance(segmentation, list):
        raise VopError(f"its mask is {segmentation!r:.40}; it must be run lengths or a list of polygons")
    polygons = segmentation if isinstance(segmentation[0], list) else [segmentation]
    if all(isinstance(point, list) and len(point) == 2 for point in polygons):
        polygons = [polygons]
    return runs.edges_of_polygons(list(map(_polygon, polygons)), size), {}


def write_segmentation(edges: Edges, form: Record, size: Size) -> Any:
    if "nothing" in form and not len(edges):
        return form["nothing"]
    ends = np.sort(np.append(runs.run_ends(edges, size), np.array(form.get("cuts", []), np.int64)))
    counts = np.diff(ends, prepend=0)
    written: Any = counts.tolist() if "counts" in form else runs.pack_counts(counts, size)
    if form.get("counts") == "texts":
        written = list(map(str, written))
    return {"size": [size.height, size.width], "counts": written, **form.get("others", {})}


def write_mark(mark: Mark, usual_form: Record, size: Size) -> Any:
    return write_segmentation(mark.edges, mark.facts.get(FORM, usual_form), size)


def fold_forms(marks: Sequence[Mark], keep_empty: bool = True) -> Record:
    """Take the commonest form out of the marks. With `keep_empty`, it stays as the sign of an empty mask."""
    commonest = Counter(repr(mark.facts[FORM]) for mark in marks).most_common(1)
    usual: Record = {}
    for edges, facts in marks:
        if repr(facts[FORM]) == commonest[0][0]:
            usual = facts[FORM] if keep_empty and not len(edges) else facts.pop(FORM)
    return usual
