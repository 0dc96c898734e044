"""A whole clip to bytes and back, through the one writer and the one reader."""

import io
import math
from collections.abc import Iterable

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.settings import Settings
from vopcodec.base.video import Video, video_of
from vopcodec.stream.compose import draw_frame, draw_layers, draw_mask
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
    shapes = clip.samples.shapes(clip.height, clip.width) if clip.planes and with_video else []
    mask_bytes = 0 if clip.mask is None else np.dtype(clip.mask.dtype).itemsize
    mask_bytes = len(reader.chosen_ids) if reader.gives_layers else mask_bytes
    picture_bytes = sum(map(math.prod, shapes)) * clip.samples.dtype.itemsize
    needed = frames * (picture_bytes + clip.width * clip.height * mask_bytes)
    if needed > max_bytes:
        raise VopError(
            f"{frames} frames of {clip.width}x{clip.height} take {needed / 2**20:,.1f} MiB, above the "
            f"limit of {max_bytes / 2**20:,.1f} MiB; read them in turn with vopcodec.open, or raise max_bytes"
        )


def _new_planes(shapes: list[tuple[int, ...]], dtype: np.dtype) -> list[Array]:
    """In one allocation, which the system can back with large pages; small ones are slow to fault in."""
    sizes = list(map(math.prod, shapes))
    parts = np.split(np.empty(sum(sizes), dtype), np.cumsum(sizes[:-1], dtype=int))
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=False)]


def warn_of_hidden(pixels: int) -> None:
    if pixels:
        notify(
            f"objects overlap, and one label map hides {pixels:,} of their pixels; "
            "layers=True, --object and --mask-out X.json give them all"
        )


def decode_frames(reader: StreamReader, frames: range, with_video: bool) -> tuple[Video | None, Array | None]:
    clip, count = reader.format, len(frames)
    size = (clip.height, clip.width)
    shapes = clip.samples.shapes(*size) if clip.planes and with_video else []
    planes = _new_planes([(count, *shape) for shape in shapes], clip.samples.dtype)
    masks: Array | None = None
    hidden = 0
    if reader.gives_layers:
        masks = np.zeros((count, len(reader.chosen_ids), *size), bool)
    elif clip.mask is not None:
        masks = np.zeros((count, *size), clip.mask.dtype)
    for index, decoded in enumerate(reader.frames(frames.start, frames.stop)):
        if planes:
            draw_frame(clip, decoded.scene, [plane[index] for plane in planes])
        if masks is not None and reader.gives_layers:
            draw_layers(clip, decoded.scene, reader.chosen_ids, masks[index])
        elif masks is not None:
            draw_mask(clip, decoded.scene, masks[index])
            hidden += reader.hidden_pixels(decoded)
    warn_of_hidden(hidden)
    if not planes:
        return None, masks
    names = reader.names_of(frames)
    return video_of(
        planes, clip.samples, clip.colour, fps=clip.fps, pixel_aspect=clip.pixel_aspect, names=names
    ), masks
