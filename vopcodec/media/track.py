"""What every kind of input file looks like once it is open, whether it holds video or masks."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.errors import VopError
from vopcodec.base.video import Frame
from vopcodec.media.layouts import Layout, to_420, to_eight_bits

Item = TypeVar("Item")


class Stored(NamedTuple):
    """One picture, near to how its file holds it."""

    samples: Frame | Array  # planes; or values (rows, columns); or uint8 RGB (rows, columns, 3)
    alpha: Array | None = None
    palette: bytes | None = None  # if there is one, the values are its indices

    @property
    def size(self) -> tuple[int, int]:
        plane = self.samples.y if isinstance(self.samples, Frame) else self.samples
        return plane.shape[1], plane.shape[0]


class Track(ABC):
    """A series of pictures of one size. A subclass sets the attributes that its format knows."""

    width: int
    height: int
    count: int | None = None  # None for a pipe, which can be read only once
    fps: Fraction | None = None
    is_grey = False
    colour = Colour()
    pixel_aspect = Fraction(1)
    chroma_siting = "centre"
    has_alpha = False
    has_sound = False
    is_lossy = False
    holds_ids = False  # the format leaves no doubt that values are ids
    names: list[str] | None = None
    damage: str | None = None  # what is wrong with the file beyond its `count` good pictures

    def __init__(self, label: str) -> None:
        self.label = label
        self.notes: list[str] = []  # what the user must be told if the pictures are used as video

    @abstractmethod
    def _read(self, indices: Iterable[int]) -> Iterator[Stored]: ...

    def read(self, indices: Iterable[int]) -> Generator[Stored, None, None]:
        """The pictures at these rising indices, as far as the track goes."""
        with explaining_read_errors(self.label):
            for stored in self._read(indices):
                self.check_size(stored, "one of its pictures")
                yield stored

    def check_size(self, stored: Stored, which: str) -> None:
        width, height = stored.size
        if (width, height) != (self.width, self.height):
            raise VopError(
                f"{self.label} starts at {self.width}x{self.height}, but {which} is {width}x{height}; "
                "give all pictures one size"
            )

    def recount(self) -> None:  # noqa: B027
        """Make `count` exact, for a format that can only tell by decoding everything."""

    def close(self) -> None:  # noqa: B027
        """Release what is held between reads."""

    def adopt_layout(self, layout: Layout) -> None:
        self.is_grey, self.has_alpha = layout.chroma is None, "a" in layout.order
        if layout.losses():
            self.notes.append(f"{self.label}: {' and '.join(layout.losses())}")

    def store_planes(self, planes: dict[str, Array], layout: Layout) -> Stored:
        alpha = to_eight_bits(planes["a"], layout.depth) if "a" in planes else None
        if layout.is_rgb:
            return Stored(np.stack([planes[name] for name in "rgb"], axis=-1), alpha)
        if layout.chroma is None and layout.depth == 16:
            return Stored(np.ascontiguousarray(planes["y"]))  # perhaps 16-bit ids
        y, *chroma = to_420(
            [planes[name] for name in "yuv" if name in planes], layout, self.colour.full_range
        )
        return Stored(self._frame(y, *chroma), alpha)

    def _frame(self, y: Array, u: Array | None = None, v: Array | None = None) -> Frame:
        return Frame(y, u, v, self.colour.matrix, self.colour.full_range)

    def as_frame(self, stored: Stored, visible: Array | None = None) -> Frame:
        """The picture as planes. Pixels that are not `visible` do not tint their neighbours."""
        samples = stored.samples
        if isinstance(samples, Frame):
            return samples
        samples = palette_colours(stored.palette)[samples] if stored.palette else eight_bit_levels(samples)
        if self.is_grey:
            return self._frame(np.array(samples if samples.ndim == 2 else samples[..., 0], order="C"))
        rgb = samples if samples.ndim == 3 else np.stack([samples] * 3, axis=-1)
        return self._frame(*rgb_to_planes(rgb, self.colour, visible))


def palette_colours(palette: bytes) -> Array:
    """A palette as (256, 3), black where it has no entry."""
    return np.frombuffer(palette[:768].ljust(768, b"\0"), np.uint8).reshape(256, 3)


def eight_bit_levels(values: Array) -> Array:
    if values.dtype == bool:
        return np.where(values, np.uint8(255), np.uint8(0))
    return to_eight_bits(values, 8 * values.dtype.itemsize)


def pick(items: Iterable[Item], indices: Iterable[int]) -> Iterator[Item]:
    """The items at these rising indices, taking no more of them than it must."""
    numbered = enumerate(items)
    for wanted in indices:
        found = next((item for index, item in numbered if index == wanted), None)
        if found is None:
            return
        yield found


@contextmanager
def explaining_read_errors(label: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VopError(f"cannot read {label}: {error.strerror or error}; check the file") from error
