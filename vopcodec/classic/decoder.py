"""Decode one object's VOPs: parse, then reconstruct. Both containers use this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.fields import FieldReader
from vopcodec.base.varints import ByteReader
from vopcodec.base.vop import BlockCounts, Shape, Vop, VopRecord
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.framing import CompactFraming
from vopcodec.classic.layer import GIVEN, RECTANGULAR, SHAPE_ONLY, Layer, VopHeader, codes_shape
from vopcodec.classic.record import describe_vop
from vopcodec.classic.syntax.parser import DAMAGED, SHAPED_PACKETS, new_parser_scratch, parse_macroblocks
from vopcodec.classic.track import Track, place_mask
from vopcodec.coding.bits import POSITION, Bits, bit_reader, bits_left
from vopcodec.intra import IntraCoder, intra_decoder


class Wanted(NamedTuple):
    """How much work a reader asks for; masks always come."""

    texture: bool = True
    records: bool = False
    detail: bool = False


class DecodedVop(NamedTuple):
    vop: Vop | None
    record: VopRecord | None


def absent(header_bits: int) -> DecodedVop:
    return DecodedVop(None, VopRecord("-", None, None, {"headers": header_bits}, BlockCounts()))


class VopDecoder:
    def __init__(self, layer: Layer, colour: bool, wanted: Wanted) -> None:
        self.track, self._wanted = Track(layer, colour), wanted
        self._scratch = new_parser_scratch()

    def parse(self, bits: Bits, header: VopHeader, given: Shape | None = None) -> CodedVop:
        layer = self.track.layer
        takes_bits = codes_shape(layer) or (layer.shape == RECTANGULAR and header.has_texture)
        if takes_bits and header.columns * header.rows > bits_left(bits):
            raise DamagedStreamError("a VOP has fewer bits than macroblocks")
        vop = self.track.begin(header)
        if given is not None:
            place_mask(vop.canvas, given)
        outcome = parse_macroblocks(bits, vop, codes_shape(layer), self._scratch)
        if outcome == SHAPED_PACKETS:
            raise VopError(
                "video packets (resync markers) in a shaped stream are not supported; encode without"
            )
        if outcome == DAMAGED:
            raise DamagedStreamError("a VOP's macroblocks break the syntax")
        return vop

    def finish(self, vop: CodedVop, header_bits: int) -> DecodedVop:
        if self._wanted.texture and vop.header.has_texture:
            self.track.pad_reference(vop)
            self.track.predict(vop)
            self.track.add_texture(vop)
        self.track.end(vop)
        record = None
        if self._wanted.records:
            record = describe_vop(vop, self._scratch.ledger(), self._wanted.detail)
            record.bits["headers"] += header_bits
        return DecodedVop(self.track.picture(vop, self._wanted.texture), record)


@dataclass(frozen=True)
class ClassicObject:
    """An object in a group of a `.vop` file."""

    layer: Layer
    frame_size: tuple[int, int]
    colour: bool
    intra_coder: str | None
    payloads: Sequence[bytes]

    def decode(self, shapes: Iterator[Shape | None], wanted: Wanted) -> Iterator[DecodedVop]:
        """One result for each of `shapes`, whose values count only if the layer's shape is GIVEN."""
        payload, stages = self._split_payloads()
        framing = CompactFraming(self.layer, self.frame_size, self.intra_coder is None)
        decoder = VopDecoder(self.layer, self.colour, wanted)
        bits, fields = bit_reader(payload), FieldReader(payload)
        for shape in shapes:
            start = fields.position
            header = framing.read(fields)
            if header is None:
                yield absent(fields.position - start)
                continue
            header_bits, bits.state[POSITION] = fields.position - start, fields.position
            vop = decoder.parse(bits, header, shape if self.layer.shape == GIVEN else None)
            fields.position = int(bits.state[POSITION])
            is_still = bool(stages) and not header.predicted
            if is_still and wanted.texture:
                masks = decoder.track.still_masks(vop.canvas, self.frame_size)
                decoder.track.place_still(vop.canvas, self._still_coder().decode(stages, masks))
            decoded = decoder.finish(vop, header_bits)
            if is_still and decoded.record is not None:
                decoded.record.bits["intra_coder"] = 8 * sum(map(len, stages))
            yield decoded

    def _split_payloads(self) -> tuple[bytes, list[bytes]]:
        """The VOPs' bits, and the stages of another intra coder."""
        if self.intra_coder is None or self.layer.shape == SHAPE_ONLY:
            return self.payloads[0], []
        reader = ByteReader(self.payloads[0])
        first = reader.sized()
        return reader.rest(), [first, *self.payloads[1:]]

    def _still_coder(self) -> IntraCoder:
        assert self.intra_coder is not None
        return intra_decoder(self.intra_coder)
