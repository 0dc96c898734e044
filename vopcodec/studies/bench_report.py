"""The benchmark's results as files: CSV, JSON in CompressAI's layout, tables, plots and a page."""

import json
import re
import statistics
from typing import Any

from vopcodec.base.paddings import BUILT_IN_TOOLS
from vopcodec.base.version import VERSION
from vopcodec.studies.bench_results import (
    METHODS,
    SCOPE_NAMES,
    BenchResults,
    Comparisons,
    Measure,
    with_ssim_in_decibels,
)
from vopcodec.studies.curves import QUALITIES, Point, curve_of
from vopcodec.studies.pages import describe_tools, render
from vopcodec.studies.plots import Panel, inline_svgs, plot_bytes
from vopcodec.studies.tables import Table, csv_text, latex_text, markdown_text, point_table

REPORT_NAME = "report.html"
_USUAL = ("bpp", "bitrate", "bytes", "psnr", "psnr-y", "psnr-u", "psnr-v")
_AVERAGED = (*_USUAL, *(key for key in QUALITIES if key not in _USUAL), "encode_seconds", "decode_seconds")
_COLUMNS = ["clip", "codec", "q", *_USUAL, "mask_bytes", "fill", *_AVERAGED[len(_USUAL) :]]
_COLUMNS += ["frames", "wrong_mask_pixels", "scope"]
_SHOWN = {
    "codec": ("codec", ""),
    "q": ("q", ""),
    "bytes": ("bytes", ","),
    "mask_bytes": ("of them masks", ","),
    "bitrate": ("kbit/s", ",.1f"),
    "psnr": ("PSNR", ".2f"),
    "psnr-y": ("PSNR-Y", ".2f"),
    "psnr-alpha": ("PSNR of opacity", ".2f"),
    "ssim": ("SSIM", ".4f"),
    "encode_seconds": ("encode, s", ".3f"),
    "decode_seconds": ("decode, s", ".3f"),
    "fill": ("fill", ""),
}


def _rows(curves: dict[str, list[Point]]) -> list[Point]:
    return [{"codec": codec, **point} for codec, points in curves.items() for point in points]


def _csv(results: BenchResults) -> str:
    rows = (
        {"clip": clip, "scope": part.scope, **row}
        for part in results.parts
        for clip, curves in part.curves.items()
        for row in _rows(curves)
    )
    return csv_text(rows, _COLUMNS)


def _mean_curve(part: Comparisons, codec: str) -> list[Point]:
    """Rising in rate. A metric that any clip lacks at a point is None there."""
    curves = [part.curves[clip][codec] for clip in part.complete_clips]
    if len(set(map(len, curves))) != 1:  # as recorded curves may be
        return []
    means: list[Point] = []
    for points in zip(*curves, strict=True):
        values: Any = {key: [point.get(key) for point in points] for key in _AVERAGED}
        mean = {key: None if None in each else statistics.fmean(each) for key, each in values.items()}
        means.append({**mean, "q": points[0].get("q")})
    return sorted(means, key=lambda point: point["bytes"])


def _compressai(part: Comparisons, codec: str, description: str) -> str:
    curve = _mean_curve(part, codec)
    keys = [key for key in _AVERAGED if key in _USUAL or any(point[key] is not None for point in curve)]
    document = {
        "name": codec,
        "description": f"{description}. {METHODS[part.scope]} Means over the clips.".replace("\n", " "),
        "results": {key: [point[key] for point in curve] for key in (*keys, "q")},
        "clips": part.complete_clips,
        "version": VERSION,
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _panels(part: Comparisons, measure: Measure) -> list[Panel]:
    """The mean of the clips, if there are several, and then each clip."""
    shown = dict(part.curves)
    if (count := len(part.complete_clips)) > 1:
        shown = {
            f"the mean of {count} clips": {name: _mean_curve(part, name) for name in part.codecs}
        } | shown
    rate, where = ("rate with masks", "object ") if part.scope == "objects" else ("rate", "")
    return [
        Panel(
            title,
            f"{rate} (kbit/s)",
            where + measure.axis,
            {
                codec: curve_of(with_ssim_in_decibels(curves.get(codec, [])), "bitrate", measure.key)
                for codec in part.codecs
            },
        )
        for title, curves in shown.items()
    ]


def _page(results: BenchResults) -> str:
    tables, plots, points = results.tables(), {}, []
    for part in results.parts:
        where = SCOPE_NAMES[part.scope]
        for measure in part.measures:
            if measure.key != "psnr-y" or len(part.measures) == 1:  # it looks just like the weighted one
                plots[f"{measure.axis} on {where}"] = inline_svgs(_panels(part, measure))
        points += [point_table(f"{clip}, {where}", _rows(each), _SHOWN) for clip, each in part.curves.items()]
    if results.failures:
        tables.insert(0, Table("Failures", "", [], [], results.failures))
    names = {word for name in results.descriptions for word in re.split("[-:=+]", name)}
    has_classic = "classic" in names
    tools = describe_tools([tool for tool in BUILT_IN_TOOLS if tool in names or tool == "bbm"] * has_classic)
    codecs = results.descriptions
    return render("bench.html", tables=tables, plots=plots, points=points, codecs=codecs, **tools)


def report_files(results: BenchResults) -> dict[str, str | bytes]:
    """By name. Those of whole frames, in a run that has objects too, have `-whole` in it."""
    files: dict[str, str | bytes] = {
        "results.csv": _csv(results),
        REPORT_NAME: _page(results),
        "tables.tex": latex_text(results.tables()),
        "tables.md": markdown_text(results.tables()),
    }
    for part in results.parts:
        ending = "-whole" if part.scope == "whole" and len(results.parts) > 1 else ""
        for codec in part.codecs if part.complete_clips else ():
            name = re.sub(r"[^\w.+=-]", "_", codec)
            files[f"{name}{ending}.json"] = _compressai(part, codec, results.descriptions[codec])
        for measure in part.measures:
            name = measure.key.removesuffix("-db")
            for kind in ("pdf", "svg"):
                files[f"{name}{ending}.{kind}"] = plot_bytes(_panels(part, measure), kind)
    return files
