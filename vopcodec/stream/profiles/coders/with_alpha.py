"""A picture and its alpha plane, each by a coder of its own."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from vopcodec.base.varints import ByteReader, sized
from vopcodec.base.vop import BIT_KINDS, DecodedVop, ObjectEncoder, Reserve, Source, Vop, Wanted
from vopcodec.stream.profiles.coders.interface import Coder
from vopcodec.stream.profiles.interface import Coded, Task
from vopcodec.stream.windows import clip_to_frame


def _joined(picture: Vop | None, alpha: Vop | None) -> Vop | None:
    """Two coders may give one shape different boxes."""
    if picture is None or alpha is None:
        return None
    box = alpha.box._replace(left=alpha.box.left - picture.box.left, top=alpha.box.top - picture.box.top)
    plane = np.zeros(picture.mask.shape, alpha.planes[0].dtype)
    in_picture, in_alpha = clip_to_frame(box, plane.shape)
    plane[in_picture] = alpha.planes[0][in_alpha]
    return picture._replace(planes=(*picture.planes, plane))


class _Encoder:
    def __init__(self, picture: ObjectEncoder | None, alpha: ObjectEncoder) -> None:
        self._picture, self._alpha = picture, alpha
        self._pictures: deque[Vop | None] = deque()
        self._alphas: deque[Vop | None] = deque()

    def add(self, source: Source | None) -> list[Vop | None]:
        if self._picture is not None:
            self._pictures += self._picture.add(source and source._replace(planes=source.planes[:-1]))
        self._alphas += self._alpha.add(source and source._replace(planes=source.planes[-1:]))
        return self._ready()

    def flush(self) -> list[Vop | None]:
        if self._picture is not None:
            self._pictures += self._picture.flush()
        self._alphas += self._alpha.flush()
        return self._ready()

    def payloads(self) -> list[bytes]:
        picture = b"" if self._picture is None else sized(self._picture.payloads()[0])
        return [picture + self._alpha.payloads()[0]]

    def _ready(self) -> list[Vop | None]:
        if self._picture is None:
            self._pictures += self._alphas
        count = min(len(self._pictures), len(self._alphas))
        return [_joined(self._pictures.popleft(), self._alphas.popleft()) for _ in range(count)]


class WithAlpha(NamedTuple):
    """The payload is the picture's, sized, and then alpha's. Alpha alone stands in for its own picture."""

    picture: Coder | None
    alpha: Coder

    def encoder(self, task: Task) -> ObjectEncoder:
        return _Encoder(
            None if self.picture is None else self.picture.encoder(task), self.alpha.encoder(task)
        )

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        held, coded = [0, 0], coded._replace(needed=range(coded.frames))

        def hold(holder: int, size: int) -> None:
            held[holder] = size
            reserve(sum(held))

        reader, pictures = ByteReader(coded.payloads[0]), None
        uncounted = 8 * reader.remaining
        if self.picture is not None:
            payload = reader.sized()
            pictures = self.picture.decode(coded._replace(payloads=[payload]), wanted, partial(hold, 0))
            uncounted -= 8 * len(payload)
        alphas = self.alpha.decode(coded._replace(payloads=[reader.rest()]), wanted, partial(hold, 1))

        def joined(frame: int, alpha: DecodedVop) -> DecodedVop:
            nonlocal uncounted
            vop, record = alpha if pictures is None else next(pictures)
            if record is not None and alpha.record is not None:
                is_last = frame == coded.frames - 1  # it gets the bits that open and close alpha's payload
                spent = uncounted if is_last else min(uncounted, sum(alpha.record.bits.values()))
                record.bits = dict.fromkeys(BIT_KINDS, 0) if pictures is None else record.bits
                record.bits["alpha"] += spent
                uncounted -= spent
            return DecodedVop(_joined(vop, alpha.vop), record)

        return map(joined, range(coded.frames), alphas)
