"""The benchmark's results as a table, CSV, JSON in CompressAI's layout, and a page."""

import statistics
from dataclasses import dataclass
from typing import Any

from vopcodec.base.version import VERSION
from vopcodec.studies.bench import describe_codec
from vopcodec.studies.curves import Comparison, Point, compare, curve_of
from vopcodec.studies.pages import render
from vopcodec.studies.plots import Panel, inline_svg
from vopcodec.studies.tables import Table, csv_text, percent

_METRICS = ("bpp", "bitrate", "bytes", "psnr", "psnr-y", "psnr-u", "psnr-v")
_METHOD = (
    "Rate is the whole stream with its lossless masks; our modern profile codes the peers' masks.\n"
    "Quality is object PSNR, (6Y + U + V) / 8, on what each codec's decoder gave back."
)


@dataclass(frozen=True)
class BenchResults:
    curves: dict[str, dict[str, list[Point]]]  # by clip, then by codec; what failed is missing
    codecs: list[str]
    anchor: str
    failures: list[str]

    @property
    def complete_clips(self) -> list[str]:
        """Means are taken over these alone, so that those of all codecs can be compared."""
        return [clip for clip, curves in self.curves.items() if curves.keys() >= set(self.codecs)]

    def _comparison(self, clip: str, codec: str) -> Comparison:
        curves = self.curves[clip]
        if not curves.keys() >= {self.anchor, codec}:
            return Comparison(None, "a run failed")
        return compare(curves[self.anchor], curves[codec], "bytes", "psnr")

    def table(self) -> Table:
        others = [codec for codec in self.codecs if codec != self.anchor]
        title = f"BD-rate against {self.anchor} (negative is a saving)"
        if not others:
            return Table(title, _METHOD, [], [], ["There is nothing to compare: name more --codecs."])
        found = {clip: {codec: self._comparison(clip, codec) for codec in others} for clip in self.curves}
        rows = [[clip, *(percent(each.percent) for each in row.values())] for clip, row in found.items()]
        figures = [
            [each.percent for each in row.values() if each.percent is not None] for row in found.values()
        ]
        full = [row for row in figures if len(row) == len(others)]
        if len(rows) > 1 and full:
            means = (percent(statistics.fmean(column)) for column in zip(*full, strict=True))
            rows.append([f"mean of {len(full)}", *means])
        notes = [
            f"{clip}, {codec}: {each.remark}."
            for clip, row in found.items()
            for codec, each in row.items()
            if each.remark
        ]
        if len(full) < len(found):
            notes.append("A mean leaves out the clips that lack any figure.")
        return Table(title, _METHOD, ["clip", *others], rows, notes)

    def csv(self) -> str:
        rows = (
            {"clip": clip, "codec": codec, **point}
            for clip, curves in self.curves.items()
            for codec, points in curves.items()
            for point in points
        )
        return csv_text(rows, ["clip", "codec", "q", *_METRICS, "mask_bytes", "fill"])

    def _mean_curve(self, codec: str) -> list[Point]:
        """Rising in rate. A metric that any clip lacks at a point is None there."""
        means = []
        for points in zip(*(self.curves[clip][codec] for clip in self.complete_clips), strict=True):
            values = {metric: [point[metric] for point in points] for metric in _METRICS}
            mean = {
                metric: None if None in each else statistics.fmean(each) for metric, each in values.items()
            }
            means.append({**mean, "q": points[0]["q"]})
        return means[::-1]

    def compressai(self, codec: str) -> dict[str, Any]:
        curve = self._mean_curve(codec)
        return {
            "name": codec,
            "description": f"{describe_codec(codec)}. {_METHOD} Means over the clips.".replace("\n", " "),
            "results": {metric: [point[metric] for point in curve] for metric in (*_METRICS, "q")},
            "clips": self.complete_clips,
            "version": VERSION,
        }

    def _panel(self, title: str, curves: dict[str, list[Point]]) -> Panel:
        shown = {codec: curve_of(curves.get(codec, []), "bitrate", "psnr") for codec in self.codecs}
        return Panel(title, "rate with masks (kbit/s)", "object PSNR (dB)", shown)

    def page(self) -> str:
        plots, tables = {}, [self.table()]
        if (count := len(self.complete_clips)) > 1:
            means = {codec: self._mean_curve(codec) for codec in self.codecs}
            plots[f"The mean of {count} clips"] = inline_svg([self._panel("", means)])
        plots["Clip by clip"] = inline_svg([self._panel(*each) for each in self.curves.items()])
        if self.failures:
            tables.append(Table("Failures", "", [], [], self.failures))
        codecs = {codec: describe_codec(codec) for codec in self.codecs}
        return render("bench.html", tables=tables, plots=plots, codecs=codecs)
