"""A clip that can be gone through more than once without holding it in memory."""

import pickle
import tempfile
import warnings
from collections.abc import Callable, Container, Generator, Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import IO, Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Picture
from vopcodec.base.colour import to_eight_bits
from vopcodec.base.errors import VopWarning
from vopcodec.base.outputs import explaining_write_errors
from vopcodec.base.video import Frame
from vopcodec.media import ClipSource


class Spool:
    """A list that lives in a nameless temporary file."""

    def __init__(self, resources: ExitStack) -> None:
        self._resources = resources
        self._offsets: list[int] = []

    @cached_property
    def _file(self) -> IO[bytes]:
        return self._resources.enter_context(tempfile.TemporaryFile())

    def append(self, item: Any) -> None:
        with explaining_write_errors("a temporary file (TMPDIR names the folder)"):
            self._offsets.append(self._file.seek(0, 2))
            pickle.dump(item, self._file)
            self._file.flush()

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: int) -> Any:
        self._file.seek(self._offsets[index])
        return pickle.load(self._file)


class Footage:
    def __init__(self, open_clip: Callable[[], ClipSource], resources: ExitStack) -> None:
        self._open_clip = open_clip
        self._spool: Spool | None = None
        with open_clip() as source:
            self.format, self.has_sound = source.format, source.has_sound
            self.reduced_from = source.reduced_from
            if source.frame_count is None:  # a pipe, which cannot be opened again
                self._spool = Spool(resources)
                for picture in source:
                    self._spool.append(picture)
            self.count = source.frame_count or len(self._spool or ())

    def pictures(self) -> Iterator[Picture]:
        if self._spool:
            yield from map(self._spool.__getitem__, range(self.count))
            return
        with warnings.catch_warnings(action="ignore", category=VopWarning):  # the first opening told them
            source = self._open_clip()
        with source:
            yield from source

    def rgb(self, wanted: Container[int] | None = None) -> Generator[Array, None, None]:
        """All frames as RGB, or those at the `wanted` indices."""
        for index, picture in enumerate(self.pictures()):
            if picture.frame and (wanted is None or index in wanted):
                yield eight_bit_rgb(picture.frame)


def eight_bit_rgb(frame: Frame) -> Array:
    return to_eight_bits(frame.rgb(), frame.depth)


def spread(count: int, most: int) -> set[int]:
    """Up to `most` indices below `count`, evenly apart, with the first and the last among them."""
    return set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist())
