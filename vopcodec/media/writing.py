"""What the writers of video and of masks share."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError
from vopcodec.base.outputs import PathLike, new_file
from vopcodec.media.byte_input import STANDARD_STREAM

_FILE_KINDS = (
    *(".y4m", ".yuv", ".rgb", ".seg", ".npy", ".npz", ".tif", ".tiff", ".png"),
    *(".webm", ".mov", ".mp4", ".webp", ".gif", ".apng"),
)


class Output(NamedTuple):
    write: Callable[[Picture], object]


def opacity(picture: Picture, clip: ClipFormat) -> Array | None:
    """A picture's alpha as uint8, or None if it has no mask."""
    if picture.mask is None or clip.mask is None:
        return None
    if clip.mask.grey_alpha:
        return picture.mask.astype(np.uint8, copy=False)
    covered = picture.mask != 0
    if clip.mask.ignored:
        covered &= ~np.isin(picture.mask, clip.mask.ignored)
    return covered * np.uint8(255)


def output_kind(destination: PathLike) -> str:
    """The extension that decides the format: "" for a folder, "-" for standard output."""
    path = Path(destination)
    if str(destination) == STANDARD_STREAM:
        return STANDARD_STREAM
    if str(destination).endswith(("/", "\\")) or (path.is_dir() and path.suffix.lower() not in _FILE_KINDS):
        return ""
    if not path.suffix and path.exists() and not path.is_file():
        return ".y4m"  # a pipe or a device
    # The dot in a folder's name such as "qp7.5" starts no extension.
    return path.suffix.lower() if re.fullmatch(r"\.[0-9]?[A-Za-z][A-Za-z0-9]*|\.26[456]", path.suffix) else ""


@contextmanager
def byte_output(destination: PathLike) -> Iterator[IO[bytes]]:
    if str(destination) != STANDARD_STREAM:
        with new_file(destination) as partial, partial.open("wb") as file:
            yield file
        return
    if sys.stdout.isatty():
        raise VopError("standard output is a terminal; pipe it into a program, or name a file")
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        raise VopError(f"cannot write to standard output: {error.strerror}; check what reads it") from error


@contextmanager
def frames_of_bytes(
    destination: PathLike, as_bytes: Callable[[Picture], bytes], header: bytes = b""
) -> Iterator[Output]:
    with byte_output(destination) as file:
        file.write(header)
        yield Output(lambda picture: file.write(as_bytes(picture)))
