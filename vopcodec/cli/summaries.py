"""A stream's figures as lines of text."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vopcodec.jobs.encoding import EncodeResult

_LISTED_IDS = 20


def _decibels(value: float) -> str:
    return f"{value:.2f} dB" if math.isfinite(value) else "exact"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_lines(name: str, info: dict[str, Any]) -> list[str]:
    ids = info["object_ids"]
    bits_per_pixel = 8 * info["bytes"] / (info["width"] * info["height"])
    rate = f"{bits_per_pixel:.3f} bits a pixel" if info["frames"] == 1 else f"{info['kbit_per_s']:.1f} kbit/s"
    lines = [
        f"{name}: {info['bytes']:,} bytes, {rate}",
        f"{count(info['frames'], 'frame')} of {info['width']}x{info['height']} "
        f"at {info['fps']:.5g} frames/s, {info['profile']} profile"
        + ("" if info["picture"] else ", masks alone"),
    ]
    if info["mask"] == "alpha":
        lines.append("one object with grey alpha")
    elif info["mask"]:
        more = f" and {len(ids) - _LISTED_IDS:,} more" if len(ids) > _LISTED_IDS else ""
        lines.append(f"object ids: {', '.join(map(str, ids[:_LISTED_IDS])) or 'none'}{more}")
    return lines


def ledger_lines(info: dict[str, Any]) -> list[str]:
    total = 8 * info["bytes"]
    rows = [(kind, bits) for kind, bits in info["bits"].items() if bits] + [("total", total)]
    return ["bits:", *(f"  {kind:<14}{bits:>14,}{100 * bits / total:>7.1f} %" for kind, bits in rows)]


def quality_lines(result: "EncodeResult", lossy_shape: bool) -> list[str]:
    info, measured, lines = result.info, result.measured, []
    if (psnr := measured.psnr) is not None:
        planes = (
            "" if psnr.u is None or psnr.v is None else f" (Y {psnr.y:.2f}, U {psnr.u:.2f}, V {psnr.v:.2f})"
        )
        weighted = "unbounded, since a plane is exact" if math.isinf(psnr) and planes else _decibels(psnr)
        lines.append(f"{'object PSNR' if info['mask'] else 'PSNR'}: {weighted}{planes}")
    if measured.alpha_psnr is not None:
        lines.append(f"alpha PSNR: {_decibels(measured.alpha_psnr)}")
    if lossy_shape:
        share = 100 * measured.wrong_pixels / max(1, measured.object_pixels)
        lines.append(
            f"mask error: {count(measured.wrong_pixels, 'wrong pixel')}, {share:.2f} % of the object's"
        )
    if info["mask"] and info["picture"] and not info["background"] and measured.share_left_out > 0:
        lines.append(
            f"left out: the {100 * measured.share_left_out:.1f} % of the picture that no object covers; "
            "--background QP codes it too"
        )
    return lines
