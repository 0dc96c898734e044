"""Frames and clips as users hold them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, overload

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour, chroma_shape, planes_to_rgb
from vopcodec.base.errors import VopError

DEFAULT_FPS = Fraction(30)
_LARGEST_DENOMINATOR = 65535


def as_fraction(value: Any, name: str) -> Fraction:
    """A positive ratio from a number or from text such as "30000/1001"."""
    try:
        ratio = Fraction(value.item() if isinstance(value, np.generic) else value)
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        ratio = Fraction(0)
    if not isinstance(value, Fraction):
        ratio = ratio.limit_denominator(_LARGEST_DENOMINATOR)
    if ratio <= 0:
        raise VopError(f"{name} is {value!r}; it must be a positive number, such as 25 or 30000/1001")
    return ratio


def _check_planes(y: Any, u: Any, v: Any, axes: tuple[str, ...]) -> None:
    if (u is None) != (v is None):
        raise VopError("give both chroma planes, or neither for a grey picture")
    for name, plane in [("y", y)] if u is None else [("y", y), ("u", u), ("v", v)]:
        if not isinstance(plane, np.ndarray) or plane.dtype != np.uint8 or plane.ndim != len(axes):
            found = f"{plane.dtype} {plane.shape}" if isinstance(plane, np.ndarray) else type(plane).__name__
            raise VopError(f"plane {name} is {found}; it must be a uint8 array ({', '.join(axes)})")
    expected = (*y.shape[:-2], *chroma_shape(*y.shape[-2:]))
    if u is not None and not u.shape == v.shape == expected:
        raise VopError(f"u is {u.shape} and v is {v.shape}; 4:2:0 chroma for y {y.shape} must be {expected}")


@dataclass(frozen=True, eq=False, slots=True)
class Frame:
    """One picture: uint8 planes (rows, columns) in 4:2:0. A grey picture has no `u` and `v`."""

    y: Array
    u: Array | None = None
    v: Array | None = None
    matrix: str = "bt601"
    full_range: bool = False

    def __post_init__(self) -> None:
        _check_planes(self.y, self.u, self.v, ("rows", "columns"))

    @property
    def planes(self) -> tuple[Array, ...]:
        return (self.y,) if self.u is None or self.v is None else (self.y, self.u, self.v)

    def rgb(self) -> Array:
        """The picture as uint8 (rows, columns, 3)."""
        return planes_to_rgb(self.y, self.u, self.v, Colour(self.matrix, self.full_range))


class Video:
    """A clip in memory: uint8 planes (frames, rows, columns) in 4:2:0. A grey clip has no `u` and `v`.

    `matrix` ("bt601", "bt709" or "bt2020") and `full_range` say how the planes stand for RGB.
    `names` holds one name for each frame, or None when the frames are simply numbered.
    """

    def __init__(
        self,
        y: Array,
        u: Array | None = None,
        v: Array | None = None,
        fps: Fraction | float | str = DEFAULT_FPS,
        *,
        matrix: str = "bt601",
        full_range: bool = False,
        pixel_aspect: Fraction | float | str = 1,
        names: Sequence[str] | None = None,
    ) -> None:
        _check_planes(y, u, v, ("frames", "rows", "columns"))
        if names is not None and len(names) != len(y):
            raise VopError(f"there are {len(names)} names for {len(y)} frames; give one for each frame")
        self.y, self.u, self.v = y, u, v
        self.fps = as_fraction(fps, "fps")
        self.matrix, self.full_range = Colour(matrix).matrix, bool(full_range)
        self.pixel_aspect = as_fraction(pixel_aspect, "pixel_aspect")
        self.names = None if names is None else list(names)

    @property
    def width(self) -> int:
        return int(self.y.shape[2])

    @property
    def height(self) -> int:
        return int(self.y.shape[1])

    def __len__(self) -> int:
        return len(self.y)

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> "Video": ...
    def __getitem__(self, index: int | slice) -> "Frame | Video":
        y = self.y[index]
        u, v = (None, None) if self.u is None or self.v is None else (self.u[index], self.v[index])
        if not isinstance(index, slice):
            return Frame(y, u, v, self.matrix, self.full_range)
        return Video(
            y,
            u,
            v,
            self.fps / abs(index.step or 1),
            matrix=self.matrix,
            full_range=self.full_range,
            pixel_aspect=self.pixel_aspect,
            names=None if self.names is None else self.names[index],
        )

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        kind = "grey" if self.u is None else "4:2:0"
        return f"<Video: {len(self)} frames of {self.width}x{self.height}, {kind}, {self.fps} frames/s>"

    def rgb(self) -> Array:
        """The clip as uint8 (frames, rows, columns, 3)."""
        pictures = np.empty((*self.y.shape, 3), np.uint8)
        for picture, frame in zip(pictures, self, strict=True):
            picture[...] = frame.rgb()
        return pictures
