"""What the stream layer tells the texture coder."""

import functools
from typing import NamedTuple

from vopcodec.base.modern_tools import ModernTool


class PlaneFormat(NamedTuple):
    shift: int  # 1 if it has half the size
    depth: int  # of the samples that go in and come out
    headroom: int  # the bits that the coder adds to them


class TextureHeader(NamedTuple):
    """What both sides know. `planes` is 1 or 3; with `grey_alpha` a full-size plane of bytes follows them."""

    width: int
    height: int
    planes: int
    grey_alpha: bool
    tools: ModernTool
    prior: int = 0
    depth: int = 8  # up to 12

    @property
    def shifts(self) -> tuple[int, ...]:
        return (0, 1, 1)[: self.planes] + (0,) * self.grey_alpha

    @property
    @functools.lru_cache  # noqa: B019  # a header is a few numbers
    def formats(self) -> tuple[PlaneFormat, ...]:
        depths = (self.depth,) * self.planes + (8,) * self.grey_alpha
        inner = 10 if ModernTool.TEN_BITS in self.tools else 0
        return tuple(
            PlaneFormat(shift, depth, max(inner - depth, 0))
            for shift, depth in zip(self.shifts, depths, strict=True)
        )


class TextureSettings(NamedTuple):
    """The encoder's own choices."""

    qp: float
    alpha_qp: float
    preset: str
    search_range: int
    threads: int = 1
    holds_frames: bool = False  # whether whole frames wait in memory until their VOPs are coded
