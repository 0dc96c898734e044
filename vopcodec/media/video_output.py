"""Write frames in the format that a path names."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

import numpy as np
from PIL import Image

from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import PathLike
from vopcodec.media import y4m
from vopcodec.media.byte_input import STANDARD_STREAM
from vopcodec.media.options import whole_number
from vopcodec.media.writing import Output, byte_output, opacity, output_kind, picture_folder, single_picture

_LOSSY = (".webm", ".mov", ".mp4", ".webp", ".gif")
_EXPORTS = (*_LOSSY, ".apng")
_KEEPING_ASPECT = (".mov", ".mp4")


def open_video_output(
    path: PathLike, format: ClipFormat, frame_count: int | None, quality: int | None = None
) -> AbstractContextManager[Output]:
    """A writer of pictures, whose output appears when its block ends well."""
    kind = output_kind(path)
    if format.planes == 0:
        raise VopError(f"there are only masks, and no frames to write to {path}; use --mask-out")
    if quality is not None:
        quality = whole_number(quality, "--quality", 0, 100)
        if kind not in _LOSSY:
            raise VopError(f"--quality is for {', '.join(_LOSSY)}, and {path} is none of them; leave it out")
    if kind in (".y4m", STANDARD_STREAM):
        return _planes(path, y4m.header_line(format), y4m.FRAME_LINE)
    if kind == ".yuv":
        if format.planes == 1:
            notify(f"the clip is grey, so {path} gets luma alone; read it with --pix-fmt gray")
        return _planes(path, b"", b"")
    if kind == ".png":
        return single_picture(path, frame_count, partial(_draw, format))
    if kind == "":
        return _folder(path, format)
    if kind in _EXPORTS:
        return _export(path, kind, format, quality)
    raise VopError(
        f"cannot write video as {kind}; name a .y4m, .yuv, {', '.join(_EXPORTS)} file, a .png for one "
        "frame, or a folder for PNG frames (end it with / if its name has a dot)"
    )


def _export(
    path: PathLike, kind: str, clip: ClipFormat, quality: int | None
) -> AbstractContextManager[Output]:
    # Imported here, since PyAV is slow to load.
    from vopcodec.media.container_output import open_container
    from vopcodec.media.gif_output import open_gif

    if clip.pixel_aspect != 1 and kind not in _KEEPING_ASPECT:
        notify(f"{path} does not keep the pixel aspect of {clip.pixel_aspect}; .mov and .mp4 do")
    return open_gif(path, clip, quality) if kind == ".gif" else open_container(path, kind, clip, quality)


@contextmanager
def _planes(path: PathLike, header: bytes, frame_header: bytes) -> Iterator[Output]:
    with byte_output(path) as file:

        def write(picture: Picture) -> None:
            assert picture.frame is not None
            file.write(frame_header)
            for plane in picture.frame.planes:
                file.write(np.ascontiguousarray(plane).data)

        file.write(header)
        yield Output(write)


def _draw(clip: ClipFormat, picture: Picture) -> Image.Image:
    assert picture.frame is not None
    alpha = opacity(picture, clip)
    # Grey keeps its samples, whatever their range, with a mask or without.
    pixels = picture.frame.y if clip.planes == 1 else picture.frame.rgb()
    if alpha is None:
        return Image.fromarray(pixels)
    rgb = np.dstack([pixels] * 3) if clip.planes == 1 else pixels
    # An outside pixel may share its chroma sample with the object, which would tint its black.
    return Image.fromarray(np.dstack([rgb * (alpha > 0)[..., None], alpha]))


@contextmanager
def _folder(path: PathLike, clip: ClipFormat) -> Iterator[Output]:
    with picture_folder(path) as folder:
        yield Output(lambda picture: folder.save(_draw(clip, picture), picture.name))
