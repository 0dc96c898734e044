"""The payload of the header chunk: a few numbers, then tagged features for whatever is not the default."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

from vopcodec.base.clip import CHROMA_SITINGS, MASK_DTYPES, THE_FRAME, WIDE_DTYPES, ClipFormat, MaskFormat
from vopcodec.base.colour import MATRICES, RGB, UNSPECIFIED, Colour
from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.samples import DEPTHS, LAYOUTS, SampleFormat
from vopcodec.base.varints import ByteReader, sized, varints
from vopcodec.stream.header import StreamHeader
from vopcodec.stream.profiles import PROFILES
from vopcodec.stream.profiles.interface import Profile, needs_newer_version
from vopcodec.stream.vop.fact_columns import pack_facts, unpack_facts
from vopcodec.stream.vop.palettes import pack_palette, unpack_palette

Item = TypeVar("Item")
Features = dict[int, ByteReader]

_PLANES = (0, 1, 3)
_MASKS = (None, *MASK_DTYPES)
_MATRICES = (*MATRICES, RGB)
_COMMON_RATES = (Fraction(30), Fraction(25), Fraction(30000, 1001))
_MASKS_SHIFT, _RATE_SHIFT, _PROFILE_SHIFT = 2, 4, 6
_LARGEST_TERM = 2**31 - 1

# A reader passes over an unknown feature with an odd tag, and refuses any other. 8 and 10 are the profiles'.
_COLOUR, _PIXEL_ASPECT, _PALETTE, _FACTS, _COLOUR_TAGS = 1, 3, 5, 7, 9
_GREY_ALPHA, _BACKGROUND, _IGNORED = 2, 4, 6
_WIDE_IDS, _LAYERED, _WHOLE_PICTURE, _MIXED, _SAMPLES = range(12, 22, 2)


def _pack_ratio(name: str, ratio: Fraction) -> bytes:
    if max(ratio.numerator, ratio.denominator) > _LARGEST_TERM:
        raise VopError(f"the {name} {ratio} has terms above {_LARGEST_TERM}; give a simpler one")
    return varints(ratio.numerator, ratio.denominator)


def _features(header: StreamHeader) -> dict[int, bytes]:
    clip, mask = header.format, header.format.mask or MaskFormat()
    features = {}
    colour = _MATRICES.index(clip.colour.matrix) | clip.colour.full_range << 2
    if colour := colour | CHROMA_SITINGS.index(clip.chroma_siting) << 3:
        features[_COLOUR] = varints(colour)
    if clip.pixel_aspect != 1:
        features[_PIXEL_ASPECT] = _pack_ratio("pixel aspect", clip.pixel_aspect)
    if mask.palette is not None:
        features[_PALETTE] = pack_palette(mask.palette)
    switched_on = {
        _GREY_ALPHA: mask.grey_alpha,
        _BACKGROUND: header.has_background,
        _LAYERED: mask.layered,
        _WHOLE_PICTURE: header.whole_picture,
        _MIXED: header.is_mixed,
    }
    features.update({tag: b"" for tag, is_on in switched_on.items() if is_on})
    if mask.ignored:
        features[_IGNORED] = varints(*mask.ignored)
    if parameters := header.profile.store()[1]:
        features[header.profile.parameter_tag] = parameters
    if header.has_wide_ids:
        features[_WIDE_IDS] = varints(WIDE_DTYPES.index(mask.dtype))
    if not clip.samples.is_reduced:
        features[_SAMPLES] = varints(list(LAYOUTS).index(clip.samples.layout), clip.samples.depth)
    if (clip.colour.primaries, clip.colour.transfer) != (UNSPECIFIED, UNSPECIFIED):
        features[_COLOUR_TAGS] = bytes([clip.colour.primaries, clip.colour.transfer])
    if clip.metadata or clip.objects:
        features[_FACTS] = pack_facts([{THE_FRAME: clip.metadata, **clip.objects}])
    return features


def pack_header(header: StreamHeader) -> bytes:
    clip = header.format
    rate = (*_COMMON_RATES, clip.fps).index(clip.fps)
    layout = (
        _PLANES.index(clip.planes)
        | _MASKS.index("uint16" if header.has_wide_ids else clip.mask and clip.mask.dtype) << _MASKS_SHIFT
        | rate << _RATE_SHIFT
        | PROFILES.index(type(header.profile)) << _PROFILE_SHIFT
    )
    payload = varints(layout, clip.width, clip.height, header.profile.store()[0])
    if rate == len(_COMMON_RATES):
        payload += _pack_ratio("frame rate", clip.fps)
    return payload + b"".join(varints(tag) + sized(value) for tag, value in _features(header).items())


def pack_profile(profile: Profile) -> bytes:
    """For a part that has one of its own."""
    switches, parameters = profile.store()
    return varints(PROFILES.index(type(profile)), switches) + sized(parameters)


def unpack_profile(reader: ByteReader, clip: ClipFormat) -> Profile:
    return _pick(PROFILES, reader.number(), "profile").restore(reader.number(), reader.sized(), clip)


def _pick(items: Sequence[Item], index: int, what: str) -> Item:
    if index >= len(items):
        raise needs_newer_version(f"{what} number {index}")
    return items[index]


def _ratio(reader: ByteReader) -> Fraction:
    terms = reader.number(), reader.number()
    if not all(0 < term <= _LARGEST_TERM for term in terms):
        raise DamagedStreamError("the header has an impossible ratio")
    return Fraction(*terms)


def _read_features(reader: ByteReader) -> Features:
    features = {}
    while reader.remaining:
        tag = reader.number()
        if tag % 2 == 0 and not _GREY_ALPHA <= tag <= _SAMPLES:
            raise needs_newer_version(f"feature {tag}")
        features[tag] = ByteReader(reader.sized())
    return features


def _mask_format(dtype: str | None, features: Features) -> MaskFormat | None:
    if dtype is None:
        return None
    if _WIDE_IDS in features:
        dtype = _pick(WIDE_DTYPES, features[_WIDE_IDS].number(), "type of id")
    ignored = []
    while _IGNORED in features and features[_IGNORED].remaining:
        ignored.append(features[_IGNORED].number())
    has_ids = ignored or dtype != "uint8" or features.keys() & {_LAYERED, _WHOLE_PICTURE}
    if _GREY_ALPHA in features and has_ids:
        raise DamagedStreamError("the header describes an impossible mask")
    palette = unpack_palette(features[_PALETTE]) if _PALETTE in features else None
    return MaskFormat(dtype, _GREY_ALPHA in features, palette, tuple(ignored), _LAYERED in features)


def _samples(planes: int, features: Features) -> SampleFormat | None:
    if _SAMPLES not in features:
        return None
    layout, depth = _pick(list(LAYOUTS), features[_SAMPLES].number(), "layout"), features[_SAMPLES].number()
    if depth not in DEPTHS or planes != min(len(LAYOUTS[layout]), 3):
        raise DamagedStreamError("the header describes impossible samples")
    return SampleFormat(layout, depth)


def unpack_header(payload: bytes) -> StreamHeader:
    reader = ByteReader(payload)
    layout, width, height, switches = (reader.number() for _ in range(4))
    kind = _pick(PROFILES, layout >> _PROFILE_SHIFT, "profile")
    rate = layout >> _RATE_SHIFT & 3
    fps = _COMMON_RATES[rate] if rate < len(_COMMON_RATES) else _ratio(reader)
    features = _read_features(reader)
    colour = features[_COLOUR].number() if _COLOUR in features else 0
    tags = features[_COLOUR_TAGS].take(2) if _COLOUR_TAGS in features else b""
    (facts,) = unpack_facts(features[_FACTS].rest(), 1) if _FACTS in features else [{}]
    planes = _pick(_PLANES, layout & 3, "picture format")
    clip = ClipFormat(
        width,
        height,
        fps,
        planes,
        colour=Colour(_MATRICES[colour & 3], bool(colour & 4), *tags),
        pixel_aspect=_ratio(features[_PIXEL_ASPECT]) if _PIXEL_ASPECT in features else Fraction(1),
        chroma_siting=_pick(CHROMA_SITINGS, colour >> 3, "chroma siting"),
        mask=_mask_format(_MASKS[layout >> _MASKS_SHIFT & 3], features),
        metadata=facts.pop(THE_FRAME, {}),
        objects=facts,
        kept_samples=_samples(planes, features),
    )
    has_background, is_whole = _BACKGROUND in features, _WHOLE_PICTURE in features
    if (
        not (clip.planes or clip.mask)
        or (has_background and not (clip.planes and clip.mask))
        or (is_whole and not has_background)
        or (clip.colour.matrix == RGB) != clip.samples.is_rgb
    ):
        raise DamagedStreamError("the header describes an impossible clip")
    parameters = features[kind.parameter_tag].rest() if kind.parameter_tag in features else b""
    return StreamHeader(
        clip, kind.restore(switches, parameters, clip), has_background, is_whole, _MIXED in features
    )
