"""The built-in coders and their options. Each loads its kernels only when it first codes a picture."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from vopcodec.base.arrays import Array
from vopcodec.intra.coder import IntraCoder
from vopcodec.intra.registry import register_intra_coder


@dataclass(frozen=True)
class _MomentBtc(IntraCoder):
    levels: ClassVar[int]
    block: Literal[4, 8] = 4
    vq: Literal["none", "moments", "plane", "both"] = "none"

    def encode(self, planes: list[Array], masks: list[Array], qp: int, budget: int | None) -> list[bytes]:
        from vopcodec.intra.btc import stream

        mode = stream.Mode(
            self.levels, self.block, self.vq in ("moments", "both"), self.vq in ("plane", "both")
        )
        return [stream.encode(planes, masks, mode)]

    def decode(self, stages: list[bytes], masks: list[Array]) -> list[Array]:
        from vopcodec.intra.btc import stream

        return stream.decode(stages[0], masks, self.levels)


@register_intra_coder("ambtc")
class AbsoluteMomentBtc(_MomentBtc):
    """Absolute-moment block truncation coding: two levels a block, at a fixed rate.

    block: the side of a block
    vq: what is replaced by an index into a codebook
    """

    levels = 2


@register_intra_coder("ebtc3")
class ThreeLevelBtc(_MomentBtc):
    """Extended block truncation coding with three levels a block.

    block: the side of a block
    vq: what is replaced by an index into a codebook
    """

    levels = 3


@register_intra_coder("ebtc4")
class FourLevelBtc(_MomentBtc):
    """Extended block truncation coding with four levels a block, at a fixed rate.

    block: the side of a block
    vq: what is replaced by an index into a codebook
    """

    levels = 4
