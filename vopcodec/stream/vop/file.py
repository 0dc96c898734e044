"""An opened `.vop` file: its header, where its groups are, and how to decode one."""

from collections.abc import Iterator

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.limits import MAX_FRAMES, MAX_GROUP_FRAMES
from vopcodec.classic.decoder import Wanted
from vopcodec.stream.byte_source import ByteSource
from vopcodec.stream.classic_group import decode_classic_group
from vopcodec.stream.group import DecodedFrame, Group, Request, Span
from vopcodec.stream.modern_group import decode_modern_group
from vopcodec.stream.objects import find_boxes
from vopcodec.stream.vop import chunks
from vopcodec.stream.vop.chunks import Chunk, check_chunk, chunk_at, read_payload
from vopcodec.stream.vop.group_chunk import add_stage, unpack_group
from vopcodec.stream.vop.header_chunk import needs_newer_version, pack_header, unpack_header
from vopcodec.stream.vop.index import read_index, search, walk

_SMALLEST_GROUP_BYTES = 10


class VopFile:
    container = "vop"

    def __init__(self, source: ByteSource, may_be_cut: bool = False, salvage: bool = False) -> None:
        """With `may_be_cut`, later stages may be missing; with `salvage`, anything but the header."""
        self.source = source
        version = source.read(len(chunks.MAGIC), 1)
        if version and version[0] != chunks.VERSION:
            raise needs_newer_version(f"format version {version[0]} (unless it is damaged)")
        first = chunk_at(source, len(chunks.SIGNATURE))
        if first.kind != chunks.HEADER:
            raise DamagedStreamError("the header is missing")
        self.header = unpack_header(read_payload(source, first))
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
        return group

    def decode_group(self, index: int, request: Request) -> Iterator[DecodedFrame]:
        group = self.read_group(index, request.stages)
        decode = decode_classic_group if self.header.profile == "classic" else decode_modern_group
        for k, frame in enumerate(decode(self.header, group, request)):
            name, mask_name = (names[k] if names else None for names in (group.names, group.mask_names))
            yield DecodedFrame(frame.scene, frame.records, name, mask_name)

    def ids(self, index: int) -> set[int]:
        listed = self.read_group(index, 1).ids
        if listed is not None:
            return set(listed)
        maps = (frame.scene.labels for frame in self.decode_group(index, Request(Wanted(texture=False))))
        return {label for labels in maps if labels is not None for label in find_boxes(labels)}

    def names(self, index: int) -> list[str] | None:
        group = self.read_group(index, 1)
        return group.names or (group.mask_names if self.header.format.planes == 0 else None)

    def overhead(self, vop_bits: dict[str, int]) -> dict[str, int]:
        """The bits that belong to no VOP, by kind, given the sum of those that do."""
        labels = texture = objects = 0
        for index in range(len(self.spans)):
            group = self.read_group(index)
            labels, objects = labels + len(group.label_map), objects + len(group.payloads)
            texture += sum(len(stage) for stages in group.payloads.values() for stage in stages)
        shape = 8 * labels - vop_bits["shape"] if self.header.has_label_map else 0
        # A payload has a few bits of its own: padding to a whole byte, and perhaps a length.
        unparsed = 8 * (labels + texture) - shape - sum(vop_bits.values())
        if not 0 <= unparsed <= 48 * objects:
            raise DamagedStreamError("an object's bits do not fill its payload")
        headers = 8 * len(pack_header(self.header))
        return {
            "shape": shape,
            "headers": headers,
            "container": 8 * (self.source.size - labels - texture) - headers + unparsed,
        }
