"""Encode a clip in memory, or a frame at a time."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from types import TracebackType
from typing import Self

import numpy as np

from vopcodec.api.keywords import called_as, method_called_as
from vopcodec.base.arrays import Array
from vopcodec.base.clip import Picture
from vopcodec.base.errors import VopError
from vopcodec.base.in_memory import Description, as_clip, as_masks, as_picture
from vopcodec.base.options import part_of
from vopcodec.base.outputs import PathLike, explaining_write_errors, new_file
from vopcodec.base.settings import Settings
from vopcodec.base.video import Frame, Video
from vopcodec.stream.in_memory import encode_pictures
from vopcodec.stream.writer import StreamWriter, container_of


@dataclass(frozen=True, kw_only=True)
class _Keywords(Description, Settings):
    def __post_init__(self) -> None:
        """Each part is checked when it is taken out."""


@dataclass(frozen=True)
class _EncodeArguments(_Keywords):
    video: Video | Array | None
    masks: Array | None = None


@dataclass(frozen=True)
class _WriterArguments(_Keywords):
    path: PathLike
    container: str = field(default="", kw_only=True)  # by the name of the file


@called_as(_EncodeArguments)
def encode(given: _EncodeArguments) -> bytes:
    """Encode a clip, its masks, or both, and return the stream.

    `video` is a `Video`, or uint8 RGB (frames, rows, columns, 3). In `masks` (frames, rows, columns)
    each non-zero value is an object's id, unless `grey_alpha` makes the values one object's opacity.
    Values in `ignore_label` are kept in the mask but get no texture. Without masks, whole frames are
    coded. `fps` replaces the video's rate, which is 30 for arrays.

    The other keywords are the flags of `vopcodec encode`. `container="m4v"` gives a standard MPEG-4 stream.
    """
    settings = part_of(given, Settings)
    return encode_pictures(*as_clip(given.video, given.masks, part_of(given, Description)), settings)


def _form(picture: Picture) -> str:
    """All about a picture that must stay the same through a clip."""
    frame, mask = picture.frame, picture.mask
    parts = []
    if frame is not None:
        kind = "grey" if frame.u is None else frame.matrix
        parts.append(
            f"a {frame.y.shape[1]}x{frame.y.shape[0]} {kind}{' full-range' * frame.full_range} frame"
        )
    if mask is not None:
        parts.append(f"a {mask.shape[1]}x{mask.shape[0]} {mask.dtype} mask")
    return " and ".join(parts)


class Writer:
    """Write a `.vop` or `.m4v` file a frame at a time, in memory that does not grow with the clip.

    It takes the keywords of `encode`. The file appears when the writer is
    closed; if its `with` block fails, there is none.
    """

    @method_called_as(_WriterArguments)
    def __init__(self, given: _WriterArguments) -> None:
        path = given.path
        self._settings = part_of(replace(given, container=given.container or container_of(path)), Settings)
        self._description = part_of(given, Description)
        self._path, self._closed = path, False
        self._stream: StreamWriter | None = None
        self._form = ""
        self._resources = ExitStack()
        partial = self._resources.enter_context(new_file(path))
        self._file = self._resources.enter_context(partial.open("wb"))

    def write(
        self, frame: Frame | Array | None, mask: Array | None = None, *, name: str | None = None
    ) -> None:
        """Add a `Frame` or uint8 RGB (rows, columns, 3), a mask, or both. The arrays are copied."""
        if self._closed:
            raise VopError(f"the writer of {self._path} is closed; make a new one")
        narrowest = np.uint8 if self._description.grey_alpha else np.uint16
        mask = None if mask is None else as_masks(mask, 2, narrowest).copy()
        if isinstance(frame, Frame):
            u, v = (None if plane is None else plane.copy() for plane in (frame.u, frame.v))
            frame = replace(frame, y=frame.y.copy(), u=u, v=v)
        picture = as_picture(frame, mask, None if name is None else str(name))
        if self._stream is not None and _form(picture) != self._form:
            raise VopError(f"this is {_form(picture)}, but the clip began with {self._form}; keep them alike")
        try:
            with explaining_write_errors(self._path):
                if self._stream is None:
                    stream = StreamWriter(self._file, self._description.clip_format(picture), self._settings)
                    self._stream, self._form = self._resources.enter_context(stream), _form(picture)
                self._stream.write(picture)
        except BaseException as error:
            self.__exit__(type(error), error, error.__traceback__)
            raise

    def close(self) -> None:
        """Finish the file. Closing again does nothing."""
        if not self._closed:
            self._closed = True
            with self._resources:
                if self._stream is None:
                    raise VopError(f"nothing was written to {self._path}; write at least one frame")
                self._stream.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error is None:
            self.close()
        else:
            self._closed = True
            # The caller's own error goes on unchanged; this one only discards the file.
            self._resources.__exit__(VopError, VopError("abandoned"), None)
