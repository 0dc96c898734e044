"""Cut a clip to the box that holds its objects in all frames."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.video import frame_of
from vopcodec.base.vop import Box, Shape
from vopcodec.media.writing import opacity


def _span(used: Array) -> slice:
    """From the first place in use to the last, widened to even places so that no chroma sample is split."""
    places = np.flatnonzero(used).tolist()
    return slice(places[0] & ~1, min((places[-1] | 1) + 1, len(used)))


def _halved(span: slice, shift: int) -> slice:
    return slice(span.start >> shift, -(-span.stop >> shift))


class Crop:
    """`format` is that of the pictures that `cut` gives."""

    def __init__(self, clip: ClipFormat, pictures: Iterable[Picture]) -> None:
        """`pictures` are gone through once, and need only their masks."""
        if clip.mask is None:
            raise VopError("--crop cuts to the objects, and the stream has no masks; leave it out")
        rows, columns = np.zeros(clip.height, bool), np.zeros(clip.width, bool)
        for picture in pictures:
            alpha = opacity(picture, clip)
            assert alpha is not None
            rows |= alpha.any(axis=1)
            columns |= alpha.any(axis=0)
        if not rows.any():
            raise VopError("--crop cuts to the objects, and these frames have none; leave it out")
        self._rows, self._columns = down, across = _span(rows), _span(columns)
        self.format = replace(clip, width=across.stop - across.start, height=down.stop - down.start)
        notify(
            f"--crop keeps {self.format.width}x{self.format.height} of {clip.width}x{clip.height}, "
            f"from column {across.start} and row {down.start}"
        )

    def cut(self, picture: Picture) -> Picture:
        frame, mask = picture.frame, picture.mask
        if frame is not None:
            planes = [
                np.ascontiguousarray(plane[_halved(self._rows, down), _halved(self._columns, across)])
                for plane, (down, across) in zip(frame.planes, frame.samples.shifts, strict=True)
            ]
            frame = frame_of(planes, frame.samples, frame.colour)
        if mask is not None:
            mask = np.ascontiguousarray(mask[self._rows, self._columns])
        layers = picture.layers and {id: self._moved(shape) for id, shape in picture.layers.items()}
        return picture._replace(frame=frame, mask=mask, layers=layers)

    def _moved(self, shape: Shape) -> Shape:
        left, top, width, height = shape.box
        return Shape(Box(left - self._columns.start, top - self._rows.start, width, height), shape.mask)
