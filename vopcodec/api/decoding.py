"""Decode a stream whole or a frame at a time, or describe it."""

import operator
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Self, overload

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.limits import DEFAULT_MAX_DECODED_BYTES
from vopcodec.base.options import Switch
from vopcodec.base.video import Frame, Video
from vopcodec.jobs.decode_options import DecodeOptions
from vopcodec.stream.byte_source import StreamLike
from vopcodec.stream.group import DecodedFrame
from vopcodec.stream.in_memory import check_room, decode_frames
from vopcodec.stream.ledger import PARSE_ONLY, describe
from vopcodec.stream.reader import StreamReader

Size = tuple[int, int] | str | None
Pair = tuple[Frame | None, Array | None]


def decode(
    stream: StreamLike,
    *,
    object: Any = None,
    frames: Any = None,
    size: Size = None,
    stages: int | None = None,
    salvage: bool = False,
    masks_only: bool = False,
    max_bytes: int = DEFAULT_MAX_DECODED_BYTES,
) -> tuple[Video | None, Array | None]:
    """Decode a `.vop` or `.m4v` stream, given as bytes or a path, to its video and its masks.

    A part that the stream lacks is None. `object` picks one id; `frames` is a count, a pair
    (start, stop) or a slice; `size` (width, height) is the frame of a shaped `.m4v`; `stages` stops a
    progressive picture early. With `salvage`, lost frames are black, and a `VopWarning` lists them.
    A result above `max_bytes` is refused: `open` has no such limit.
    """
    options = DecodeOptions(
        object=object, frames=frames, size=size, stages=stages, salvage=salvage, max_bytes=max_bytes
    )
    masks_only = Switch().check("masks_only", masks_only)
    reader = options.open(stream, masks_only)
    chosen = options.chosen(reader)
    check_room(reader, len(chosen), not masks_only, options.max_bytes)
    return decode_frames(reader, chosen, not masks_only)


def info(stream: StreamLike, *, size: Size = None) -> dict[str, Any]:
    """What `vopcodec info --json` prints: the stream's format and its ledger of bits."""
    return describe(StreamReader(stream, PARSE_ONLY, DecodeOptions(size=size).size))


class Clip:
    """An opened stream, as a sequence of (frame, mask). Threads may share it, and it can be pickled."""

    def __init__(self, reader: StreamReader, masks_only: bool, max_bytes: int) -> None:
        self._reader, self._masks_only, self._max_bytes = reader, masks_only, max_bytes
        self._closed = False
        self._cursor = threading.local()  # each thread's place, so that reading on is cheap

    def __reduce__(self) -> tuple[Any, ...]:
        return Clip, (self._reader, self._masks_only, self._max_bytes)

    @property
    def width(self) -> int:
        return self._reader.format.width

    @property
    def height(self) -> int:
        return self._reader.format.height

    @property
    def fps(self) -> Fraction:
        return self._reader.format.fps

    @property
    def object_ids(self) -> list[int]:
        """The ids in the masks, rising, without 0 and ignored labels."""
        return list(self._reader.object_ids)

    @property
    def names(self) -> list[str] | None:
        """The frames' names, or None if they are simply numbered."""
        return self._reader.names_of(range(len(self)))

    def __len__(self) -> int:
        return self._reader.frame_count

    def _check_open(self) -> None:
        if self._closed:
            raise VopError(f"{self._reader.source.name} has been closed; open it again")

    def _pair(self, decoded: DecodedFrame) -> Pair:
        picture = self._reader.picture(decoded, not self._masks_only)
        return picture.frame, picture.mask

    def _seek(self, index: int) -> DecodedFrame:
        reader = self._reader
        at, decoded, following = vars(self._cursor).pop("place", (len(self), None, None))
        if index < at or (index > at + 1 and reader.group_of(index) != reader.group_of(at)):
            at, following = index - 1, reader.frames(index)
        for _ in range(index - at):
            decoded = next(following)
        self._cursor.place = (index, decoded, following)
        return decoded

    @overload
    def __getitem__(self, index: int) -> Pair: ...
    @overload
    def __getitem__(self, index: slice) -> list[Pair]: ...
    def __getitem__(self, index: int | slice) -> Pair | list[Pair]:
        self._check_open()
        if isinstance(index, slice):
            chosen = range(len(self))[index]
            check_room(self._reader, len(chosen), not self._masks_only, self._max_bytes)
            return [self[k] for k in sorted(chosen)][:: 1 if chosen.step > 0 else -1]
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no frame {index}; the clip has {len(self)}")
        return self._pair(self._seek(operator.index(index) % len(self)))

    def __iter__(self) -> Iterator[Pair]:
        self._check_open()
        return map(self._pair, self._reader.frames())

    def close(self) -> None:
        self._closed, self._cursor = True, threading.local()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open(
    stream: StreamLike,
    *,
    object: Any = None,
    size: Size = None,
    stages: int | None = None,
    salvage: bool = False,
    masks_only: bool = False,
    max_bytes: int = DEFAULT_MAX_DECODED_BYTES,
) -> Clip:
    """Open a stream for reading in any order; the keywords are those of `decode`.

    `clip[k]` is (frame, mask), and decodes only from the start of that frame's group. A slice is a
    list of such pairs, of at most `max_bytes`. With `masks_only` each frame is None, and no texture is
    reconstructed.
    """
    options = DecodeOptions(object=object, size=size, stages=stages, salvage=salvage, max_bytes=max_bytes)
    masks_only = Switch().check("masks_only", masks_only)
    return Clip(options.open(stream, masks_only), masks_only, options.max_bytes)
