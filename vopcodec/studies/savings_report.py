"""The results of the boundary-block experiment as tables, CSV, a plot and a page."""

import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vopcodec.stream.windows import clip_to_frame
from vopcodec.studies.curves import curve_of
from vopcodec.studies.overlays import block_paths, outline
from vopcodec.studies.pages import data_url, describe_tools, render
from vopcodec.studies.plots import Panel, inline_svgs
from vopcodec.studies.savings import ANCHOR, BLOCK_COUNTS, CASES, MERGING, Study, select, textured_vops
from vopcodec.studies.tables import NO_FIGURE, Table, csv_text, percent, point_table

Results = dict[str, Any]
ByClip = Mapping[str, Results]  # all under the same settings

_MEASURES = {"bd_rate": "boundary luma", "bd_rate_whole_file": "whole file"}
_DEFINITIONS = {
    "bd_rate": "Boundary luma: the luma bits of boundary blocks, at equal PSNR on their object pixels.",
    "bd_rate_whole_file": "Whole file: all bytes, at equal object PSNR. Only there does P include the first "
    "I-VOP.",
}
_PAPERS_COUNTS = BLOCK_COUNTS[:3]
_PAPERS_RESULT = f"On their own clips, Moon and Kweon (1997) saved 6 to 11 % with {MERGING}."
_SHOWN = {
    "tool": ("tool", ""),
    "case": ("VOPs", ""),
    "qp": ("QP", ""),
    "bits_per_vop": ("boundary luma, bits per VOP", ",.0f"),
    "psnr": ("boundary PSNR-Y", ".2f"),
    "file_bytes": ("file, bytes", ","),
    "object_psnr": ("object PSNR", ".2f"),
}


def _first(clips: ByClip) -> Results:
    return next(iter(clips.values()))


def _conditions(clips: ByClip) -> str:
    clip, settings = _first(clips)["clip"], _first(clips)["settings"]
    whose = "The paper's" if settings["conditions"] == "paper" else "The encoder's default"
    shape = f"shape error {settings['shape_error']}" if settings["shape_error"] else "lossless shape"
    material = (
        f"{clip['frames']} frame{'s' * (clip['frames'] != 1)} "
        f"of {clip['width']}x{clip['height']} at {clip['fps']:.5g} frames/s"
    )
    return (
        f"{whose} conditions: {settings['quantizer']} quantiser, "
        f"DC/AC prediction {'on' if settings['dc_ac_prediction'] else 'off'}, "
        f"search range {settings['search_range']}, {shape}.\n"
        f"QP {', '.join(map(str, settings['qps']))}; {f'{len(clips)} clips' if len(clips) > 1 else material}."
    )


def _remarks(results: Results, measure: str) -> list[str]:
    """Tools that share a remark share a line."""
    lines = []
    for case, by_tool in results["remarks"][measure].items():
        tools = defaultdict(list)
        for tool, remark in by_tool.items():
            tools[remark].append(tool)
        lines += [f"{_MEASURES[measure]} {case} ({', '.join(names)}): {why}." for why, names in tools.items()]
    return lines


def _tool_notes(tools: Sequence[str]) -> list[str]:
    return [
        *(["best moves the grid, so its boundary blocks are not quite those of pad."] * ("best" in tools)),
        *([f"There is nothing to compare: add another tool than {ANCHOR} to --tools."] * (not tools)),
    ]


def _tables_of_one(clips: ByClip) -> list[Table]:
    results = _first(clips)
    blocks = Table(
        f"Luma blocks per VOP, and the merges of {MERGING} by stage",
        _conditions(clips),
        ["", *BLOCK_COUNTS],
        [
            [f"{case}-VOPs", *(f"{counts[name]:.1f}" if counts else NO_FIGURE for name in BLOCK_COUNTS)]
            for case, counts in results["blocks"].items()
        ],
        [f"The clip has no {case}-VOPs." for case, counts in results["blocks"].items() if not counts],
    )
    columns, tools = [(name, case) for name in _MEASURES for case in CASES], results["settings"]["tools"][1:]
    remarks = [line for measure in _MEASURES for line in _remarks(results, measure)]
    savings = Table(
        f"BD-rate against {ANCHOR} (negative is a saving)",
        _conditions(clips),
        ["tool", *(f"{_MEASURES[name]} {case}" for name, case in columns)],
        [[tool, *(percent(results[name][case][tool]) for name, case in columns)] for tool in tools],
        [*_DEFINITIONS.values(), *_tool_notes(tools), *remarks],
    )
    return [blocks, savings]


def _mean_savings(clips: ByClip, measure: str, case: str) -> dict[str, float | None]:
    """Over the clips that have a figure for every tool, so that the tools can be compared."""
    rows = [results[measure][case] for results in clips.values()]
    full = [row for row in rows if None not in row.values()]
    return {tool: statistics.fmean(row[tool] for row in full) if full else None for tool in rows[0]}


def _blocks_by_clip(clips: ByClip) -> Table:
    counted = {name: results["blocks"]["I"] for name, results in clips.items() if results["blocks"]["I"]}
    figures = {name: [counts[kind] for kind in _PAPERS_COUNTS] for name, counts in counted.items()}
    means = [("mean", np.mean(list(figures.values()), axis=0).tolist())] if figures else []
    rows = [
        [name, *(f"{count:.1f}" for count in row), f"{100 * row[2] / row[1]:.0f} %" if row[1] else NO_FIGURE]
        for name, row in (*figures.items(), *means)
    ]
    title = f"Luma blocks per I-VOP, and those that {MERGING} merges away"
    return Table(title, _conditions(clips), ["clip", *_PAPERS_COUNTS, "share merged"], rows)


def _savings_by_clip(clips: ByClip, measure: str) -> Table:
    tools = _first(clips)["settings"]["tools"][1:]
    columns = [(tool, case) for tool in tools for case in CASES]
    means = {case: _mean_savings(clips, measure, case) for case in CASES}
    figures = [*((name, results[measure]) for name, results in clips.items()), ("mean", means)]
    rows = [[name, *(percent(each[case][tool]) for tool, case in columns)] for name, each in figures]
    notes = [_DEFINITIONS[measure]]
    if measure == "bd_rate":
        notes += [*[_PAPERS_RESULT] * (MERGING in tools), *_tool_notes(tools)]
    notes += [f"{name}, {line}" for name, results in clips.items() for line in _remarks(results, measure)]
    if any(NO_FIGURE in row[1:] for row in rows):
        notes.append("The means for I and for P each leave out the clips that lack any of their figures.")
    title = f"BD-rate against {ANCHOR}, {_MEASURES[measure]} (negative is a saving)"
    return Table(title, _conditions(clips), ["clip", *map(" ".join, columns)], rows, notes)


def tables(clips: ByClip) -> list[Table]:
    if len(clips) == 1:
        return _tables_of_one(clips)
    return [_blocks_by_clip(clips), *(_savings_by_clip(clips, measure) for measure in _MEASURES)]


def document(clips: ByClip) -> dict[str, Any]:
    """What --json writes: a lone clip's results, or each clip's and their means."""
    if len(clips) == 1:
        return _first(clips)
    means = {measure: {case: _mean_savings(clips, measure, case) for case in CASES} for measure in _MEASURES}
    return {**{key: _first(clips)[key] for key in ("version", "settings")}, **means, "clips": dict(clips)}


def points_csv(clips: ByClip) -> str:
    """Each row has all that `encode` needs to make its stream again."""
    shared = {key: value for key, value in _first(clips)["settings"].items() if not isinstance(value, list)}
    rows = [
        ({"clip": name} if len(clips) > 1 else {}) | point | shared
        for name, results in clips.items()
        for point in results["points"]
    ]
    return csv_text(rows, list(rows[0]))


def _panels(clips: ByClip, rate: str, quality: str, labels: tuple[str, str]) -> list[Panel]:
    panels = []
    for name, results in clips.items():
        points, tools = [point for point in results["points"] if point["vops"]], results["settings"]["tools"]
        for case in CASES:
            curves = {tool: curve_of(select(points, case, tool), rate, quality) for tool in tools}
            panels.append(Panel(f"{name}, " * (len(clips) > 1) + f"{case}-VOPs", *labels, curves))
    return panels


def boundary_panels(clips: ByClip) -> list[Panel]:
    return _panels(clips, "bits_per_vop", "psnr", ("boundary luma (bits per VOP)", "boundary PSNR-Y (dB)"))


def example_vop(name: str, study: Study) -> dict[str, Any] | None:
    """In the frame with the most object pixels, the VOP with the most merges."""
    sizes = [np.count_nonzero(np.asarray(picture.mask)) for picture in study.pictures]
    frame, qp = int(np.argmax(sizes)), study.experiment.qps[0]
    reader = study.round_trip(study.settings("I", MERGING, qp), [study.pictures[frame]])
    (decoded,) = reader.frames()
    found = max(textured_vops(decoded), key=lambda each: each[1].blocks.merged, default=None)
    if found is None:
        return None
    (label, record, vop), picture = found, reader.picture(decoded).frame
    assert picture is not None
    assert record.detail is not None
    rgb = picture.rgb()
    pixels = np.zeros((vop.box.height, vop.box.width, 3), np.uint8)
    in_frame, in_box = clip_to_frame(vop.box, rgb.shape)
    pixels[in_box] = rgb[in_frame]
    return {
        "caption": f"Object {label} in frame {frame} of {name}, as an I-VOP with {MERGING} at QP {qp}",
        "blocks": record.blocks,
        "box": vop.box,
        "picture": data_url(pixels),
        "paths": {**block_paths(record.detail), "shape": outline(vop.mask)},
    }


def report_page(clips: ByClip, example: dict[str, Any] | None) -> str:
    whole = _panels(clips, "file_bytes", "object_psnr", ("whole file (bytes)", "object PSNR (dB)"))
    return render(
        "savings.html",
        name=f"{len(clips)} clips" if len(clips) > 1 else next(iter(clips)),
        tables=tables(clips),
        plots={"Boundary luma": inline_svgs(boundary_panels(clips)), "Whole file": inline_svgs(whole)},
        points=[point_table(name, results["points"], _SHOWN) for name, results in clips.items()],
        vop=example,
        **describe_tools(_first(clips)["settings"]["tools"]),
    )
