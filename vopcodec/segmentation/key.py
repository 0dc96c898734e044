"""Whatever stands before a green or blue screen, however unevenly that is lit."""

from collections.abc import Iterator

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.segmentation.cleaning import steadied, without_islands, without_specks
from vopcodec.segmentation.filters import (
    blurred,
    dot,
    grown,
    lengths,
    resized,
    shape_within,
    shrunk,
    spread_colours,
)
from vopcodec.segmentation.footage import Footage, spread

_GREEN, _BLUE = 1, 2
_SAMPLES = 8
_SAMPLE_PIXELS = 160 * 120
_PLATE_PIXELS = 48 * 36
_LEAST_EXCESS = 20  # levels by which a screen's own channel exceeds the other two
_LEAST_SCREEN_SHARE = 0.1
_GAINS = (0.35, 1.6)  # how much darker or brighter than around it the screen may be, as in a shadow
_ROUGH_TOLERANCE, _FINE_TOLERANCE = 0.45, 0.18  # as shares of the screen's excess
_NOISE_MARGIN = 3.5
_EDGE_WIDTH = 2
_HARD_REACH, _SOFT_REACH = 1.2, 3  # pixels over which the object's own colour is averaged
_SMOOTHING = 0.7
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_LUMA_EMPHASIS = 3  # 4:2:0 has sharp edges in luma alone
_SMALLEST_SHARE = 0.0001  # of the frame, for an object or a hole
_CLEAR, _OPAQUE = 0.04, 0.95  # alpha beyond these is noise


def _excess(rgb: Array, channel: int) -> Array:
    return rgb[..., channel] - np.maximum(rgb[..., 0], rgb[..., _GREEN + _BLUE - channel])


def _find_screen(samples: Array) -> tuple[int, Array]:
    """The screen's channel and typical colour. The frame's rim counts most, as objects stand inside."""
    _, height, width, _ = samples.shape
    weights = np.full((height, width), 4.0)
    weights[height // 8 : -height // 8, width // 8 : -width // 8] = 1
    candidates = {
        channel: _excess(samples, channel) > np.maximum(_LEAST_EXCESS, 0.15 * samples[..., channel])
        for channel in (_GREEN, _BLUE)
    }
    channel = max(candidates, key=lambda channel: (candidates[channel] * weights).sum())
    if candidates[channel].mean() < _LEAST_SCREEN_SHARE:
        raise VopError("the clip shows no green or blue screen; use the method sam, track or motion")
    return channel, np.median(samples[candidates[channel]], axis=0)


def _off_screen(picture: Array, screen: Array) -> tuple[Array, Array]:
    """How far each pixel is from the screen's colour at any brightness, and the nearest brightness."""
    gain = np.clip(dot(picture, screen) / np.maximum(dot(screen, screen), 1), *_GAINS)
    return lengths(picture - gain[..., None] * screen), gain


class Keyer:
    def __init__(self, footage: Footage) -> None:
        shape = shape_within((footage.format.height, footage.format.width), _SAMPLE_PIXELS)
        samples = [resized(rgb, shape) for rgb in footage.rgb(spread(footage.count, _SAMPLES))]
        self._channel, self._colour = _find_screen(np.stack(samples).astype(np.float32))

    def _empty_screen(self, picture: Array) -> Array:
        """The screen as it would look with nothing before it."""
        small = resized(picture, shape_within(picture.shape, _PLATE_PIXELS))
        plate = np.broadcast_to(self._colour, small.shape)
        for tolerance, sigma in ((_ROUGH_TOLERANCE, 5), (_FINE_TOLERANCE * 1.5, 3), (_FINE_TOLERANCE, 2)):
            distance, gain = _off_screen(small, plate)
            plate = spread_colours(
                small, distance < tolerance * gain * _excess(plate, self._channel), sigma, plate
            )
        return resized(plate, picture.shape)

    def alpha(self, rgb: Array, soft: bool) -> Array:
        """Opacity from 0 to 1. Unless `soft`, only the outline can be part transparent."""
        picture, smooth = rgb.astype(np.float32), blurred(rgb, 1)
        plate = self._empty_screen(smooth)
        strength = np.maximum(_excess(plate, self._channel), 1)
        distance, gain = _off_screen(smooth, plate)
        likely_screen = distance < _ROUGH_TOLERANCE * gain * strength
        noise = np.median(distance[likely_screen]) if likely_screen.any() else 0
        covered = distance > np.maximum(_FINE_TOLERANCE * gain * strength, _NOISE_MARGIN * noise)
        covered = without_specks(covered, _SMALLEST_SHARE * covered.size)
        core = shrunk(covered, _EDGE_WIDTH + 1)
        # On the outline a pixel is a mixture of the object and the screen beside it.
        screen = spread_colours(picture, ~covered, _EDGE_WIDTH, plate)
        pure, reach = (shrunk(core, _EDGE_WIDTH), _SOFT_REACH) if soft else (shrunk(covered, 1), _HARD_REACH)
        span = spread_colours(picture, pure, reach, smooth) - screen
        weighted = span + _LUMA_EMPHASIS * dot(span, _LUMA)[..., None] * _LUMA
        mixture = dot(picture - screen, weighted) / np.maximum(dot(span, weighted), 1)
        unscreened = 1 - _excess(smooth, self._channel) / np.maximum(_excess(screen, self._channel), 1)
        outline = np.where(grown(core, 2 * _EDGE_WIDTH + 1), mixture, unscreened)
        alpha = np.where(core, 1, outline * covered)
        return np.minimum(alpha, np.where(core, unscreened, 1)) if soft else alpha

    def binary(self, rgb: Array) -> Array:
        mask = blurred(np.clip(self.alpha(rgb, soft=False), 0, 1), _SMOOTHING) > 0.5
        return without_specks(mask, _SMALLEST_SHARE * mask.size) * np.uint8(255)

    def matte(self, rgb: Array) -> Array:
        alpha = np.clip((self.alpha(rgb, soft=True) - _CLEAR) / (_OPAQUE - _CLEAR), 0, 1)
        return np.rint(255 * alpha * without_islands(alpha > 0, _SMALLEST_SHARE * alpha.size)).astype(
            np.uint8
        )

    def masks(self, footage: Footage, soft: bool) -> Iterator[Array]:
        return steadied((rgb, self.matte(rgb) if soft else self.binary(rgb)) for rgb in footage.rgb())

    def without_spill(self, rgb: Array) -> Array:
        """The screen lights the object too. Its channel is cut back to the larger of the other two."""
        clean = rgb.copy()
        clean[..., self._channel] -= np.maximum(_excess(rgb.astype(np.int16), self._channel), 0).astype(
            np.uint8
        )
        return clean
