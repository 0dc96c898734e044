"""An opened standard stream: its format, where its VOPs are, and how to decode a run of them."""

import itertools
import statistics
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from vopcodec.base.clip import ClipFormat, MaskFormat
from vopcodec.base.colour import Colour
from vopcodec.base.errors import DamagedStreamError, VopError, notify
from vopcodec.base.fields import FieldReader
from vopcodec.base.video import DEFAULT_FPS
from vopcodec.base.vop import INSIDE, DecodedVop
from vopcodec.classic.decoder import VopDecoder, absent
from vopcodec.classic.layer import GREY, RECTANGULAR, SHAPE_ONLY
from vopcodec.classic.tables.texture import MCBPC_I
from vopcodec.coding.bits import POSITION, bit_reader
from vopcodec.stream.budget import Budget
from vopcodec.stream.byte_source import ByteSource
from vopcodec.stream.group import DecodedFrame, Request, Span
from vopcodec.stream.header import BACKGROUND, GREY_OBJECT, StreamHeader
from vopcodec.stream.m4v import units
from vopcodec.stream.m4v.layer_header import LayerHeader, read_colour, read_layer
from vopcodec.stream.m4v.units import Unit, find_units, stuffing, unsupported
from vopcodec.stream.m4v.vop_header import StandardVop, read_vop
from vopcodec.stream.profiles import Classic
from vopcodec.stream.scene import Scene

_HEADER_BYTES = 1024  # more than any header needs
_MACROBLOCK_STUFFING = MCBPC_I.split()[-1]


class _Entry(NamedTuple):
    unit: Unit
    described: LayerHeader
    vop: StandardVop
    header_bits: int
    time: Fraction


def _check_ending(data: bytes, position: int, predicted: bool) -> None:
    """Only stuffing may follow the last macroblock; anything else means that the parser lost its way."""
    filler = _MACROBLOCK_STUFFING.rjust(len(_MACROBLOCK_STUFFING) + predicted, "0")
    fields = FieldReader(data, position)
    while position + len(filler) <= 8 * len(data) and fields.get(len(filler)) == 1:
        position = fields.position
    value, length = stuffing(position)
    if FieldReader(data, position).get(length) != value or data[(position + length) // 8 :].strip(b"\0\x7f"):
        raise DamagedStreamError("a VOP does not end where its macroblocks do")


class M4vFile:
    container = "m4v"
    is_complete = True

    def __init__(self, source: ByteSource, size: tuple[int, int] | None) -> None:
        self.source, self._colour = source, Colour()
        self._entries = list(self._scan())
        if not self._entries:
            raise DamagedStreamError("it holds no VOP")
        first = self._entries[0].described
        if any(
            (e.described.layer.shape, e.described.size) != (first.layer.shape, first.size)
            for e in self._entries
        ):
            raise unsupported("layers of different sizes or kinds of shape")
        shape = first.layer.shape
        self._label = BACKGROUND if shape == RECTANGULAR else GREY_OBJECT if shape == GREY else INSIDE
        clip = ClipFormat(
            *self._frame_size(size),
            fps=self._fps(),
            planes=0 if shape == SHAPE_ONLY else 3,
            colour=self._colour,
            pixel_aspect=first.pixel_aspect,
            chroma_siting="left",
            mask=None if shape == RECTANGULAR else MaskFormat(grey_alpha=shape == GREY),
        )
        self.header = StreamHeader(clip, Classic(first.layer.transform, first.layer.mpeg_quantiser))
        intra = (
            k for k, entry in enumerate(self._entries) if entry.vop.header and not entry.vop.header.predicted
        )
        starts = sorted({0, *intra, len(self._entries)})
        self.spans = [Span(start, end - start) for start, end in itertools.pairwise(starts)]
        if any(entry.vop.opacity != INSIDE for entry in self._entries):
            notify("the stream's constant alpha, which fades its object on display, is not applied")

    def _scan(self) -> Iterator[_Entry]:
        described, seconds, layers = None, 0, set()
        for unit in find_units(self.source):
            fields = FieldReader(self.source.read(unit.offset, min(unit.size, _HEADER_BYTES)))
            if unit.code in units.VIDEO_OBJECTS or unit.code in units.LAYERS:
                layers.add(unit.code)
                if len(layers) > 2:
                    raise unsupported("several objects or layers in one elementary stream")
            if unit.code in units.LAYERS:
                described = read_layer(fields)
            elif unit.code == units.VISUAL_OBJECT:
                self._colour = read_colour(fields)
            elif unit.code == units.GROUP_OF_VOPS:
                seconds = 3600 * fields.get(5) + 60 * (fields.get(7) >> 1) + fields.get(6)
            elif unit.code == units.VOP:
                if described is None:
                    raise DamagedStreamError("a VOP comes before any layer header")
                vop = read_vop(fields, described)
                seconds += vop.seconds
                yield _Entry(
                    unit, described, vop, fields.position, seconds + Fraction(vop.ticks, described.resolution)
                )

    def _frame_size(self, asked: tuple[int, int] | None) -> tuple[int, int]:
        own = self._entries[0].described.size
        if own is not None and asked not in (None, own):
            raise VopError(f"{self.source.name} has frames of {own[0]}x{own[1]}; leave out --size")
        width, height = (max(entry.vop.corner[axis] for entry in self._entries) for axis in (0, 1))
        if own is None and asked is None and min(width, height) <= 0:
            raise VopError(f"{self.source.name} never shows its object, so it has no frame size; give --size")
        return own or asked or (width, height)

    def _fps(self) -> Fraction:
        first = self._entries[0].described
        if first.fixed_ticks:
            return Fraction(first.resolution, first.fixed_ticks)
        steps = [b.time - a.time for a, b in itertools.pairwise(self._entries) if b.time > a.time]
        if len(set(steps)) != 1:
            fps = 1 / statistics.mode(steps) if steps else DEFAULT_FPS
            notify(
                f"{self.source.name} has no steady frame rate; each VOP becomes one frame, at {fps} frames/s"
            )
            return fps
        return 1 / steps[0]

    def _decode_vop(self, decoder: VopDecoder, entry: _Entry) -> DecodedVop:
        unit, header = entry.unit, entry.vop.header
        if header is None:
            return absent(8 * unit.size)
        data = self.source.read(unit.offset, unit.size)
        bits = bit_reader(data)
        bits.state[POSITION] = entry.header_bits
        decoder.track.layer = entry.described.layer
        vop = decoder.parse(bits, header)
        end = int(bits.state[POSITION])
        _check_ending(data, end, header.predicted)
        return decoder.finish(vop, entry.header_bits + 8 * unit.size - end)

    def decode_group(self, index: int, request: Request, budget: Budget) -> Iterator[DecodedFrame]:
        first, frames = self.spans[index]
        decoder = VopDecoder(self._entries[first].described.layer, True, request.wanted, budget.account())
        shown = None
        for entry in self._entries[first : first + frames]:
            vop, record = self._decode_vop(decoder, entry)
            shown = shown if vop is None and self._label == BACKGROUND else vop  # a rectangle stays up
            records = {self._label: record} if record is not None and request.wanted.records else {}
            yield DecodedFrame(Scene({} if shown is None else {self._label: shown}), records)

    def ids(self, index: int, budget: Budget) -> set[int]:
        return {self._label}

    def names(self, index: int) -> list[str] | None:
        return None

    def overhead(self, vop_bits: dict[str, int]) -> dict[str, int]:
        """Start codes and user data count as container, and the other units as headers."""
        found = list(find_units(self.source))
        headers = sum(unit.size for unit in found if unit.code not in (units.VOP, units.USER_DATA))
        vops = sum(entry.unit.size for entry in self._entries)
        return {"headers": 8 * headers, "container": 8 * (self.source.size - headers - vops)}
