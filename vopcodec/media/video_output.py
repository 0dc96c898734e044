"""Write frames in the format that a path names."""

from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import PathLike
from vopcodec.base.video import Frame
from vopcodec.media import y4m
from vopcodec.media.array_output import TIFF_KINDS, npy_file, npz_file, tiff_stack
from vopcodec.media.byte_input import STANDARD_STREAM
from vopcodec.media.layouts import LAYOUTS, planar_pix_fmt
from vopcodec.media.options import whole_number
from vopcodec.media.png_output import png_bytes, png_folder, single_picture
from vopcodec.media.raw import RAW_SUFFIXES
from vopcodec.media.still_pixels import StillPixels
from vopcodec.media.writing import Output, frames_of_bytes, output_kind

_LOSSY = (".webm", ".mov", ".mp4", ".webp", ".gif")
_EXPORTS = (*_LOSSY, ".apng")
_KEEPING_ASPECT = (".mov", ".mp4")
_OF_PIXELS = ("", ".png", ".npy", ".npz", *TIFF_KINDS)
# A raw file's extension may stand for an order of the samples. The others take any planes as they are.
_RAW_ORDERS = {
    "rgb24": ("rgb24", "rgba", "rgb48le", "rgba64le"),
    "nv12": ("nv12", "p010le", "p016le"),
    "nv21": ("nv21",),
    "yv12": ("yv12",),
}


def open_video_output(
    path: PathLike,
    format: ClipFormat,
    frame_count: int | None,
    quality: int | None = None,
    is_exact: bool = False,
) -> AbstractContextManager[Output]:
    """A writer of pictures, whose output appears when its block ends well.

    `is_exact` pictures were coded within a bound, so even the usual rounding to RGB is told.
    """
    kind = output_kind(path)
    if format.planes == 0:
        raise VopError(f"there are only masks, and no frames to write to {path}; use --mask-out")
    if quality is not None:
        quality = whole_number(quality, "--quality", 0, 100)
        if kind not in _LOSSY:
            raise VopError(f"--quality is for {', '.join(_LOSSY)}, and {path} is none of them; leave it out")
    if kind in (".y4m", STANDARD_STREAM):
        return _y4m(path, format)
    if kind in RAW_SUFFIXES and kind != ".seg":
        return _raw(path, RAW_SUFFIXES[kind], format)
    if kind in _OF_PIXELS:
        return _pixels(path, kind, format, frame_count, is_exact)
    if kind in _EXPORTS:
        return _export(path, kind, format, quality)
    raise VopError(
        f"cannot write video as {kind}; name a .y4m, .yuv, .rgb, .tif, .npy, {', '.join(_EXPORTS)} file, "
        "a .png for one frame, or a folder for PNG frames (end it with / if its name has a dot)"
    )


def _frame(picture: Picture) -> Frame:
    assert picture.frame is not None
    return picture.frame


def _joined(planes: tuple[Array, ...]) -> bytes:
    return b"".join(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data for plane in planes)


def _y4m(path: PathLike, clip: ClipFormat) -> AbstractContextManager[Output]:
    is_rgb = clip.samples.is_rgb
    if is_rgb:
        notify(
            f"Y4M has no RGB, so the {clip.samples} is reduced to 8-bit 4:2:0; "
            "PNG frames, .tif, .npy and .rgb keep it exactly"
        )
        clip = replace(clip, kept_samples=None, colour=replace(clip.colour, matrix="bt601", full_range=False))

    def as_bytes(picture: Picture) -> bytes:
        frame = _frame(picture)
        return y4m.FRAME_LINE + _joined((frame.reduced() if is_rgb else frame).planes)

    return frames_of_bytes(path, as_bytes, y4m.header_line(clip))


def _raw(path: PathLike, usual: str, clip: ClipFormat) -> AbstractContextManager[Output]:
    samples, choices = clip.samples, _RAW_ORDERS.get(usual, [planar_pix_fmt(clip.samples)])
    pix_fmt = next((name for name in choices if LAYOUTS[name].sample_format == samples), None)
    if pix_fmt is None or (usual == "gray" and samples.layout != "grey"):
        raise VopError(f"{path} stands for {usual}, but the clip is {samples}; name a .yuv file")
    if pix_fmt != usual:
        notify(f"the clip is {samples}, and so is {path}; read it with --pix-fmt {pix_fmt}")
    letters = "gbra" if samples.is_rgb else "yuv"
    return frames_of_bytes(
        path, lambda picture: LAYOUTS[pix_fmt].join(dict(zip(letters, _frame(picture).planes, strict=False)))
    )


def _pixels(
    path: PathLike, kind: str, clip: ClipFormat, frame_count: int | None, is_exact: bool
) -> AbstractContextManager[Output]:
    is_array = kind in (".npy", ".npz")
    still = StillPixels(path, clip, is_shown=not is_array, wants_alpha=kind in ("", ".png"))
    if still.is_converted and (is_exact or clip.kept_samples):
        notify(
            f"the {clip.samples} is converted to {still.depth}-bit RGB for {path}; "
            ".y4m and .yuv keep it exactly"
        )
    if is_array:
        return npy_file(path, still.draw) if kind == ".npy" else npz_file(path, still.draw, "frames")
    if kind in TIFF_KINDS:
        return tiff_stack(path, still.draw, frame_count, still.tags)

    def as_png(picture: Picture) -> bytes:
        return png_bytes(still.draw(picture), still.tags)

    if kind == ".png":
        return single_picture(path, frame_count, as_png)
    return png_folder(path, lambda picture: (as_png(picture), picture.name))


def _export(
    path: PathLike, kind: str, clip: ClipFormat, quality: int | None
) -> AbstractContextManager[Output]:
    # Imported here, since PyAV is slow to load.
    from vopcodec.media.container_output import open_container
    from vopcodec.media.gif_output import open_gif

    if clip.samples.depth > 8:
        notify(
            f"the {clip.samples} is reduced to 8 bits for {path}; .y4m, .tif and PNG frames keep its depth"
        )
    if clip.pixel_aspect != 1 and kind not in _KEEPING_ASPECT:
        notify(f"{path} does not keep the pixel aspect of {clip.pixel_aspect}; .mov and .mp4 do")
    return open_gif(path, clip, quality) if kind == ".gif" else open_container(path, kind, clip, quality)
