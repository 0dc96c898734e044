"""The built-in coders and their options. Each loads its kernels only when it first codes a picture."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Literal

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.intra.coder import IntraCoder
from vopcodec.intra.registry import register_intra_coder

_BPP_RANGE = (0.001, 1000)
_MOST_STAGES = 16


def _check_range(coder: IntraCoder, option: str, lowest: float, highest: float) -> None:
    given = getattr(coder, option)
    for value in given if isinstance(given, tuple) else [given]:
        if value is not None and not lowest <= value <= highest:
            raise VopError(
                f"the option {option} of {coder.name} is {value:g}; it must be {lowest:g} to {highest:g}"
            )


def _rises(values: tuple[float, ...]) -> bool:
    return all(earlier < later for earlier, later in pairwise(values))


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


@register_intra_coder("hc-btc")
@dataclass(frozen=True)
class HighCompressionBtc(IntraCoder):
    """High-compression BTC: flat and edge blocks with predicted levels, at about 0.3 to 0.6 bpp.

    threshold: two levels at most this far apart become one; 2.5 times --qp if not given
    filter: smooth the result, by a width that the encoder chooses
    """

    threshold: int | None = None
    filter: bool = True

    def __post_init__(self) -> None:
        _check_range(self, "threshold", 0, 255)

    def encode(self, planes: list[Array], masks: list[Array], qp: int, budget: int | None) -> list[bytes]:
        from vopcodec.intra.hc_btc import stream

        threshold = 5 * qp // 2 if self.threshold is None else self.threshold
        return [stream.encode(planes, masks, threshold, self.filter)]

    def decode(self, stages: list[bytes], masks: list[Array]) -> list[Array]:
        from vopcodec.intra.hc_btc import stream

        return stream.decode(stages[0], masks)


@register_intra_coder("progressive-dct")
@dataclass(frozen=True)
class ProgressiveDct(IntraCoder):
    """An 8x8 DCT sent in stages, the largest coefficients first. Without options it follows --qp.

    bpp: a ceiling on the rate
    stages: how many, about 3 dB apart; 3 if not given
    rates: instead, the rising bpp at which each stage but the last ends; needs bpp
    thresholds: instead, each stage's falling threshold, in steps, such as 24/8/3/1
    step: the quantiser's; fitted to bpp if not given, else 4 with thresholds, else --qp
    """

    bpp: float | None = None
    stages: int | None = None
    rates: tuple[float, ...] = ()
    thresholds: tuple[int, ...] = ()
    step: float | None = None

    def __post_init__(self) -> None:
        _check_range(self, "bpp", *_BPP_RANGE)
        _check_range(self, "rates", *_BPP_RANGE)
        _check_range(self, "stages", 1, _MOST_STAGES)
        _check_range(self, "thresholds", 1, 4096)
        _check_range(self, "step", 0.5, 2048)
        if bool(self.stages) + bool(self.rates) + bool(self.thresholds) > 1:
            raise VopError(f"stages, rates and thresholds each set the stages of {self.name}; give only one")
        if self._stage_count() > _MOST_STAGES:
            raise VopError(
                f"{self.name} is asked for {self._stage_count()} stages; the most is {_MOST_STAGES}"
            )
        if not _rises(self.thresholds[::-1]):
            raise VopError(f"the thresholds of {self.name} must fall, as in thresholds=24/8/3/1")
        if not _rises((*self.rates, self.bpp or 0)):
            raise VopError(
                f"the rates of {self.name} must rise and stay below bpp, as in rates=0.2/0.4,bpp=1"
            )

    def _stage_count(self) -> int:
        return len(self.rates) + 1 if self.rates else len(self.thresholds) or self.stages or 3

    def encode(self, planes: list[Array], masks: list[Array], qp: int, budget: int | None) -> list[bytes]:
        from vopcodec.intra.progressive_dct import encoder

        budgets: tuple[int, ...] = ()
        if budget is not None and self.bpp is not None:
            budgets = (*(int(budget * rate / self.bpp) for rate in self.rates), budget)
        request = encoder.Request(self._stage_count(), self.step, self.thresholds, budgets)
        return encoder.encode(planes, masks, qp, request)

    def decode(self, stages: list[bytes], masks: list[Array]) -> list[Array]:
        from vopcodec.intra.progressive_dct import stream

        return stream.decode(stages, masks)


@register_intra_coder("wavelet-pvq")
@dataclass(frozen=True)
class WaveletPvq(IntraCoder):
    """Wavelet subbands coded as vector-quantised projections. Without bpp it follows --qp.

    bpp: a ceiling on the rate
    threshold: a block is left as it is once its mean square error is below this
    low_step: the low band's step, where 8 gives 8-bit samples; follows the rate if not given
    """

    bpp: float | None = None
    threshold: float = 0
    low_step: float | None = None

    def __post_init__(self) -> None:
        _check_range(self, "bpp", *_BPP_RANGE)
        _check_range(self, "threshold", 0, 65025)
        _check_range(self, "low_step", 1, 2048)

    def encode(self, planes: list[Array], masks: list[Array], qp: int, budget: int | None) -> list[bytes]:
        from vopcodec.intra.wavelet_pvq.encoder import Encoder

        return [Encoder(planes, masks, self.threshold, self.low_step).encode(qp, budget)]

    def decode(self, stages: list[bytes], masks: list[Array]) -> list[Array]:
        from vopcodec.intra.wavelet_pvq import stream

        return stream.decode(stages[0], masks)
