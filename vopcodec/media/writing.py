"""What the writers of video and of masks share."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from PIL import Image

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import PathLike, new_file, new_folder
from vopcodec.media.byte_input import STANDARD_STREAM
from vopcodec.media.folders import files_in
from vopcodec.media.naming import default_name, listing, series_of
from vopcodec.media.pictures import PICTURE_SUFFIXES

_UNSAFE_NAME = re.compile(
    r"^\.|[/\\\x00-\x1f\ud800-\udfff]" + (r'|[:*?"<>|]' if sys.platform == "win32" else "")
)
_LONGEST_NAME_BYTES = 250
_FILE_KINDS = (
    ".y4m",
    ".yuv",
    ".webm",
    ".mov",
    ".mp4",
    ".webp",
    ".gif",
    ".apng",
    ".png",
    ".seg",
    ".npy",
    ".npz",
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
def single_picture(path: PathLike, frame_count: int | None, draw: Callable) -> Iterator[Output]:
    """A PNG file for the one frame that `draw` turns into a Pillow image."""
    refusal = VopError(
        f"{path} can hold only one frame; name a folder or an .apng file, or choose one with --frames A:A+1"
    )
    if frame_count not in (1, None):
        raise refusal
    with new_file(path) as partial:

        def write(picture: Picture) -> None:
            if partial.stat().st_size:
                raise refusal
            draw(picture).save(partial, "PNG")

        yield Output(write)


class PictureFolder:
    """Saves PNGs under names that may come from a damaged stream."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._count = 0
        self._has_renamed = False

    def _is_free(self, name: str) -> bool:
        if not name or _UNSAFE_NAME.search(name) or len(name.encode()) > _LONGEST_NAME_BYTES:
            return False
        return not (self._folder / f"{name}.png").exists()

    def save(self, image: Image.Image, name: str | None) -> None:
        wanted = default_name(self._count) if name is None else name
        name = wanted if self._is_free(wanted) else default_name(self._count)
        while not self._is_free(name):
            name += "_"
        if name != wanted and not self._has_renamed:
            self._has_renamed = True
            notify(
                f"the name {wanted!r:.60} is taken or unfit for a file; frames with such names get a number"
            )
        # Photographs hardly shrink at higher levels, and take several times as long.
        image.save(self._folder / f"{name}.png", compress_level=1 if "RGB" in image.mode else 6)
        self._count += 1


def _check_leftovers(destination: Path, partial: Path) -> None:
    """Pictures that this run does not replace would pass for frames of it, and are not ours to delete."""
    written = {path.name for path in partial.iterdir()}
    series = {series_of(name) for name in written}
    others = [path.name for path in files_in(destination, PICTURE_SUFFIXES) if path.name not in written]
    if stale := [name for name in others if series_of(name) in series]:
        raise VopError(
            f"{destination} already holds {listing(stale)}, which would mix with the {len(written)} new "
            "pictures; remove the old ones, or name another folder"
        )
    if others:
        notify(f"{destination} also holds {listing(others)}, which this run did not write")


@contextmanager
def picture_folder(destination: PathLike) -> Iterator[PictureFolder]:
    with new_folder(destination) as partial:
        yield PictureFolder(partial)
        if Path(destination).is_dir():
            _check_leftovers(Path(destination), partial)
