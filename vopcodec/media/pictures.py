"""Picture files through Pillow: a still, an animation, or a folder with a file for each frame."""

import struct
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import takewhile
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import check_frame_size
from vopcodec.media.array_files import narrow_values
from vopcodec.media.naming import listing, natural_key, series_of
from vopcodec.media.track import Stored, Track, palette_colours

_JPEG_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif")
PICTURE_SUFFIXES = (
    *(".png", ".apng", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".avif", ".tga", ".jp2"),
    *(".pbm", ".pgm", ".ppm", ".pnm", *_JPEG_SUFFIXES),
)
_GREY_MODES = ("1", "L", "LA", "I", "F", "I;16", "I;16L", "I;16B")
# Pillow's readers fail in all these ways on damaged files.
_PILLOW_ERRORS = (
    AssertionError,
    OSError,
    ValueError,
    SyntaxError,
    EOFError,
    IndexError,
    TypeError,
    struct.error,
    Image.DecompressionBombError,
)
_STRAY_STEMS = ("folder", "thumbs", "thumbnail")


def files_in(folder: Path, suffixes: Iterable[str]) -> list[Path]:
    """The visible files with these extensions, in numeric order."""
    wanted = set(suffixes)
    found = (path for path in folder.iterdir() if path.suffix.lower() in wanted and path.name[0] != ".")
    return sorted((path for path in found if not path.is_dir()), key=lambda path: natural_key(path.stem))


def frame_files(folder: Path, suffixes: Iterable[str]) -> list[Path]:
    """A folder's frames, without strays such as a preview beside a numbered series."""
    files = [path for path in files_in(folder, suffixes) if path.stem.lower() not in _STRAY_STEMS]
    series = Counter(series_of(path.stem) for path in files)
    main, members = series.most_common(1)[0] if files else ("", 0)
    if "#" in main and len(files) < 2 * members < 2 * len(files):
        strays = [path.name for path in files if series_of(path.stem) != main]
        notify(f"{folder}: left out {listing(strays)}, not named like the other {members} files")
        files = [path for path in files if series_of(path.stem) == main]
    elif sum("#" in name and members > 1 for name, members in series.items()) == len(series) > 1:
        examples = list({series_of(path.stem): path.name for path in reversed(files)}.values())
        raise VopError(
            f"{folder} mixes series of files, such as {listing(examples)}; give each its own folder"
        )
    twice = [stem for stem, times in Counter(path.stem for path in files).items() if times > 1]
    if twice:
        clash = " and ".join(sorted(path.name for path in files if path.stem == twice[0]))
        raise VopError(f"{folder} holds both {clash}; keep one kind of picture in a folder")
    return files


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        with Image.open(path) as image:
            check_frame_size(*image.size)
            yield image
    except _PILLOW_ERRORS as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or not a picture ({error})"
        raise VopError(f"cannot read {path}: {cause}; replace or remove it") from error


def _upright(image: Image.Image) -> Image.Image:
    if "exif" not in image.info:
        return image
    with warnings.catch_warnings(action="ignore"):  # cameras write all sorts of faulty tags
        return ImageOps.exif_transpose(image)


def _store(image: Image.Image, label: str) -> Stored:
    image = _upright(image)
    alpha = np.array(image.convert("RGBA").getchannel("A")) if image.has_transparency_data else None
    if image.mode == "P":
        return Stored(np.array(image), alpha, bytes(image.getpalette() or ()))
    if image.mode == "1":
        return Stored(np.array(image.convert("L")) > 0, alpha)  # Pillow's own True is the byte 255
    if image.mode not in _GREY_MODES:
        return Stored(np.array(image if image.mode == "RGB" else image.convert("RGB")), alpha)
    values = narrow_values(np.array(image.getchannel(0) if image.mode == "LA" else image), label)
    return Stored(values.astype(np.uint16) if image.mode == "I" else values, alpha)


def _is_deep(image: Image.Image) -> bool:
    """Pillow reduces 16-bit colour by itself, and only the decoder's arguments tell."""
    return image.mode[0] in "IF" or any(";16" in str(tile[3]) for tile in getattr(image, "tile", ()))


def _is_grey(image: Image.Image) -> bool:
    if image.mode == "P" and not getattr(image, "is_animated", False):
        return is_grey_palette(bytes(image.getpalette() or ()))
    return image.mode in _GREY_MODES


def is_grey_palette(palette: bytes) -> bool:
    colours = palette_colours(palette)
    return bool((colours == colours[:, :1]).all())


class _PillowTrack(Track):
    def _describe(self, path: Path) -> None:
        with _opened(path) as image:
            if _is_deep(image):
                self.notes.append(f"{self.label}: 16 bits a sample are reduced to 8")
            self.is_grey, self.has_alpha = _is_grey(image), image.has_transparency_data
            self.is_lossy = image.format in ("JPEG", "MPO")
            self.width, self.height = _upright(image).size
        self.colour = Colour(full_range=self.is_grey)  # grey samples are kept as they are


class FolderTrack(_PillowTrack):
    def __init__(self, folder: Path, files: list[Path]) -> None:
        super().__init__(str(folder))
        self._files = files
        self.count, self.names = len(files), [path.stem for path in files]
        self._describe(files[0])

    def inspect_all(self) -> None:
        """Look at each file's header: tools save a black frame as grey, and an opaque one without alpha."""
        for path in self._files[1:]:
            if not self.is_grey and (self.has_alpha or self.is_lossy):
                break
            with _opened(path) as image:
                self.has_alpha |= image.has_transparency_data
                self.is_grey &= _is_grey(image)
        self.colour = Colour(full_range=self.is_grey)

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        for index in takewhile(range(len(self._files)).__contains__, indices):
            path = self._files[index]
            with _opened(path) as image:
                stored = _store(image, str(path))
            self.check_size(stored, path.name)
            yield stored


class PictureTrack(_PillowTrack):
    """One file, with one picture or many."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self._path = path
        self._describe(path)
        with _opened(path) as image:
            # A camera's JPEG may hold previews as further frames.
            stored = 1 if self.is_lossy else getattr(image, "n_frames", 1)
            self._posters = int(bool(image.info.get("default_image")))  # shown only where APNG does not play
            self.count = stored - self._posters
            if self.count > 1:
                self._time_frames(image)

    def _time_frames(self, image: Image.Image) -> None:
        milliseconds: Counter[Fraction] = Counter()
        for index in range(self.count or 0):
            image.seek(self._posters + index)
            image.load()
            milliseconds[Fraction(image.info.get("duration") or 0).limit_denominator(1000)] += 1
            self.has_alpha |= image.has_transparency_data
            self.is_grey &= _is_grey(image)
        self.colour = Colour(full_range=self.is_grey)
        total = sum(milliseconds.elements())
        if total:
            self.fps = (Fraction(1000 * milliseconds.total()) / total).limit_denominator(1001)
        if len(milliseconds) > 1:
            self.notes.append(f"{self.label} shows its frames for unequal times; they get the mean rate")

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        with _opened(self._path) as image:
            for index in takewhile(range(self.count or 0).__contains__, indices):
                image.seek(self._posters + index)
                # Pillow gives a GIF's first frame as indices and the later ones as colours.
                mixed = image.format == "GIF" and self.count != 1 and image.mode == "P"
                yield _store(image.convert("RGBA") if mixed else image, self.label)
