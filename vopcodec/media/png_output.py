"""Write a PNG file, or a folder with one for each frame."""

import io
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from PIL.PngImagePlugin import putchunk

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import PathLike, new_file, new_folder
from vopcodec.media.folders import files_in
from vopcodec.media.naming import default_name, listing, series_of
from vopcodec.media.picture_file import DEPTH_KEY, PRIMARIES_KEY, TRANSFER_KEY, from_opencv
from vopcodec.media.pictures import PICTURE_SUFFIXES
from vopcodec.media.writing import Output

_UNSAFE_NAME = re.compile(
    r"^\.|[/\\\x00-\x1f\ud800-\udfff]" + (r'|[:*?"<>|]' if sys.platform == "win32" else "")
)
_LONGEST_NAME_BYTES = 250
_HEADER_BYTES = 33  # the signature and IHDR
_PHOTO_LEVEL, _USUAL_LEVEL = (
    1,
    6,
)  # photographs hardly shrink at higher levels, and take several times as long


def _untagged(pixels: Array, palette: bytes | None) -> bytes:
    if pixels.ndim == 3 and pixels.dtype == np.uint16:
        import cv2  # slow to load, but Pillow has no deep colour

        _, png = cv2.imencode(".png", from_opencv(pixels), [cv2.IMWRITE_PNG_COMPRESSION, _PHOTO_LEVEL])
        return png.tobytes()
    image, file = Image.fromarray(pixels), io.BytesIO()
    if palette and pixels.dtype == np.uint8:
        # Pillow picks the bits a pixel by the palette's length, so that must reach the highest id.
        colours = max(min(len(palette) // 3, 256), int(pixels.max()) + 1)
        image.putpalette(palette.ljust(3 * colours, b"\0")[: 3 * colours])
    image.save(file, "PNG", compress_level=_PHOTO_LEVEL if pixels.ndim == 3 else _USUAL_LEVEL)
    return file.getvalue()


def png_bytes(pixels: Array, tags: Mapping[str, Any], palette: bytes | None = None) -> bytes:
    """Grey, RGB or RGBA of up to 16 bits. Of the tags, those of depth and colour are kept."""
    png, chunks = _untagged(pixels, palette), io.BytesIO()
    if PRIMARIES_KEY in tags:
        putchunk(chunks, b"cICP", bytes([tags[PRIMARIES_KEY], tags[TRANSFER_KEY], 0, 1]))  # full-range RGB
    if DEPTH_KEY in tags:
        putchunk(chunks, b"tEXt", f"{DEPTH_KEY}\0{tags[DEPTH_KEY]}".encode())
    return png[:_HEADER_BYTES] + chunks.getvalue() + png[_HEADER_BYTES:]


@contextmanager
def single_picture(
    path: PathLike, frame_count: int | None, as_png: Callable[[Picture], bytes]
) -> Iterator[Output]:
    refusal = VopError(
        f"{path} can hold only one frame; name a folder or an .apng file, or choose one with --frames A:A+1"
    )
    if frame_count not in (1, None):
        raise refusal
    with new_file(path) as partial:

        def write(picture: Picture) -> None:
            if partial.stat().st_size:
                raise refusal
            partial.write_bytes(as_png(picture))

        yield Output(write)


class _Folder:
    """Saves PNGs under names that may come from a damaged stream."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._count = 0
        self._has_renamed = False

    def _is_free(self, name: str) -> bool:
        if not name or _UNSAFE_NAME.search(name) or len(name.encode()) > _LONGEST_NAME_BYTES:
            return False
        return not (self._folder / f"{name}.png").exists()

    def save(self, png: bytes, name: str | None) -> None:
        wanted = default_name(self._count) if name is None else name
        name = wanted if self._is_free(wanted) else default_name(self._count)
        while not self._is_free(name):
            name += "_"
        if name != wanted and not self._has_renamed:
            self._has_renamed = True
            notify(
                f"the name {wanted!r:.60} is taken or unfit for a file; frames with such names get a number"
            )
        (self._folder / f"{name}.png").write_bytes(png)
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
def png_folder(
    destination: PathLike, draw: Callable[[Picture], tuple[bytes, str | None]]
) -> Iterator[Output]:
    """`draw` gives a picture's file and its name."""
    with new_folder(destination) as partial:
        folder = _Folder(partial)
        yield Output(lambda picture: folder.save(*draw(picture)))
        if Path(destination).is_dir():
            _check_leftovers(Path(destination), partial)
