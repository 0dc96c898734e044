"""A closed group of label maps, to one payload and back."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.modern.masks import symbols
from vopcodec.modern.masks.coder import TOO_SHORT, FrameCoder, damaged
from vopcodec.modern.masks.symbols import has_wide_ids


class MaskEncoder:
    """Takes the label maps of one group, one at a time."""

    def __init__(self, width: int, height: int, prior: int = 0) -> None:
        self.coder = FrameCoder.for_writing(width, height, prior)

    def add(self, labels: Array) -> None:
        """Code a 2-D uint8 or uint16 array of ids."""
        coder = self.coder
        if not coder.flag(symbols.REPEATED, np.array_equal(labels, coder.labels)):
            coder.advance()
            coder.labels[:] = labels
            coder.code_frame()

    def finish(self) -> bytes:
        return self.coder.finish()


def decode_masks(
    payload: bytes, width: int, height: int, frames: int, dtype: Any
) -> Iterator[tuple[Array, float]]:
    """Each frame's ids, and the bits that it took. A frame that repeats the last is the same array."""
    coder, has_objects = FrameCoder.for_reading(width, height, payload), False
    labels = np.zeros((height, width), dtype)
    for _ in range(frames):
        if not coder.flag(symbols.REPEATED):
            coder.advance()
            had_objects, has_objects = has_objects, coder.code_frame()
            if not (had_objects or has_objects):  # an encoder calls that a repeat, but missing bytes read so
                raise damaged(TOO_SHORT)
            if has_wide_ids(coder.channel) and labels.itemsize == 1:
                raise damaged("an id is too large for their type")
            labels = coder.labels.astype(dtype)
        yield labels, coder.bits_read()
