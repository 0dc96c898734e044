"""Read a whole clip, or all its masks, into memory."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.outputs import PathLike
from vopcodec.base.video import DEFAULT_FPS, Video
from vopcodec.media.options import ReadOptions
from vopcodec.media.source import NO_MASK, open_source


def read_video(
    path: PathLike,
    *,
    size: tuple[int, int] | str | None = None,
    pix_fmt: str | None = None,
    fps: Fraction | float | str | None = None,
    frames: Any = None,
    frame_step: int = 1,
) -> Video:
    """Read a clip as 8-bit 4:2:0 (or grey) planes.

    `path` is Y4M, raw YUV, a video file, a picture, an animation or a folder of pictures.
    `size` (width, height) and `pix_fmt` describe a raw file. `fps` replaces the file's rate.
    `frames` is a count, a pair (start, stop) or a slice, and `frame_step` keeps every nth of them.
    An alpha channel is left out: `read_masks` on the same path gives it.
    """
    options = ReadOptions(size=size, pix_fmt=pix_fmt, fps=fps, frames=frames, frame_step=frame_step)
    with open_source(path, NO_MASK, options) as source:
        clip, pictures = source.format, list(source)
    planes = zip(*(picture.frame.planes for picture in pictures if picture.frame), strict=True)
    y, u, v = [*map(np.stack, planes), None, None][:3]
    return Video(
        np.asarray(y),
        u,
        v,
        clip.fps,
        matrix=clip.colour.matrix,
        full_range=clip.colour.full_range,
        pixel_aspect=clip.pixel_aspect,
        names=[picture.name for picture in pictures if picture.name] or None,
    )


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
) -> Array:
    """Read masks as an array (frames, rows, columns) of bool, uint8 or uint16.

    `path` is a folder of pictures, one picture, .seg, .npy, .npz, COCO JSON, or a video whose
    luma or alpha is the mask. Values are kept. Where they are ambiguous a `VopError` says so, and
    `mask_kind` ("binary", "labels", "alpha"), `mask_threshold` or `ignore_label` settles it; ignored
    values stay in the array. `fill_gaps` ("empty", "hold") fills gaps in the files' numbers.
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
    )
    with open_source(None, path, options) as source:
        return np.stack([np.asarray(picture.mask) for picture in source])
