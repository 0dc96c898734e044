"""Stills and animations through Pillow, and through OpenCV the deep samples that Pillow cuts to 8 bits."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageOps

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_PIXELS, check_frame_size
from vopcodec.media.picture_file import (
    DEPTH_KEY,
    PRIMARIES_KEY,
    TRANSFER_KEY,
    PictureFile,
    Traits,
    from_opencv,
    upright,
)
from vopcodec.media.track import Stored, is_grey_palette

_GREY_MODES = ("1", "L", "LA", "I", "F", "I;16", "I;16L", "I;16B")
# Pillow's readers fail in all these ways on damaged files.
PILLOW_ERRORS = (
    AssertionError,
    OSError,
    ValueError,
    SyntaxError,
    EOFError,
    LookupError,
    TypeError,
    struct.error,
)
_PNG_SIGNATURE_BYTES = 8
_LONGEST_HEADER = 1 << 16


def store_image(image: Image.Image) -> Stored:
    if "exif" in image.info:
        image = ImageOps.exif_transpose(image)
    alpha = np.array(image.convert("RGBA").getchannel("A")) if image.has_transparency_data else None
    if image.mode == "P":
        return Stored(np.array(image), alpha, bytes(image.getpalette() or ()))
    if image.mode == "1":
        return Stored(np.array(image.convert("L")) > 0, alpha)  # Pillow's own True is the byte 255
    if image.mode not in _GREY_MODES:
        return Stored(np.array(image if image.mode == "RGB" else image.convert("RGB")), alpha)
    values = np.array(image.getchannel(0) if image.mode == "LA" else image)
    is_16_bit = image.mode.startswith("I;") or (image.mode == "I" and image.format != "TIFF")
    return Stored(values.astype(np.uint16, copy=False) if is_16_bit else values, alpha)


def _decoder_arguments(image: Image.Image) -> Any:
    tiles = getattr(image, "tile", None)
    return tiles[0][3] if tiles else None


def _pnm_peak(image: Image.Image) -> int:
    """The value that a PNM file calls white, if Pillow scales it; else 0."""
    arguments = _decoder_arguments(image)
    is_scaled = image.format == "PPM" and image.mode != "F" and isinstance(arguments, tuple)
    return int(arguments[1]) if is_scaled and len(arguments) == 2 and arguments[1] else 0


def _byte_after(path: Path, marker: bytes, distance: int) -> int:
    with path.open("rb") as file:
        _, _, rest = file.read(_LONGEST_HEADER).partition(marker)
    return rest[distance] if len(rest) > distance else 0


def _scaled_depth(image: Image.Image, path: Path) -> int | None:
    """The bits a sample of a deep file that Pillow scales without a word."""
    if image.format == "PNG":
        return 16 if image.mode[0] != "I" and ";16" in str(_decoder_arguments(image)) else None
    if image.format == "JPEG2000":
        depth = _byte_after(path, b"\xff\x4f\xff\x51", 38) + 1  # the first component in SIZ; 128 up is signed
        return depth if 8 < depth <= 16 and image.mode != "LA" else None
    if image.format == "AVIF":
        flags = _byte_after(path, b"av1C", 2)
        return None if not flags & 0x40 else 12 if flags & 0x20 else 10
    return depth if (depth := _pnm_peak(image).bit_length()) > 8 else None


def _png_colour_codes(path: Path) -> dict[str, int]:
    """The cICP chunk, which Pillow passes over."""
    with path.open("rb") as file:
        file.seek(_PNG_SIGNATURE_BYTES)
        while len(start := file.read(8)) == 8 and start[4:] != b"IDAT":
            if start[4:] == b"cICP":
                return dict(zip((PRIMARIES_KEY, TRANSFER_KEY), file.read(2), strict=False))
            file.seek(int.from_bytes(start[:4]) + 4, 1)
    return {}


class PillowFile(PictureFile):
    def __init__(self, path: Path, as_masks: bool) -> None:
        super().__init__(path)
        self._as_masks = as_masks
        with self._explaining():
            self._image = image = Image.open(path)
        try:
            with self._explaining():
                self._describe(image)
        except VopError:
            image.close()
            raise

    def _describe(self, image: Image.Image) -> None:
        check_frame_size(*image.size)
        self._is_lossy = image.format in ("JPEG", "MPO")
        self._posters = int(bool(image.info.get("default_image")))  # shown only where APNG does not play
        # A camera's JPEG may hold previews as further frames.
        self.count = 1 if self._is_lossy else getattr(image, "n_frames", 1) - self._posters
        self._orientation = image.getexif().get(ExifTags.Base.Orientation, 1) if "exif" in image.info else 1
        self.size = (image.height, image.width) if self._orientation in (5, 6, 7, 8) else image.size
        self._scaled_depth = depth = _scaled_depth(image, self.path)
        if depth and (self.count > 1 or image.format == "AVIF"):
            self._scaled_depth = None
            self.cautions.append(f"of the {depth} bits a sample in {self.path}, only 8 can be read")
        self._highest_id = _pnm_peak(image) if self._as_masks and image.mode == "L" else 0
        self.tags = {DEPTH_KEY: image.info.get(DEPTH_KEY, self._scaled_depth)}
        if image.format == "PNG":
            self.tags |= _png_colour_codes(self.path)
        self.traits.add(self._traits())

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # cameras write all sorts of faulty tags
                yield
        except Image.DecompressionBombError as error:
            raise VopError(f"{self.path} has more than {MAX_PIXELS:,} pixels; scale it down") from error
        except PILLOW_ERRORS as error:
            cause = getattr(error, "strerror", None) or "it is cut short, or no picture that Pillow knows"
            raise VopError(f"cannot read {self.path}: {cause}; replace or remove it") from error

    @property
    def _mixes_modes(self) -> bool:
        """Pillow gives a GIF's first frame as indices and the later ones as colours."""
        return self._image.format == "GIF" and self.count > 1 and self._image.mode == "P"

    def _traits(self) -> Traits:
        image = self._image
        palette = None
        if image.mode == "P" and not self._mixes_modes and image.palette:
            is_at_hand = image.palette.rawmode == "RGB"  # else Pillow decodes the picture to give it
            palette = bytes(image.palette.palette if is_at_hand else image.getpalette() or ())
        is_grey = is_grey_palette(palette) and self.count == 1 if palette else image.mode in _GREY_MODES
        dtype = "f4" if image.mode == "F" else "u2" if self._scaled_depth or image.mode[0] == "I" else "u1"
        return Traits(is_grey, image.has_transparency_data, np.dtype(dtype), palette, self._is_lossy)

    def scan(self) -> None:
        if self.count == 1 and "duration" not in self._image.info:
            return
        milliseconds = []
        with self._explaining():
            for index in range(self.count):
                self._image.seek(self._posters + index)
                self._image.load()
                milliseconds.append(Fraction(self._image.info.get("duration") or 0).limit_denominator(1000))
                self.traits.add(self._traits())
        self.durations = [time / 1000 for time in milliseconds] if any(milliseconds) else None

    def _deep_pixels(self) -> Array:
        import cv2  # slow to load

        pixels = cv2.imdecode(np.fromfile(self.path, np.uint8), cv2.IMREAD_UNCHANGED)
        if pixels is None:
            raise EOFError
        return upright(from_opencv(pixels), self._orientation)

    def read(self, index: int) -> Stored:
        with self._explaining():
            if self._scaled_depth and self._image.format == "PNG":
                self._image.load()  # it refuses a cut file, where OpenCV would print its own complaint
                return Stored(self._deep_pixels())
            if self._posters + index != self._image.tell():
                self._image.seek(self._posters + index)
            stored = store_image(self._image.convert("RGBA") if self._mixes_modes else self._image)
            if 1 < self._highest_id < 255:
                return Stored(np.rint(np.asarray(stored.samples) * (self._highest_id / 255)).astype(np.uint8))
            return stored._replace(deep=self._deep_pixels()) if self._scaled_depth else stored

    def close(self) -> None:
        self._image.close()
