"""Label maps, one after the other, to those that are coded in their place."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.modern.masks.canvas import count_cracks, frame_of
from vopcodec.modern.masks.lossy.flicker import flicker, hold_back
from vopcodec.modern.masks.lossy.prices import Guide
from vopcodec.modern.masks.lossy.search import move_outlines, new_search
from vopcodec.modern.masks.lossy.sheet import Past, Sheet, new_sheet
from vopcodec.modern.masks.lossy.thin import remove_thin_parts

_STEADINESS = (1, 2, 4)  # tried in turn, until the result flickers no more than the source


def _busy_part(labels: Array, room: int) -> tuple[slice, slice]:
    rows = np.flatnonzero(labels.max(axis=1))
    columns = np.flatnonzero(labels[rows[0] : rows[-1] + 1].max(axis=0))
    return np.s_[
        max(rows[0] - room, 0) : rows[-1] + 1 + room, max(columns[0] - room, 0) : columns[-1] + 1 + room
    ]


def _areas(labels: Array) -> Array:
    flat = labels.ravel()
    ends = np.append(np.flatnonzero(flat[1:] != flat[:-1]), flat.size - 1)
    return np.bincount(flat[ends], np.diff(ends, prepend=-1))


def _spare_small_objects(source: Array, result: Array, areas: Array) -> Array:
    """Objects that lost over half of their pixels get all back, which takes none of another's own.

    Gives their ids.
    """
    shrunk = 2 * np.bincount(source[source != result], minlength=len(areas)) > areas
    shrunk[0] = False
    if shrunk.any():
        np.copyto(result, source, where=shrunk[source])
    return np.flatnonzero(shrunk)


def _with_moved_outlines(sheet: Sheet, guide: Guide) -> Array:
    canvas = sheet.canvas
    sheet.result[:], canvas.walked[:] = canvas.labels, 0
    move_outlines(new_search(guide, count_cracks(canvas.labels, canvas.stride)), sheet)
    np.copyto(sheet.result, sheet.past.result, where=sheet.calm)
    return frame_of(canvas, sheet.result)


class FrameSimplifier:
    """The caller keeps the `Past`, which is large."""

    def __init__(self, tolerance: int, guide: Guide, largest_id: int) -> None:
        self._tolerance, self._guide = tolerance, guide
        self._reaches = np.full(largest_id + 1, tolerance, np.uint8)
        self._credit = np.zeros(2, int)  # how much less the results have flickered than the sources

    def after(self, past: Past | None, source: Array) -> Past:
        """The next past, whose `result` is the label map to code."""
        if past is None:
            source, result = source.copy(), self._result(source, None, 0)
            return Past(source, source, result, result)
        if np.array_equal(source, past.source):
            return Past(past.source, past.source, past.result, past.result)
        self._credit += flicker(source, past.source, past.older_source)
        result = self._steady_result(source, past)
        self._credit -= flicker(result, past.result, past.older_result)
        return Past(source.copy(), past.source, result, past.result)

    def _steady_result(self, source: Array, past: Past) -> Array:
        tried = []
        for steadiness in _STEADINESS:
            result = self._result(source, past, steadiness)
            excess = max(flicker(result, past.result, past.older_result) - self._credit)
            if excess <= 0:
                return result
            tried.append((excess, result))
        _, result = min(tried, key=lambda each: each[0])
        hold_back(source, result, past, self._tolerance, self._credit)
        _spare_small_objects(source, result, _areas(source))
        return result

    def _result(self, source: Array, past: Past | None, steadiness: int) -> Array:
        result = np.zeros(source.shape, source.dtype)
        if source.any():
            part = _busy_part(source if past is None else source | past.source, self._tolerance)
            near_past = None if past is None else Past(*(frame[part] for frame in past))
            result[part] = self._busy_result(source[part], near_past, steadiness)
        return result

    def _busy_result(self, source: Array, past: Past | None, steadiness: int) -> Array:
        """An object that would lose half of itself has half the tolerance from now on, but at least 1."""
        areas, reaches = _areas(source), self._reaches
        while True:
            sheet = new_sheet(source, reaches, past)._replace(steadiness=steadiness)
            for reach in np.unique(reaches[np.flatnonzero(areas)]).tolist():
                remove_thin_parts(sheet, reach)
            shrunk = _spare_small_objects(source, frame_of(sheet.canvas, sheet.canvas.labels), areas)
            if np.all(reaches[shrunk] == 1):
                result = _with_moved_outlines(sheet, self._guide)
                shrunk = _spare_small_objects(source, result, areas)
                if np.all(reaches[shrunk] == 1):
                    return result
            reaches[shrunk] = (reaches[shrunk] + 1) // 2
