"""A whole clip to bytes and back, through the one writer and the one reader."""

import io
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import planes_to_rgb
from vopcodec.base.errors import VopError, notify
from vopcodec.base.samples import SampleFormat
from vopcodec.base.settings import Settings
from vopcodec.base.video import Video, video_of
from vopcodec.stream.budget import picture_bytes
from vopcodec.stream.compose import compose_planes, draw_frame, draw_layers, draw_mask
from vopcodec.stream.group import DecodedFrame
from vopcodec.stream.group_encoder import Observer
from vopcodec.stream.reader import StreamReader
from vopcodec.stream.scene import Scene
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


def check_room(
    reader: StreamReader, frames: int, with_video: bool, max_bytes: int, as_rgb: bool = False
) -> None:
    clip = reader.format
    if as_rgb and clip.planes:
        clip = replace(clip, kept_samples=SampleFormat("rgb", clip.samples.depth))
    needed = frames * picture_bytes(clip, with_video, len(reader.chosen_ids) if reader.gives_layers else None)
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


def _fill(
    reader: StreamReader,
    frames: range,
    draw: Callable[[int, Scene], None] | None,
    pictures: Sequence[Array] = (),
) -> Array | None:
    """Has each frame drawn into the pictures, and gives the masks."""
    clip = reader.format
    masks: Array | None = None
    if reader.gives_layers:
        masks = np.zeros((len(frames), len(reader.chosen_ids), clip.height, clip.width), bool)
    elif clip.mask is not None:
        masks = np.zeros((len(frames), clip.height, clip.width), clip.mask.dtype)

    def fill(index: int, decoded: DecodedFrame) -> int:
        if draw is not None:
            draw(index, decoded.scene)
        if masks is not None and reader.gives_layers:
            draw_layers(clip, decoded.scene, reader.chosen_ids, masks[index])
        elif masks is not None:
            draw_mask(clip, decoded.scene, masks[index])
            return reader.hidden_pixels(decoded)
        return 0

    outputs = pictures if masks is None or reader.gives_layers else [*pictures, masks]
    warn_of_hidden(sum(reader.map_frames(fill, frames, facts=False, outputs=outputs)))
    return masks


def decode_window(reader: StreamReader, frames: range, with_video: bool) -> tuple[Array | None, Array | None]:
    """RGB (frames, rows, columns, 3) at the clip's depth, and the masks."""
    clip, samples = reader.format, reader.format.samples
    if not (clip.planes and with_video):
        return None, _fill(reader, frames, None)
    rgb = np.empty((len(frames), clip.height, clip.width, 3), samples.dtype)
    return rgb, _fill(
        reader,
        frames,
        lambda k, scene: planes_to_rgb(compose_planes(clip, scene), samples, clip.colour, rgb[k]),
        [rgb],
    )


def decode_frames(reader: StreamReader, frames: range, with_video: bool) -> tuple[Video | None, Array | None]:
    clip = reader.format
    shapes = clip.samples.shapes(clip.height, clip.width) if clip.planes and with_video else []
    planes = _new_planes([(len(frames), *shape) for shape in shapes], clip.samples.dtype)

    def draw(index: int, scene: Scene) -> None:
        draw_frame(clip, scene, [plane[index] for plane in planes])

    masks = _fill(reader, frames, draw if planes else None, planes)
    if not planes:
        return None, masks
    names = reader.names_of(frames)
    return video_of(
        planes, clip.samples, clip.colour, fps=clip.fps, pixel_aspect=clip.pixel_aspect, names=names
    ), masks
