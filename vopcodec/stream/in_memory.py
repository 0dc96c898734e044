"""A whole clip to bytes and back, through the one writer and the one reader."""

import io
import itertools
import math
from collections.abc import Iterable

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import chroma_shape
from vopcodec.base.errors import VopError
from vopcodec.base.settings import Settings
from vopcodec.base.video import Video
from vopcodec.stream.compose import draw_frame, draw_mask
from vopcodec.stream.group_encoder import Observer
from vopcodec.stream.reader import StreamReader
from vopcodec.stream.writer import StreamWriter


def encode_pictures(
    clip: ClipFormat, pictures: Iterable[Picture], settings: Settings, observer: Observer | None = None
) -> bytes:
    file = io.BytesIO()
    with StreamWriter(file, clip, settings, observer) as writer:
        for picture in pictures:
            writer.write(picture)
        writer.finish()
    return file.getvalue()


def check_room(reader: StreamReader, frames: int, with_video: bool, max_bytes: int) -> None:
    clip = reader.format
    pixel_bytes = {0: 0, 1: 1, 3: 1.5}[clip.planes] * with_video + (
        np.dtype(clip.mask.dtype).itemsize if clip.mask else 0
    )
    needed = frames * clip.width * clip.height * pixel_bytes
    if needed > max_bytes:
        raise VopError(
            f"{frames} frames of {clip.width}x{clip.height} take {needed / 2**20:,.1f} MiB, above the "
            f"limit of {max_bytes / 2**20:,.1f} MiB; read them in turn with vopcodec.open, or raise max_bytes"
        )


def _new_planes(shapes: list[tuple[int, ...]]) -> list[Array]:
    """In one allocation, which the system can back with large pages; small ones are slow to fault in."""
    sizes = list(map(math.prod, shapes))
    parts = np.split(np.empty(sum(sizes), np.uint8), np.cumsum(sizes[:-1], dtype=int))
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=False)]


def decode_frames(reader: StreamReader, frames: range, with_video: bool) -> tuple[Video | None, Array | None]:
    clip, count = reader.format, len(frames)
    size = (clip.height, clip.width)
    shapes = [size, chroma_shape(*size), chroma_shape(*size)][: clip.planes * with_video]
    planes = _new_planes([(count, *shape) for shape in shapes])
    masks = None if clip.mask is None else np.zeros((count, *size), clip.mask.dtype)
    for index, decoded in enumerate(reader.frames(frames.start, frames.stop)):
        if planes:
            draw_frame(clip, decoded.scene, [plane[index] for plane in planes])
        if masks is not None:
            draw_mask(clip, decoded.scene, masks[index])
    if not planes:
        return None, masks
    y, u, v = itertools.islice([*planes, None, None], 3)
    assert y is not None
    video = Video(
        y,
        u,
        v,
        clip.fps,
        matrix=clip.colour.matrix,
        full_range=clip.colour.full_range,
        pixel_aspect=clip.pixel_aspect,
    )
    video.names = reader.names_of(frames)
    return video, masks
