"""Conversion between RGB and planes, in integers so that it is alike on every machine."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.samples import SampleFormat
from vopcodec.compiler.mode import PLAIN

# The shares of red and of blue in luma.
MATRICES = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
RGB = "rgb"  # in place of a matrix: the planes are green, blue and red
UNSPECIFIED = 2  # as primaries or transfer
NEUTRAL_CHROMA = 128
FRACTION_BITS = 16
_HALF = 1 << (FRACTION_BITS - 1)


@dataclass(frozen=True)
class Colour:
    """How a clip's planes stand for RGB.

    `primaries` and `transfer` are codes of ITU-T H.273, as in FFmpeg. They are carried along, never applied.
    """

    matrix: str = "bt601"
    full_range: bool = False
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED

    def __post_init__(self) -> None:
        if self.matrix not in MATRICES and self.matrix != RGB:
            raise VopError(f"the colour matrix is {self.matrix!r}; it must be one of {', '.join(MATRICES)}")
        object.__setattr__(self, "full_range", bool(self.full_range) or self.matrix == RGB)
        for name in ("primaries", "transfer"):
            code = getattr(self, name)
            if not isinstance(code, int | np.integer) or not 0 <= code <= 255:
                raise VopError(f"{name} is {code!r}; it must be a code of ITU-T H.273, from 0 to 255")
            object.__setattr__(self, name, int(code))

    @property
    def black(self) -> int:
        return 0 if self.full_range else 16

    def _from_rgb(self, depth: int = 8) -> Array:
        red, blue = MATRICES[self.matrix]
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
        spans = np.array([[219], [224], [224]]) << depth - 8
        return rows if self.full_range else rows * spans / ((1 << depth) - 1)


def _fixed(weights: Array) -> Array:
    return np.rint(weights * (1 << FRACTION_BITS)).astype(np.int32)


def _mix(weights: Array, channels: list[Array], offset: int) -> Array:
    mixed = weights[0] * channels[0] + weights[1] * channels[1] + weights[2] * channels[2]
    return np.clip(((mixed + _HALF) >> FRACTION_BITS) + offset, 0, 255).astype(np.uint8)


def chroma_shape(height: int, width: int) -> tuple[int, int]:
    return (height + 1) // 2, (width + 1) // 2


def _sum_cells(plane: Array) -> Array:
    """The sum of each 2x2 cell; an odd last row or column counts twice."""
    even = np.pad(plane, ((0, plane.shape[0] % 2), (0, plane.shape[1] % 2)), mode="edge").astype(np.int32)
    return even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]


def halve_chroma(plane: Array, visible: Array | None = None) -> Array:
    """The mean of each 2x2 cell: of its visible samples alone, if it has any."""
    mean = (_sum_cells(plane) + 2) >> 2
    if visible is not None:
        count = _sum_cells(visible)
        mean = np.where(count, (_sum_cells(plane * visible) + count // 2) // np.maximum(count, 1), mean)
    return mean.astype(plane.dtype)


def chroma_mask(mask: Array) -> Array:
    """A chroma sample belongs to an object if any of its four luma pixels does."""
    flags = mask if mask.itemsize == 1 else mask != 0
    if flags.shape[0] % 2 or flags.shape[1] % 2:
        flags = np.pad(flags, [(0, side % 2) for side in flags.shape])
    return np.bitwise_or(flags[::2], flags[1::2], order="C").view(np.uint16) != 0  # two columns at a time


def rgb_to_planes(rgb: Array, colour: Colour, visible: Array | None = None) -> tuple[Array, Array, Array]:
    """One uint8 picture (rows, columns, 3) as Y, U and V. Pixels not `visible` do not tint the others."""
    channels = [rgb[..., k].astype(np.int32) for k in range(3)]
    to_y, to_u, to_v = _fixed(colour._from_rgb())
    u, v = (halve_chroma(_mix(weights, channels, NEUTRAL_CHROMA), visible) for weights in (to_u, to_v))
    return _mix(to_y, channels, colour.black), u, v


def to_eight_bits(plane: Array, depth: int, full_range: bool = True) -> Array:
    """Full-range samples scale so that white stays white; limited-range ones shift, so that 64 becomes 16."""
    if depth == 8:
        return plane
    divisor = (2**depth - 1) / 255 if full_range else 2 ** (depth - 8)
    return np.minimum(plane / np.float32(divisor) + 0.5, 255).astype(np.uint8)


def at_full_size(plane: Array, shifts: tuple[int, int], size: tuple[int, ...]) -> Array:
    return plane.repeat(1 << shifts[0], axis=0).repeat(1 << shifts[1], axis=1)[: size[0], : size[1]]


@functools.cache
def _to_rgb(colour: Colour, samples: SampleFormat) -> tuple[tuple[int, int, int, int], ...]:
    """For red, green and blue: the weights of Y, U and V, and what is added. A missing plane's is 0."""
    weights = _fixed(np.linalg.inv(colour._from_rgb(samples.depth))).astype(np.int64)
    weights[:, samples.planes :] = 0
    offsets = _HALF - weights[:, : samples.planes] @ samples.black(colour.full_range)
    return tuple(map(tuple, np.column_stack([weights, offsets]).tolist()))


def mix_planes(planes: Sequence[Array], samples: SampleFormat, colour: Colour, out: Array) -> None:
    channels = [
        at_full_size(plane.astype(np.int64), shifts, out.shape)
        for plane, shifts in zip(planes, samples.shifts, strict=True)
    ]
    for index, (*weights, offset) in enumerate(_to_rgb(colour, samples)):
        mixed = sum(weight * channel for weight, channel in zip(weights, channels, strict=False))
        out[..., index] = np.clip((mixed + offset) >> FRACTION_BITS, 0, samples.peak)


def planes_to_rgb(planes: Sequence[Array], samples: SampleFormat, colour: Colour, out: Array) -> None:
    """One picture into `out` (rows, columns, 3), at the planes' depth.

    Each chroma sample serves exactly its own pixels. Interpolating would draw in the grey
    from beyond an object's outline.
    """
    if samples.is_rgb:
        out[..., 1], out[..., 2], out[..., 0] = planes[:3]
    elif PLAIN or samples.depth > 8 or samples.layout == "444" or not out.size:
        mix_planes(planes, samples, colour, out)
    else:
        from vopcodec.base.rgb_kernel import mix_rows  # Numba takes long to import

        packed = out if out.strides[1:] == (3, 1) else np.empty(out.shape, np.uint8)
        rows = [plane if plane.strides[1] == 1 else np.ascontiguousarray(plane) for plane in planes]
        y, u, v = (rows * 3)[:3]  # grey has no weights for what stands in for its chroma
        mix_rows(y, u, v, samples.shifts[-1][0], _to_rgb(colour, samples), packed.reshape(len(y), -1))
        if packed is not out:
            out[...] = packed
