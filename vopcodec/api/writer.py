"""Encode a clip a frame at a time."""

import copy
import os
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import IO, Any, Self, cast

from vopcodec.api.encoding import Keywords
from vopcodec.api.keywords import method_called_as
from vopcodec.base.arrays import Array
from vopcodec.base.clip import WIDE_DTYPES, Facts
from vopcodec.base.description import Description
from vopcodec.base.errors import VopError, notify
from vopcodec.base.in_memory import Instant, as_instant, as_masks, tell_of_reduction
from vopcodec.base.layers import dtype_for
from vopcodec.base.limits import MAX_LABEL
from vopcodec.base.options import part_of
from vopcodec.base.outputs import PathLike, explaining_write_errors, new_file, output_path
from vopcodec.base.settings import Settings
from vopcodec.base.video import Frame
from vopcodec.stream.vop.names import pack_names
from vopcodec.stream.writer import StreamWriter, container_of


def _form(instant: Instant) -> str:
    """All about a picture that must stay the same through a clip."""
    (frame, mask, _, _, layers, _), (rows, columns), _ = instant
    parts = []
    if frame is not None:
        kind = f"{frame.samples}{'' if frame.u is None else f' {frame.matrix}'}"
        parts.append(f"a {columns}x{rows} {kind}{' full-range' * frame.full_range} frame")
    if mask is not None:
        parts.append(f"a {columns}x{rows} {mask.dtype} mask")
    if layers is not None:
        parts.append(f"{columns}x{rows} layers")
    return " and ".join(parts)


class _Outlet:
    """It holds a header back until the first frame is accepted, and then buffers nothing: a forked child
    would write a buffer out a second time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._held: bytes | None = b""

    def write(self, data: bytes) -> int:
        if self._held is not None:
            self._held += data
            return len(data)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        return len(data)

    def release(self) -> None:
        held, self._held = self._held, None
        self.write(held or b"")


class _Recording:
    """A file in the making. It outlives its `Writer`, so that it can be finished if that is forgotten."""

    def __init__(self, path: PathLike, settings: Settings, description: Description) -> None:
        self.path, self.settings, self.description = path, settings, description
        self.frames, self.is_closed = 0, False
        self._process, self._lock = os.getpid(), threading.RLock()
        self._stream: StreamWriter | None = None
        self._form = ""
        largest = max([MAX_LABEL, *(description.objects or ())])
        self._narrowest = "uint8" if description.grey_alpha else dtype_for(largest)
        with ExitStack() as resources:
            partial = resources.enter_context(new_file(path))
            self._file = resources.enter_context(partial.open("wb", buffering=0))
            self._resources = resources.pop_all()

    @property
    def is_inherited(self) -> bool:
        return os.getpid() != self._process

    def instant(self, frame: Any, mask: Any, ids: Any, name: Any, facts: Any) -> Instant:
        """Of copies, for a caller who may use the arrays again, and whose later masks may hold larger ids."""
        described, keeps_format = self.description, self.settings.keeps_format
        mask = None if mask is None else as_masks(mask, 2, self._narrowest)
        if isinstance(frame, Frame):
            if not (keeps_format or self.frames):
                tell_of_reduction(frame)
            frame = copy.deepcopy(frame)
        instant = as_instant(frame, mask, keeps_format, described.ids if ids is None else ids, name, facts)
        picture = instant.picture
        if picture.layers is not None:
            picture = picture._replace(layers=dict(picture.layers))
        elif picture.mask is not None:
            picture = picture._replace(mask=picture.mask.copy())
        return instant._replace(picture=picture)

    def _accept(self, instant: Instant) -> StreamWriter:
        """All that can refuse a picture. A refusal changes nothing."""
        picture, form = instant.picture, _form(instant)
        if picture.name is not None:
            pack_names([picture.name])
        if self._stream is None:
            outlet, clip = _Outlet(self._file), self.description.clip_format(*instant)
            with ExitStack() as trial:
                stream = trial.enter_context(StreamWriter(cast(IO[bytes], outlet), clip, self.settings))
                stream.check(picture)
                self._resources.push(trial.pop_all())
            self._stream, self._outlet, self._form = stream, outlet, form
            if picture.mask is not None and picture.mask.dtype.name in WIDE_DTYPES:
                self._narrowest = picture.mask.dtype.name
        elif form != self._form:
            raise VopError(f"this is {form}, but the clip began with {self._form}; keep them alike")
        else:
            self._stream.check(picture)
        return self._stream

    def write(self, instant: Instant) -> None:
        with self._lock:
            if self.is_closed:
                raise VopError(f"the writer of {self.path} is closed; make a new one")
            stream = self._accept(instant)
            try:
                with explaining_write_errors(self.path):
                    self._outlet.release()
                    stream.write(instant.picture)
            except BaseException:
                self.abandon()
                raise
            self.frames += 1

    def finish(self) -> None:
        with self._lock:
            if not self.is_closed:
                self.is_closed = True
                with self._resources:
                    if self._stream is None:
                        raise VopError(f"nothing was written to {self.path}; write at least one frame")
                    self._stream.finish()

    def abandon(self) -> None:
        with self._lock:
            self.is_closed = True
            # The caller's own error goes on unchanged; this one only discards the file.
            self._resources.__exit__(VopError, VopError("abandoned"), None)

    def finish_forgotten(self) -> None:
        if self.is_closed or self.is_inherited:
            return
        try:
            self.finish()
            outcome = f"the file has the {self.frames} frames that it was given"
        except VopError as error:
            outcome = f"there is no file, since {error}"
        notify(f"the writer of {self.path} was never closed; {outcome}. Use it in a `with` block")


@dataclass(frozen=True)
class _Arguments(Keywords):
    path: PathLike
    container: str = field(default="", kw_only=True)  # by the name of the file


class Writer:
    """Write a `.vop` or `.m4v` file a frame at a time, in memory that does not grow with the clip.

    It takes the keywords of `encode`. The file appears when the writer is closed; if its `with` block
    fails, there is none. A writer that is never closed finishes its file when it is dropped or Python
    ends, and warns. Threads may share one, and a forked child leaves it alone.
    """

    @method_called_as(_Arguments)
    def __init__(self, given: _Arguments) -> None:
        path = output_path(given.path)
        if given.container is None or str(given.container) == "":
            given = replace(given, container=container_of(path))
        settings = part_of(given, Settings)
        self._start(path, settings, part_of(given, Description))

    def _start(self, path: PathLike, settings: Settings, description: Description) -> None:
        self._recording = _Recording(path, settings, description)
        weakref.finalize(self, self._recording.finish_forgotten)

    def write(
        self,
        frame: Frame | Array | None,
        mask: Array | None = None,
        *,
        name: str | None = None,
        ids: Sequence[int] | None = None,
        facts: Mapping[int, Facts] | None = None,
    ) -> None:
        """Add a `Frame` or uint8 RGB (rows, columns, 3), a mask, or both. The arrays are copied.

        Layers are bool (objects, rows, columns); `ids` names this frame's, in place of the writer's own.
        `facts` are this frame's, by id. A frame that is refused is left out, and the writer goes on.
        """
        recording = self._recording
        if recording.is_inherited:
            if recording.frames or recording.is_closed:
                raise VopError(f"another process is writing {recording.path}; give each a writer of its own")
            self._start(recording.path, recording.settings, recording.description)  # it was made for us
        self._recording.write(self._recording.instant(frame, mask, ids, name, facts))

    def close(self) -> None:
        """Finish the file. Closing again does nothing."""
        if not self._recording.is_inherited:
            self._recording.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            self.close()
        elif not self._recording.is_inherited:
            self._recording.abandon()
