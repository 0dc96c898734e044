"""A caller's arrays as a format and pictures, checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import MASK_DTYPES, ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_LABEL
from vopcodec.base.options import whole_number
from vopcodec.base.video import DEFAULT_FPS, Frame, Video, as_fraction


@dataclass(frozen=True, kw_only=True)
class Description:
    """What arrays do not say about themselves."""

    fps: Fraction | float | str | None = None
    pixel_aspect: Fraction | float | str | None = None
    grey_alpha: bool = False
    ignore_label: int | Sequence[int] = ()
    palette: bytes | Sequence[int] | None = None

    def mask_format(self, dtype: str) -> MaskFormat:
        labels = np.atleast_1d(np.asarray(self.ignore_label, object))
        ignored = tuple(sorted({whole_number("ignore_label", label, 1, MAX_LABEL) for label in labels}))
        if self.grey_alpha and (dtype != "uint8" or ignored):
            raise VopError(
                "grey alpha is uint8 opacity from 0 to 255, with no labels to ignore; convert the masks"
            )
        return MaskFormat(dtype, bool(self.grey_alpha), self._palette(), ignored)

    def _palette(self) -> bytes | None:
        if self.palette is None:
            return None
        values = np.ravel(list(self.palette))
        if values.dtype.kind not in "iu" or len(values) % 3 or values.min() < 0 or values.max() > 255:
            raise VopError("a palette is red, green and blue from 0 to 255 for each id in turn")
        return values.astype(np.uint8).tobytes()

    def clip_format(self, first: Picture) -> ClipFormat:
        frame, mask = first.frame, first.mask
        if mask is None and self.grey_alpha:
            raise VopError("grey_alpha needs masks that hold the alpha; give them, or leave it out")
        plane = mask if frame is None else frame.y
        assert plane is not None
        return ClipFormat(
            plane.shape[1],
            plane.shape[0],
            DEFAULT_FPS if self.fps is None else as_fraction(self.fps, "fps"),
            planes=0 if frame is None else len(frame.planes),
            colour=Colour() if frame is None else Colour(frame.matrix, bool(frame.full_range)),
            pixel_aspect=Fraction(1)
            if self.pixel_aspect is None
            else as_fraction(self.pixel_aspect, "pixel_aspect"),
            mask=None if mask is None else self.mask_format(mask.dtype.name),
        )


def _as_array(value: Any, name: str) -> Array:
    try:
        return np.asarray(value)
    except ValueError as error:
        raise VopError(f"{name} must be one array, with every frame of the same size") from error


def as_masks(masks: Any, dimensions: int, narrowest: type = np.uint8) -> Array:
    """As bool, uint8 or uint16. Other integers take the narrowest of the two that holds them."""
    array = _as_array(masks, "masks")
    if array.ndim != dimensions or array.dtype.kind not in "biu":
        axes = "(frames, rows, columns)" if dimensions == 3 else "(rows, columns)"
        raise VopError(
            f"masks are {array.dtype} {array.shape}; they must be booleans or integers {axes}. "
            "Compare probabilities with a threshold first, and read files with read_masks"
        )
    if array.dtype.name in MASK_DTYPES and array.dtype.isnative:
        return array
    low, high = array.min(initial=0), array.max(initial=0)
    if low < 0 or high > MAX_LABEL:
        raise VopError(f"masks hold values from {low} to {high}; ids must be 0 to {MAX_LABEL}")
    return array.astype(narrowest if high <= 255 else np.uint16)


def as_picture(frame: Any, mask: Array | None, name: str | None = None) -> Picture:
    """From a `Frame`, uint8 RGB (rows, columns, 3) or None."""
    if frame is None and mask is None:
        raise VopError("there is nothing to encode; give a picture, a mask or both")
    rgb = None
    if frame is not None and not isinstance(frame, Frame):
        rgb = _as_array(frame, "a picture")
        if rgb.dtype != np.uint8 or rgb.ndim != 3 or rgb.shape[2] != 3:
            raise VopError(
                f"a picture is {rgb.dtype} {rgb.shape}; it must be a Frame, or uint8 RGB (rows, columns, 3)"
            )
    size = None if frame is None else frame.y.shape if rgb is None else rgb.shape[:2]
    if mask is not None and size is not None and mask.shape != size:
        raise VopError(
            f"the masks are {mask.shape[1]}x{mask.shape[0]}, but the frames are {size[1]}x{size[0]}; "
            "give masks of the frames' size"
        )
    return Picture(frame if rgb is None else Frame(*rgb_to_planes(rgb, Colour())), mask, name, name)


def as_clip(video: Any, masks: Any, description: Description) -> tuple[ClipFormat, Iterator[Picture]]:
    """From a `Video`, uint8 RGB (frames, rows, columns, 3) or None, and masks or None."""
    if video is None and masks is None:
        raise VopError("there is nothing to encode; give a video, masks or both")
    names = None
    if isinstance(video, Video):
        names = video.names
        description = replace(
            description,
            fps=video.fps if description.fps is None else description.fps,
            pixel_aspect=video.pixel_aspect if description.pixel_aspect is None else description.pixel_aspect,
        )
    elif video is not None:
        video = _as_array(video, "a video")
        if video.dtype != np.uint8 or video.ndim != 4 or video.shape[3] != 3:
            raise VopError(
                f"the video is {video.dtype} {video.shape}; it must be a Video, as read_video gives and "
                "Video(y) makes of grey frames, or uint8 RGB (frames, rows, columns, 3)"
            )
    masks = None if masks is None else as_masks(masks, 3)
    count = len(masks if video is None else video)
    if masks is not None and len(masks) != count:
        raise VopError(f"there are {count} frames but {len(masks)} masks; give one mask for each frame")
    if count == 0:
        raise VopError("there are no frames to encode; give at least one")

    def picture(k: int) -> Picture:
        return as_picture(
            None if video is None else video[k],
            None if masks is None else masks[k],
            names[k] if names else None,
        )

    return description.clip_format(picture(0)), map(picture, range(count))
