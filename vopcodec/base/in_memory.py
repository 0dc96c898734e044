"""A caller's arrays as a format and pictures, checked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import MASK_DTYPES, THE_FRAME, ClipFormat, Layers, Picture
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.description import Description, as_ids, facts_by_id
from vopcodec.base.errors import VopError, notify
from vopcodec.base.layers import LazyLayers, dtype_for, tight_shape
from vopcodec.base.limits import MAX_ID
from vopcodec.base.reduction import UsedLevels, keeping_flags
from vopcodec.base.video import Frame, Video


def _as_name(name: Any) -> str:
    try:
        str(name).encode(errors="surrogateescape")
    except UnicodeError:
        raise VopError(f"the name {name!r:.60} is not valid Unicode; give the frame another") from None
    return str(name)


def _as_array(value: Any, name: str) -> Array:
    try:
        return np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:
        raise VopError(f"{name} must be one array, with every frame of the same size") from error


def as_masks(masks: Any, dimensions: int, narrowest: str = "uint8") -> Array:
    """Label maps of so many dimensions, or layers, which have one more.

    Integers other than uint8 and uint16 take the first type from `narrowest` on that holds them.
    """
    array = _as_array(masks, "masks")
    if array.ndim == dimensions + 1 and array.dtype.kind in "biu":
        if array.dtype == bool or 0 <= array.min(initial=0) <= array.max(initial=0) <= 1:
            return array
    elif array.ndim == dimensions and array.dtype.kind in "biu":
        if array.dtype.name in MASK_DTYPES and array.dtype.isnative:
            return array
        low, high = int(array.min(initial=0)), int(array.max(initial=0))
        if low < 0 or high > MAX_ID:
            raise VopError(f"masks hold values from {low} to {high}; ids must be 0 to {MAX_ID}")
        return array.astype(np.promote_types(narrowest, dtype_for(high)))
    frames = "frames, " * (dimensions == 3)
    raise VopError(
        f"masks are {array.dtype} {array.shape}; they must be booleans or integers ({frames}rows, columns), "
        f"or layers of booleans ({frames}objects, rows, columns). "
        "Compare probabilities with a threshold first, and read files with read_masks"
    )


def _check_rgb(pixels: Array, dimensions: int, keeps_format: bool) -> None:
    is_rgb = pixels.ndim == dimensions and pixels.shape[-1] in (3, 4) and pixels.dtype in ("u1", "u2")
    if is_rgb and (keeps_format or (pixels.dtype == np.uint8 and pixels.shape[-1] == 3)):
        return
    what, wanted = "a picture", "a Frame, or uint8 RGB (rows, columns, 3)"
    if dimensions == 4:
        what = "the video"
        wanted = (
            "a Video, as read_video gives and Video(y) makes of grey frames, "
            "or uint8 RGB (frames, rows, columns, 3)"
        )
    cure = ". With lossless=True, RGBA and uint16 are taken too" * is_rgb
    raise VopError(f"{what} is {pixels.dtype} {pixels.shape}; it must be {wanted}{cure}")


def _as_frame(frame: Any, keeps_format: bool) -> Frame:
    if not isinstance(frame, Frame):
        rgb = _as_array(frame, "a picture")
        _check_rgb(rgb, 3, keeps_format)
        return Frame.from_rgb(rgb) if keeps_format else Frame(*rgb_to_planes(rgb, Colour()))
    samples = frame.samples
    samples.check_levels(frame.planes)
    return frame if keeps_format or samples.is_reduced else frame.reduced()


def tell_of_reduction(pictures: Frame | Video) -> None:
    samples = pictures.samples
    if samples.depth > 8 or samples.layout in ("422", "444", "rgba"):
        levels = UsedLevels()
        for part in pictures.y if samples.depth > 8 else ():
            levels.add(part)
        crushed = levels.crushed("the video", samples)
        reduced = "8-bit grey" if pictures.u is None else "8-bit 4:2:0"
        notify(crushed or f"the {samples} video is reduced to {reduced}; {keeping_flags(samples)} keeps it")


def _as_layers(mask: Array, ids: Sequence[int]) -> Layers:
    if len(ids) != len(mask):
        raise VopError(f"there are {len(ids)} ids for {len(mask)} layers; give one id for each layer")
    present = {key: layer for key, layer in zip(ids, mask, strict=True) if layer.any()}
    return LazyLayers(present, lambda key: tight_shape(present[key]))  # type: ignore[arg-type, return-value]


class Instant(NamedTuple):
    """A picture, and what it takes to describe a clip that starts with it."""

    picture: Picture
    size: tuple[int, int]  # rows and columns
    ids: Sequence[int]  # of its layers, also the empty ones


def as_instant(
    frame: Any, mask: Array | None, keeps_format: bool, ids: Any = None, name: Any = None, facts: Any = None
) -> Instant:
    """From a `Frame`, an RGB array or None, and what `as_masks` gave or None."""
    if frame is None and mask is None:
        raise VopError("there is nothing to encode; give a picture, a mask or both")
    frame = None if frame is None else _as_frame(frame, keeps_format)
    rows, columns = frame.y.shape if mask is None else mask.shape[-2:]
    if frame is not None and frame.y.shape != (rows, columns):
        raise VopError(
            f"the masks are {columns}x{rows}, but the frames are {frame.y.shape[1]}x{frame.y.shape[0]}; "
            "give masks of the frames' size"
        )
    layers = None
    if mask is not None and mask.ndim == 3:
        ids = range(1, len(mask) + 1) if ids is None else as_ids(ids)
        layers = _as_layers(mask, ids)
        mask = None
    elif mask is not None and ids is not None:
        raise VopError("ids name layers, and a label map's values are its ids already; leave ids out")
    name = None if name is None else _as_name(name)
    facts = None if facts is None else facts_by_id(facts, "facts", THE_FRAME)
    return Instant(Picture(frame, mask, name, name, layers, facts), (rows, columns), ids or ())


def as_clip(
    video: Any, masks: Any, description: Description, keeps_format: bool = False, facts: Any = None
) -> tuple[ClipFormat, Iterator[Picture]]:
    """From a `Video`, RGB (frames, rows, columns, 3) or None, and masks or None."""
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
        if not keeps_format:
            tell_of_reduction(video)
    elif video is not None:
        video = _as_array(video, "a video")
        _check_rgb(video, 4, keeps_format)
    masks = None if masks is None else as_masks(masks, 3)
    count = len(masks if video is None else video)
    if masks is not None and len(masks) != count:
        raise VopError(f"there are {count} frames but {len(masks)} masks; give one mask for each frame")
    if count == 0:
        raise VopError("there are no frames to encode; give at least one")
    if facts is not None and not (isinstance(facts, list | tuple) and len(facts) == count):
        raise VopError(f"facts must be a list with a dict by id for each of the {count} frames")

    by_frame: tuple[Any, ...] = video, masks, names, facts

    def instant(k: int) -> Instant:
        frame, mask, name, told = [None if each is None else each[k] for each in by_frame]
        return as_instant(frame, mask, keeps_format, description.ids, name, told)

    first = instant(0)
    if first.picture.layers is not None and (unknown := set(description.objects or ()).difference(first.ids)):
        raise VopError(f"objects describes {min(unknown)}, but no layer has that id; see ids")
    return description.clip_format(*first), (instant(k).picture for k in range(count))
