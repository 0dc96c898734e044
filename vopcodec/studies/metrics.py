"""Object PSNR, object SSIM and BD-rate."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.in_memory import as_masks
from vopcodec.base.samples import SampleFormat, plane_mask
from vopcodec.base.video import Frame, Video

PEAK = 255
_FEWEST_POINTS = 2
_SSIM_REACH = 5  # of a Gaussian window with a deviation of 1.5


def psnr(squared_error: float, samples: int, peak: int = PEAK) -> float:
    return 10 * math.log10(peak**2 * samples / squared_error) if squared_error else math.inf


class Psnr(float):
    """The weighted PSNR in dB, with that of each plane as `y`, `u` and `v`."""

    y: float
    u: float | None
    v: float | None

    def __new__(cls, y: float, u: float | None = None, v: float | None = None) -> Self:
        self = super().__new__(cls, y if u is None or v is None else (6 * y + u + v) / 8)
        self.y, self.u, self.v = y, u, v
        return self


def squared_error(first: Array, second: Array, inside: Array | None) -> tuple[int, int]:
    """The sum over the samples inside, and their number."""
    pair = [plane if inside is None else plane[inside] for plane in (first, second)]
    difference = np.subtract(*pair, dtype=np.int32 if first.itemsize == 1 else np.int64)
    return int(np.square(difference).sum(dtype=np.int64)), difference.size


class ErrorPool:
    """Squared errors by plane, pooled over frames."""

    def __init__(self) -> None:
        self._totals: list[list[int]] = []
        self._samples = SampleFormat()

    def add(
        self, source: Frame, decoded: Frame, inside: Array | None, corner: tuple[int, int] = (0, 0)
    ) -> None:
        """`inside` may cover only a box, whose even `corner` is (top, left)."""
        if not self._totals:
            self._totals, self._samples = [[0, 0] for _ in source.planes], source.samples
        shifts = self._samples.shifts
        masks = {} if inside is None else {each: plane_mask(inside, each) for each in set(shifts)}
        for totals, first, second, (down, across) in zip(
            self._totals, source.planes, decoded.planes, shifts, strict=False
        ):
            if (mask := masks.get((down, across))) is not None:
                top, left = corner[0] >> down, corner[1] >> across
                window = np.s_[top : top + mask.shape[0], left : left + mask.shape[1]]
                first, second = first[window], second[window]
            error, samples = squared_error(first, second, mask)
            totals[0], totals[1] = totals[0] + error, totals[1] + samples

    def psnr(self) -> Psnr | None:
        """None if no pixel was inside. The planes of RGB are pooled too."""
        if not self._totals or self._totals[0][1] == 0:
            return None
        planes = [list(map(sum, zip(*self._totals, strict=True)))] if self._samples.is_rgb else self._totals
        return Psnr(*(psnr(error, samples, self._samples.peak) for error, samples in planes))


def object_psnr(
    reference: Video, decoded: Video, masks: Array | None = None, decoded_masks: Array | None = None
) -> Psnr:
    """The PSNR on the object, in dB: (6 Y + U + V) / 8, Y alone for grey, or that of all channels for RGB.

    Each plane's figure comes from its squared error pooled over all object pixels of the clip, with a peak
    of 2 ** depth - 1; a chroma sample counts if any of its pixels does. Masks may be layers. With
    `decoded_masks` (lossy shape) only pixels in both masks count, and with no masks all do.
    The result is a float that also has `y`, `u` and `v`.
    """
    if not (isinstance(reference, Video) and isinstance(decoded, Video)):
        raise VopError("object_psnr compares two Video objects; make them with read_video, decode or Video")
    given = [as_masks(each, 3) for each in (masks, decoded_masks) if each is not None]
    given = [np.asarray(each.any(axis=1)) if each.ndim == 4 else each for each in given]
    if any(each.shape != reference.y.shape for each in (decoded.y, *given)):
        raise VopError("the videos and masks must have the same size and length")
    if reference.samples != decoded.samples:
        raise VopError(
            f"the reference is {reference.samples}, and the decoded video {decoded.samples}; they must be "
            "both grey or both colour, in one form: give keep_format=True to both sides or to neither"
        )
    pool = ErrorPool()
    for index, (source, result) in enumerate(zip(reference, decoded, strict=True)):
        pool.add(
            source, result, np.logical_and.reduce([each[index] != 0 for each in given]) if given else None
        )
    measured = pool.psnr()
    if measured is None:
        raise VopError("the masks are empty, so there is no object to measure")
    return measured


def object_ssim(source: Array, decoded: Array, inside: Array) -> float | None:
    """The mean of scikit-image's SSIM map over the object's pixels in all frames of 8-bit luma.

    The settings are those of Wang and others, 2004. Outside the object both sides show the source, so what
    a codec leaves there counts for nothing. As in scikit-image, pixels whose window leaves the frame are
    left out; the result is None if that is all of them.
    """
    from skimage.metrics import structural_similarity

    total, count, inner = 0.0, 0, (slice(_SSIM_REACH, -_SSIM_REACH),) * 2
    for first, second, mask in zip(source, decoded, inside, strict=True):
        if mask[inner].any():
            box = tuple(slice(at.min(), at.max() + 2 * _SSIM_REACH + 1) for at in mask[inner].nonzero())
            _, similarity = structural_similarity(
                first[box],
                np.where(mask[box], second[box], first[box]),
                data_range=PEAK,
                gaussian_weights=True,
                use_sample_covariance=False,
                full=True,
            )
            counted = similarity[inner][mask[box][inner]]
            total, count = total + float(counted.sum()), count + counted.size
    return total / count if count else None


def ssim_decibels(ssim: float | None) -> float | None:
    """The scale for BD-rates, on which a curve is nearly straight. None for an exact copy."""
    return None if ssim is None or ssim >= 1 else -10 * math.log10(1 - ssim)


def _curve(points: Iterable[Sequence[float]], name: str) -> Any:
    from scipy.interpolate import PchipInterpolator

    try:
        rates, qualities = (
            np.array(sorted({(rate, quality) for rate, quality in points}), float).reshape(-1, 2).T
        )
    except (TypeError, ValueError) as error:
        raise VopError(f"the {name} curve must be a list of (rate, quality) pairs") from error
    if len(rates) < _FEWEST_POINTS:
        raise VopError(
            f"the {name} curve has {len(rates)} distinct points, and BD-rate needs {_FEWEST_POINTS} or more"
        )
    if not (np.isfinite(rates).all() and np.isfinite(qualities).all() and rates[0] > 0):
        raise VopError(f"the {name} curve has a point with no bits or with no error; use other quantisers")
    order = np.argsort(qualities)
    if (np.diff(qualities[order]) == 0).any():
        raise VopError(
            f"the {name} curve has two rates for one quality; use quantisers that lie further apart"
        )
    return PchipInterpolator(qualities[order], np.log(rates[order]))


def bd_rate(anchor: Iterable[Sequence[float]], test: Iterable[Sequence[float]]) -> float:
    """The mean change in rate from `anchor` to `test` at equal quality, in percent: negative for a saving.

    Each curve is (rate, quality) pairs, in any order. The logarithm of the rate is interpolated by
    piecewise cubic Hermite polynomials, over only the qualities that both curves reach.
    """
    first, second = _curve(anchor, "anchor"), _curve(test, "test")
    low, high = max(first.x[0], second.x[0]), min(first.x[-1], second.x[-1])
    if low >= high:
        raise VopError(
            "the curves share no range of quality, and BD-rate does not extrapolate; widen the quantisers"
        )
    return 100 * math.expm1(float(second.integrate(low, high) - first.integrate(low, high)) / (high - low))
