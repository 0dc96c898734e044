"""The lossless and bounded-error coder."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.samples import SampleFormat
from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Shape, Wanted
from vopcodec.stream.profiles.interface import Coded, Task

_CANVAS_BYTES, _CANVAS_BORDER = 40, 48  # for each pixel of a box and its border, while a VOP is decoded
_KEPT_BYTES = 10  # for each sample, until the next VOP


class ExactCoder(NamedTuple):
    samples: SampleFormat
    max_error: int = 0

    def encoder(self, task: Task) -> ObjectEncoder:
        from vopcodec.modern.exact import ExactEncoder

        return ExactEncoder(self.samples, self.max_error, task.settings.search_range)

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        from vopcodec.modern.exact import decode_exact, describe_exact

        kept = 0

        def reserved(shape: Shape | None) -> Shape | None:
            nonlocal kept
            if shape is not None:
                kept = _KEPT_BYTES * self.samples.planes * int(np.count_nonzero(shape.mask))
                area = (shape.box.width + _CANVAS_BORDER) * (shape.box.height + _CANVAS_BORDER)
                reserve(kept + _CANVAS_BYTES * area)
            return shape

        def released(vop: Any, record: Any) -> DecodedVop:
            reserve(kept)
            return DecodedVop(vop, record)

        given = coded.payloads[0], self.samples, self.max_error
        vops: Iterator[Any] = itertools.repeat(None)
        records: Iterator[Any] = itertools.repeat(None)
        if wanted.texture:
            vops = decode_exact(*given, map(reserved, coded.shapes()))
        if wanted.records:
            records = describe_exact(*given, map(reserved, coded.shapes()), wanted.detail)
        return map(released, vops, records)
