"""How VOPs are set apart in a payload. This is the `.vop` way; `stream.m4v` has the standard's."""

from typing import Protocol

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.fields import FieldReader, FieldWriter
from vopcodec.classic.layer import GREY, RECTANGULAR, SHAPE_ONLY, Layer, VopHeader, codes_shape
from vopcodec.classic.macroblock import SIZE


class Framing(Protocol):
    def opening(self, header: VopHeader | None) -> FieldWriter:
        """The bits before the next frame's macroblocks; None stands for an absent object."""

    def closing(self, position: int) -> FieldWriter:
        """The bits after them, which end at this bit of a byte."""


class CompactFraming:
    """No start codes, no time stamps, and box fields only as wide as the frame needs."""

    def __init__(self, layer: Layer, frame_size: tuple[int, int], own_intra: bool) -> None:
        self._layer, self._frame_size, self._own_intra = layer, frame_size, own_intra
        self._corner_bits = [((side - 1) // 2).bit_length() for side in frame_size]
        self._extent_bits = [((side - 1) // SIZE).bit_length() for side in frame_size]

    def _has_texture(self, predicted: bool) -> bool:
        return self._layer.shape != SHAPE_ONLY and (predicted or self._own_intra)

    def opening(self, header: VopHeader | None) -> FieldWriter:
        fields = FieldWriter()
        fields.put(header is not None, 1)
        if header is None:
            return fields
        fields.put(header.predicted, 1)
        if self._layer.shape != RECTANGULAR:
            values = (header.left // 2, header.top // 2, header.columns - 1, header.rows - 1)
            for value, length in zip(values, self._corner_bits + self._extent_bits, strict=True):
                fields.put(value, length)
        if codes_shape(self._layer):
            fields.put(header.size_conversion, 1)
        if self._layer.shape != SHAPE_ONLY:
            fields.put(header.qp, 5)
            if self._layer.shape == GREY:
                fields.put(header.alpha_qp, 5)
            if header.predicted:
                fields.put(header.rounding << 3 | header.fcode, 4)
        return fields

    def closing(self, position: int) -> FieldWriter:
        return FieldWriter()

    def _read_box(self, fields: FieldReader) -> list[int]:
        if self._layer.shape == RECTANGULAR:
            return [0, 0, *(-(-side // SIZE) for side in self._frame_size)]
        corner = [2 * fields.get(length) for length in self._corner_bits]
        extent = [fields.get(length) + 1 for length in self._extent_bits]
        if any(
            at + SIZE * (n - 1) >= side for at, n, side in zip(corner, extent, self._frame_size, strict=True)
        ):
            raise DamagedStreamError("a VOP's box lies outside the frame")
        return corner + extent

    def read(self, fields: FieldReader) -> VopHeader | None:
        if not fields.flag():
            return None
        predicted, layer = fields.flag(), self._layer
        left, top, columns, rows = self._read_box(fields)
        size_conversion = codes_shape(layer) and fields.flag()
        qp = fields.get(5) if layer.shape != SHAPE_ONLY else 1
        alpha_qp = fields.get(5) if layer.shape == GREY else 1
        rounding, fcode = (
            (fields.get(1), fields.get(3)) if predicted and layer.shape != SHAPE_ONLY else (0, 1)
        )
        if 0 in (qp, alpha_qp, fcode):
            raise DamagedStreamError("a VOP has a quantiser or an fcode of 0")
        return VopHeader(
            predicted,
            left,
            top,
            columns,
            rows,
            qp,
            alpha_qp,
            rounding,
            fcode,
            inter_shape=predicted,
            size_conversion=size_conversion,
            has_texture=self._has_texture(predicted),
        )
