"""Decode a `.vop` group of the classic profile."""

import itertools
from collections.abc import Iterator

from vopcodec.base.vop import Shape
from vopcodec.classic.decoder import ClassicObject, DecodedVop
from vopcodec.stream.compose import Scene
from vopcodec.stream.group import DecodedFrame, Group, Request
from vopcodec.stream.header import BACKGROUND, ClassicTools, StreamHeader
from vopcodec.stream.objects import remainder


def decode_classic_group(header: StreamHeader, group: Group, request: Request) -> Iterator[DecodedFrame]:
    assert isinstance(header.tools, ClassicTools)
    intra_coder, wanted = header.tools.intra_coder, request.wanted
    latest: dict[int, DecodedVop] = {}

    def uncovered() -> Iterator[Shape | None]:
        while True:
            vops = (vop for label, (vop, _) in latest.items() if vop is not None and header.is_object(label))
            yield remainder(*header.frame_size, vops)

    def decoder(label: int) -> Iterator[DecodedVop]:
        coded = ClassicObject(
            header.layer(label),
            header.frame_size,
            header.format.planes == 3,
            intra_coder,
            group.payloads[label],
        )
        return coded.decode(
            uncovered() if label == BACKGROUND and header.has_background else itertools.repeat(None), wanted
        )

    # The background comes last, since its shape follows from the others.
    labels = [label for label in sorted(group.payloads, reverse=True) if request.object in (None, label)]
    decoders = {
        label: decoder(label) for label in labels if label != BACKGROUND or wanted.texture or wanted.records
    }
    for _ in range(group.frames):
        for label, decoded in decoders.items():
            latest[label] = next(decoded)
        vops = {label: vop for label, (vop, _) in latest.items() if vop is not None}
        yield DecodedFrame(
            Scene(vops), {label: record for label, (_, record) in latest.items() if record is not None}
        )
