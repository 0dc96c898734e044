"""A chunk is a letter for its kind, its payload's length, the payload, and a CRC-32 of all three."""

import zlib
from typing import NamedTuple

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.varints import MAX_VARINT_BYTES, ByteReader, sized
from vopcodec.stream.byte_source import ByteSource

MAGIC, VERSION = b"VOP", 1
SIGNATURE = MAGIC + bytes([VERSION])

# A reader passes over an unknown kind in lower case, and refuses any other.
HEADER, GROUP, LAST_GROUP, STAGE, INDEX, FACTS = b"H", b"G", b"L", b"S", b"X", b"f"
CHECKSUM_BYTES = 4
_LEADING_BYTES = 1 + 3 * MAX_VARINT_BYTES
_PIECE_BYTES = 1 << 22


class Chunk(NamedTuple):
    """Where a chunk lies. Groups, stages and facts also have their payload's first two numbers here."""

    kind: bytes
    offset: int
    size: int
    first_frame: int = 0
    number: int = 0  # a group's frames, or a stage's number

    @property
    def end(self) -> int:
        return self.offset + self.size


def pack_chunk(kind: bytes, payload: bytes) -> bytes:
    body = kind + sized(payload)
    return body + zlib.crc32(body).to_bytes(CHECKSUM_BYTES, "little")


def has_frames(kind: bytes) -> bool:
    return kind in (GROUP, LAST_GROUP, STAGE, FACTS)


def chunk_at(source: ByteSource, offset: int) -> Chunk:
    """The chunk that claims to start here; nothing is checked but that it ends within the file."""
    reader = ByteReader(source.read(offset, _LEADING_BYTES))
    kind, length = reader.take(1), reader.number()
    size = reader.position + length + CHECKSUM_BYTES
    if offset + size > source.size:
        raise DamagedStreamError(f"the chunk at byte {offset} runs past the end of the file")
    return Chunk(kind, offset, size, *((reader.number(), reader.number()) if has_frames(kind) else (0, 0)))


def is_intact(source: ByteSource, chunk: Chunk) -> bool:
    """Reads in pieces, since a damaged length may be huge."""
    checksum, body_end = 0, chunk.end - CHECKSUM_BYTES
    for offset in range(chunk.offset, body_end, _PIECE_BYTES):
        checksum = zlib.crc32(source.read(offset, min(_PIECE_BYTES, body_end - offset)), checksum)
    return source.read(body_end, CHECKSUM_BYTES) == checksum.to_bytes(CHECKSUM_BYTES, "little")


def check_chunk(source: ByteSource, chunk: Chunk) -> None:
    if not is_intact(source, chunk):
        raise DamagedStreamError(f"the chunk at byte {chunk.offset} fails its checksum")


def read_payload(source: ByteSource, chunk: Chunk) -> bytes:
    check_chunk(source, chunk)
    if chunk_at(source, chunk.offset) != chunk:
        raise DamagedStreamError(f"the chunk at byte {chunk.offset} is not the one that the index lists")
    reader = ByteReader(source.read(chunk.offset, chunk.size))
    reader.take(1)
    return reader.sized()
