"""Check what the user asks for, and run the method."""

import operator
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.errors import VopError, notify
from vopcodec.base.video import DEFAULT_FPS, Frame, Video
from vopcodec.media import ClipSource, ReadOptions, open_source
from vopcodec.media.number_types import narrow_values
from vopcodec.media.options import whole_number
from vopcodec.segmentation.footage import Footage

METHODS = ("motion", "key", "track")
_MOST_TRACKED_OBJECTS = 64


def _check_choices(method: str, has_first: bool, has_box: bool, at: Any, soft: bool) -> None:
    if method not in METHODS:
        raise VopError(f"the segmentation method is {method!r}; it must be one of {', '.join(METHODS)}")
    if method == "track" and has_first == has_box:
        raise VopError(
            "the track method starts from either --first MASK.png or --box X,Y,W,H; give one of them"
        )
    if method != "track" and (has_first or has_box or at):
        raise VopError(f"--first, --box and --at belong to the track method; leave them out for {method}")
    if soft and method != "key":
        raise VopError(f"only the key method gives soft alpha; {method} gives binary masks")


def _parse_box(box: Any, clip: ClipFormat) -> tuple[int, int, int, int]:
    try:
        x, y, width, height = map(int, box.split(",")) if isinstance(box, str) else map(operator.index, box)
    except (TypeError, ValueError):
        raise VopError(f"--box is {box!r}; it must be four whole numbers: left, top, width, height") from None
    if not (0 <= x < x + width <= clip.width and 0 <= y < y + height <= clip.height):
        raise VopError(
            f"--box {x},{y},{width},{height} does not lie in the {clip.width}x{clip.height} frame; "
            "give its left, top, width and height"
        )
    return x, y, width, height


def _read_first(first: Any, clip: ClipFormat, options: ReadOptions) -> tuple[Array, MaskFormat]:
    if isinstance(first, str | os.PathLike):
        size = (clip.width, clip.height) if os.fspath(first).lower().endswith(".seg") else None
        options = replace(options, size=size, pix_fmt=None, fps=clip.fps, frames=None, frame_step=1)
        with open_source(None, first, options) as source:
            if source.frame_count != 1:
                raise VopError(
                    f"--first takes one mask, and {first} has {source.frame_count}; name one picture"
                )
            return np.asarray(next(iter(source)).mask), source.format.mask or MaskFormat()
    mask = np.asarray(first)
    if mask.ndim != 2 or mask.dtype.kind not in "bui" or not mask.size:
        raise VopError(f"first is {mask.dtype} {mask.shape}; it must be a mask (rows, columns) of whole ids")
    mask = narrow_values(mask, "first")
    return mask, MaskFormat(mask.dtype.name, ignored=options.ignore_label)


def _first_mask(first: Any, clip: ClipFormat, options: ReadOptions) -> tuple[Array, MaskFormat]:
    mask, masks = _read_first(first, clip, options)
    if mask.shape != (clip.height, clip.width):
        raise VopError(
            f"--first is {mask.shape[1]}x{mask.shape[0]}, but the frames are {clip.width}x{clip.height}; "
            "give a mask of the frames' size"
        )
    objects = len(np.setdiff1d(mask, (0, *masks.ignored)))
    if masks.grey_alpha or not 1 <= objects <= _MOST_TRACKED_OBJECTS:
        found = "is grey alpha" if masks.grey_alpha else f"has {objects} objects"
        raise VopError(f"--first {found}; give a mask with the ids of 1 to {_MOST_TRACKED_OBJECTS} objects")
    return mask, masks


def _with_masks(footage: Footage, masks: Iterator[Array], method: str) -> Iterator[Picture]:
    empty = 0
    for picture, mask in zip(footage.pictures(), masks, strict=True):
        empty += not mask.any()
        yield Picture(picture.frame, np.ascontiguousarray(mask), picture.name, picture.name)
    if empty:
        notify(f"the {method} method found no object in {empty} of {footage.count} frames")


def segment_source(
    open_clip: Callable[[], ClipSource],
    method: str,
    *,
    first: Any = None,
    box: Any = None,
    at: int = 0,
    soft: bool = False,
    options: ReadOptions | None = None,
) -> ClipSource:
    """The clip with masks. `open_clip` is called for each pass; `options` say how to read `first`."""
    # Imported here, since OpenCV and SciPy are slow to load.
    from vopcodec.segmentation.key import find_key
    from vopcodec.segmentation.motion import find_motion
    from vopcodec.segmentation.track import find_tracks

    _check_choices(method, first is not None, box is not None, at, soft)
    with ExitStack() as resources:
        footage = Footage(open_clip, resources)
        clip, mask_format = footage.format, MaskFormat(grey_alpha=soft)
        if clip.planes == 0:
            raise VopError("there is no video to segment; name a clip")
        if method == "track":
            at = whole_number(at, "--at", 0, footage.count - 1)
            if first is not None:
                first, mask_format = _first_mask(first, clip, options or ReadOptions())
            masks = find_tracks(
                footage, _parse_box(box, clip) if first is None else first, at, mask_format.ignored
            )
        else:
            masks = find_key(footage, soft) if method == "key" else find_motion(footage)
        source = ClipSource(
            replace(clip, mask=mask_format), _with_masks(footage, masks, method), footage.count
        )
        source.has_sound = footage.has_sound
        source.resources.push(resources.pop_all())
    return source


def _opener(video: Any) -> Callable[[], ClipSource]:
    if isinstance(video, str | os.PathLike):
        return lambda: open_source(video, "none", ReadOptions(fps=DEFAULT_FPS))  # masks have no rate
    is_rgb = isinstance(video, np.ndarray) and video.dtype == np.uint8 and video.shape[3:] == (3,)
    if not (is_rgb or isinstance(video, Video)) or not len(video):
        raise VopError(
            "video must be a Video, a path or uint8 RGB (frames, rows, columns, 3), with a frame or more"
        )
    height, width = (video if is_rgb else video.y).shape[1:3]

    def pictures() -> Iterator[Picture]:
        return (Picture(Frame(*rgb_to_planes(item, Colour())) if is_rgb else item, None) for item in video)

    return lambda: ClipSource(ClipFormat(width, height), pictures(), len(video))


def segment(
    video: Any, method: str, *, first: Any = None, box: Any = None, at: int = 0, soft: bool = False
) -> Array:
    """Make masks (frames, rows, columns) for a `Video`, uint8 RGB frames or a path.

    "motion" finds what moves before a still camera. "key" finds what stands before a green or blue
    screen, as opacity if `soft`. "track" follows the objects of frame `at` both ways: those of the
    mask `first` (an array or a path), whose ids are kept, or the one in `box` (x, y, width, height).
    An object that has no id of its own gets 255.
    """
    with segment_source(_opener(video), method, first=first, box=box, at=at, soft=soft) as source:
        return np.stack([np.asarray(picture.mask) for picture in source])
