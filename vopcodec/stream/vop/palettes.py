"""A mask's palette as its differences from a well-known one, since 768 bytes can outweigh the masks."""

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.varints import ByteReader, varints

_ENTRIES = 256
_DAVIS_COLOURS = 22


def _pascal_colour(index: int) -> bytes:
    """PASCAL VOC deals an id's bits out to red, green and blue, from their top bits down."""
    return bytes(sum((index >> (3 * k + channel) & 1) << (7 - k) for k in range(3)) for channel in range(3))


_GREYS = [bytes([index] * 3) for index in range(_ENTRIES)]
_PASCAL = [_pascal_colour(index) for index in range(_ENTRIES)]
_DAVIS = [colour.replace(b"\xc0", b"\xbf") for colour in _PASCAL[:_DAVIS_COLOURS]] + _GREYS[_DAVIS_COLOURS:]
_KNOWN = ([bytes(3)] * _ENTRIES, _GREYS, _PASCAL, _DAVIS)


def pack_palette(palette: bytes) -> bytes:
    colours = [palette[at : at + 3] for at in range(0, len(palette), 3)]

    def against(number: int) -> bytes:
        known = _KNOWN[number]
        changes = (
            varints(k) + colour for k, colour in enumerate(colours) if k >= _ENTRIES or colour != known[k]
        )
        return varints(len(colours) * len(_KNOWN) + number) + b"".join(changes)

    return min(map(against, range(len(_KNOWN))), key=len)


def unpack_palette(reader: ByteReader) -> bytes:
    count, number = divmod(reader.number(), len(_KNOWN))
    colours = _KNOWN[number][:count]
    while reader.remaining:
        index = reader.number()
        if index > len(colours):
            raise DamagedStreamError("the palette has a gap")
        colours[index : index + 1] = [reader.take(3)]
    if len(colours) != count:
        raise DamagedStreamError("the palette has the wrong length")
    return b"".join(colours)
