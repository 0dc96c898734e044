"""An opened `.vop` file: its header, where its groups are, and how to decode one."""

from collections.abc import Iterator

from vopcodec.base.errors import DamagedStreamError, notify
from vopcodec.base.limits import MAX_FRAMES, MAX_GROUP_FRAMES
from vopcodec.base.varints import ByteReader
from vopcodec.stream.budget import Budget
from vopcodec.stream.byte_source import ByteSource
from vopcodec.stream.group import DecodedFrame, Group, Request, Span
from vopcodec.stream.group_decoder import decode_group, ids_in
from vopcodec.stream.profiles.interface import needs_newer_version
from vopcodec.stream.vop import chunks
from vopcodec.stream.vop.chunks import Chunk, check_chunk, chunk_at, read_payload
from vopcodec.stream.vop.group_chunk import add_stage, unpack_group
from vopcodec.stream.vop.header_chunk import unpack_header
from vopcodec.stream.vop.index import read_index, search, walk

_SMALLEST_GROUP_BYTES = 10


class VopFile:
    container = "vop"

    def __init__(self, source: ByteSource, may_be_cut: bool = False, salvage: bool = False) -> None:
        """With `may_be_cut`, later stages may be missing; with `salvage`, anything but the header."""
        self.source, self._salvage = source, salvage
        version = source.read(len(chunks.MAGIC), 1)
        if version and version[0] != chunks.VERSION:
            raise needs_newer_version(f"format version {version[0]} (unless it is damaged)")
        first = chunk_at(source, len(chunks.SIGNATURE))
        if first.kind != chunks.HEADER:
            raise DamagedStreamError("the header is missing")
        header = read_payload(source, first)
        self.header, self._header_bytes = unpack_header(header), len(header)
        self._facts: dict[Span, Chunk] = {}
        self._groups: list[Chunk] = []
        self._stages: dict[tuple[int, int], Chunk] = {}
        listed = read_index(source, first.end)
        if listed is None:
            found = list(search(source, first.end)) if salvage else walk(source, first.end)
        self._sort(found if listed is None else listed, salvage)
        self.is_complete = bool(self._groups) and self._groups[-1].kind == chunks.LAST_GROUP
        if not (self.is_complete or salvage):
            raise DamagedStreamError("the file is cut short, or a length in it is wrong")
        ends_well = listed is not None or (len(self._groups) == 1 and found[-1].end == source.size)
        if not (ends_well or may_be_cut or salvage):
            self.read_group(len(self._groups) - 1)  # names a lost stage, if that is the cause
            raise DamagedStreamError("the end of the file is missing or broken")
        self.spans = [Span(chunk.first_frame, chunk.number) for chunk in self._groups]

    def _sort(self, found: list[Chunk], salvage: bool) -> None:
        next_frame = end = 0
        for chunk in found:
            if chunk.kind == chunks.STAGE:
                self._stages[chunk.first_frame, chunk.number] = chunk
            elif chunk.kind == chunks.FACTS:
                self._facts[Span(chunk.first_frame, chunk.number)] = chunk
            elif chunks.has_frames(chunk.kind):
                most_lost = (chunk.offset - end) // _SMALLEST_GROUP_BYTES * MAX_GROUP_FRAMES if salvage else 0
                follows = next_frame <= chunk.first_frame <= next_frame + most_lost
                if follows and 0 < chunk.number <= min(MAX_GROUP_FRAMES, MAX_FRAMES - chunk.first_frame):
                    self._groups.append(chunk)
                    next_frame, end = chunk.first_frame + chunk.number, chunk.end
                elif not salvage:
                    raise DamagedStreamError(
                        f"the group at byte {chunk.offset} is out of order or has too many frames"
                    )
            elif not salvage:
                check_chunk(self.source, chunk)
                if chunk.kind != chunks.INDEX and not chunk.kind.islower():
                    raise needs_newer_version(f"a chunk of kind {chunk.kind.decode('latin-1')!r}")

    def read_group(self, index: int, stages: int | None = None) -> Group:
        group, count = unpack_group(self.header, read_payload(self.source, self._groups[index]))
        for number in range(2, min(count, stages or count) + 1):
            try:
                if (group.first_frame, number) not in self._stages:
                    raise DamagedStreamError("it is not in the file")
                add_stage(group, read_payload(self.source, self._stages[group.first_frame, number]))
            except DamagedStreamError as error:
                raise DamagedStreamError(
                    f"stage {number} is lost ({error}); --stages {number - 1} does without"
                ) from error
        group.facts = self._read_facts(Span(group.first_frame, group.frames))
        return group

    def _read_facts(self, span: Span) -> bytes:
        if span not in self._facts:
            return b""
        try:
            reader = ByteReader(read_payload(self.source, self._facts[span]))
        except DamagedStreamError:
            if not self._salvage:
                raise
            notify(f"lost: the facts of frames {span.first} to {sum(span) - 1}")
            return b""
        reader.number(), reader.number()
        return reader.rest()

    def decode_group(self, index: int, request: Request, budget: Budget) -> Iterator[DecodedFrame]:
        return decode_group(self.header, self.read_group(index, request.stages), request, budget)

    def ids(self, index: int, budget: Budget) -> set[int]:
        return set().union(*(ids_in(sheet, budget) for sheet in self.read_group(index, 1).sheets))

    def names(self, index: int) -> list[str] | None:
        group = self.read_group(index, 1)
        return group.names or (group.mask_names if self.header.format.planes == 0 else None)

    def overhead(self, vop_bits: dict[str, int]) -> dict[str, int]:
        """The bits that belong to no VOP, by kind, given the sum of those that do."""
        masks = texture = objects = 0
        has_own_shapes = False
        for index in range(len(self.spans)):
            group = self.read_group(index)
            masks, objects = (
                masks + sum(len(sheet.masks) for sheet in group.sheets),
                objects + len(group.payloads),
            )
            texture += sum(len(stage) for stages in group.payloads for stage in stages)
            has_own_shapes |= any(
                not own.header.has_label_map and own.header.format.mask for own in group.sheets
            )
        # A payload has a few bits of its own: padding to a whole byte, and perhaps a length.
        unparsed = 8 * (masks + texture) - sum(vop_bits.values())
        shape = min(max(unparsed, 0), 8 * masks) if has_own_shapes else 8 * masks - vop_bits["shape"]
        if not 0 <= unparsed - shape <= 48 * objects:
            raise DamagedStreamError("an object's bits do not fill its payload")
        headers = 8 * self._header_bytes
        return {
            "shape": shape,
            "headers": headers,
            "container": 8 * (self.source.size - masks - texture) - headers + unparsed - shape,
        }
