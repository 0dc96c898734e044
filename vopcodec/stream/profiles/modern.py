"""The modern texture coder, as a `Profile`. It is slow to import, so that waits for its first use."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.modern_tools import ModernTool, preset_tools
from vopcodec.base.settings import MODERN_TOOLS, Settings
from vopcodec.base.varints import ByteReader, varints
from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Shape, Wanted
from vopcodec.stream.profiles.interface import Coded, Part, Task, check_switches, needs_newer_version

if TYPE_CHECKING:
    from vopcodec.modern.texture import TextureHeader

DEFAULT_PRESET = "medium"
_LATEST_PRIOR = 0

# What a decoder holds: its models, and for each pixel of a box the samples and motion of a run of VOPs.
_MODEL_BYTES = 1 << 19
_PIXEL_BYTES = 40
_BOX_TO_PIXELS = 64  # an emptier box is not kept whole


@dataclass(frozen=True)
class Modern:
    name: ClassVar[str] = "modern"
    codes_shape: ClassVar[bool] = False
    parameter_tag: ClassVar[int] = 10

    tools: ModernTool
    prior: int = 0

    @classmethod
    def plan(cls, settings: Settings, clip: ClipFormat) -> Self:
        if clip.planes == 0 and not clip.grey_alpha:
            return cls(ModernTool(0))
        tools = preset_tools(settings.preset or DEFAULT_PRESET)
        for name in settings.disable:
            tools &= ~MODERN_TOOLS[name]
        return cls(tools, _LATEST_PRIOR)

    @classmethod
    def restore(cls, switches: int, parameters: bytes, clip: ClipFormat) -> Self:
        check_switches(switches, int(~ModernTool(0)))
        prior = ByteReader(parameters).number() if parameters else 0
        if prior > _LATEST_PRIOR:
            raise needs_newer_version(f"texture prior {prior}")
        if not clip.samples.is_reduced:
            raise DamagedStreamError(f"the modern texture coder cannot hold {clip.samples} pictures")
        return cls(ModernTool(switches), prior)

    def store(self) -> tuple[int, bytes]:
        return int(self.tools), varints(self.prior) if self.prior else b""

    @property
    def has_stages(self) -> bool:
        return False

    def describe(self) -> dict[str, Any]:
        return {"enabled": [name for name, tool in MODERN_TOOLS.items() if tool in self.tools]}

    def _texture_header(self, part: Part) -> "TextureHeader":
        from vopcodec.modern.texture import TextureHeader

        clip = part.clip
        return TextureHeader(clip.width, clip.height, max(1, clip.planes), part.has_alpha, self.tools)

    def encoder(self, part: Part, task: Task) -> ObjectEncoder:
        from vopcodec.modern.texture import TextureEncoder, TextureSettings

        preset, reach = task.settings.preset or DEFAULT_PRESET, task.settings.search_range
        settings = TextureSettings(float(task.qp), float(task.alpha_qp), preset, reach)
        return TextureEncoder(self._texture_header(part), settings)

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        from vopcodec.modern.texture import decode_texture, describe_texture

        def reserved(shape: Shape | None) -> Shape | None:
            if shape is not None:
                area = min(shape.mask.size, _BOX_TO_PIXELS * int(np.count_nonzero(shape.mask)))
                reserve(_MODEL_BYTES + _PIXEL_BYTES * area)
            return shape

        payload, header = coded.payloads[0], self._texture_header(coded.part)
        vops: Iterator[Any] = itertools.repeat(None)
        records: Iterator[Any] = itertools.repeat(None)
        if wanted.texture:
            vops = decode_texture(payload, header, map(reserved, coded.shapes()))
        if wanted.records:
            records = describe_texture(payload, header, map(reserved, coded.shapes()), wanted.detail)
        return map(DecodedVop, vops, records)
