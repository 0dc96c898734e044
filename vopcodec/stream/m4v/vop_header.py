"""The standard's header of a VOP."""

from fractions import Fraction
from typing import NamedTuple

from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.fields import FieldReader, FieldWriter
from vopcodec.classic.layer import GREY, RECTANGULAR, SHAPE_ONLY, Layer, VopHeader
from vopcodec.classic.macroblock import SIZE
from vopcodec.classic.tables.texture import DC_LIMITS
from vopcodec.stream.m4v import units
from vopcodec.stream.m4v.layer_header import SIZE_BITS, LayerHeader, time_bits
from vopcodec.stream.m4v.units import begin_unit, get_marked, put_marked, stuffing, unsupported

_INTRA, _PREDICTED, _BIDIRECTIONAL, _SPRITE = range(4)
_OPAQUE = 255


class StandardVop(NamedTuple):
    seconds: int  # since the VOP before
    ticks: int
    header: VopHeader | None
    corner: tuple[int, int] = (0, 0)  # the box's far one, which need not lie on the grid
    opacity: int = _OPAQUE


class StandardFraming:
    """A `Framing` with start codes and time stamps."""

    def __init__(self, layer: Layer, fps: Fraction, first_frame: int) -> None:
        self._layer, self._fps, self._frame = layer, fps, first_frame
        self._has_reference = False

    def _put_time(self, fields: FieldWriter) -> None:
        resolution, step = self._fps.numerator, self._fps.denominator
        seconds, ticks = divmod(self._frame * step, resolution)
        new_seconds = seconds - max(0, self._frame - 1) * step // resolution
        fields.put(-1 << 2 | 0b01, new_seconds + 2)
        put_marked(fields, time_bits(resolution), ticks)
        self._frame += 1

    def _put_box(self, fields: FieldWriter, header: VopHeader) -> None:
        box = (header.columns * SIZE, header.rows * SIZE, header.left, header.top)
        if max(box[:2]) >> SIZE_BITS or max(box[2:]) >> (SIZE_BITS - 1):
            raise VopError(
                f"an object's box of {box[0]}x{box[1]} at ({box[2]}, {box[3]}) does not fit the "
                "13-bit fields of an .m4v; write a .vop"
            )
        put_marked(fields, SIZE_BITS, *box)
        fields.put(not header.size_conversion, 1)
        fields.put(0, 1)  # no constant alpha

    def opening(self, header: VopHeader | None) -> FieldWriter:
        fields, shape = begin_unit(units.VOP), self._layer.shape
        fields.put(_PREDICTED if self._has_reference else _INTRA, 2)
        self._put_time(fields)
        fields.put(header is not None, 1)
        if header is None:
            return fields
        self._has_reference = True
        if header.predicted and shape != SHAPE_ONLY:
            fields.put(header.rounding, 1)
        if shape != RECTANGULAR:
            self._put_box(fields, header)
        if shape != SHAPE_ONLY:
            fields.put(DC_LIMITS.index(header.dc_limit), 3)
            fields.put(header.qp, 5)
            fields.put(header.alpha_qp, 6 if shape == GREY else 0)
            if header.predicted:
                fields.put(header.fcode, 3)
                fields.put(header.inter_shape, 0 if shape == RECTANGULAR else 1)
        return fields

    def closing(self, position: int) -> FieldWriter:
        fields = FieldWriter()
        fields.put(*stuffing(position))
        return fields


def _signed_corner(fields: FieldReader) -> int:
    return fields.signed(SIZE_BITS + 1) >> 1


def read_vop(fields: FieldReader, described: LayerHeader) -> StandardVop:
    shape, coding_type = described.layer.shape, fields.get(2)
    if coding_type >= _BIDIRECTIONAL:
        raise unsupported("B-VOPs (B-frames)" if coding_type == _BIDIRECTIONAL else "S-VOPs (sprites or GMC)")
    predicted, textured, seconds = coding_type == _PREDICTED, shape != SHAPE_ONLY, 0
    while fields.flag():
        seconds += 1
    fields.get(1)
    ticks = get_marked(fields, time_bits(described.resolution))
    if not fields.flag():
        return StandardVop(seconds, ticks, None)
    rounding = fields.get(1) if predicted and textured else 0
    (width, height), left, top = described.size or (0, 0), 0, 0
    size_conversion, opacity = False, _OPAQUE
    if shape != RECTANGULAR:
        width, height = get_marked(fields, SIZE_BITS), get_marked(fields, SIZE_BITS)
        left, top, size_conversion = _signed_corner(fields), _signed_corner(fields), not fields.flag()
        opacity = fields.get(8) if fields.flag() else _OPAQUE
    dc_limit, qp = (DC_LIMITS[fields.get(3)], fields.get(5)) if textured else (0, 1)
    alpha_qp = fields.get(6) if shape == GREY else 1
    fcode = fields.get(3) if predicted and textured else 1
    inter_shape = predicted and shape != RECTANGULAR and (not textured or fields.flag())
    if 0 in (width, height, qp, alpha_qp, fcode) or (textured and (left | top) % 2):
        raise DamagedStreamError("a VOP's header has an impossible box, quantiser or fcode")
    box = (left, top, -(-width // SIZE), -(-height // SIZE))
    header = VopHeader(
        predicted, *box, qp, alpha_qp, rounding, fcode, dc_limit, inter_shape, size_conversion, textured
    )
    return StandardVop(seconds, ticks, header, (left + width, top + height), opacity)
