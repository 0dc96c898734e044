"""Lossy alpha that keeps 0 and 255: a mask of the opaque pixels, and a texture on the other pixels alone."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.layers import dense_mask, tight_shape, window_of
from vopcodec.base.varints import ByteReader, sized
from vopcodec.base.vop import Box, DecodedVop, ObjectEncoder, Reserve, Shape, Source, Vop, Wanted
from vopcodec.stream.profiles.coders.interface import Coder, Relay
from vopcodec.stream.profiles.interface import Coded, Task
from vopcodec.stream.windows import paste

OPAQUE = 255


class _Split(NamedTuple):
    shape: Shape | None
    translucent: Shape | None = None
    mask_bits: int = 0


def _split(shape: Shape, opaque: Array, bits: float = 0) -> _Split:
    """`opaque` covers the frame."""
    translucent = (shape.mask != 0) & (opaque[window_of(shape.box)] == 0)
    return _Split(shape, tight_shape(translucent, shape.box.left, shape.box.top), int(bits))


def _restored(shape: Shape | None, translucent: Vop | None) -> Vop | None:
    if shape is None:
        return None
    x, y = shape.box.left % 2, shape.box.top % 2
    mask = np.pad(shape.mask, ((y, 0), (x, 0)))
    box, alpha = Box(shape.box.left - x, shape.box.top - y, *mask.shape[::-1]), mask.copy()
    if translucent is not None:
        values = np.clip(translucent.planes[0], 1, OPAQUE - 1)
        paste(alpha, translucent.box.left - box.left, translucent.box.top - box.top, values, translucent.mask)
    return Vop(box, mask, (alpha,))


class _Encoder(Relay):
    def __init__(self, texture: ObjectEncoder, frame_size: tuple[int, int], is_fast: bool) -> None:
        from vopcodec.modern.masks import MaskEncoder, prior

        super().__init__(texture)
        self._masks = MaskEncoder(*frame_size, prior.TABLE if is_fast else prior.NETWORK)
        self._frame_size = frame_size
        self._waiting: deque[Shape | None] = deque()

    def _incoming(self, source: Source | None) -> Source | None:
        self._waiting.append(source and source.shape)
        if source is None:
            return None
        opaque = dense_mask(source.shape, *self._frame_size) & (source.planes[0] == OPAQUE)
        self._masks.add(opaque.view(np.uint8))
        translucent = _split(source.shape, opaque).translucent
        return translucent and source._replace(shape=translucent)

    def _outgoing(self, vop: Vop | None) -> Vop | None:
        return _restored(self._waiting.popleft(), vop)

    def payloads(self) -> list[bytes]:
        return [sized(self._masks.finish()) + super().payloads()[0]]


class OpacityCoder(NamedTuple):
    """The payload is that of the masks, sized, and then the texture's."""

    texture: Coder
    frame_size: tuple[int, int]

    def encoder(self, task: Task) -> ObjectEncoder:
        texture = self.texture.encoder(task._replace(qp=task.alpha_qp))
        return _Encoder(texture, self.frame_size, task.settings.preset == "fast")

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        from vopcodec.modern.masks import decode_masks

        reader, shapes = ByteReader(coded.payloads[0]), coded.shapes()
        masks = decode_masks(reader.sized(), *self.frame_size, coded.frames, np.uint8)
        ahead: dict[int, _Split] = {}  # the texture's decoder reads a run of shapes at once

        def split_at(frame: int) -> _Split:
            if frame not in ahead:
                shape = next(shapes)
                ahead[frame] = _Split(None) if shape is None else _split(shape, *next(masks))
            return ahead[frame]

        def restored(frame: int, texture: DecodedVop) -> DecodedVop:
            shape, _, mask_bits = split_at(frame)
            del ahead[frame]
            if texture.record is not None and shape is not None:
                texture.record.bits["alpha"] += mask_bits
                if texture.record.box is None:  # all of it is opaque
                    texture.record.type, texture.record.box = "I", shape.box
            return DecodedVop(_restored(shape, texture.vop) if wanted.texture else None, texture.record)

        frames = range(coded.frames)
        rest = coded._replace(
            payloads=[reader.rest()], shapes=lambda: (split_at(k).translucent for k in frames)
        )
        return map(restored, frames, self.texture.decode(rest, wanted, reserve))
