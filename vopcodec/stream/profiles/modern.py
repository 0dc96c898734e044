"""The modern profile: which coders make a part's payload."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import DamagedStreamError, VopError, notify
from vopcodec.base.modern_tools import ModernTool, preset_tools
from vopcodec.base.options import given_flags
from vopcodec.base.samples import SampleFormat
from vopcodec.base.settings import MODERN_TOOLS, Settings
from vopcodec.base.varints import ByteReader, varints
from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Wanted
from vopcodec.stream.profiles.coders.exact import ExactCoder
from vopcodec.stream.profiles.coders.interface import Coder
from vopcodec.stream.profiles.coders.opacity import OpacityCoder
from vopcodec.stream.profiles.coders.reduced import ReducedCoder
from vopcodec.stream.profiles.coders.texture import DEFAULT_PRESET, TextureCoder, texture_holds
from vopcodec.stream.profiles.coders.with_alpha import WithAlpha
from vopcodec.stream.profiles.interface import Coded, Part, Task, check_switches, needs_newer_version

_LATEST_PRIOR = 1
_GREY = SampleFormat("grey")


class AlphaForm(enum.IntEnum):
    IN_TEXTURE = 0  # as release 1.0.0 wrote it
    LOSSY = 1
    EXACT = 2


def _alpha_form(settings: Settings, clip: ClipFormat) -> AlphaForm:
    if not clip.grey_alpha:
        return AlphaForm.IN_TEXTURE
    is_exact = settings.error_bound is not None if settings.alpha_qp is None else settings.alpha_qp == 0
    return AlphaForm.EXACT if is_exact else AlphaForm.LOSSY


def _needs_texture_coder(settings: Settings, clip: ClipFormat) -> bool:
    has_lossy_picture = clip.planes > 0 and (settings.error_bound is None or settings.background is not None)
    return has_lossy_picture or _alpha_form(settings, clip) is AlphaForm.LOSSY


def _check_exactness(settings: Settings, clip: ClipFormat) -> None:
    if settings.error_bound is None:
        if not texture_holds(clip.samples):
            raise VopError(
                f"--keep-format codes grey and 4:2:0 of up to 12 bits, and this clip is {clip.samples}; "
                "keep it with --lossless or --max-error N, or leave the flag out to reduce it to 8-bit 4:2:0"
                + ". If it is 12 bits in a 16-bit file, add --pix-fmt gray12le"
                * (clip.planes == 1)
            )
        return
    exact = "--lossless" if settings.lossless else "--max-error"
    if rates := given_flags(settings, ["qp", "bitrate", "object_qp"]):
        raise VopError(f"{exact} and {rates[0]} both set the quality; give one of them")
    if clip.planes and not _needs_texture_coder(settings, clip):
        for unused in given_flags(settings, ["preset", "disable"]):
            notify(f"{unused} has no effect on the pictures of {exact}")


def _chosen_tools(settings: Settings) -> ModernTool:
    preset = settings.preset or DEFAULT_PRESET
    tools = usual = preset_tools(preset)
    for name in settings.disable:
        if MODERN_TOOLS[name] not in usual:
            notify(f"--disable {name} has no effect, since --preset {preset} does not use that tool")
        tools &= ~MODERN_TOOLS[name]
    return tools


@dataclass(frozen=True)
class Modern:
    name: ClassVar[str] = "modern"
    codes_shape: ClassVar[bool] = False
    parameter_tag: ClassVar[int] = 10

    tools: ModernTool
    prior: int = 0
    alpha: AlphaForm = AlphaForm.IN_TEXTURE
    max_error: int | None = None  # None for lossy pictures

    @classmethod
    def plan(cls, settings: Settings, clip: ClipFormat) -> Self:
        _check_exactness(settings, clip)
        bound = settings.error_bound
        max_error = None if bound is None or clip.planes == 0 else min(bound, clip.samples.peak)
        if not _needs_texture_coder(settings, clip):
            return cls(ModernTool(0), 0, _alpha_form(settings, clip), max_error)
        return cls(_chosen_tools(settings), _LATEST_PRIOR, _alpha_form(settings, clip), max_error)

    @classmethod
    def restore(cls, switches: int, parameters: bytes, clip: ClipFormat) -> Self:
        check_switches(switches, int(~ModernTool(0)))
        reader = ByteReader(parameters)
        prior, alpha_form, bound = (reader.number() if reader.remaining else 0 for _ in range(3))
        if prior > _LATEST_PRIOR:
            raise needs_newer_version(f"texture prior {prior}")
        if alpha_form > max(AlphaForm) or reader.remaining:
            raise needs_newer_version("a parameter of the modern profile")
        if not bound and not texture_holds(clip.samples):
            raise DamagedStreamError(f"the modern texture coder cannot hold {clip.samples} pictures")
        return cls(ModernTool(switches), prior, AlphaForm(alpha_form), bound - 1 if bound else None)

    def store(self) -> tuple[int, bytes]:
        bound = 0 if self.max_error is None else self.max_error + 1
        return int(self.tools), varints(self.prior, self.alpha, bound).rstrip(b"\0")

    @property
    def has_stages(self) -> bool:
        return False

    @property
    def is_lossless(self) -> bool:
        return self.max_error == 0 and self.alpha is not AlphaForm.LOSSY

    def for_recoding(self) -> Self:
        """A second error would add to the first, and pass the bound."""
        return replace(self, max_error=0) if self.max_error else self

    def describe(self) -> dict[str, Any]:
        enabled = [name for name, tool in MODERN_TOOLS.items() if tool in self.tools]
        bound = {} if self.max_error is None else {"max_error": self.max_error}
        return {"enabled": enabled, **bound, **({"alpha": self.alpha.name.lower()} if self.alpha else {})}

    def encoder(self, part: Part, task: Task) -> ObjectEncoder:
        return self._coder(part).encoder(task)

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        return self._coder(coded.part).decode(coded, wanted, reserve)

    def _texture(self, clip: ClipFormat, samples: SampleFormat, has_alpha: bool = False) -> Coder:
        return TextureCoder((clip.width, clip.height), samples, self.tools, self.prior, has_alpha)

    def _lossy(self, clip: ClipFormat, samples: SampleFormat) -> Coder:
        if texture_holds(samples):
            return self._texture(clip, samples)
        if samples.layout == "rgba":
            colour = self._lossy(clip, replace(samples, layout="rgb"))
            return WithAlpha(colour, ExactCoder(replace(samples, layout="grey")))
        return ReducedCoder(self._texture(clip, _GREY if samples.planes == 1 else SampleFormat()), samples)

    def _coder(self, part: Part) -> Coder:
        clip = part.clip
        if self.max_error is not None and not part.is_remainder:
            picture: Coder = ExactCoder(clip.samples, self.max_error)
        elif part.has_alpha and self.alpha is AlphaForm.IN_TEXTURE:
            return self._texture(clip, clip.samples, has_alpha=True)
        else:
            picture = self._lossy(clip, clip.samples)
        if not part.has_alpha:
            return picture
        opacity = OpacityCoder(self._texture(clip, _GREY), (clip.width, clip.height))
        alpha = opacity if self.alpha is AlphaForm.LOSSY else ExactCoder(_GREY)
        return WithAlpha(picture if clip.planes else None, alpha)


def lossless_profile(clip: ClipFormat) -> Modern:
    return Modern.plan(Settings(lossless=True), clip)
