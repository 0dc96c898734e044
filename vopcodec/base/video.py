"""Frames and clips as users hold them."""

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from fractions import Fraction
from typing import Any, overload

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import (
    RGB,
    UNSPECIFIED,
    Colour,
    at_full_size,
    halve_chroma,
    planes_to_rgb,
    rgb_to_planes,
    to_eight_bits,
)
from vopcodec.base.errors import VopError
from vopcodec.base.samples import SampleFormat

DEFAULT_FPS = Fraction(30)
_LARGEST_DENOMINATOR = 65535
_PLANES = ("y", "u", "v", "alpha")
_TAGS = ("matrix", "full_range", "depth", "primaries", "transfer", "subsampling")
_tags_of = operator.attrgetter(*_TAGS)
_FRAME_AXES = ("rows", "columns")
_VIDEO_AXES = ("frames", *_FRAME_AXES)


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


@functools.lru_cache(typed=True)  # every frame of a clip asks the same, several times
def _format_of(layouts: tuple[str, ...], depth: int, *shapes: tuple[int, ...]) -> SampleFormat:
    frames, size = shapes[0][:-2], shapes[0][-2:]
    expected = {name: [frames + shape for shape in SampleFormat(name).shapes(*size)] for name in layouts}
    for name in layouts:
        if list(shapes) == expected[name]:
            return SampleFormat(name, depth)
    choices = " or ".join(f"{expected[name]} for {name}" for name in layouts)
    raise VopError(f"the planes are {list(shapes)}; they must be {choices}")


class _Planes:
    """What a frame and a clip have in common."""

    __slots__ = ()
    y: Array
    u: Array | None
    v: Array | None
    alpha: Array | None
    matrix: str
    full_range: bool
    depth: int
    primaries: int
    transfer: int
    subsampling: str | None

    _every_plane: Any = property(operator.attrgetter(*_PLANES))  # with None for those that it lacks

    @property
    def planes(self) -> tuple[Array, ...]:
        return tuple([plane for plane in (self.y, self.u, self.v, self.alpha) if plane is not None])

    @property
    def colour(self) -> Colour:
        return Colour(self.matrix, self.full_range, self.primaries, self.transfer)

    @property
    def layout(self) -> str:
        """One of "grey", "420", "422", "444", "rgb" and "rgba"."""
        return self.samples.layout

    @property
    def samples(self) -> SampleFormat:
        allowed: tuple[str, ...]
        if self.matrix == RGB:
            allowed = ("rgb" if self.alpha is None else "rgba",)
        elif self.u is None:
            allowed = ("grey",)
        else:
            allowed = (self.subsampling,) if self.subsampling else ("420", "422", "444")
        return _format_of(allowed, self.depth, *[plane.shape for plane in self.planes])

    def _check(self, axes: tuple[str, ...]) -> None:
        if (self.u is None) != (self.v is None):
            raise VopError("give both chroma planes, or neither for a grey picture")
        if self.alpha is not None and self.matrix != RGB:
            raise VopError("only RGB has an alpha plane; give the alpha as masks, with grey_alpha=True")
        dtype = SampleFormat(depth=self.depth).dtype
        for name, plane in zip(_PLANES, self._every_plane, strict=True):
            if plane is None and name != "y":
                continue
            is_array = isinstance(plane, np.ndarray)
            if not is_array or plane.dtype != dtype or plane.ndim != len(axes):
                found = f"{plane.dtype} {plane.shape}" if is_array else type(plane).__name__
                cure = ", or give its depth, such as depth=10" if found.startswith("uint16") else ""
                raise VopError(
                    f"plane {name} is {found}; at {self.depth} bits it must be a {dtype} array "
                    f"({', '.join(axes)}){cure if self.depth == 8 else ''}"
                )
        _ = self.samples

    def _tags(self) -> dict[str, Any]:
        return dict(zip(_TAGS, _tags_of(self), strict=True))

    def _room_for_rgb(self, out: Array | None) -> Array:
        shape, dtype = (*self.y.shape, 3), self.y.dtype
        if out is None:
            return np.empty(shape, dtype)
        if (
            not isinstance(out, np.ndarray)
            or (out.shape, out.dtype) != (shape, dtype)
            or not out.flags.writeable
        ):
            raise VopError(f"out must be a writable {dtype} array {shape}")
        return out


def _named(planes: Sequence[Array]) -> dict[str, Any]:
    return dict(zip(_PLANES, planes, strict=False))


def _described(planes: Sequence[Array], samples: SampleFormat, colour: Colour) -> dict[str, Any]:
    """The arguments that make a frame or a clip of these planes."""
    is_ambiguous = samples.layout in ("422", "444") and 1 in planes[0].shape[-2:]
    tags = asdict(replace(colour, matrix=RGB) if samples.is_rgb else colour)
    return (
        _named(planes)
        | tags
        | {"depth": samples.depth, "subsampling": samples.layout if is_ambiguous else None}
    )


def _split_rgb(pixels: Any, depth: int | None, axes: tuple[str, ...]) -> dict[str, Any]:
    pixels = np.asarray(pixels)
    if pixels.dtype not in (np.uint8, np.uint16) or pixels.shape[len(axes) :] not in ((3,), (4,)):
        raise VopError(
            f"the pixels are {pixels.dtype} {pixels.shape}; "
            f"RGB or RGBA must be uint8 or uint16 ({', '.join(axes)}, 3 or 4)"
        )
    planes = [np.ascontiguousarray(pixels[..., channel]) for channel in (1, 2, 0, 3)[: pixels.shape[-1]]]
    depth = 8 * pixels.itemsize if depth is None else depth
    return _named(planes) | {"matrix": RGB, "full_range": True, "depth": depth}


@dataclass(frozen=True, eq=False, slots=True)
class Frame(_Planes):
    """One picture: planes (rows, columns), with the tags of a `Video`."""

    y: Array
    u: Array | None = None
    v: Array | None = None
    matrix: str = "bt601"
    full_range: bool = False
    _: KW_ONLY
    depth: int = 8
    alpha: Array | None = None
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    subsampling: str | None = None

    def __post_init__(self) -> None:
        self._check(_FRAME_AXES)

    @classmethod
    def from_rgb(cls, pixels: Array, *, depth: int | None = None, **tags: Any) -> "Frame":
        """RGB or RGBA (rows, columns, 3 or 4), kept as it is. uint16 is 16 bits unless `depth` says less."""
        return cls(**_split_rgb(pixels, depth, _FRAME_AXES), **tags)

    def rgb(self, out: Array | None = None) -> Array:
        """The picture as (rows, columns, 3) at its own depth, written into `out` if that is given."""
        out = self._room_for_rgb(out)
        planes_to_rgb(self.planes, self.samples, self.colour, out)
        return out

    def reduced(self) -> "Frame":
        """The picture in 8-bit 4:2:0, or 8-bit grey."""
        if self.samples.is_reduced:
            return self
        samples, colour = self.samples, self.colour
        if samples.is_rgb:
            colour = Colour(primaries=self.primaries, transfer=self.transfer)
            return frame_of(
                rgb_to_planes(to_eight_bits(self.rgb(), self.depth), colour), SampleFormat(), colour
            )
        y, *chroma = (to_eight_bits(plane, self.depth, self.full_range) for plane in self.planes)
        if samples.layout != "420":
            chroma = [halve_chroma(at_full_size(plane, samples.shifts[1], y.shape)) for plane in chroma]
        return frame_of([y, *chroma], SampleFormat("420" if chroma else "grey"), colour)


class Video(_Planes):
    """A clip in memory: planes (frames, rows, columns), uint8 at a `depth` of 8 bits and uint16 at 9 to 16.

    A grey clip has no `u` and `v`. Their size tells 4:2:0, 4:2:2 and 4:4:4 apart; only a clip of one row
    or column needs `subsampling` to say "422" or "444".
    `matrix` ("bt601", "bt709" or "bt2020") and `full_range` say how the planes stand for RGB. With the
    matrix "rgb", as from `from_rgb`, they are green, blue and red themselves, and there may be an `alpha`.
    `primaries` and `transfer` are codes of ITU-T H.273: 9 and 16 for HDR10, and 2 where unknown.
    `names` holds one name for each frame, or None when the frames are simply numbered.
    """

    # For clips that were pickled before these tags existed.
    depth, alpha, primaries, transfer, subsampling = 8, None, UNSPECIFIED, UNSPECIFIED, None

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
        depth: int = 8,
        alpha: Array | None = None,
        primaries: int = UNSPECIFIED,
        transfer: int = UNSPECIFIED,
        subsampling: str | None = None,
    ) -> None:
        self.y, self.u, self.v, self.alpha = y, u, v, alpha
        self.depth, self.subsampling = depth, subsampling
        colour = Colour(matrix, full_range, primaries, transfer)
        self.matrix, self.full_range = colour.matrix, colour.full_range
        self.primaries, self.transfer = colour.primaries, colour.transfer
        self._check(_VIDEO_AXES)
        if names is not None and len(names) != len(y):
            raise VopError(f"there are {len(names)} names for {len(y)} frames; give one for each frame")
        self.fps = as_fraction(fps, "fps")
        self.pixel_aspect = as_fraction(pixel_aspect, "pixel_aspect")
        self.names = None if names is None else list(names)

    @classmethod
    def from_rgb(cls, pixels: Array, *, depth: int | None = None, **tags: Any) -> "Video":
        """RGB or RGBA (frames, rows, columns, 3 or 4), kept as it is. `tags` are `fps`, `names` and so on.

        uint16 is 16 bits unless `depth` says less.
        """
        return cls(**_split_rgb(pixels, depth, _VIDEO_AXES), **tags)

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
        parts: list[Any] = [plane if plane is None else plane[index] for plane in self._every_plane]
        y, u, v, alpha = parts
        if not isinstance(index, slice):
            return Frame(y, u, v, alpha=alpha, **self._tags())
        return Video(
            y,
            u,
            v,
            alpha=alpha,
            **self._tags(),
            fps=self.fps / abs(index.step or 1),
            pixel_aspect=self.pixel_aspect,
            names=None if self.names is None else self.names[index],
        )

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        kind = str(self.samples).removeprefix("8-bit ")
        return f"<Video: {len(self)} frames of {self.width}x{self.height}, {kind}, {self.fps} frames/s>"

    def rgb(self, out: Array | None = None) -> Array:
        """The clip as (frames, rows, columns, 3) at its own depth, written into `out` if that is given."""
        out = self._room_for_rgb(out)
        samples, colour = self.samples, self.colour
        for picture, *planes in zip(out, *self.planes, strict=True):
            planes_to_rgb(planes, samples, colour, picture)
        return out


def frame_of(planes: Sequence[Array], samples: SampleFormat, colour: Colour) -> Frame:
    return Frame(**_described(planes, samples, colour))


def video_of(planes: Sequence[Array], samples: SampleFormat, colour: Colour, **others: Any) -> Video:
    """`others` are `fps`, `pixel_aspect` and `names`."""
    return Video(**_described(planes, samples, colour), **others)
