"""The names of a group's frames: a numbered series as a rule, or else the names themselves, deflated."""

import re
import zlib

from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.varints import ByteReader, sized, varints

MAX_NAME_BYTES = 1024
_RAW_DEFLATE = -15
_NUMBERED = re.compile(r"(.*?)([0-9]{1,18})([^0-9]*)", re.DOTALL)


def _encoded(name: str) -> bytes:
    return name.encode(errors="surrogateescape")


def _decoded(data: bytes) -> str:
    if len(data) > MAX_NAME_BYTES:
        raise DamagedStreamError("a frame's name is too long")
    return data.decode(errors="surrogateescape")


def _series(prefix: str, suffix: str, digits: int, numbers: range) -> list[str]:
    return [f"{prefix}{number:0{digits}d}{suffix}" for number in numbers]


def pack_names(names: list[str]) -> bytes:
    if any(len(_encoded(name)) > MAX_NAME_BYTES for name in names):
        raise VopError(f"a frame's name is longer than {MAX_NAME_BYTES} bytes; shorten it")
    first, second = _NUMBERED.fullmatch(names[0]), _NUMBERED.fullmatch(names[min(1, len(names) - 1)])
    if first and second:
        prefix, number, suffix = first.groups()
        start, step = int(number), max(1, int(second[2]) - int(number))
        if names == _series(prefix, suffix, len(number), range(start, start + step * len(names), step)):
            return varints(len(number), start, step) + sized(_encoded(prefix)) + sized(_encoded(suffix))
    return varints(0) + sized(
        zlib.compress(b"".join(sized(_encoded(name)) for name in names), 9, _RAW_DEFLATE)
    )


def unpack_names(reader: ByteReader, count: int) -> list[str]:
    if digits := reader.number():
        start, step = reader.number(), max(1, reader.number())
        numbers = range(start, start + step * count, step)
        return _series(_decoded(reader.sized()), _decoded(reader.sized()), min(digits, 18), numbers)
    try:
        listed = ByteReader(
            zlib.decompressobj(_RAW_DEFLATE).decompress(reader.sized(), count * (MAX_NAME_BYTES + 2))
        )
    except zlib.error as error:
        raise DamagedStreamError("the frames' names cannot be read") from error
    return [_decoded(listed.sized()) for _ in range(count)]
