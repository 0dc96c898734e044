"""Write groups as a `.vop` file."""

import shutil
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from typing import IO

from vopcodec.base.varints import varints
from vopcodec.stream.group import Group
from vopcodec.stream.header import StreamHeader
from vopcodec.stream.vop.chunks import FACTS, GROUP, HEADER, LAST_GROUP, SIGNATURE, STAGE, Chunk, pack_chunk
from vopcodec.stream.vop.group_chunk import pack_group, pack_stage
from vopcodec.stream.vop.header_chunk import pack_header
from vopcodec.stream.vop.index import pack_index

_SPOOLED_BYTES = 1 << 20


class VopPacker:
    def __init__(self, file: IO[bytes], header: StreamHeader, all_intra: bool, cleanup: ExitStack) -> None:
        self._file, self._header, self._all_intra = file, header, all_intra
        self._chunks: dict[int, list[Chunk]] = defaultdict(list)  # by the part of the file that they go to
        self._spools: dict[int, IO[bytes]] = defaultdict(
            lambda: cleanup.enter_context(tempfile.SpooledTemporaryFile(_SPOOLED_BYTES))  # noqa: SIM115
        )
        self._groups = 0
        self.size = file.write(SIGNATURE + pack_chunk(HEADER, pack_header(header)))

    def _packed(self, group: Group, last: bool) -> list[tuple[bytes, int, int]]:
        """Each chunk with its stage, and the second number of its payload."""
        packed = [
            (pack_chunk(LAST_GROUP if last else GROUP, pack_group(self._header, group)), 1, group.frames)
        ]
        if group.facts:  # ahead of their group, so that a file that is cut between them lacks a group
            facts = varints(group.first_frame, group.frames) + group.facts
            packed.insert(0, (pack_chunk(FACTS, facts), 1, group.frames))
        return packed + [(pack_chunk(STAGE, pack_stage(group, k)), k, k) for k in range(2, group.stages + 1)]

    def size_of(self, group: Group) -> int:
        return sum(len(data) for data, _, _ in self._packed(group, False))

    def add(self, group: Group, last: bool) -> None:
        self._groups += 1
        for data, stage, number in self._packed(group, last):
            # An all-intra clip has one stage of all its frames before the next, so it can be cut there.
            part = stage if self._all_intra else 1
            self.size += (self._file if part == 1 else self._spools[part]).write(data)
            self._chunks[part].append(Chunk(data[:1], 0, len(data), group.first_frame, number))

    def close(self) -> None:
        for _, spool in sorted(self._spools.items()):
            spool.seek(0)
            shutil.copyfileobj(spool, self._file)
        if self._groups > 1:
            self.size += self._file.write(
                pack_index([c for _, part in sorted(self._chunks.items()) for c in part])
            )
