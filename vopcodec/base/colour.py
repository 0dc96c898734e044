"""Conversion between RGB and 4:2:0 planes, in integers so that it is alike on every machine."""

from dataclasses import dataclass

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError

# The shares of red and of blue in luma.
MATRICES = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
NEUTRAL_CHROMA = 128
_FRACTION_BITS = 16
_HALF = 1 << (_FRACTION_BITS - 1)


@dataclass(frozen=True)
class Colour:
    """How a clip's planes stand for RGB."""

    matrix: str = "bt601"
    full_range: bool = False

    def __post_init__(self) -> None:
        if self.matrix not in MATRICES:
            raise VopError(f"the colour matrix is {self.matrix!r}; it must be one of {', '.join(MATRICES)}")

    @property
    def black(self) -> int:
        return 0 if self.full_range else 16

    def _from_rgb(self) -> Array:
        red, blue = MATRICES[self.matrix]
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
        return rows if self.full_range else rows * np.array([[219], [224], [224]]) / 255


def _fixed(weights: Array) -> Array:
    return np.rint(weights * (1 << _FRACTION_BITS)).astype(np.int32)


def _mix(weights: Array, channels: list[Array], offset: int) -> Array:
    mixed = weights[0] * channels[0] + weights[1] * channels[1] + weights[2] * channels[2]
    return np.clip(((mixed + _HALF) >> _FRACTION_BITS) + offset, 0, 255).astype(np.uint8)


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
    return mean.astype(np.uint8)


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


def planes_to_rgb(y: Array, u: Array | None, v: Array | None, colour: Colour) -> Array:
    """One picture as uint8 (rows, columns, 3).

    Each chroma sample serves exactly its own four pixels. Interpolating would draw in the grey
    from beyond an object's outline.
    """
    channels = [y.astype(np.int32) - colour.black]
    for plane in (u, v):
        if plane is None:
            channels.append(np.zeros((), np.int32))
        else:
            doubled = (plane.astype(np.int32) - NEUTRAL_CHROMA).repeat(2, axis=0).repeat(2, axis=1)
            channels.append(doubled[: y.shape[0], : y.shape[1]])
    to_rgb = _fixed(np.linalg.inv(colour._from_rgb()))
    return np.stack([_mix(weights, channels, 0) for weights in to_rgb], axis=-1)
