"""A lossy background in a form that the texture coder lacks. It goes through 8-bit 4:2:0, or 8-bit grey."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vopcodec.base.colour import Colour, at_full_size, planes_to_rgb
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import frame_of
from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Source, Vop, Wanted
from vopcodec.stream.profiles.coders.interface import Coder, Relay
from vopcodec.stream.profiles.interface import Coded, Task


def _expanded(vop: Vop | None, samples: SampleFormat) -> Vop | None:
    if vop is None:
        return None
    planes, size = list(vop.planes), vop.mask.shape
    if samples.is_rgb:
        rgb = np.empty((*size, 3), np.uint8)
        planes_to_rgb([planes[0][: size[0], : size[1]], *planes[1:]], SampleFormat(), Colour(), rgb)
        planes = [(rgb[..., k].astype(np.uint32) * samples.peak + 127) // 255 for k in (1, 2, 0)]
    else:
        planes = [plane.astype(np.uint32) << samples.depth - 8 for plane in planes]
        for k, (down, across) in enumerate(samples.shifts[1:], 1):
            planes[k] = at_full_size(planes[k], (1 - down, 1 - across), size)
    return vop._replace(planes=tuple(plane.astype(samples.dtype) for plane in planes))


class _Encoder(Relay):
    def __init__(self, texture: ObjectEncoder, samples: SampleFormat) -> None:
        super().__init__(texture)
        self._samples = samples

    def _incoming(self, source: Source | None) -> Source | None:
        if source is None:
            return None
        # Limited range, whatever the clip has, is reduced by a plain shift.
        return source._replace(planes=frame_of(source.planes, self._samples, Colour()).reduced().planes)

    def _outgoing(self, vop: Vop | None) -> Vop | None:
        return _expanded(vop, self._samples)


class ReducedCoder(NamedTuple):
    texture: Coder
    samples: SampleFormat

    def encoder(self, task: Task) -> ObjectEncoder:
        return _Encoder(self.texture.encoder(task), self.samples)

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        decoded = self.texture.decode(coded._replace(needed=range(coded.frames)), wanted, reserve)
        return map(lambda one: one._replace(vop=_expanded(one.vop, self.samples)), decoded)  # noqa: C417
