"""What moves before a still camera: whatever differs from a background learnt from the whole clip."""

from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np
from skimage.filters import apply_hysteresis_threshold

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError, notify
from vopcodec.segmentation.cleaning import steadied, without_specks
from vopcodec.segmentation.filters import blurred, disc, grown, lab, lengths, resized, shape_within, shrunk
from vopcodec.segmentation.footage import Footage, spread

_SAMPLES = 40
_WORKING_PIXELS = 640 * 480
_FEWEST_FRAMES = 3
_NOISE_FLOOR = 1.5  # in CIELAB units
_NOISE_RANGE = 1.5
_WEAK, _STRONG = 3.0, 8.0  # in units of a pixel's noise: an object is weak change joined to strong change
_CALM_REACH = 0.015  # of the frame's diagonal
_CALM_SHARE = 0.2  # of the samples
_BLACK_OFFSET = 16  # CIELAB's lightness is proportional to a power of the light once this is added
_DEEPEST_SHADOW, _SHADOW_TINT = 0.5, 4
_HALO = 0.4
_CRACK_RADIUS = 1 / 150  # of the frame's diagonal
_SMALLEST_SHARE = 0.0006  # of the frame, for an object or a hole
_ADAPTATION = 0.02  # of the background to each frame
_CAMERA_SHIFT = 0.005  # of the frame's diagonal


def _camera_shift(pictures: list[Array]) -> float:
    """How far most of the frame gets from where it starts, in pixels."""
    greys = [(picture[..., 0] * 2.55).astype(np.uint8) for picture in pictures]
    spacing = max(min(greys[0].shape) // 16, 1)  # so that a textured object does not get all the corners
    corners = cv2.goodFeaturesToTrack(greys[0], 400, 0.005, spacing)
    if corners is None:
        return 0
    shifts = [0.0]
    for grey in greys[1:]:
        moved, found, _ = cv2.calcOpticalFlowPyrLK(greys[0], grey, corners, corners.copy())
        if found.any():
            shifts.append(float(np.quantile(lengths(moved - corners)[found > 0], 0.25)))
    return max(shifts)


def _exposure_change(picture: Array, background: Array) -> Array:
    return np.median((picture - background)[::4, ::4], axis=(0, 1))


def _calmest(samples: Array) -> Array:
    """For each pixel, its colours at the times when least moved around it.

    A plain median would take a slow object for the background.
    """
    sigma = _CALM_REACH * np.hypot(*samples.shape[1:3])
    steps = [blurred(lengths(after - before), sigma) for before, after in pairwise(samples)]
    unrest = np.add([steps[0], *steps], [*steps, steps[-1]])
    kept = max(round(_CALM_SHARE * len(samples)), _FEWEST_FRAMES)
    return np.take_along_axis(samples, np.argsort(unrest, axis=0)[:kept, ..., None], axis=0)


def _is_shadow(picture: Array, background: Array) -> Array:
    """A shadow dims the background and keeps its hue."""
    dimming = (picture[..., 0] + _BLACK_OFFSET) / (background[..., 0] + _BLACK_OFFSET)
    tint = lengths(picture[..., 1:] - dimming[..., None] * background[..., 1:])
    return (dimming > _DEEPEST_SHADOW) & (dimming < 1) & (tint < _SHADOW_TINT)


def _solid(mask: Array, radius: int) -> Array:
    return without_specks(shrunk(grown(mask, radius), radius), _SMALLEST_SHARE * mask.size)


class _Background:
    def __init__(self, samples: list[Array]) -> None:
        stack = np.stack(samples)
        self._colours = np.median(stack, axis=0)
        for sample in stack:
            sample -= _exposure_change(sample, self._colours)
        calm = _calmest(stack)
        self._colours = np.median(calm, axis=0)
        noise = blurred(np.median([lengths(sample - self._colours) for sample in calm], axis=0), 1.5)
        # Leaves and water are noisier than the rest; far more than that is an object that lingers.
        usual = max(_NOISE_FLOOR, float(np.median(noise)))
        self._noise = np.clip(noise, usual, _NOISE_RANGE * usual)

    def subtract(self, picture: Array) -> Array:
        picture = picture - _exposure_change(picture, self._colours)
        change = lengths(picture - self._colours) / self._noise
        radius = max(round(np.hypot(*change.shape) * _CRACK_RADIUS), 1)
        mask = _solid(apply_hysteresis_threshold(change, _WEAK, _STRONG), radius)
        # Blur spreads change past an outline, which lies where the change has fallen by about half.
        faint = (change < _HALO * cv2.dilate(change, disc(2))) | _is_shadow(picture, self._colours)
        mask = _solid(mask & (shrunk(mask, radius + 1) | ~faint), radius)
        self._colours += (picture - self._colours) * (~grown(mask, radius) * np.float32(_ADAPTATION))[
            ..., None
        ]
        return mask


def find_motion(footage: Footage) -> Iterator[Array]:
    if footage.count < _FEWEST_FRAMES:
        raise VopError(
            f"the motion method learns the background from {_FEWEST_FRAMES} frames or more, and the clip has "
            f"{footage.count}; use the method key or track"
        )
    full_shape = footage.format.height, footage.format.width
    shape = shape_within(full_shape, _WORKING_PIXELS)

    def prepared(rgb: Array) -> Array:
        return blurred(lab(resized(rgb, shape)), 0.6)

    wanted = spread(footage.count, _SAMPLES)
    samples = [prepared(rgb) for rgb in footage.rgb(wanted)]
    shift = _camera_shift(samples)
    if shift > max(_CAMERA_SHIFT * np.hypot(*shape), 1):
        notify(
            f"the camera moves (by about {shift * full_shape[0] / shape[0]:.0f} pixels), but the motion "
            "method needs it still, so the masks will be poor; use the method track"
        )
    background = _Background(samples)

    def mask_of(rgb: Array) -> Array:
        soft = resized(blurred(background.subtract(prepared(rgb)), 1), full_shape)
        return (soft > 0.5) * np.uint8(255)

    return steadied((rgb, mask_of(rgb)) for rgb in footage.rgb())
