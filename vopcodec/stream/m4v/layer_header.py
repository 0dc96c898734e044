"""The headers ahead of the VOPs: the visual object and the video object layer."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat
from vopcodec.base.colour import Colour
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.fields import FieldReader, FieldWriter
from vopcodec.classic.layer import (
    BINARY,
    DEFAULT_WEIGHTS,
    GREY,
    PLAIN_DCT,
    RECTANGULAR,
    SHAPE_ADAPTIVE,
    SHAPE_ONLY,
    Layer,
)
from vopcodec.classic.tables.texture import ZIGZAG
from vopcodec.stream.m4v import units
from vopcodec.stream.m4v.units import begin_unit, end_unit, get_marked, put_marked, unsupported

SIZE_BITS, RESOLUTION_BITS, ASPECT_BITS = 13, 16, 8
_VIDEO, _CHROMA_420, _UNSPECIFIED_FORMAT, _OWN_ASPECT = 1, 1, 5, 15
_VBV_BITS = 79
_ASPECTS = {2: Fraction(12, 11), 3: Fraction(10, 11), 4: Fraction(16, 11), 5: Fraction(40, 33)}
_COLOUR_CODES = {"bt601": (6, 6, 6), "bt709": (1, 1, 1), "bt2020": (9, 14, 9)}  # primaries, transfer, matrix

# A layer's object type and profile_and_level: Simple, Core, Main or Advanced Coding Efficiency.
_PROFILES = {RECTANGULAR: (1, 0x03), BINARY: (3, 0x22), SHAPE_ONLY: (3, 0x22), GREY: (4, 0x34)}
_CORE, _WITH_SADCT = _PROFILES[BINARY], (12, 0xB4)


@dataclass(frozen=True)
class LayerHeader:
    layer: Layer
    resolution: int  # ticks a second
    fixed_ticks: int | None  # from one VOP to the next
    size: tuple[int, int] | None
    pixel_aspect: Fraction


def time_bits(resolution: int) -> int:
    return max(1, (resolution - 1).bit_length())


def read_colour(fields: FieldReader) -> Colour:
    """From a visual object header."""
    if fields.flag():
        fields.get(7)
    if fields.get(4) != _VIDEO:
        raise unsupported("a visual object that is not video (still texture, mesh or face)")
    if not fields.flag():
        return Colour()
    full_range = bool(fields.get(4) & 1)
    matrix = fields.get(24) & 0xFF if fields.flag() else None
    return Colour(
        next((name for name, codes in _COLOUR_CODES.items() if codes[2] == matrix), "bt601"), full_range
    )


def _refuse_if(condition: bool | int, tool: str) -> None:
    if condition:
        raise unsupported(tool)


def _read_aspect(fields: FieldReader) -> Fraction:
    code = fields.get(4)
    if code != _OWN_ASPECT:
        return _ASPECTS.get(code, Fraction(1))
    width, height = fields.get(ASPECT_BITS), fields.get(ASPECT_BITS)
    return Fraction(width, height) if width and height else Fraction(1)


def _read_weights(fields: FieldReader, count: int) -> Array:
    weights = DEFAULT_WEIGHTS.copy()
    for row in weights[:count]:
        if fields.flag():
            values: list[int] = []
            while len(values) < len(ZIGZAG) and (value := fields.get(8)):
                values.append(value)
            if not values:
                raise DamagedStreamError("a quantiser matrix is empty")
            row[ZIGZAG] = np.pad(values, (0, len(ZIGZAG) - len(values)), "edge")
    return weights


def _read_texture_tools(fields: FieldReader, shape: int, version_2: bool, packet_time_bits: int) -> Layer:
    _refuse_if(fields.flag(), "interlaced coding")
    _refuse_if(not fields.flag(), "overlapped motion compensation (OBMC)")
    sprite = fields.get(2 if version_2 else 1)
    _refuse_if(sprite, "static sprites" if sprite == 1 else "global motion compensation (GMC sprites)")
    adaptive = version_2 and shape != RECTANGULAR and not fields.flag()
    _refuse_if(fields.flag(), "samples that are not 8-bit")
    alpha_follows_qp = shape == GREY and not fields.get(3) >> 2
    mpeg_quantiser = fields.flag()
    weights = _read_weights(fields, 4 if shape == GREY else 2) if mpeg_quantiser else DEFAULT_WEIGHTS
    _refuse_if(version_2 and fields.flag(), "quarter-pel motion")
    _refuse_if(not fields.flag(), "complexity estimation headers")
    packets = not fields.flag()
    _refuse_if(fields.flag(), "data partitioning")
    _refuse_if(version_2 and fields.flag(), "NEWPRED")
    _refuse_if(version_2 and fields.flag(), "reduced-resolution VOPs")
    _refuse_if(fields.flag(), "scalability")
    transform = SHAPE_ADAPTIVE if adaptive else PLAIN_DCT
    return Layer(
        shape, transform, mpeg_quantiser, True, alpha_follows_qp, packet_time_bits * packets, weights
    )


def read_layer(fields: FieldReader) -> LayerHeader:
    fields.get(1 + 8)  # random access, and an object type that encoders get wrong
    version_2 = fields.flag() and fields.get(7) >> 3 != 1
    pixel_aspect = _read_aspect(fields)
    if fields.flag():
        _refuse_if(fields.get(3) >> 1 != _CHROMA_420, "a chroma format other than 4:2:0")
        fields.get(_VBV_BITS if fields.flag() else 0)
    shape = fields.get(2)
    _refuse_if(shape == GREY and version_2 and fields.get(4), "auxiliary components (a shape extension)")
    fields.get(1)
    resolution = get_marked(fields, RESOLUTION_BITS)
    if resolution == 0:
        raise DamagedStreamError("the layer's clock has no ticks")
    fixed_ticks = fields.get(time_bits(resolution)) if fields.flag() else None
    size = None
    if shape == SHAPE_ONLY:
        _refuse_if(version_2 and fields.flag(), "scalability")
        layer = Layer(shape, packet_time_bits=0 if fields.flag() else time_bits(resolution))
    else:
        if shape == RECTANGULAR:
            fields.get(1)
            size = (get_marked(fields, SIZE_BITS), get_marked(fields, SIZE_BITS))
        layer = _read_texture_tools(fields, shape, version_2, time_bits(resolution))
    return LayerHeader(layer, resolution, fixed_ticks, size, pixel_aspect)


def _visual_object(colour: Colour) -> bytes:
    fields = begin_unit(units.VISUAL_OBJECT)
    fields.put(_VIDEO, 1 + 4)
    fields.put(colour != Colour(), 1)
    if colour != Colour():
        fields.put(_UNSPECIFIED_FORMAT << 2 | colour.full_range << 1 | 1, 5)
        for code in _COLOUR_CODES[colour.matrix]:
            fields.put(code, 8)
    return end_unit(fields)


def _put_texture_tools(fields: FieldWriter, layer: Layer, version_2: bool) -> None:
    fields.put(0b01, 2)  # progressive, no overlapped compensation
    fields.put(0, 3 if version_2 else 1)  # no sprites; version 2 is only for SA-DCT, which a 0 allows
    fields.put(0, 1)  # 8 bits
    if layer.shape == GREY:
        fields.put(0b100, 3)  # alpha keeps its own quantiser
    fields.put(layer.mpeg_quantiser, 1)
    if layer.mpeg_quantiser:
        fields.put(0, 4 if layer.shape == GREY else 2)  # the default matrices
    fields.put(0, 1 if version_2 else 0)  # no quarter pixels
    fields.put(0b110, 3)  # no complexity estimates, packets or partitions
    fields.put(0, 3 if version_2 else 1)  # no NEWPRED, reduced resolution or scalability


def pack_headers(layer: Layer, clip: ClipFormat, pixel_aspect: Fraction) -> bytes:
    version_2 = layer.transform == SHAPE_ADAPTIVE and layer.shape != RECTANGULAR
    needs_core = layer.shape == RECTANGULAR and layer.mpeg_quantiser
    object_type, profile = _WITH_SADCT if version_2 else _CORE if needs_core else _PROFILES[layer.shape]
    fields = begin_unit(units.LAYERS[0])
    fields.put(object_type, 1 + 8)
    fields.put(*((0b1_0010_001, 8) if version_2 else (0, 1)))
    fields.put(1 if pixel_aspect == 1 else _OWN_ASPECT, 4)
    if pixel_aspect != 1:
        fields.put(pixel_aspect.numerator << ASPECT_BITS | pixel_aspect.denominator, 2 * ASPECT_BITS)
    fields.put(0b1_01_1_0, 5)  # 4:2:0 and low delay, with no buffer model
    fields.put(layer.shape, 2)
    fields.put(0, 4 if layer.shape == GREY and version_2 else 0)
    fields.put(1, 1)
    put_marked(fields, RESOLUTION_BITS, clip.fps.numerator)
    fields.put(clip.fps > 1, 1)
    if clip.fps > 1:
        fields.put(clip.fps.denominator, time_bits(clip.fps.numerator))
    if layer.shape == RECTANGULAR:
        fields.put(1, 1)
        put_marked(fields, SIZE_BITS, clip.width, clip.height)
    if layer.shape == SHAPE_ONLY:
        fields.put(1, 1)  # no packets
    else:
        _put_texture_tools(fields, layer, version_2)
    sequence = begin_unit(units.SEQUENCE).to_bytes() + bytes([profile])
    return (
        sequence
        + _visual_object(clip.colour)
        + begin_unit(units.VIDEO_OBJECTS[0]).to_bytes()
        + end_unit(fields)
    )
