"""Decode one object's VOPs: parse, then reconstruct. Both containers use this."""

from collections.abc import Sequence

from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.fields import FieldReader
from vopcodec.base.varints import ByteReader
from vopcodec.base.vop import BlockCounts, DecodedVop, Reserve, Shape, VopRecord, Wanted
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.framing import CompactFraming
from vopcodec.classic.layer import GIVEN, RECTANGULAR, SHAPE_ONLY, Layer, VopHeader, codes_shape
from vopcodec.classic.reconstruction import EVERYTHING
from vopcodec.classic.record import describe_vop
from vopcodec.classic.syntax.parser import (
    BROKEN_SYNTAX,
    DAMAGED,
    SHAPED_PACKETS,
    new_parser_scratch,
    parse_macroblocks,
)
from vopcodec.classic.track import Track, place_mask
from vopcodec.coding.bits import POSITION, Bits, bit_reader, bits_left
from vopcodec.intra import intra_decoder

_MACROBLOCK_BYTES = 5500  # its records in two grids, and its samples on two canvases


def _bytes_at_work(header: VopHeader) -> int:
    return (header.columns + 2) * (header.rows + 2) * _MACROBLOCK_BYTES


def absent(header_bits: int) -> DecodedVop:
    return DecodedVop(None, VopRecord("-", None, None, {"headers": header_bits}, BlockCounts()))


class VopDecoder:
    def __init__(self, layer: Layer, colour: bool, wanted: Wanted, reserve: Reserve) -> None:
        self.track, self.wanted, self._reserve = Track(layer, colour), wanted, reserve
        self._scratch = new_parser_scratch()

    def parse(self, bits: Bits, header: VopHeader, given: Shape | None = None) -> CodedVop:
        layer = self.track.layer
        takes_bits = codes_shape(layer) or (layer.shape == RECTANGULAR and header.has_texture)
        if takes_bits and header.columns * header.rows > bits_left(bits):
            raise DamagedStreamError("a VOP has fewer bits than macroblocks")
        self._reserve(_bytes_at_work(header))
        vop = self.track.begin(header)
        if given is not None:
            place_mask(vop.canvas, given)
        outcome = parse_macroblocks(bits, vop, codes_shape(layer), self._scratch)
        if outcome == SHAPED_PACKETS:
            raise VopError(
                "video packets (resync markers) in a shaped stream are not supported; encode without"
            )
        if outcome == DAMAGED:
            raise DamagedStreamError(BROKEN_SYNTAX)
        return vop

    def finish(self, vop: CodedVop, header_bits: int) -> DecodedVop:
        if self.wanted.texture and vop.header.has_texture:
            self.track.pad_reference(vop)
            self.track.reconstruct(vop, EVERYTHING)
        self.track.end(vop)
        self._reserve(self.track.shelved_bytes or _bytes_at_work(vop.header))
        record = None
        if self.wanted.records:
            record = describe_vop(vop, self._scratch.ledger(), self.wanted.detail)
            record.bits["headers"] += header_bits
        return DecodedVop(self.track.picture(vop, self.wanted.texture), record)


class ObjectDecoder:
    """An object in a group of a `.vop` file. It keeps nothing of a VOP but the next one's reference."""

    def __init__(
        self,
        decoder: VopDecoder,
        frame_size: tuple[int, int],
        intra_coder: str | None,
        payloads: Sequence[bytes],
    ) -> None:
        self._decoder, self._frame_size, self._intra_coder = decoder, frame_size, intra_coder
        layer, payload = decoder.track.layer, payloads[0]
        self._stages: list[bytes] = []
        if intra_coder is not None and layer.shape != SHAPE_ONLY:
            reader = ByteReader(payload)
            self._stages, payload = [reader.sized(), *payloads[1:]], reader.rest()
        self._framing = CompactFraming(layer, frame_size, intra_coder is None)
        self._bits, self._fields = bit_reader(payload), FieldReader(payload)

    def decode(self, given: Shape | None) -> DecodedVop:
        """The next frame's VOP. It needs its shape only if that of the layer is GIVEN."""
        decoder, fields, bits = self._decoder, self._fields, self._bits
        start = fields.position
        header = self._framing.read(fields)
        if header is None:
            return absent(fields.position - start)
        header_bits, bits.state[POSITION] = fields.position - start, fields.position
        vop = decoder.parse(bits, header, given if decoder.track.layer.shape == GIVEN else None)
        fields.position = int(bits.state[POSITION])
        is_still = bool(self._stages) and not header.predicted
        if is_still and decoder.wanted.texture:
            assert self._intra_coder is not None
            masks = decoder.track.still_masks(vop.canvas, self._frame_size)
            decoder.track.place_still(
                vop.canvas, intra_decoder(self._intra_coder).decode(self._stages, masks)
            )
        decoded = decoder.finish(vop, header_bits)
        if is_still and decoded.record is not None:
            decoded.record.bits["intra_coder"] = 8 * sum(map(len, self._stages))
        return decoded
