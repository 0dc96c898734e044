"""A caller's arrays as a format and pictures, checked."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import MASK_DTYPES, ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import MAX_LABEL
from vopcodec.base.options import Option, Several, Switch, check_options
from vopcodec.base.settings import OBJECT_ID
from vopcodec.base.video import DEFAULT_FPS, Frame, Video, as_fraction


def _as_palette(palette: Any) -> bytes:
    with suppress(TypeError, ValueError):
        values = np.ravel(list(palette))
        if values.dtype.kind in "iu" and len(values) % 3 == 0 and 0 <= values.min() <= values.max() <= 255:
            return values.astype(np.uint8).tobytes()
    raise VopError("a palette is red, green and blue from 0 to 255 for each id in turn")


def _as_name(name: Any) -> str:
    try:
        str(name).encode(errors="surrogateescape")
    except UnicodeError:
        raise VopError(f"the name {name!r:.60} is not valid Unicode; give the frame another") from None
    return str(name)


@dataclass(frozen=True, kw_only=True)
class Description:
    """What arrays do not say about themselves."""

    fps: Fraction | float | str | None = None
    pixel_aspect: Fraction | float | str | None = None
    grey_alpha: Annotated[bool, Option(Switch(), None)] = False
    ignore_label: Annotated[int | Sequence[int], Option(Several(OBJECT_ID), None)] = ()
    palette: bytes | Sequence[int] | None = None

    def __post_init__(self) -> None:
        parsers: dict[str, Callable[[Any], Any]] = {
            "fps": lambda fps: as_fraction(fps, "fps"),
            "pixel_aspect": lambda aspect: as_fraction(aspect, "pixel_aspect"),
            "palette": _as_palette,
        }
        for name, parse in parsers.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, parse(getattr(self, name)))
        check_options(self)

    def mask_format(self, dtype: str) -> MaskFormat:
        ignored = tuple(np.unique(np.array(self.ignore_label, np.int64)).tolist())
        if self.grey_alpha and (dtype != "uint8" or ignored):
            raise VopError(
                "grey alpha is uint8 opacity from 0 to 255, with no labels to ignore; convert the masks"
            )
        return MaskFormat(
            dtype, self.grey_alpha, None if self.palette is None else bytes(self.palette), ignored
        )

    def copied_picture(self, frame: Any, mask: Any, name: Any) -> Picture:
        """For a caller who may use the arrays again, and whose later masks may hold larger ids."""
        mask = None if mask is None else as_masks(mask, 2, np.uint8 if self.grey_alpha else np.uint16).copy()
        return as_picture(copy.deepcopy(frame) if isinstance(frame, Frame) else frame, mask, name)

    def clip_format(self, first: Picture) -> ClipFormat:
        frame, mask = first.frame, first.mask
        if mask is None and self.grey_alpha:
            raise VopError("grey_alpha needs masks that hold the alpha; give them, or leave it out")
        for name in ("ignore_label", "palette") if mask is None else ():
            if getattr(self, name):
                notify(f"{name} has no effect without masks")
        plane = mask if frame is None else frame.y
        assert plane is not None
        return ClipFormat(
            plane.shape[1],
            plane.shape[0],
            DEFAULT_FPS if self.fps is None else as_fraction(self.fps, "fps"),
            planes=0 if frame is None else len(frame.planes),
            colour=Colour() if frame is None else frame.colour,
            pixel_aspect=Fraction(1)
            if self.pixel_aspect is None
            else as_fraction(self.pixel_aspect, "pixel_aspect"),
            mask=None if mask is None else self.mask_format(mask.dtype.name),
        )


def _as_array(value: Any, name: str) -> Array:
    try:
        return np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:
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


def as_picture(frame: Any, mask: Array | None, name: Any = None) -> Picture:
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
    if rgb is not None:
        frame = Frame(*rgb_to_planes(rgb, Colour()))
    name = None if name is None else _as_name(name)
    return Picture(None if frame is None else frame.reduced(), mask, name, name)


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
