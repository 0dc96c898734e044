"""The payload of the header chunk: a few numbers, then tagged features for whatever is not the default."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

from vopcodec.base.clip import CHROMA_SITINGS, MASK_DTYPES, ClipFormat, MaskFormat
from vopcodec.base.colour import MATRICES, Colour
from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.limits import MAX_LABEL
from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.varints import ByteReader, sized, varints
from vopcodec.stream.header import ClassicTools, StreamHeader
from vopcodec.stream.vop.palettes import pack_palette, unpack_palette

Item = TypeVar("Item")

_PLANES = (0, 1, 3)
_MASKS = (None, *MASK_DTYPES)
_COMMON_RATES = (Fraction(30), Fraction(25), Fraction(30000, 1001))
_MASKS_SHIFT, _RATE_SHIFT, _MODERN = 2, 4, 1 << 6
_MPEG_QUANTISER, _NO_INTRA_PREDICTION = 1 << 2, 1 << 3
_LARGEST_TERM = 2**31 - 1

# A reader passes over an unknown feature with an odd tag, and refuses any other.
_COLOUR, _PIXEL_ASPECT, _PALETTE = 1, 3, 5
_GREY_ALPHA, _BACKGROUND, _IGNORED, _INTRA_CODER = 2, 4, 6, 8


def needs_newer_version(what: str) -> VopError:
    return VopError(f"the stream uses {what}, which this version of vopcodec does not know; upgrade vopcodec")


def _has_tools(planes: int, grey_alpha: bool) -> bool:
    return planes > 0 or grey_alpha


def _pack_ratio(name: str, ratio: Fraction) -> bytes:
    if max(ratio.numerator, ratio.denominator) > _LARGEST_TERM:
        raise VopError(f"the {name} {ratio} has terms above {_LARGEST_TERM}; give a simpler one")
    return varints(ratio.numerator, ratio.denominator)


def _features(header: StreamHeader) -> dict[int, bytes]:
    clip, mask = header.format, header.format.mask or MaskFormat()
    features = {}
    colour = list(MATRICES).index(clip.colour.matrix) | clip.colour.full_range << 2
    if colour := colour | CHROMA_SITINGS.index(clip.chroma_siting) << 3:
        features[_COLOUR] = varints(colour)
    if clip.pixel_aspect != 1:
        features[_PIXEL_ASPECT] = _pack_ratio("pixel aspect", clip.pixel_aspect)
    if mask.palette is not None:
        features[_PALETTE] = pack_palette(mask.palette)
    if mask.grey_alpha:
        features[_GREY_ALPHA] = b""
    if header.has_background:
        features[_BACKGROUND] = b""
    if mask.ignored:
        features[_IGNORED] = varints(*mask.ignored)
    if isinstance(header.tools, ClassicTools) and header.tools.intra_coder is not None:
        features[_INTRA_CODER] = header.tools.intra_coder.encode()
    return features


def pack_header(header: StreamHeader) -> bytes:
    clip, tools = header.format, header.tools
    rate = (*_COMMON_RATES, clip.fps).index(clip.fps)
    layout = (
        _PLANES.index(clip.planes)
        | _MASKS.index(clip.mask and clip.mask.dtype) << _MASKS_SHIFT
        | rate << _RATE_SHIFT
    )
    if isinstance(tools, ClassicTools):
        switches = tools.transform | tools.mpeg_quantiser * _MPEG_QUANTISER
        switches |= (not tools.intra_prediction) * _NO_INTRA_PREDICTION
    else:
        layout, switches = layout | _MODERN, int(tools) * _has_tools(clip.planes, clip.grey_alpha)
    payload = varints(layout, clip.width, clip.height, switches)
    if rate == len(_COMMON_RATES):
        payload += _pack_ratio("frame rate", clip.fps)
    return payload + b"".join(varints(tag) + sized(value) for tag, value in _features(header).items())


def _pick(items: Sequence[Item], index: int, what: str) -> Item:
    if index >= len(items):
        raise needs_newer_version(f"{what} number {index}")
    return items[index]


def _ratio(reader: ByteReader) -> Fraction:
    terms = reader.number(), reader.number()
    if not all(0 < term <= _LARGEST_TERM for term in terms):
        raise DamagedStreamError("the header has an impossible ratio")
    return Fraction(*terms)


def _read_features(reader: ByteReader) -> dict[int, ByteReader]:
    features = {}
    while reader.remaining:
        tag = reader.number()
        if tag % 2 == 0 and tag not in (_GREY_ALPHA, _BACKGROUND, _IGNORED, _INTRA_CODER):
            raise needs_newer_version(f"feature {tag}")
        features[tag] = ByteReader(reader.sized())
    return features


def _mask_format(dtype: str | None, features: dict[int, ByteReader]) -> MaskFormat | None:
    if dtype is None:
        return None
    ignored = []
    while _IGNORED in features and features[_IGNORED].remaining:
        ignored.append(features[_IGNORED].number())
    if max(ignored, default=0) > MAX_LABEL or (_GREY_ALPHA in features and (ignored or dtype != "uint8")):
        raise DamagedStreamError("the header describes an impossible mask")
    palette = unpack_palette(features[_PALETTE]) if _PALETTE in features else None
    return MaskFormat(dtype, _GREY_ALPHA in features, palette, tuple(ignored))


def _tools(modern: bool, switches: int, features: dict[int, ByteReader]) -> ClassicTools | ModernTool:
    known = int(~ModernTool(0)) if modern else 2 * _NO_INTRA_PREDICTION - 1
    if unknown := switches & ~known:
        raise needs_newer_version(f"coding tool {unknown.bit_length() - 1}")
    if modern:
        return ModernTool(switches)
    coder = features[_INTRA_CODER].rest().decode(errors="replace") if _INTRA_CODER in features else None
    return ClassicTools(
        switches & 3, bool(switches & _MPEG_QUANTISER), not switches & _NO_INTRA_PREDICTION, coder
    )


def unpack_header(payload: bytes) -> StreamHeader:
    reader = ByteReader(payload)
    layout, width, height, switches = (reader.number() for _ in range(4))
    if layout >= 2 * _MODERN:
        raise needs_newer_version(f"layout {layout}")
    rate = layout >> _RATE_SHIFT & 3
    fps = _COMMON_RATES[rate] if rate < len(_COMMON_RATES) else _ratio(reader)
    features = _read_features(reader)
    colour = features[_COLOUR].number() if _COLOUR in features else 0
    clip = ClipFormat(
        width,
        height,
        fps,
        planes=_pick(_PLANES, layout & 3, "picture format"),
        colour=Colour(_pick(list(MATRICES), colour & 3, "colour matrix"), bool(colour & 4)),
        pixel_aspect=_ratio(features[_PIXEL_ASPECT]) if _PIXEL_ASPECT in features else Fraction(1),
        chroma_siting=_pick(CHROMA_SITINGS, colour >> 3, "chroma siting"),
        mask=_mask_format(_MASKS[layout >> _MASKS_SHIFT & 3], features),
    )
    if (clip.planes == 0 and clip.mask is None) or (
        _BACKGROUND in features and not (clip.planes and clip.mask)
    ):
        raise DamagedStreamError("the header describes an impossible clip")
    return StreamHeader(clip, _tools(bool(layout & _MODERN), switches, features), _BACKGROUND in features)
