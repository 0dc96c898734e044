"""MPEG-4 Part 2 and its boundary tools, as a `Profile`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.paddings import MERGING_SUFFIX, PADDINGS
from vopcodec.base.settings import Settings
from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Vop, Wanted
from vopcodec.classic import layer as kinds
from vopcodec.classic.choices.search import NO_LIMIT, SearchLimits
from vopcodec.classic.decoder import ObjectDecoder, VopDecoder
from vopcodec.classic.encoder import ClassicChoices, ClassicEncoder
from vopcodec.classic.framing import CompactFraming, Framing
from vopcodec.classic.layer import Layer
from vopcodec.classic.macroblock import SIZE
from vopcodec.intra import create_intra_coder
from vopcodec.stream.m4v.vop_header import StandardFraming
from vopcodec.stream.profiles.coders.interface import Relay
from vopcodec.stream.profiles.interface import Coded, Outline, Part, Task, check_switches

_TRANSFORMS = {"bbm": kinds.MERGED_DCT, "sadct": kinds.SHAPE_ADAPTIVE, "best": kinds.CHOSEN}
_TRANSFORM_NAMES = ("dct", "merged-dct", "sadct", "per-macroblock")
_TRANSFORM_BITS, _MPEG_QUANTISER, _NO_INTRA_PREDICTION, _KEEPS_OUTLINE = 3, 1 << 2, 1 << 3, 1 << 4


def _boundary_tool(settings: Settings) -> str:
    return settings.boundary or ("pad" if settings.container == "m4v" else "bbm")


def _search_limits(part: Part, settings: Settings) -> SearchLimits:
    if settings.container == "vop" or part.outline is not Outline.WHOLE:
        return SearchLimits(settings.search_range)
    # Other decoders disagree on what lies past the edge of a picture that ends within a macroblock.
    right, bottom = (side if side % SIZE else NO_LIMIT for side in (part.clip.width, part.clip.height))
    return SearchLimits(settings.search_range, right, bottom)


def _never_clear(vop: Vop | None) -> Vop | None:
    if vop is None or not vop.planes:
        return vop
    return vop._replace(planes=(*vop.planes[:-1], np.maximum(vop.planes[-1], 1)))


class _KeepingOutline(Relay):
    def _outgoing(self, vop: Vop | None) -> Vop | None:
        return _never_clear(vop)


@dataclass(frozen=True)
class Classic:
    name: ClassVar[str] = "classic"
    codes_shape: ClassVar[bool] = True
    parameter_tag: ClassVar[int] = 8

    transform: int = kinds.PLAIN_DCT
    mpeg_quantiser: bool = False
    intra_prediction: bool = True
    intra_coder: str | None = None
    keeps_outline: bool = False  # grey alpha is at least 1 inside the shape, which the standard does not ask

    @classmethod
    def plan(cls, settings: Settings, clip: ClipFormat) -> Self:
        if settings.alpha_qp == 0:
            raise VopError("--alpha-qp 0 is lossless, which needs --profile modern; else give 1 to 31")
        tool, coder = _boundary_tool(settings), settings.other_intra_coder
        return cls(
            kinds.MERGED_DCT if tool.endswith(MERGING_SUFFIX) else _TRANSFORMS.get(tool, kinds.PLAIN_DCT),
            mpeg_quantiser=settings.quantizer == "mpeg",
            intra_prediction=bool(settings.dc_ac_prediction),
            intra_coder=None if coder is None else create_intra_coder(coder).name,
            keeps_outline=clip.grey_alpha and settings.container == "vop",
        )

    @classmethod
    def restore(cls, switches: int, parameters: bytes, clip: ClipFormat) -> Self:
        check_switches(switches, _TRANSFORM_BITS | _MPEG_QUANTISER | _NO_INTRA_PREDICTION | _KEEPS_OUTLINE)
        if not clip.samples.is_reduced:
            raise DamagedStreamError(f"the classic profile cannot hold {clip.samples} pictures")
        return cls(
            switches & _TRANSFORM_BITS,
            mpeg_quantiser=bool(switches & _MPEG_QUANTISER),
            intra_prediction=not switches & _NO_INTRA_PREDICTION,
            intra_coder=parameters.decode(errors="replace") or None,
            keeps_outline=bool(switches & _KEEPS_OUTLINE),
        )

    def store(self) -> tuple[int, bytes]:
        flags = self.mpeg_quantiser * _MPEG_QUANTISER | (not self.intra_prediction) * _NO_INTRA_PREDICTION
        return self.transform | flags | self.keeps_outline * _KEEPS_OUTLINE, (self.intra_coder or "").encode()

    @property
    def has_stages(self) -> bool:
        return self.intra_coder is not None

    @property
    def is_lossless(self) -> bool:
        return False

    def for_recoding(self) -> Self:
        return self

    def describe(self) -> dict[str, Any]:
        return {
            "boundary_transform": _TRANSFORM_NAMES[self.transform],
            "quantizer": "mpeg" if self.mpeg_quantiser else "h263",
            "dc_ac_prediction": self.intra_prediction,
            "intra_coder": self.intra_coder or "dct",
        }

    def layer(self, part: Part) -> Layer:
        if not part.has_texture:
            return Layer(kinds.SHAPE_ONLY)
        own = kinds.GREY if part.has_alpha else kinds.BINARY
        shape = {Outline.WHOLE: kinds.RECTANGULAR, Outline.GIVEN: kinds.GIVEN, Outline.OWN: own}[part.outline]
        return Layer(shape, self.transform, self.mpeg_quantiser, self.intra_prediction)

    def encoder(self, part: Part, task: Task) -> ObjectEncoder:
        settings, layer, size = task.settings, self.layer(part), (part.clip.width, part.clip.height)
        tool = _boundary_tool(settings)
        padding = tool.removesuffix(MERGING_SUFFIX)
        coder = settings.other_intra_coder or self.intra_coder
        choices = ClassicChoices(
            size,
            part.clip.planes == 3,
            task.qp,
            task.alpha_qp,
            limits=_search_limits(part, settings),
            shape_error=settings.shape_error if part.is_object else 0,
            fit=tool == "fit",
            padding=(padding, PADDINGS[padding]) if padding in PADDINGS else None,
            intra_coder=None if coder is None else create_intra_coder(coder),
            intra_bytes_per_pixel=task.intra_bytes_per_pixel,
            gives_vops=task.keeps_vops,
        )
        framing: Framing
        if settings.container == "m4v":
            framing = StandardFraming(layer, part.clip.fps, task.first_frame)
        else:
            framing = CompactFraming(layer, size, own_intra=coder is None)
        encoder = ClassicEncoder(layer, choices, framing)
        return _KeepingOutline(encoder) if self.keeps_outline and part.has_alpha else encoder

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        if coded.frames > 8 * len(coded.payloads[0]):
            raise DamagedStreamError("an object has fewer bits than frames")
        clip = coded.part.clip
        vops = VopDecoder(self.layer(coded.part), clip.planes == 3, wanted, reserve)
        decoder = ObjectDecoder(vops, (clip.width, clip.height), self.intra_coder, coded.payloads)
        decoded = map(decoder.decode, coded.shapes())
        if self.keeps_outline and coded.part.has_alpha:
            return (DecodedVop(_never_clear(vop), record) for vop, record in decoded)
        return decoded
