"""NumPy files: one array for the clip or one for each frame, in .npy, .npz or a folder of .npy."""

import math
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import takewhile
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_OBJECT_ID, check_frame_size
from vopcodec.media.byte_input import read_bytes
from vopcodec.media.naming import listing, natural_key, series_of
from vopcodec.media.track import Stored, Track

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
_FORMAT_ERRORS = (ValueError, EOFError, RuntimeError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error)
_USUAL_KEYS = ("masks", "mask", "labels", "segmentation")


def _open_bytes(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_whole(values: Array) -> bool:
    return values.dtype.kind != "f" or bool((values == np.rint(values)).all())


def narrow_values(values: Array, label: str, fractions: bool = False) -> Array:
    """Numbers as bool, uint8 or uint16. Fractions from 0 to 1 become levels from 0 to 255."""
    if values.dtype in (bool, np.uint8, np.uint16):
        return values
    fractions = fractions or not _is_whole(values)
    lowest, highest = values.min(), values.max()
    if not (lowest >= 0 and highest <= (1 if fractions else MAX_OBJECT_ID)):
        raise VopError(
            f"{label} has values from {lowest} to {highest}; save whole ids from 0 to {MAX_OBJECT_ID}, or "
            "opacities from 0 to 1 (for a network's logits, save `logits > 0`)"
        )
    if fractions:
        return np.rint(values * 255).astype(np.uint8)
    return values.astype(np.uint8 if highest <= 255 and values.dtype.str[1:] != "u2" else np.uint16)


@contextmanager
def _explaining_format_errors(label: str) -> Iterator[None]:
    try:
        yield
    except _FORMAT_ERRORS as error:
        raise VopError(f"{label} is not a valid NumPy file ({error}); save it again") from error


class _ArrayFile:
    """One .npy array, read a frame at a time."""

    def __init__(self, opener: Opener, label: str) -> None:
        self._opener, self._label = opener, label
        with _explaining_format_errors(label), opener() as file:
            first_version = np.lib.format.read_magic(file) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
            )
            self._shape, self._by_columns, self.dtype = read(file)
            self._start = file.tell()
        if self.dtype.kind not in "buif":
            raise VopError(f"{label} holds {self.dtype}, not numbers; save a plain array of the masks")
        self.count, *frame_shape = self._clip_shape()
        self.frame_shape = tuple(frame_shape)
        check_frame_size(frame_shape[1], frame_shape[0])

    def _clip_shape(self) -> tuple[int, ...]:
        shape = self._shape
        if len(shape) == 2:
            return 1, *shape
        if len(shape) == 3 or (len(shape) == 4 and shape[3] == 3 and self.dtype == np.uint8 and shape[1] > 1):
            return shape
        if len(shape) == 4 and 1 in (shape[1], shape[3]):
            return shape[:3] if shape[3] == 1 else (shape[0], *shape[2:])
        raise VopError(f"{self._label} has the shape {shape}; save it as (frames, rows, columns)")

    def frames(self, indices: Iterable[int]) -> Iterator[Array]:
        wanted = takewhile(range(self.count).__contains__, indices)
        size = math.prod(self.frame_shape) * self.dtype.itemsize
        with _explaining_format_errors(self._label), self._opener() as file:
            if self._by_columns:  # each frame is spread over the whole file
                whole = np.lib.format.read_array(file).reshape(self.count, *self.frame_shape)
                yield from (whole[index].copy() for index in wanted)
                return
            for index in wanted:
                file.seek(self._start + index * size)
                data = read_bytes(file, size)
                if len(data) < size:
                    raise EOFError("it is cut short")
                yield data.view(self.dtype).reshape(self.frame_shape)


class ArrayTrack(Track):
    def __init__(self, path: Path, files: list[Path] | None = None) -> None:
        """`files` are the .npy files in `path`, if that is a folder."""
        super().__init__(str(path))
        self._archive: zipfile.ZipFile | None = None
        if files or path.suffix.lower() == ".npy":
            openers: dict[str, Opener] = {file.stem: partial(_open_bytes, file) for file in files or [path]}
        else:
            openers = self._open_archive(path)
        self._arrays = [_ArrayFile(opener, self.label) for opener in openers.values()]
        self.count = sum(array.count for array in self._arrays)
        if files or len(openers) > 1:
            if self.count != len(openers):
                raise VopError(
                    f"{path} holds several arrays of many frames; save one array (frames, rows, columns)"
                )
            self.names = None if "arr_0" in openers else list(openers)
        first = self._arrays[0]
        self.height, self.width = first.frame_shape[:2]
        self.is_grey = len(first.frame_shape) == 2
        self.colour = Colour(full_range=self.is_grey)
        # Decided for the clip as a whole: one frame of a soft matte may well hold only 0.0 and 1.0.
        self._fractions = first.dtype.kind == "f" and not all(map(_is_whole, self._frames(range(self.count))))

    def _open_archive(self, path: Path) -> dict[str, Opener]:
        with _explaining_format_errors(self.label):
            archive = self._archive = zipfile.ZipFile(path)
        keys = sorted((name[:-4] for name in archive.namelist() if name.endswith(".npy")), key=natural_key)
        keys = [key for key in _USUAL_KEYS if key in keys][:1] or keys
        if len({series_of(key) for key in keys}) != 1:
            raise VopError(f"{path} holds the arrays {listing(keys) or '(none)'}; name the right one 'masks'")
        return {key: partial(archive.open, f"{key}.npy") for key in keys}

    def _frames(self, indices: Iterable[int]) -> Iterator[Array]:
        if len(self._arrays) == 1:
            yield from self._arrays[0].frames(indices)
            return
        for index in takewhile(range(len(self._arrays)).__contains__, indices):
            yield from self._arrays[index].frames([0])

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        return (
            Stored(narrow_values(values, self.label, self._fractions)) for values in self._frames(indices)
        )

    def close(self) -> None:
        if self._archive:
            self._archive.close()
