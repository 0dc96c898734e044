"""The lossy texture coder."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.samples import SampleFormat
from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Shape, Wanted
from vopcodec.stream.profiles.interface import Coded, Task

if TYPE_CHECKING:
    from vopcodec.modern.texture import TextureHeader

DEFAULT_PRESET = "medium"
_DEEPEST = 12

# What a decoder holds: its models, and for each pixel of a box the samples and motion of a run of VOPs.
_MODEL_BYTES = 1 << 19
_PIXEL_BYTES = 40
_BOX_TO_PIXELS = 64  # an emptier box is not kept whole


def texture_holds(samples: SampleFormat) -> bool:
    return samples.layout in ("grey", "420") and samples.depth <= _DEEPEST


class TextureCoder(NamedTuple):
    frame_size: tuple[int, int]
    samples: SampleFormat
    tools: ModernTool
    prior: int
    has_alpha: bool = False

    def header(self) -> "TextureHeader":
        from vopcodec.modern.texture import TextureHeader

        planes, depth = self.samples.planes, self.samples.depth
        return TextureHeader(*self.frame_size, planes, self.has_alpha, self.tools, self.prior, depth)

    def encoder(self, task: Task) -> ObjectEncoder:
        from vopcodec.modern.texture import TextureEncoder, TextureSettings

        preset, reach = task.settings.preset or DEFAULT_PRESET, task.settings.search_range
        settings = TextureSettings(
            float(task.qp),
            float(task.alpha_qp),
            preset,
            reach,
            task.threads,
            task.settings.background is not None,
        )
        return TextureEncoder(self.header(), settings)

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        from vopcodec.modern.texture import decode_texture, describe_texture

        def reserved(shape: Shape | None) -> Shape | None:
            if shape is not None:
                area = min(shape.mask.size, _BOX_TO_PIXELS * int(np.count_nonzero(shape.mask)))
                reserve(_MODEL_BYTES + _PIXEL_BYTES * area)
            return shape

        payload, header = coded.payloads[0], self.header()
        vops: Iterator[Any] = itertools.repeat(None)
        records: Iterator[Any] = itertools.repeat(None)
        if wanted.texture:
            vops = decode_texture(payload, header, map(reserved, coded.shapes()), coded.threads, coded.needed)
        if wanted.records:
            records = describe_texture(payload, header, map(reserved, coded.shapes()), wanted.detail)
        return map(DecodedVop, vops, records)
