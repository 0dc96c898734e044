"""Rate-distortion curves from measured points, and BD-rates that say why when there is none."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from vopcodec.base.errors import VopError
from vopcodec.base.settings import MAX_QP, MIN_QP, whole_number
from vopcodec.studies.metrics import bd_rate

DEFAULT_QPS = (2, 4, 7, 12, 22)
SCOPES = ("objects", "whole")  # what a curve was measured on
# The keys of a point of `bench`.
RATES = ("bytes", "bpp", "bitrate")
QUALITIES = ("psnr", "psnr-y", "psnr-u", "psnr-v", "psnr-alpha", "ssim")

Point = dict[str, Any]
Curve = list[tuple[float, float]]  # (rate, quality)


class Comparison(NamedTuple):
    percent: float | None
    remark: str | None  # why there is no figure, or what it leaves out


def parse_list(values: Any, name: str) -> list[Any]:
    """The distinct items of a sequence, or of text with commas."""
    if isinstance(values, str):
        values = [part.strip() for part in values.split(",") if part.strip()]
    items = list(dict.fromkeys(values)) if isinstance(values, Iterable) else [values]
    if not items:
        raise VopError(f"--{name} is empty; give one or more values, with commas between them")
    return items


def parse_steps(values: Any, name: str, low: int = MIN_QP, high: int = MAX_QP) -> tuple[int, ...]:
    """A curve's quantisers, rising."""
    numbers = (int(v) if isinstance(v, str) and v.isdecimal() else v for v in parse_list(values, name))
    return tuple(sorted({whole_number(name, number, low, high) for number in numbers}))


def finite(decibels: float | None) -> float | None:
    """JSON has no infinity, so the PSNR of an exact copy is None."""
    return float(decibels) if decibels is not None and math.isfinite(decibels) else None


def curve_of(points: Iterable[Point], rate: str, quality: str) -> Curve:
    """A point with no bits or no error has no place on logarithmic axes."""
    return [
        (point[rate], point[quality]) for point in points if point[rate] and point.get(quality) is not None
    ]


def compare(anchor: Sequence[Point], test: Sequence[Point], rate: str, quality: str) -> Comparison:
    first, second = curve_of(anchor, rate, quality), curve_of(test, rate, quality)
    unfit = len(anchor) + len(test) - len(first) - len(second)
    remark = f"points with no bits or no error are left out ({unfit} of {len(anchor) + len(test)})"
    try:
        return Comparison(bd_rate(first, second), remark if unfit else None)
    except VopError as error:
        return Comparison(None, f"{remark}, and then {error}" if unfit else str(error))
