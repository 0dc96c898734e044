"""Bytes from a file, which can be read again, or from a pipe, which cannot."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import IO, cast

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError

STANDARD_STREAM = "-"


class ByteInput:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._is_standard = str(path) == STANDARD_STREAM
        self.label = "standard input" if self._is_standard else str(path)
        self._pipe: BufferedReader | None = None
        if self._is_standard:
            if sys.stdin is None or sys.stdin.isatty():
                raise VopError("nothing is piped to standard input; pipe Y4M into it, or name a file")
            stream = sys.stdin.buffer
            self._pipe = cast(BufferedReader, stream)
        elif not path.is_file():
            self._pipe = path.open("rb")
        self.length = None if self._pipe else path.stat().st_size

    @contextmanager
    def opened(self, offset: int = 0) -> Iterator[BufferedReader]:
        """A file at `offset`, or a pipe where it stands."""
        if self._pipe:
            yield self._pipe
            return
        with self.path.open("rb") as file:
            file.seek(offset)
            yield file

    def starts_with(self, magic: bytes) -> bool:
        with self.opened() as file:
            start = file.peek(len(magic))[: len(magic)]  # a pipe may show fewer bytes
        return bool(start) and magic.startswith(start)

    def close(self) -> None:
        if self._pipe and not self._is_standard:
            self._pipe.close()


def read_bytes(file: IO[bytes], count: int) -> Array:
    """A fresh array of `count` bytes, or of fewer where the file ends."""
    data = np.empty(count, np.uint8)
    return data[: cast(BufferedReader, file).readinto(data.data)]
