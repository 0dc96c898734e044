"""The results of the boundary-block experiment as tables, CSV, a plot and a page."""

from collections import defaultdict
from typing import Any

import numpy as np

from vopcodec.stream.windows import clip_to_frame
from vopcodec.studies.curves import curve_of
from vopcodec.studies.overlays import block_paths, outline
from vopcodec.studies.pages import data_url, render
from vopcodec.studies.plots import Panel, inline_svgs
from vopcodec.studies.savings import ANCHOR, BLOCK_COUNTS, CASES, MERGING, Study, select, textured_vops
from vopcodec.studies.tables import NO_FIGURE, Table, csv_text, percent

Results = dict[str, Any]

_MEASURES = {"bd_rate": "boundary luma", "bd_rate_whole_file": "whole file"}


def _conditions(results: Results) -> str:
    clip, settings = results["clip"], results["settings"]
    whose = "The paper's" if settings["conditions"] == "paper" else "The encoder's default"
    shape = f"shape error {settings['shape_error']}" if settings["shape_error"] else "lossless shape"
    return (
        f"{whose} conditions: {settings['quantizer']} quantiser, "
        f"DC/AC prediction {'on' if settings['dc_ac_prediction'] else 'off'}, "
        f"search range {settings['search_range']}, {shape}.\n"
        f"QP {', '.join(map(str, settings['qps']))}; {clip['frames']} frame{'s' * (clip['frames'] != 1)} "
        f"of {clip['width']}x{clip['height']} at {clip['fps']:.5g} frames/s."
    )


def _block_table(results: Results) -> Table:
    rows = [
        [f"{case}-VOPs", *(f"{counts[name]:.1f}" if counts else NO_FIGURE for name in BLOCK_COUNTS)]
        for case, counts in results["blocks"].items()
    ]
    notes = [f"The clip has no {case}-VOPs." for case, counts in results["blocks"].items() if not counts]
    title = f"Luma blocks per VOP, and the merges of {MERGING} by stage"
    return Table(title, _conditions(results), ["", *BLOCK_COUNTS], rows, notes)


def _remarks(results: Results) -> list[str]:
    """Tools that share a remark share a line."""
    lines = []
    for name, label in _MEASURES.items():
        for case, by_tool in results["remarks"][name].items():
            tools = defaultdict(list)
            for tool, remark in by_tool.items():
                tools[remark].append(tool)
            lines += [f"{label} {case} ({', '.join(names)}): {remark}." for remark, names in tools.items()]
    return lines


def _saving_table(results: Results) -> Table:
    columns = [(name, case) for name in _MEASURES for case in CASES]
    tools = results["settings"]["tools"][1:]
    rows = [[tool, *(percent(results[name][case][tool]) for name, case in columns)] for tool in tools]
    notes = [
        "Boundary luma: the luma bits of boundary blocks, at equal PSNR on their object pixels.",
        "Whole file: all bytes, at equal object PSNR. Only there does P include the first I-VOP.",
        *(["best moves the grid, so its boundary blocks are not quite those of pad."] * ("best" in tools)),
        *([f"There is nothing to compare: add another tool than {ANCHOR} to --tools."] * (not tools)),
    ]
    head = ["tool", *(f"{_MEASURES[name]} {case}" for name, case in columns)]
    title = f"BD-rate against {ANCHOR} (negative is a saving)"
    return Table(title, _conditions(results), head, rows, notes + _remarks(results))


def tables(results: Results) -> list[Table]:
    return [_block_table(results), _saving_table(results)]


def points_csv(results: Results) -> str:
    """Each row has all that `encode` needs to make its stream again."""
    shared = {name: value for name, value in results["settings"].items() if not isinstance(value, list)}
    return csv_text(({**point, **shared} for point in results["points"]), [*results["points"][0], *shared])


def _panels(results: Results, rate: str, quality: str, labels: tuple[str, str]) -> list[Panel]:
    points = [point for point in results["points"] if point["vops"]]
    tools = results["settings"]["tools"]
    return [
        Panel(f"{case}-VOPs", *labels, {t: curve_of(select(points, case, t), rate, quality) for t in tools})
        for case in CASES
    ]


def boundary_panels(results: Results) -> list[Panel]:
    return _panels(results, "bits_per_vop", "psnr", ("boundary luma (bits per VOP)", "boundary PSNR-Y (dB)"))


def _example_vop(study: Study) -> dict[str, Any] | None:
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
        "caption": f"Object {label} in frame {frame}, as an I-VOP with {MERGING} at QP {qp}",
        "blocks": record.blocks,
        "box": vop.box,
        "picture": data_url(pixels),
        "paths": {**block_paths(record.detail), "shape": outline(vop.mask)},
    }


def report_page(name: str, study: Study, results: Results) -> str:
    whole = _panels(results, "file_bytes", "object_psnr", ("whole file (bytes)", "object PSNR (dB)"))
    return render(
        "savings.html",
        name=name,
        tables=tables(results),
        plots={"Boundary luma": inline_svgs(boundary_panels(results)), "Whole file": inline_svgs(whole)},
        vop=_example_vop(study),
    )
