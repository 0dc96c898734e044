"""Find the chunks of a file: by its index, by walking through it, or by searching what is left of it."""

import re
from collections.abc import Iterator
from contextlib import suppress

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.varints import ByteReader, varints
from vopcodec.stream.byte_source import ByteSource
from vopcodec.stream.vop.chunks import (
    CHECKSUM_BYTES,
    FACTS,
    GROUP,
    INDEX,
    LAST_GROUP,
    STAGE,
    Chunk,
    chunk_at,
    is_intact,
    pack_chunk,
    read_payload,
)

_LENGTH_BYTES = 4  # the index ends with the size of its list, so that it can be found from the file's end
_POSSIBLE_START = re.compile(b"[%b]" % (GROUP + LAST_GROUP + STAGE + FACTS))
_WINDOW_BYTES = 1 << 16
_SEARCH_EFFORT = 4096  # times the file's size: the most that a search may checksum in vain


def pack_index(chunks: list[Chunk]) -> bytes:
    listing = b"".join(chunk.kind + varints(chunk.size, chunk.first_frame, chunk.number) for chunk in chunks)
    return pack_chunk(INDEX, listing + len(listing).to_bytes(_LENGTH_BYTES, "little"))


def read_index(source: ByteSource, start: int) -> list[Chunk] | None:
    """The chunks from `start` on, the index among them; None if the file does not end in an intact index."""
    length = int.from_bytes(
        source.read(source.size - CHECKSUM_BYTES - _LENGTH_BYTES, _LENGTH_BYTES), "little"
    )
    size = len(INDEX + varints(length + _LENGTH_BYTES)) + length + _LENGTH_BYTES + CHECKSUM_BYTES
    index = Chunk(INDEX, source.size - size, size)
    if index.offset < start or source.read(index.offset, 1) != INDEX or not is_intact(source, index):
        return None
    reader, chunks = ByteReader(read_payload(source, index)[:length]), []
    while reader.remaining:
        chunks.append(Chunk(reader.take(1), start, reader.number(), reader.number(), reader.number()))
        start = chunks[-1].end
    return (
        [*chunks, index]
        if start == index.offset and all(chunk.size > CHECKSUM_BYTES for chunk in chunks)
        else None
    )


def walk(source: ByteSource, start: int) -> list[Chunk]:
    """Chunk after chunk, up to the first that runs past the end."""
    chunks = []
    with suppress(DamagedStreamError):
        while start < source.size:
            chunks.append(chunk_at(source, start))
            start = chunks[-1].end
    return chunks


def _candidates(source: ByteSource, start: int) -> Iterator[Chunk]:
    for offset in range(start, source.size, _WINDOW_BYTES):
        for match in _POSSIBLE_START.finditer(source.read(offset, _WINDOW_BYTES)):
            try:
                yield chunk_at(source, offset + match.start())
            except DamagedStreamError:
                continue


def search(source: ByteSource, start: int) -> Iterator[Chunk]:
    """Every group, stage and chunk of facts whose checksum holds, wherever it lies."""
    effort = _SEARCH_EFFORT * min(source.size, 1 << 22)
    while True:
        for chunk in _candidates(source, start):
            if is_intact(source, chunk):
                break
            effort -= chunk.size
            if effort < 0:
                return
        else:
            return
        yield chunk
        start = chunk.end
