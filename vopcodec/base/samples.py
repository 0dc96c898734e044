"""Which planes a picture has, and how many bits a sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError

# For each plane, the bits by which a pixel's row and column are shifted to find its sample.
_FULL = (0, 0)
LAYOUTS = {
    "grey": (_FULL,),
    "420": (_FULL, (1, 1), (1, 1)),
    "422": (_FULL, (0, 1), (0, 1)),
    "444": (_FULL,) * 3,
    "rgb": (_FULL,) * 3,  # green, blue and red, in the order of ITU-T H.273
    "rgba": (_FULL,) * 4,
}
DEPTHS = range(8, 17)


@dataclass(frozen=True)
class SampleFormat:
    layout: str = "420"  # a key of LAYOUTS
    depth: int = 8

    def __post_init__(self) -> None:
        if self.layout not in LAYOUTS:
            raise VopError(f"the layout is {self.layout!r}; it must be one of {', '.join(LAYOUTS)}")
        if not isinstance(self.depth, int | np.integer) or self.depth not in DEPTHS:
            raise VopError(f"depth is {self.depth!r}; it must be 8 to 16 bits")
        object.__setattr__(self, "depth", int(self.depth))

    def __str__(self) -> str:
        name = self.layout.upper() if self.is_rgb else self.layout
        return f"{self.depth}-bit {':'.join(name) if name.isdigit() else name}"

    @property
    def shifts(self) -> tuple[tuple[int, int], ...]:
        return LAYOUTS[self.layout]

    @property
    def planes(self) -> int:
        return len(self.shifts)

    @property
    def is_rgb(self) -> bool:
        return self.layout in ("rgb", "rgba")

    @property
    def is_reduced(self) -> bool:
        """Whether it is 8-bit grey or 4:2:0, which every profile takes."""
        return self.depth == 8 and self.layout in ("grey", "420")

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.depth == 8 else np.uint16)

    @property
    def peak(self) -> int:
        return (1 << self.depth) - 1

    def shapes(self, height: int, width: int) -> list[tuple[int, int]]:
        return [(-(-height >> down), -(-width >> across)) for down, across in self.shifts]

    def black(self, full_range: bool) -> tuple[int, ...]:
        """Each plane's value where there is no object. Alpha is clear there."""
        if self.is_rgb:
            return (0,) * self.planes
        neutral = 1 << self.depth - 1
        return (0 if full_range else 16 << self.depth - 8, neutral, neutral)[: self.planes]

    def check_levels(self, planes: Sequence[Array]) -> None:
        if self.depth in (8, 16):
            return
        highest = max(int(plane.max(initial=0)) for plane in planes)
        if highest > self.peak:
            raise VopError(
                f"a sample is {highest}, but {self.depth} bits end at {self.peak}; "
                f"give the true depth, which is at least {highest.bit_length()}"
            )


def plane_mask(mask: Array, shifts: tuple[int, int]) -> Array:
    """As bool: a sample belongs to an object if any of its pixels does. The mask starts on a whole sample."""
    down, across = shifts
    flags = mask != 0
    if flags.shape[0] & down or flags.shape[1] & across:
        flags = np.pad(flags, ((0, flags.shape[0] & down), (0, flags.shape[1] & across)))
    if down:
        flags = flags[::2] | flags[1::2]
    return flags[:, ::2] | flags[:, 1::2] if across else flags
