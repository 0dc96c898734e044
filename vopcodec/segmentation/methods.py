"""Run the method that the user asks for."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.errors import VopError, notify
from vopcodec.base.options import whole_number
from vopcodec.base.outputs import PathLike
from vopcodec.base.video import DEFAULT_FPS, Frame, Video
from vopcodec.media import ClipSource, ReadOptions, open_source
from vopcodec.media.export_pixels import rgba
from vopcodec.media.writing import opacity
from vopcodec.segmentation.following import Follower, Progress, both_ways
from vopcodec.segmentation.footage import Footage, eight_bit_rgb
from vopcodec.segmentation.options import SegmentOptions
from vopcodec.segmentation.prompts import Start, from_hints, from_mask
from vopcodec.segmentation.sam_model import load_model

# The methods are imported where they are used, since OpenCV, SciPy and PyTorch are slow to load.


def _no_progress(description: str, steps: int) -> nullcontext[Callable[[], None]]:
    return nullcontext(lambda: None)


def _beginner(method: str, start: Start, choices: SegmentOptions) -> Callable[[Array], Follower]:
    if method == "track":
        from vopcodec.segmentation.track import begin_tracking

        return partial(begin_tracking, start=start)
    model = load_model(choices.model, choices.model_size)
    from vopcodec.segmentation.sam import SamTracker

    return partial(SamTracker, model, start=start)


def _with_masks(footage: Footage, masks: Iterator[Array], method: str) -> Iterator[Picture]:
    empty = 0
    for picture, mask in zip(footage.pictures(), masks, strict=True):
        empty += not mask.any()
        yield Picture(picture.frame, np.ascontiguousarray(mask), picture.name, picture.name)
    if empty:
        notify(f"the {method} method found no object in {empty} of {footage.count} frames")


def _matted(pictures: Iterable[Picture], ids: list[int]) -> Iterator[Picture]:
    from vopcodec.segmentation.matting import Matter

    matter = Matter()
    for picture in pictures:
        assert picture.frame is not None and picture.mask is not None
        yield picture._replace(mask=matter.matte(eight_bit_rgb(picture.frame), np.isin(picture.mask, ids)))


def _in_own_colours(pictures: Iterable[Picture], finish: Callable[[Array], Array]) -> Iterator[Picture]:
    from vopcodec.segmentation.unmixing import recoloured, unmixed

    for picture in pictures:
        frame, alpha = picture.frame, picture.mask
        assert frame is not None and alpha is not None
        rgb = frame.rgb()
        yield picture._replace(frame=recoloured(frame, rgb, finish(unmixed(rgb, alpha)), alpha))


def segment_source(
    open_clip: Callable[[], ClipSource],
    method: str,
    choices: SegmentOptions,
    options: ReadOptions | None = None,
    progress: Progress = _no_progress,
    for_masks_alone: bool = False,
) -> ClipSource:
    """The clip with masks. `open_clip` is called for each pass; `options` say how to read `first`."""
    choices.check_for(method)
    options = options or ReadOptions()
    with ExitStack() as resources:
        footage = Footage(open_clip, resources)
        clip, mask_format = footage.format, MaskFormat()
        finish: Callable[[Array], Array] = np.asarray
        if clip.planes == 0:
            raise VopError("there is no video to segment; name a clip")
        if method == "motion":
            from vopcodec.segmentation.motion import find_motion

            pictures = _with_masks(footage, find_motion(footage), method)
        elif method == "key":
            from vopcodec.segmentation.key import Keyer

            keyer = Keyer(footage)
            pictures, finish = (
                _with_masks(footage, keyer.masks(footage, choices.soft), method),
                keyer.without_spill,
            )
        else:
            at = whole_number("at", choices.at, 0, footage.count - 1)
            start = (
                from_hints(choices.box, choices.point, clip)
                if choices.first is None
                else from_mask(choices.first, clip, options)
            )
            if choices.soft and len(start.ids) > 1:
                notify(f"--soft gives the {len(start.ids)} objects one matte, with no ids")
            masks = both_ways(footage, at, _beginner(method, start, choices), progress, resources)
            pictures, mask_format = _with_masks(footage, masks, method), start.format
            pictures = _matted(pictures, start.ids) if choices.soft else pictures
        if choices.soft:
            mask_format = MaskFormat(grey_alpha=True)
        if choices.soft and not for_masks_alone:
            if options.keep_format or not clip.samples.is_reduced:
                notify("the samples are kept as they came, so soft edges keep the background's colour")
            else:
                pictures = _in_own_colours(pictures, finish)
        source = ClipSource(replace(clip, mask=mask_format), pictures, footage.count)
        source.has_sound, source.reduced_from = footage.has_sound, footage.reduced_from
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

    kept = None if is_rgb or video.samples.is_reduced else video.samples
    return lambda: ClipSource(ClipFormat(width, height, kept_samples=kept), pictures(), len(video))


def segment(
    video: Any,
    method: str,
    *,
    first: Any = None,
    box: Any = None,
    point: Any = None,
    at: int = 0,
    soft: bool = False,
    cutout: bool = False,
    model: PathLike | None = None,
    model_size: int | None = None,
) -> Array:
    """Make masks (frames, rows, columns) for a `Video`, uint8 RGB frames or a path.

    "motion" finds what moves before a still camera, and "key" what stands before a green or blue screen.
    "sam" (SAM 2.1; needs `vopcodec[sam]`) and "track" follow the objects of frame `at` both ways: those of
    the mask `first` (an array or a path), whose ids are kept, or one for each `box` (x, y, width, height).
    "sam" also takes one for each `point` (x, y); a point (x, y, n) lies on object n, or beside object -n.
    `box` and `point` are one or a list. Such objects are numbered from 1, boxes first; a lone one gets 255.
    `model` is a Hugging Face name or a folder, and `model_size` the side of the picture that it sees.

    With `soft` the masks are opacity. With `cutout` the result is uint8 RGBA (frames, rows, columns, 4),
    in which soft edges have lost the background's colour.
    """
    choices = SegmentOptions(box, point, first, at, soft, model, model_size)  # type: ignore[arg-type]
    with segment_source(_opener(video), method, choices, for_masks_alone=not cutout) as source:
        if cutout:
            return np.stack([rgba(each.frame, opacity(each, source.format)) for each in source if each.frame])
        return np.stack([np.asarray(picture.mask) for picture in source])
