"""The curves of a run of `bench`, and the tables of BD-rates and speeds that follow from them."""

import statistics
from dataclasses import dataclass
from typing import NamedTuple

from vopcodec.studies.curves import Comparison, Point, compare
from vopcodec.studies.metrics import ssim_decibels
from vopcodec.studies.tables import NO_FIGURE, Table, percent

Curves = dict[str, dict[str, list[Point]]]  # by clip, then by codec; what failed is missing


class Measure(NamedTuple):
    metric: str  # of --metrics
    key: str  # in a point
    name: str
    axis: str


MEASURES = (
    Measure("psnr", "psnr", "weighted", "PSNR (dB)"),
    Measure("psnr", "psnr-y", "luma", "PSNR-Y (dB)"),
    Measure("psnr", "psnr-alpha", "alpha", "PSNR of the opacity (dB)"),
    Measure("ssim", "ssim-db", "SSIM", "SSIM (dB)"),
)
SCOPE_NAMES = {"objects": "objects", "whole": "whole frames"}
METHODS = {
    "objects": "Rate is the whole stream with its masks. Peers code the objects' box, beside our masks;\n"
    "a recorded curve was made as its file says, and gets our masks unless it has its own.\n"
    "Quality is on the objects' pixels, as decoded. Weighted PSNR is (6Y + U + V) / 8.",
    "whole": "Rate is all bytes. Quality is on all decoded pixels. Weighted PSNR is (6Y + U + V) / 8.",
}
_MOST_COLUMNS = 6  # with more, each measure gets a table


def with_ssim_in_decibels(points: list[Point]) -> list[Point]:
    return [point | {"ssim-db": ssim_decibels(point.get("ssim"))} for point in points]


@dataclass(frozen=True)
class Comparisons:
    """The curves on one kind of material: objects, or whole frames."""

    scope: str
    curves: Curves
    codecs: list[str]
    metrics: list[str]

    @property
    def complete_clips(self) -> list[str]:
        """Mean curves are taken over these alone, so that those of all codecs can be compared."""
        return [clip for clip, curves in self.curves.items() if curves.keys() >= set(self.codecs)]

    def points_of(self, codec: str) -> list[Point]:
        return [point for curves in self.curves.values() for point in curves.get(codec, ())]

    def has(self, codec: str, measure: Measure) -> bool:
        key = measure.key.removesuffix("-db")
        return any(key in point for point in self.points_of(codec))

    @property
    def measures(self) -> list[Measure]:
        asked = (measure for measure in MEASURES if measure.metric in self.metrics)
        return [measure for measure in asked if any(self.has(codec, measure) for codec in self.codecs)]

    def _compare(self, clip: str, anchor: str, codec: str, measure: Measure) -> Comparison:
        curves = self.curves[clip]
        if missing := [name for name in (anchor, codec) if name not in curves]:
            return Comparison(None, f"there is no curve of {missing[0]}")
        first, second = (with_ssim_in_decibels(curves[name]) for name in (anchor, codec))
        return compare(first, second, "bytes", measure.key)

    def against(self, anchor: str, codecs: list[str]) -> dict[tuple[str, Measure], dict[str, Comparison]]:
        """By codec and measure, then by clip. A measure that was not recorded for either side is left out."""
        return {
            (codec, measure): {clip: self._compare(clip, anchor, codec, measure) for clip in self.curves}
            for codec in codecs
            for measure in self.measures
            if self.has(anchor, measure) and self.has(codec, measure)
        }


def _fair_clips(columns: list[dict[str, Comparison]]) -> list[str]:
    """Those with a figure in every column, so that the columns' means can be compared."""
    return [clip for clip in columns[0] if all(column[clip].percent is not None for column in columns)]


def _mean(column: dict[str, Comparison], clips: list[str]) -> str:
    return percent(statistics.fmean(column[clip].percent or 0 for clip in clips) if clips else None)


def _clip_table(title: str, scope: str, columns: dict[str, dict[str, Comparison]]) -> Table:
    figures = list(columns.values())
    rows = [[clip, *(percent(column[clip].percent) for column in figures)] for clip in figures[0]]
    notes = [
        f"{clip}, {name}: {each.remark}."
        for name, column in columns.items()
        for clip, each in column.items()
        if each.remark
    ]
    fair = _fair_clips(figures)
    if len(fair) < len(rows) > 1:
        notes.append("A mean leaves out the clips that lack any figure.")
    if len(rows) > 1 and fair:
        rows.append([f"mean of {len(fair)}", *(_mean(column, fair) for column in figures)])
    return Table(title, METHODS[scope], ["clip", *columns], rows, notes)


@dataclass(frozen=True)
class BenchResults:
    parts: list[Comparisons]
    descriptions: dict[str, str]  # by codec
    anchors: list[str]
    failures: list[str]
    is_shared_machine: bool = False

    def _tested(self, part: Comparisons) -> list[str]:
        return [codec for codec in part.codecs if codec not in self.anchors]

    def _clip_tables(self, part: Comparisons, anchor: str) -> list[Table]:
        found = part.against(anchor, self._tested(part))
        where = f" on {SCOPE_NAMES[part.scope]}" if len(self.parts) > 1 else ""
        title = f"BD-rate against {anchor}{where} (negative is a saving)"
        if not found:
            cause = "they share no measure of quality" if self._tested(part) else "name more --codecs"
            return [Table(title, METHODS[part.scope], [], [], [f"There is nothing to compare: {cause}."])]
        if len(found) <= _MOST_COLUMNS:
            names = [
                codec if measure.key == "psnr" else f"{codec}, {measure.name}" for codec, measure in found
            ]
            return [_clip_table(title, part.scope, dict(zip(names, found.values(), strict=True)))]
        tables = []
        for shown in part.measures:
            if columns := {codec: column for (codec, measure), column in found.items() if measure == shown}:
                tables.append(_clip_table(f"{title}: {shown.name}", part.scope, columns))
        return tables

    def _summary(self) -> Table:
        measures = [each for each in MEASURES if any(each in part.measures for part in self.parts)]
        rows = []
        for codec in (name for name in self.descriptions if name not in self.anchors):
            for part in self.parts:
                for anchor in self.anchors:
                    if found := part.against(anchor, [codec]):
                        clips = _fair_clips(list(found.values()))
                        means = [
                            _mean(found[codec, each], clips) if (codec, each) in found else NO_FIGURE
                            for each in measures
                        ]
                        rows.append([codec, SCOPE_NAMES[part.scope], anchor, str(len(clips)), *means])
        head = ["codec", "on", "against", "clips", *(each.name for each in measures)]
        return Table(
            "Mean BD-rates (negative is a saving)", "Each is the mean of its clips' figures.", head, rows
        )

    def _speeds(self, part: Comparisons) -> Table:
        def speed(points: list[Point], key: str) -> str:
            rates = [point["frames"] / point[key] for point in points if point[key]]
            return f"{statistics.geometric_mean(rates):,.1f}" if rates else NO_FIGURE

        timed = [codec for codec in part.codecs if any("frames" in point for point in part.points_of(codec))]
        clips = [curves for curves in part.curves.values() if curves.keys() >= set(timed)]
        rows = []
        for codec in timed if clips else ():
            points = [point for curves in clips for point in curves[codec]]
            rows.append([codec, speed(points, "encode_seconds"), speed(points, "decode_seconds")])
        notes = [
            f"{row[0]} decodes within its round trip, which counts as encoding."
            for row in rows
            if NO_FIGURE in row
        ]
        notes += ["Several curves were measured at a time, which slows each."] * self.is_shared_machine
        return Table(
            f"Frames a second on {SCOPE_NAMES[part.scope]}",
            "By the clock: the geometric mean of all points. Our times hold the masks; the peers' do not.",
            ["codec", "encode", "decode"],
            rows,
            notes,
        )

    def _lossy_masks(self) -> list[str]:
        return [
            f"{codec} changes the masks, and is measured on the pixels that both hold."
            for codec in self.descriptions
            if any(point.get("wrong_mask_pixels") for part in self.parts for point in part.points_of(codec))
        ]

    def tables(self) -> list[Table]:
        tables = [
            table._replace(notes=[*table.notes, *self._lossy_masks()]) if part.scope == "objects" else table
            for part in self.parts
            for anchor in self.anchors
            for table in self._clip_tables(part, anchor)
        ]
        others = [self._summary()] if len(tables) > 1 else []
        return tables + [table for table in (*others, *map(self._speeds, self.parts)) if table.rows]
