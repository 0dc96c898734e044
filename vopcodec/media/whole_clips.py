"""Read a whole clip, or all its masks, into memory."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.layers import window_of
from vopcodec.base.outputs import PathLike
from vopcodec.base.video import DEFAULT_FPS, Video, video_of
from vopcodec.media.mask_pixels import distinct
from vopcodec.media.options import ReadOptions
from vopcodec.media.source import NO_MASK, ClipSource, open_source


def read_video(
    path: PathLike,
    *,
    size: tuple[int, int] | str | None = None,
    pix_fmt: str | None = None,
    fps: Fraction | float | str | None = None,
    frames: Any = None,
    frame_step: int = 1,
    keep_format: bool = False,
) -> Video:
    """Read a clip as 8-bit 4:2:0 (or grey) planes, or with `keep_format` as the planes that came.

    `path` is Y4M, raw YUV, a video file, a .vop, a picture, an animation, a stack, .npy or a folder of
    pictures. `size` (width, height) and `pix_fmt` describe a raw file. `fps` replaces the file's rate.
    `frames` is a count, a pair (start, stop) or a slice, and `frame_step` keeps every nth of them.
    An alpha channel is left out, unless it is that of kept RGBA: `read_masks` on the same path gives it.
    """
    options = ReadOptions(
        size=size, pix_fmt=pix_fmt, fps=fps, frames=frames, frame_step=frame_step, keep_format=keep_format
    )
    with open_source(path, NO_MASK, options) as source:
        clip, pictures = source.format, list(source)
    planes = zip(*(picture.frame.planes for picture in pictures if picture.frame), strict=True)
    return video_of(
        [np.stack(each) for each in planes],
        clip.samples,
        clip.colour,
        fps=clip.fps,
        pixel_aspect=clip.pixel_aspect,
        names=[picture.name for picture in pictures if picture.name] or None,
    )


def _as_layers(source: ClipSource) -> Array:
    clip, pictures = source.format, list(source)
    assert clip.mask
    if clip.mask.grey_alpha:
        raise VopError("grey alpha holds one object's opacity, which is no layer; leave out layers=True")
    present = (
        picture.layers or () if picture.mask is None else distinct(picture.mask) for picture in pictures
    )
    ids = sorted({*clip.objects}.union(*present) - {0, *clip.mask.ignored})
    try:
        layers = np.zeros((len(pictures), len(ids), clip.height, clip.width), bool)
    except MemoryError:
        raise VopError(
            f"{len(ids)} layers of {len(pictures)} frames do not fit in memory; read fewer with frames="
        ) from None
    for frame, picture in zip(layers, pictures, strict=True):
        for layer, key in zip(frame, ids, strict=True):
            if picture.mask is not None:
                np.equal(picture.mask, key, out=layer)
            elif shape := (picture.layers or {}).get(key):
                layer[window_of(shape.box)] = shape.mask
    return layers


def read_masks(
    path: PathLike,
    *,
    size: tuple[int, int] | str | None = None,
    pix_fmt: str | None = None,
    fps: Fraction | float | str | None = None,
    frames: Any = None,
    frame_step: int = 1,
    mask_kind: str = "auto",
    mask_threshold: int | None = None,
    ignore_label: int | Sequence[int] = (),
    grey_alpha: bool = False,
    fill_gaps: str | None = None,
    video: str | int | None = None,
    layers: bool = False,
) -> Array:
    """Read masks as an array (frames, rows, columns) of bool or the narrowest integers that hold the ids.

    With `layers`, they are bool (frames, objects, rows, columns), in the order of the ids. Without it, the
    higher id hides the lower where objects overlap, and a `VopWarning` says so.

    `path` is a folder of pictures, one picture, a stack, .seg, .npy, .npz, a .vop, an annotation file (of
    which `video` picks one clip), or a video whose luma or alpha is the mask. Values are kept. Where they
    are ambiguous a `VopError` says so, and `mask_kind` ("binary", "labels", "alpha"), `mask_threshold` or
    `ignore_label` settles it; ignored values stay in the array, and get no layer. `fill_gaps` ("empty",
    "hold") fills gaps in the files' numbers.
    The other keywords are those of `read_video`.
    """
    options = ReadOptions(
        size=size,
        pix_fmt=pix_fmt,
        fps=fps or DEFAULT_FPS,  # an array has no rate, so none is worth a warning
        frames=frames,
        frame_step=frame_step,
        mask_kind=mask_kind,
        mask_threshold=mask_threshold,
        ignore_label=ignore_label,
        grey_alpha=grey_alpha,
        fill_gaps=fill_gaps,
        video=None if video is None else str(video),
        layers=bool(layers),
    )
    with open_source(None, path, options) as source:
        return _as_layers(source) if layers else np.stack([np.asarray(picture.mask) for picture in source])
