"""What a codec of rectangles is shown in place of an object: the box round it, with a cheap background."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from vopcodec.base.arrays import Array
from vopcodec.base.colour import chroma_mask
from vopcodec.base.video import Video

# How many pixels a fill takes to fade to a flat colour; None leaves the background as it is.
FILLS = {"smooth": 24, "flat": 0, "untouched": None}
_SMOOTHING = 1 / 6  # the blur's width, as a share of the fade
_SMALLEST_BLOCK = 8  # the peers code whole blocks anyway

Window = tuple[slice, slice]


def window_round(objects: Array) -> Window:
    """The rows and columns that hold the objects in all frames. It starts on a chroma sample."""

    def span(taken: Array) -> slice:
        (places,) = taken.nonzero()
        start = int(places[0]) & ~1
        blocks = (int(places[-1]) - start) // _SMALLEST_BLOCK + 1
        return slice(start, min(start + blocks * _SMALLEST_BLOCK, len(taken)))

    anywhere: Any = objects.any(axis=0)
    return span(anywhere.any(axis=1)), span(anywhere.any(axis=0))


def with_planes(video: Video, planes: Sequence[Array]) -> Video:
    y, u, v = [*planes, None, None][:3]
    assert y is not None
    return Video(y, u, v, video.fps, matrix=video.matrix, full_range=video.full_range, depth=video.depth)


def cropped(video: Video, window: Window) -> Video:
    halved = tuple(slice(span.start // 2, (span.stop + 1) // 2) for span in window)
    spans = (window, halved, halved)
    return with_planes(video, [plane[:, *span] for plane, span in zip(video.planes, spans, strict=False)])


def fill_background(plane: Array, inside: Array, colour: float, fade: float) -> Array:
    """Continue the object's edge outwards, blurred, and fade it to `colour` over `fade` samples."""
    if not fade or not inside.any():
        return np.where(inside, plane, plane.dtype.type(round(colour)))
    distance, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
    continued = ndimage.gaussian_filter(plane[tuple(nearest)].astype(np.float32), _SMOOTHING * fade)
    share = np.minimum(distance / fade, 1)
    return np.where(inside, plane, np.rint(continued + share * (colour - continued)).astype(plane.dtype))


def filled(video: Video, objects: Array, fill: str) -> Video:
    """The flat colour is the object's mean over the clip, so that it never changes."""
    fade = FILLS[fill]
    if fade is None:
        return video
    planes = []
    for is_chroma, frames in enumerate(video.planes):
        inside = np.stack(list(map(chroma_mask, objects))) if is_chroma else objects
        colour, samples = frames[inside].mean(), fade / 2 if is_chroma else fade
        planes.append(
            np.stack([fill_background(*pair, colour, samples) for pair in zip(frames, inside, strict=True)])
        )
    return with_planes(video, planes)
