"""Soft edges for a hard mask.

Opacity in a band round the outline is that of closed-form matting (Levin, Lischinski and Weiss, 2008): in
every 3x3 window it is close to a linear function of colour. Left to that alone, thin parts vanish and the
edge crawls, so each pixel is also drawn towards three guesses: the mask, the mixture of the colours on
either side of the band, and the frame before, where optical flow finds the same picture there.
"""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from vopcodec.base.arrays import Array
from vopcodec.segmentation.filters import blurred, dot, flow, lengths, spread_colours, surroundings, warped

_BAND_SHARE = 0.03  # of the root of the object's area, to each side of the outline
_BAND_LIMITS = (3, 12)  # in pixels
_WINDOW = 9  # pixels
_FLATNESS = 1e-5  # colour variance, on a scale of 0 to 1, below which a window tells nothing
_MASK_WEIGHT, _MIXTURE_WEIGHT, _PAST_WEIGHT = 0.03, 0.1, 0.1
_MASK_BLUR = 1.0
_COLOUR_NOISE = 0.03
_DOUBT = 30  # squared contrast over squared error at which the mixture is half believed
_PAST_TOLERANCE = 0.03  # the change of colour at which the frame before stops counting
_CLEAR, _OPAQUE = 0.08, 0.92  # opacity beyond these is noise
_MOST_ROUNDS = 100


class _Guess(NamedTuple):
    alpha: Array
    weight: Array


def _depths(mask: Array) -> Array:
    """Each pixel's distance from the outline: positive inside, negative outside."""
    inside, outside = (cv2.distanceTransform(side.astype(np.uint8), cv2.DIST_L2, 5) for side in (mask, ~mask))
    return np.clip(np.where(mask, inside - 0.5, 0.5 - outside), -1000, 1000)


def _band(depths: Array, radius: float) -> Array:
    """The middle of a thin part or a thin gap stays as the mask has it."""
    distance = np.abs(depths)
    is_ridge = (distance >= cv2.dilate(distance, np.ones((3, 3), np.uint8))) & (distance > 1)
    return (distance < radius) & ~is_ridge


def _mixture(colours: Array, mask: Array, band: Array, radius: float) -> _Guess:
    """Where a pixel lies between the two colours. That counts if they differ, and it is near their line."""
    front, back = (spread_colours(colours, side & ~band, radius / 2, colours) for side in (mask, ~mask))
    span = front - back
    contrast = dot(span, span)
    alpha = np.clip(dot(colours - back, span) / np.maximum(contrast, 1e-6), 0, 1)
    miss = colours - back - alpha[..., None] * span
    doubt = (_COLOUR_NOISE**2 + dot(miss, miss)) * _DOUBT
    return _Guess(alpha, _MIXTURE_WEIGHT * (contrast / (contrast + doubt)) ** 2)


def _window_fits(colours: Array, band: Array) -> tuple[sparse.csr_array, Array]:
    """A and n, such that the matting Laplacian of the windows that touch the band is diag(n) - A'A.

    A window has four rows in A: one takes its mean, and three its covariance with the whitened colours.
    """
    height, width = band.shape
    centres = cv2.dilate(band.astype(np.uint8), np.ones((3, 3), np.uint8))
    centres[[0, -1]] = centres[:, [0, -1]] = 0
    offsets = (np.arange(-1, 2)[:, None] * width + np.arange(-1, 2)).ravel()
    members = np.flatnonzero(centres)[:, None] + offsets
    deviations = colours.reshape(-1, 3)[members].astype(np.float64).transpose(0, 2, 1)
    deviations -= deviations.mean(axis=2, keepdims=True)
    covariance = deviations @ deviations.transpose(0, 2, 1) / _WINDOW + _FLATNESS * np.eye(3)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), deviations)
    rows = np.concatenate([np.ones((len(members), 1, _WINDOW)), whitened], axis=1) / _WINDOW**0.5
    starts = np.arange(0, rows.size + 1, _WINDOW)
    fits = sparse.csr_array(
        (rows.ravel(), members.repeat(4, axis=0).ravel(), starts), shape=(4 * len(members), height * width)
    )
    return fits, np.bincount(members.ravel(), minlength=height * width)


def _solved(colours: Array, mask: Array, band: Array, guesses: list[_Guess]) -> Array:
    fits, counts = _window_fits(colours, band)
    unknown = np.flatnonzero(band)
    weight = sum(guess.weight[band] for guess in guesses)
    pull = sum(guess.weight[band] * guess.alpha[band] for guess in guesses)
    free, diagonal = fits[:, unknown], counts[unknown] + weight
    system = LinearOperator((len(unknown),) * 2, lambda x: diagonal * x - free.T @ (free @ x), dtype=float)
    wanted = pull + free.T @ (fits @ (mask & ~band).ravel())
    alpha = mask.astype(np.float32)
    alpha[band] = cg(system, wanted, pull / weight, rtol=1e-4, maxiter=_MOST_ROUNDS)[0]
    return np.clip(alpha, 0, 1)


class Matter:
    """Takes the frames of one clip in their order."""

    def __init__(self) -> None:
        self._before: tuple[Array, Array] | None = None  # RGB, and opacity from 0 to 1

    def _past(self, rgb: Array, place: tuple[slice, slice]) -> list[_Guess]:
        if self._before is None:
            return []
        earlier, alpha = (picture[place] for picture in self._before)
        motion = flow(*(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) for picture in (rgb, earlier)))
        change = blurred(lengths(warped(earlier, motion).astype(np.float32) - rgb), 1) / 255
        return [_Guess(warped(alpha, motion), _PAST_WEIGHT * np.exp(-((change / _PAST_TOLERANCE) ** 2)))]

    def matte(self, rgb: Array, mask: Array) -> Array:
        """uint8 opacity for a bool mask."""
        alpha = mask.astype(np.float32)
        if mask.any() and not mask.all() and min(mask.shape) >= 3:
            radius = float(np.clip(_BAND_SHARE * np.count_nonzero(mask) ** 0.5, *_BAND_LIMITS))
            place = surroundings(mask, round(4 * radius))
            inside, colours = mask[place], rgb[place].astype(np.float32) / 255
            band = _band(_depths(inside), radius)
            guesses = [
                _Guess(blurred(inside, _MASK_BLUR), np.full(inside.shape, _MASK_WEIGHT)),
                _mixture(colours, inside, band, radius),
                *self._past(rgb[place], place),
            ]
            alpha[place] = _solved(colours, inside, band, guesses)
        self._before = rgb, alpha
        return np.rint(255 * np.clip((alpha - _CLEAR) / (_OPAQUE - _CLEAR), 0, 1)).astype(np.uint8)
