"""One picture file, whichever library reads it."""

from abc import ABC, abstractmethod
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.media.track import Stored

# The keys under which our own PNG and TIFF files keep what those formats have no field for.
DEPTH_KEY, RATE_KEY, PRIMARIES_KEY, TRANSFER_KEY = "significant_bits", "fps", "primaries", "transfer"


class Traits(NamedTuple):
    """What the header of one picture says."""

    is_grey: bool
    has_alpha: bool
    dtype: np.dtype = np.dtype(np.uint8)
    palette: bytes | None = None
    is_lossy: bool = False


class PictureFile(ABC):
    size: tuple[int, int]
    count = 1
    stacked_count: int | None = None  # if one picture's colour planes may be so many frames instead
    is_stacked = False  # whether they are read as frames
    durations: list[Fraction] | None = None
    damage: str | None = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self.traits: set[Traits] = set()
        self.tags: dict[str, Any] = {}
        self.notes: list[str] = []
        self.cautions: list[str] = []

    @abstractmethod
    def read(self, index: int) -> Stored: ...

    @abstractmethod
    def close(self) -> None: ...

    def scan(self) -> None:  # noqa: B027
        """Complete `traits` and `durations`, where that takes more than the first header."""

    def whole_tag(self, key: str, allowed: range) -> int | None:
        text = str(self.tags.get(key))
        return int(text) if text.isdecimal() and len(text) < 4 and int(text) in allowed else None


def upright(pixels: Array, orientation: int) -> Array:
    """Apply an orientation of TIFF or EXIF."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = (-1 if orientation in codes else 1 for codes in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return np.ascontiguousarray(pixels[::down, ::across])


def from_opencv(pixels: Array) -> Array:
    """OpenCV has blue first. The same swap leads back."""
    return pixels if pixels.ndim == 2 else pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]
