"""Put decoded objects on a new background."""

from collections.abc import Generator
from typing import Self

import numpy as np
from PIL import Image, ImageOps

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import RGB, at_full_size, halve_chroma, rgb_to_planes
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import MAX_FRAMES
from vopcodec.base.outputs import PathLike
from vopcodec.base.video import Frame, frame_of
from vopcodec.media.export_pixels import blend, own_opacity
from vopcodec.media.opening import open_track
from vopcodec.media.writing import opacity


class Backdrop:
    """A picture or a clip behind the objects, scaled to cover the frame and repeated if it is short."""

    def __init__(self, path: PathLike, format: ClipFormat) -> None:
        if format.planes == 0 or format.mask is None:
            lacking = "pictures" if format.planes == 0 else "masks, so it would hide all of the background"
            raise VopError(f"the stream has no {lacking}; leave out --over")
        self._clip = format
        self._track = track = open_track(path)
        for note in (*track.cautions, *track.notes):
            notify(note)
        self._same_size = (track.width, track.height) == (format.width, format.height)
        if not self._same_size:
            notify(f"{path} is {track.width}x{track.height}; scaled to cover {format.width}x{format.height}")
        if format.planes == 1 and not track.is_grey:
            notify(f"the stream is grey, so {path} loses its colour")
        self._frames = self._endless_frames()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._frames.close()
        self._track.close()

    def _fit(self, frame: Frame) -> tuple[Array, ...]:
        clip = self._clip
        if self._same_size and self._track.colour == clip.colour and len(frame.planes) >= clip.planes:
            return frame.planes
        image = ImageOps.fit(
            Image.fromarray(frame.rgb()), (clip.width, clip.height), Image.Resampling.LANCZOS
        )
        if clip.colour.matrix == RGB:
            return Frame.from_rgb(np.asarray(image)).planes
        return rgb_to_planes(np.asarray(image), clip.colour)

    def _endless_frames(self) -> Generator[tuple[Array, ...], None, None]:
        track, has_told = self._track, False
        while True:
            planes = None
            for stored in track.read(range(MAX_FRAMES)):
                planes = self._fit(track.as_frame(stored))
                yield planes
            if planes is None:
                raise VopError(f"{track.label} ran out of frames; give a longer background, or a file")
            while track.count == 1:
                yield planes
            if not has_told:
                has_told = True
                notify(f"{track.label} is shorter than the stream, so it starts again")

    def compose(self, picture: Picture) -> Picture:
        """The result keeps the frame's layout and depth."""
        frame = picture.frame
        assert frame is not None
        alpha, samples = own_opacity(frame, opacity(picture, self._clip)), frame.samples
        assert alpha is not None
        planes = []
        for front, back, shifts in zip(frame.planes[:3], next(self._frames), samples.shifts, strict=False):
            planes.append(blend(front, _like(back, frame, shifts), _sampled(alpha, shifts)))
        if frame.alpha is not None:
            planes.append(np.full_like(frame.alpha, samples.peak))
        return picture._replace(frame=frame_of(planes, samples, frame.colour), mask=None)


def _sampled(plane: Array, shifts: tuple[int, int]) -> Array:
    return halve_chroma(plane) if shifts == (1, 1) else plane[:, :: 1 << shifts[1]]


def _like(plane: Array, frame: Frame, shifts: tuple[int, int]) -> Array:
    """An 8-bit plane of the background, at the size and depth of one of the frame's."""
    if shifts != (1, 1) and plane.shape != frame.y.shape:
        plane = _sampled(at_full_size(plane, (1, 1), frame.y.shape), shifts)
    wide = plane.astype(np.uint32)
    return (wide * frame.samples.peak + 127) // 255 if frame.full_range else wide << frame.depth - 8
