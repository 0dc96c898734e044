"""Random access to a stream's bytes, in memory or in a file."""

import os
import stat
from pathlib import Path

from vopcodec.base.errors import VopError
from vopcodec.base.outputs import PathLike

StreamLike = bytes | bytearray | memoryview | PathLike


class ByteSource:
    """It holds no open file, so it can be pickled, and shared by threads and forked processes."""

    def __init__(self, stream: StreamLike) -> None:
        self._data: bytes | None = None
        if isinstance(stream, bytes | bytearray | memoryview):
            self.name, self._data = "the stream", bytes(stream)
        elif isinstance(stream, str | os.PathLike):
            self.name, self._path = os.fspath(stream), Path(stream).absolute()
            try:
                status = self._path.stat()
                if not stat.S_ISREG(status.st_mode):
                    self._data = self._path.read_bytes()  # a pipe can be read only once
            except OSError as error:
                raise self._unreadable(error) from error
            self._version = (status.st_size, status.st_mtime_ns)
        else:
            raise VopError(f"a stream must be bytes or a path, not {type(stream).__name__}")
        self.size = self._version[0] if self._data is None else len(self._data)

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes."""
        if self._data is not None:
            return self._data[offset : offset + count]
        try:
            with self._path.open("rb") as file:
                status = os.fstat(file.fileno())
                if (status.st_size, status.st_mtime_ns) != self._version:
                    raise VopError(f"{self.name} has changed since it was opened; open it again")
                file.seek(offset)
                return file.read(max(0, min(count, self.size - offset)))
        except OSError as error:
            raise self._unreadable(error) from error

    def _unreadable(self, error: OSError) -> VopError:
        return VopError(f"cannot read {self.name}: {error.strerror}; give the path of a .vop or .m4v file")
