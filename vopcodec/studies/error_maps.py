"""A stream's frames beside the source that they were coded from."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError, notify
from vopcodec.base.video import Frame
from vopcodec.base.vop import Vop
from vopcodec.media import ReadOptions, open_source, parse_frames
from vopcodec.media.raw import RAW_SUFFIXES
from vopcodec.media.source import NO_MASK
from vopcodec.stream.reader import StreamReader
from vopcodec.stream.windows import clip_to_frame
from vopcodec.studies.metrics import psnr

# Errors in levels of 8 bits, with their colours; those between are blended.
ERROR_COLOURS = {0: (0, 0, 0), 2: (60, 20, 110), 6: (185, 55, 85), 14: (250, 140, 10), 30: (255, 255, 190)}
_NOT_CODED = 51  # the grey of the page's stage


def source_frames_of(reader: StreamReader, chosen: range, path: str, frames: str | None) -> Iterator[Frame]:
    """Those that go with the `chosen` frames of the stream, in its sample format."""
    clip, start = reader.format, 0 if frames is None else parse_frames(frames)[0]
    if not clip.planes:
        raise VopError("the stream holds masks alone, so it has no error to show; leave out --source")
    size = (clip.width, clip.height)
    options = ReadOptions(
        size=size if Path(path).suffix.lower() in RAW_SUFFIXES else None,
        fps=clip.fps,
        keep_format=clip.kept_samples is not None,
    )
    with open_source(path, NO_MASK, options) as source:
        found, count = source.format, source.frame_count
    if (found.width, found.height, found.samples) != (*size, clip.samples):
        raise VopError(
            f"{path} is {found.width}x{found.height} in {found.samples}, but the stream is "
            f"{size[0]}x{size[1]} in {clip.samples}; give --source the clip that was encoded"
        )
    if count is None or count < start + reader.frame_count:
        raise VopError(
            f"the stream has {reader.frame_count} frames, and {path} has not that many from frame {start} "
            "on; give --source the file that was encoded"
        )
    if frames is None and count > reader.frame_count:
        notify(f"{path} is longer than the stream, so its start is taken; --source-frames picks a part")
    with open_source(
        path, NO_MASK, replace(options, frames=(start + chosen.start, start + chosen.stop))
    ) as source:
        yield from (picture.frame for picture in source if picture.frame is not None)


class ErrorMap:
    """Of luma; in RGB, the root mean square of the three colours."""

    def __init__(self, source: Frame, decoded: Frame) -> None:
        pairs = list(zip(source.planes, decoded.planes, strict=True))[: 3 if source.samples.is_rgb else 1]
        self._squares = np.mean([np.square(first.astype(float) - second) for first, second in pairs], axis=0)
        self._peak, self._coded = source.samples.peak, np.zeros(source.y.shape, bool)

    def add(self, vop: Vop) -> float | None:
        """Show the VOP's pixels, and give their PSNR; None if the frame holds none."""
        in_frame, in_box = clip_to_frame(vop.box, self._coded.shape)
        inside = vop.mask[in_box] != 0
        self._coded[in_frame] |= inside
        squares = self._squares[in_frame][inside]
        return psnr(squares.sum(), squares.size, self._peak) if squares.size else None

    def picture(self) -> Array:
        errors = np.sqrt(self._squares) * 255 / self._peak
        channels = zip(*ERROR_COLOURS.values(), strict=True)
        rgb = np.dstack([np.interp(errors, list(ERROR_COLOURS), channel) for channel in channels])
        return np.where(self._coded[..., None], np.rint(rgb), _NOT_CODED).astype(np.uint8)
