"""Start codes, the units between them, and the stuffing that ends a unit."""

from collections.abc import Iterator
from typing import NamedTuple

from vopcodec.base.errors import VopError
from vopcodec.base.fields import FieldReader, FieldWriter
from vopcodec.stream.byte_source import ByteSource

PREFIX = b"\0\0\1"
START_CODE_BYTES = 4
VIDEO_OBJECTS, LAYERS = range(0x00, 0x20), range(0x20, 0x30)
SEQUENCE, SEQUENCE_END, USER_DATA, GROUP_OF_VOPS, VISUAL_OBJECT, VOP = 0xB0, 0xB1, 0xB2, 0xB3, 0xB5, 0xB6
_WINDOW_BYTES = 1 << 20


class Unit(NamedTuple):
    code: int
    offset: int  # of what follows the start code
    size: int


def unsupported(tool: str) -> VopError:
    return VopError(
        f"the stream uses {tool}, which vopcodec does not decode; encode it again without, "
        "or, if it has no shape, convert it to Y4M with FFmpeg"
    )


def find_units(source: ByteSource) -> Iterator[Unit]:
    code = start = None
    for offset in range(0, source.size, _WINDOW_BYTES):
        window = source.read(offset, _WINDOW_BYTES + len(PREFIX))
        at = window.find(PREFIX)
        while 0 <= at < min(_WINDOW_BYTES, len(window) - len(PREFIX)):
            if code is not None and start is not None:
                yield Unit(code, start, max(0, offset + at - start))
            code, start = window[at + len(PREFIX)], offset + at + START_CODE_BYTES
            at = window.find(PREFIX, at + len(PREFIX))
    if code is not None and start is not None:
        yield Unit(code, start, source.size - start)


def begin_unit(code: int) -> FieldWriter:
    fields = FieldWriter()
    fields.put(int.from_bytes(PREFIX) << 8 | code, 8 * START_CODE_BYTES)
    return fields


def stuffing(position: int) -> tuple[int, int]:
    """A 0 and then ones up to the next byte, as a value and its length."""
    length = 8 - position % 8
    return (1 << (length - 1)) - 1, length


def end_unit(fields: FieldWriter) -> bytes:
    fields.put(*stuffing(fields.length))
    return fields.to_bytes()


def put_marked(fields: FieldWriter, length: int, *values: int) -> None:
    """Each value followed by a marker bit."""
    for value in values:
        fields.put(value << 1 | 1, length + 1)


def get_marked(fields: FieldReader, length: int) -> int:
    return fields.get(length + 1) >> 1
