"""What every kind of input file looks like once it is open, whether it holds video or masks."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Facts, Layers, MaskFormat
from vopcodec.base.colour import RGB, UNSPECIFIED, Colour, rgb_to_planes, to_eight_bits
from vopcodec.base.errors import VopError
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import Frame, frame_of
from vopcodec.media.layouts import Layout
from vopcodec.media.number_types import NumberRule, is_plain, rule_for

Item = TypeVar("Item")


class Stored(NamedTuple):
    """One picture, near to how its file holds it.

    A reader may give any numbers as `samples`, with up to four channels. `Track.read` makes them as below.
    """

    samples: Frame | Array | Layers  # planes; values (rows, columns); uint8 RGB (rows, columns, 3); layers
    alpha: Array | None = None  # uint8
    palette: bytes | None = None  # if there is one, the values are its indices
    facts: Mapping[int, Facts] | None = None
    deep: Array | None = None  # the file's own grey, RGB or RGBA, where `samples` had to be scaled
    name: str | None = None  # that of a stream's mask

    @property
    def size(self) -> tuple[int, int]:
        plane = self.samples.y if isinstance(self.samples, Frame) else np.asarray(self.samples)
        return plane.shape[1], plane.shape[0]


class Track(ABC):
    """A series of pictures of one size. A subclass sets the attributes that its format knows."""

    width: int
    height: int
    count: int | None = None  # None for a pipe, which can be read only once
    fps: Fraction | None = None
    doubts_rate = False  # `fps` is only a number in the file's name
    durations: list[Fraction] | None = None  # in seconds, for an animation
    sample_format = SampleFormat()  # the file's, or the nearest that loses nothing
    is_grey = False
    colour = Colour()  # that of the frames from `as_frame`
    primaries = transfer = UNSPECIFIED
    pixel_aspect = Fraction(1)
    chroma_siting = "centre"
    has_alpha = False
    has_sound = False
    is_lossy = False
    has_fractions = False  # floating-point samples, which cannot be kept
    has_pictures = True  # a stream may hold masks alone
    holds_ids = False  # the format leaves no doubt that values are ids
    is_layered = False  # the pictures are layers, and `objects` has every id
    gaps_are_empty = False  # the format lists no frame that has no object
    stated_masks: MaskFormat | None = None  # where the file says what its masks mean
    names: list[str] | None = None
    damage: str | None = None  # what is wrong with the file beyond its `count` good pictures
    kept: SampleFormat | None = None  # see `keep_format`
    _narrowest = "uint8"  # what wider integers become at least

    def __init__(self, label: str) -> None:
        self.label = label
        self.notes: list[str] = []  # what the user must be told if the pictures are used as video
        self.cautions: list[str] = []  # and whatever they are used as
        self.palettes: set[bytes | None] = set()  # None stands for pictures that have none
        self.metadata: Facts = {}
        self.objects: Mapping[int, Facts] = {}

    @abstractmethod
    def _read(self, indices: Iterable[int]) -> Iterator[Stored]: ...

    def read(self, indices: Iterable[int]) -> Generator[Stored, None, None]:
        """The pictures at these rising indices, as far as the track goes."""
        with explaining_read_errors(self.label):
            for stored in self._read(indices):
                if not self.is_layered:
                    self.check_size(stored, "one of its pictures")
                yield self._settled(stored)

    def name_of(self, index: int) -> str:
        """A picture, for a message."""
        return self.label if self.count == 1 else f"frame {index} of {self.label}"

    @cached_property
    def numbers(self) -> NumberRule:
        """This reads every picture, so ask only if some are of a type that needs a rule."""
        with explaining_read_errors(self.label):
            pictures = enumerate(self._read(range(self.count or 0)))
            frames = ((self.name_of(index), np.asarray(stored.samples)) for index, stored in pictures)
            return rule_for(frames, self._narrowest)

    def _settled(self, stored: Stored) -> Stored:
        pixels = stored.samples
        if not isinstance(pixels, np.ndarray):
            return stored
        pixels = pixels if is_plain(pixels.dtype) else self.numbers.narrow(pixels)
        if pixels.ndim == 2:
            return stored._replace(samples=pixels)
        if pixels.itemsize > 2:
            raise VopError(f"{self.label} has colours of more than 16 bits; save it with 8 or 16")
        if pixels.shape[2] == 2:
            return stored._replace(samples=pixels[..., 0], alpha=eight_bit_levels(pixels[..., 1]))
        if pixels.dtype == np.uint16:
            stored = stored._replace(deep=pixels)
            pixels = (pixels >> max(self.sample_format.depth - 8, 0)).astype(np.uint8)
        alpha = eight_bit_levels(pixels[..., 3]) if pixels.shape[2] == 4 else stored.alpha
        return stored._replace(samples=eight_bit_levels(pixels[..., :3]), alpha=alpha)

    def check_size(self, stored: Stored, which: str) -> None:
        width, height = stored.size
        if (width, height) != (self.width, self.height):
            raise VopError(
                f"{self.label} starts at {self.width}x{self.height}, but {which} is {width}x{height}; "
                "give all pictures one size"
            )

    def recount(self) -> None:  # noqa: B027
        """Make `count` exact, for a format that can only tell by decoding everything."""

    def offer_count(self, count: int | None) -> None:  # noqa: B027
        """Take on the length of the clip or masks beside it, if the file can be read in two ways."""

    def repeat(self, times: list[int]) -> None:
        """Give each of an animation's pictures so many times."""
        raise NotImplementedError

    def close(self) -> None:  # noqa: B027
        """Release what is held between reads."""

    def adopt_layout(self, layout: Layout) -> None:
        self.is_grey, self.has_alpha = layout.chroma is None, "a" in layout.order
        self.sample_format = layout.sample_format

    def store_planes(self, planes: dict[str, Array], layout: Layout) -> Stored:
        alpha = to_eight_bits(planes["a"], layout.depth) if "a" in planes else None
        if layout.is_rgb:
            pixels = np.stack([planes[name] for name in "rgba" if name in planes], axis=-1)
            deep = pixels if layout.depth > 8 else None
            return Stored(to_eight_bits(pixels[..., :3], layout.depth), alpha, deep=deep)
        if layout.chroma is None and layout.depth == 16:
            return Stored(np.ascontiguousarray(planes["y"]))  # perhaps 16-bit ids
        return Stored(frame_of(layout.frame_planes(planes), layout.sample_format, self.colour), alpha)

    def adopt_numbers(self, layout: str, dtypes: set[np.dtype]) -> None:
        """Describe pictures that are arrays of these types."""
        plain = {dtype.name if is_plain(dtype) else self.numbers.dtype for dtype in dtypes}
        self.has_fractions = not all(map(is_plain, dtypes)) and self.numbers.has_fractions
        self.sample_format = SampleFormat(layout, 8 if plain <= {"bool", "uint8"} else 16)
        self.is_grey = layout == "grey"
        self.colour = Colour(full_range=self.is_grey)  # grey samples are kept as they are

    def keep_format(self, kept: SampleFormat) -> None:
        """From now on, `as_frame` gives frames in this format, with all their colour tags."""
        self.kept = kept
        matrix = RGB if kept.is_rgb else self.colour.matrix
        self.colour = replace(self.colour, matrix=matrix, primaries=self.primaries, transfer=self.transfer)

    def as_frame(self, stored: Stored, visible: Array | None = None) -> Frame:
        """The picture as planes. Pixels that are not `visible` do not tint their neighbours."""
        if isinstance(stored.samples, Frame):
            return self._kept_frame(stored.samples.planes) if self.kept else stored.samples.reduced()
        pixels = np.asarray(stored.samples)
        if pixels.itemsize > 2:
            raise VopError(f"{self.label} has samples of more than 16 bits; scale them to 0 to 65535")
        pixels = palette_colours(stored.palette)[pixels] if stored.palette else pixels
        if self.kept:
            return self._kept_pixels(pixels if stored.deep is None else stored.deep, stored.alpha)
        is_unscaled = pixels.dtype == np.uint16 and stored.deep is None
        pixels = to_eight_bits(pixels, self.sample_format.depth) if is_unscaled else eight_bit_levels(pixels)
        if self.is_grey:
            y = np.array(pixels if pixels.ndim == 2 else pixels[..., 0], order="C")
            return Frame(y, None, None, self.colour.matrix, self.colour.full_range)
        rgb = pixels if pixels.ndim == 3 else np.stack([pixels] * 3, axis=-1)
        return Frame(*rgb_to_planes(rgb, self.colour, visible), self.colour.matrix, self.colour.full_range)

    def _kept_pixels(self, pixels: Array, alpha: Array | None) -> Frame:
        assert self.kept
        channels = [pixels] * 3 if pixels.ndim == 2 else [pixels[..., k] for k in (1, 2, 0)]
        if pixels.shape[2:] == (4,):
            alpha = pixels[..., 3]
        planes = [*channels, np.ones(pixels.shape[:2], bool) if alpha is None else alpha][: self.kept.planes]
        return self._kept_frame(_at_depth(plane, self.kept) for plane in planes)

    def _kept_frame(self, planes: Iterable[Array]) -> Frame:
        assert self.kept
        frame = frame_of([np.ascontiguousarray(plane) for plane in planes], self.kept, self.colour)
        try:
            self.kept.check_levels(frame.planes)
        except VopError as error:
            raise VopError(f"in {self.label}, {error}") from None
        return frame


def _at_depth(plane: Array, samples: SampleFormat) -> Array:
    """A series of deep pictures may hold some of 1 or 8 bits."""
    if plane.dtype == samples.dtype:
        return plane
    return ((eight_bit_levels(plane).astype(np.uint32) * samples.peak + 127) // 255).astype(samples.dtype)


def palette_colours(palette: bytes) -> Array:
    """A palette as (256, 3), black where it has no entry."""
    return np.frombuffer(palette[:768].ljust(768, b"\0"), np.uint8).reshape(256, 3)


def is_grey_palette(palette: bytes) -> bool:
    colours = palette_colours(palette)
    return bool((colours == colours[:, :1]).all())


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
