"""An opened stream, for reading in any order."""

import copy
import operator
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Self, overload

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.video import Frame
from vopcodec.stream.compose import compose_frame
from vopcodec.stream.group import DecodedFrame
from vopcodec.stream.in_memory import check_room, decode_window, warn_of_hidden
from vopcodec.stream.ledger import known_objects
from vopcodec.stream.reader import StreamReader

Pair = tuple[Frame | None, Array | None]


class _NoSuchFramesError(VopError, IndexError):
    pass


class Clip:
    """An opened stream, as a sequence of (frame, mask). Threads may share it, and it can be pickled."""

    def __init__(self, reader: StreamReader, masks_only: bool, max_bytes: int) -> None:
        self._reader, self._masks_only, self._max_bytes = reader, masks_only, max_bytes
        self._closed, self._may_warn = False, not reader.gives_layers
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
        """The ids in the masks, rising, without 0 and ignored labels. With layers, one for each layer."""
        return list(self._reader.chosen_ids if self._reader.gives_layers else self._reader.object_ids)

    @property
    def objects(self) -> dict[int, dict[str, Any]]:
        """What is known about objects, by id."""
        return copy.deepcopy(known_objects(self._reader.format))

    @property
    def metadata(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._reader.format.metadata))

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
        reader = self._reader
        if self._may_warn and (hidden := reader.hidden_pixels(decoded)):
            self._may_warn = False
            warn_of_hidden(hidden)
        return None if self._masks_only else compose_frame(reader.format, decoded.scene), reader.masks(
            decoded
        )

    def _seek(self, index: int) -> DecodedFrame:
        self._check_open()
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no frame {index}; the clip has {len(self)}")
        reader, index = self._reader, operator.index(index) % len(self)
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
        if not isinstance(index, slice):
            return self._pair(self._seek(index))
        self._check_open()
        chosen = range(len(self))[index]
        check_room(self._reader, len(chosen), not self._masks_only, self._max_bytes)
        return [self[k] for k in sorted(chosen)][:: 1 if chosen.step > 0 else -1]

    def __iter__(self) -> Iterator[Pair]:
        self._check_open()
        return map(self._pair, self._reader.frames())

    def facts(self, index: int) -> dict[int, dict[str, Any]]:
        """What is known about one frame, by id; 0 stands for the frame itself."""
        return {key: copy.deepcopy(dict(each)) for key, each in (self._seek(index).facts or {}).items()}

    def window(self, start: int, stop: int) -> tuple[Array | None, Array | None]:
        """RGB (frames, rows, columns, 3) and the masks of the frames from `start` up to, but not, `stop`."""
        self._check_open()
        try:
            frames = range(start, stop)
        except TypeError:
            frames = range(0)
        if not 0 <= frames.start < frames.stop <= len(self):
            raise _NoSuchFramesError(
                f"there is no window from {start!r:.30} to {stop!r:.30}; "
                f"give whole numbers with 0 <= start < stop <= {len(self)}"
            )
        check_room(self._reader, len(frames), not self._masks_only, self._max_bytes, as_rgb=True)
        return decode_window(self._reader, frames, not self._masks_only)

    def close(self) -> None:
        self._closed, self._cursor = True, threading.local()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
