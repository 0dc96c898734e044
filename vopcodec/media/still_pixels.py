"""Frames as the grey, RGB or RGBA pixels that PNG, TIFF and NumPy files hold."""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import UNSPECIFIED
from vopcodec.base.errors import notify
from vopcodec.base.outputs import PathLike
from vopcodec.media.picture_file import DEPTH_KEY, PRIMARIES_KEY, RATE_KEY, TRANSFER_KEY
from vopcodec.media.writing import opacity

_DEEP_PEAK = 65535


class StillPixels:
    """Grey and RGB keep their samples' values, whatever their range or depth. YUV becomes RGB."""

    def __init__(self, path: PathLike, clip: ClipFormat, is_shown: bool, wants_alpha: bool) -> None:
        """`is_shown` is for files that viewers open, `wants_alpha` for those that take the mask as alpha."""
        self._clip, samples, colour = clip, clip.samples, clip.colour
        self.is_converted = samples.layout != "grey" and not samples.is_rgb
        self._is_stretched = self.is_converted and is_shown and samples.depth > 8
        self.depth = depth = 16 if self._is_stretched else samples.depth
        # Deep grey with alpha is a form that Pillow cuts to 8 bits, and alpha must fill its type.
        fits_alpha = depth == 8 or (depth == 16 and samples.layout != "grey")
        self._adds_alpha = wants_alpha and fits_alpha and clip.mask is not None
        self.tags: dict[str, Any] = {RATE_KEY: str(clip.fps)}
        if (colour.primaries, colour.transfer) != (UNSPECIFIED, UNSPECIFIED):
            self.tags |= {PRIMARIES_KEY: colour.primaries, TRANSFER_KEY: colour.transfer}
        if is_shown and depth not in (8, 16):
            self.tags[DEPTH_KEY] = depth
            notify(
                f"{path} has the samples' own values, 0 to {samples.peak}, in 16 bits; viewers show it dark"
            )
        if not self._adds_alpha and (clip.grey_alpha or (wants_alpha and clip.mask)):
            notify(f"{path} gets the {samples} without the masks as alpha; --mask-out writes them")

    def draw(self, picture: Picture) -> Array:
        frame = picture.frame
        assert frame is not None
        pixels = frame.y if frame.u is None else frame.rgb()
        if self._is_stretched:
            peak = frame.samples.peak
            pixels = ((pixels.astype(np.uint32) * _DEEP_PEAK + peak // 2) // peak).astype(np.uint16)
        cover = opacity(picture, self._clip) if self._adds_alpha else None
        if cover is None:
            return pixels if frame.alpha is None else np.dstack([pixels, frame.alpha])
        alpha = cover.astype(pixels.dtype) * (np.iinfo(pixels.dtype).max // 255)
        # An outside pixel may share its chroma sample with the object, which would tint its black.
        rgb = np.broadcast_to(np.atleast_3d(pixels), (*cover.shape, 3)) * (cover > 0)[..., None]
        return np.dstack([rgb, alpha if frame.alpha is None else frame.alpha * (cover > 0)])
