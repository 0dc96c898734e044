"""A stream's figures as lines of text."""

import json
import math
import statistics
from typing import TYPE_CHECKING, Any

from vopcodec.base.settings import CODING_THE_REST

if TYPE_CHECKING:
    from vopcodec.jobs.encoding import EncodeResult
    from vopcodec.jobs.measurements import ShapeErrors
    from vopcodec.studies.metrics import Psnr

_LISTED_IDS = 20
_FACT_WIDTH = 200


def _decibels(value: float) -> str:
    return f"{value:.2f} dB" if math.isfinite(value) else "exact"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_lines(name: str, info: dict[str, Any]) -> list[str]:
    ids = info["object_ids"]
    bits_per_pixel = 8 * info["bytes"] / (info["width"] * info["height"])
    rate = f"{bits_per_pixel:.3f} bits a pixel" if info["frames"] == 1 else f"{info['kbit_per_s']:.1f} kbit/s"
    remarks = {
        "masks alone": not info["picture"],
        info["picture"]: info["picture"] not in (None, "grey", "4:2:0"),
        "whole pictures beside the masks": info["picture_mode"] == "whole",
    }
    lines = [
        f"{name}: {info['bytes']:,} bytes, {rate}",
        f"{count(info['frames'], 'frame')} of {info['width']}x{info['height']} "
        f"at {info['fps']:.5g} frames/s, {info['profile']} profile"
        + "".join(f", {remark}" for remark, applies in remarks.items() if applies),
    ]
    if info["mask"] == "alpha":
        lines.append("one object with grey alpha")
    elif info["mask"]:
        more = f" and {len(ids) - _LISTED_IDS:,} more" if len(ids) > _LISTED_IDS else ""
        layered = " (layers, which may overlap)" * info["layered"]
        lines.append(f"object ids: {', '.join(map(str, ids[:_LISTED_IDS])) or 'none'}{more}{layered}")
    return lines


def fact_lines(info: dict[str, Any], names_by_frame: list[str]) -> list[str]:
    objects = list(info["objects"].items())
    named = [
        ("metadata", info["metadata"]),
        *((f"object {key}", each) for key, each in objects[:_LISTED_IDS]),
    ]
    whole = [f"{name}: {json.dumps(facts, ensure_ascii=False)}" for name, facts in named if facts]
    lines = [line if len(line) <= _FACT_WIDTH else f"{line[:_FACT_WIDTH]}..." for line in whole]
    if names_by_frame:
        lines.append(f"facts by frame: {', '.join(names_by_frame[:_LISTED_IDS])}")
    if names_by_frame or len(objects) > _LISTED_IDS or lines != whole:
        lines.append("--json prints all facts in full")
    return lines


def ledger_lines(info: dict[str, Any]) -> list[str]:
    total = 8 * info["bytes"]
    rows = [(kind, bits) for kind, bits in info["bits"].items() if bits] + [("total", total)]
    return ["bits:", *(f"  {kind:<14}{bits:>14,}{100 * bits / total:>7.1f} %" for kind, bits in rows)]


def _psnr_text(psnr: "Psnr") -> str:
    if psnr.u is None or psnr.v is None or math.isinf(min(psnr.y, psnr.u, psnr.v)):
        return _decibels(psnr)
    weighted = "unbounded, since a plane is exact" if math.isinf(psnr) else _decibels(psnr)
    return f"{weighted} (Y {psnr.y:.2f}, U {psnr.u:.2f}, V {psnr.v:.2f})"


def _shape_lines(errors: "ShapeErrors") -> list[str]:
    share, iou = 100 * errors.wrong_pixels / max(1, errors.object_pixels), errors.iou
    lines = [f"mask error: {count(errors.wrong_pixels, 'wrong pixel')}, {share:.2f} % of the object's"]
    if iou:
        worst = min(iou, key=iou.__getitem__)
        spread = f", the mean of {len(iou):,} objects; the lowest is {iou[worst]:.4f}, for id {worst}"
        lines.append(f"mask IoU: {statistics.fmean(iou.values()):.4f}{spread * (len(iou) > 1)}")
    return lines


def quality_lines(result: "EncodeResult") -> list[str]:
    info, measured = result.info, result.measured
    against = f", against the reduced picture and not the {result.reduced_from} source"
    figures = {"PSNR": measured.whole_psnr, "object PSNR" if info["mask"] else "PSNR": measured.psnr}
    lines = [
        f"{name}: {_psnr_text(psnr)}{against if result.reduced_from else ''}"
        for name, psnr in figures.items()
        if psnr is not None
    ]
    if measured.alpha_psnr is not None:
        lines.append(f"alpha PSNR: {_decibels(measured.alpha_psnr)}")
    if measured.shape is not None:
        lines += _shape_lines(measured.shape)
    is_opaque = info["background"] or info["picture_mode"] == "whole"
    if info["mask"] and info["picture"] and not is_opaque and measured.share_left_out > 0:
        lines.append(
            f"left out: the {100 * measured.share_left_out:.1f} % of the picture that no object covers; "
            f"{CODING_THE_REST}"
        )
    return lines
