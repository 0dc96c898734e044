"""Write groups as a `.vop` file."""

import shutil
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from typing import IO

from vopcodec.stream.group import Group
from vopcodec.stream.header import StreamHeader
from vopcodec.stream.vop.chunks import GROUP, HEADER, LAST_GROUP, SIGNATURE, STAGE, Chunk, pack_chunk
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

    def _packed(self, group: Group, last: bool) -> list[bytes]:
        stages = (pack_chunk(STAGE, pack_stage(group, number)) for number in range(2, group.stages + 1))
        return [pack_chunk(LAST_GROUP if last else GROUP, pack_group(self._header, group)), *stages]

    def size_of(self, group: Group) -> int:
        return sum(map(len, self._packed(group, False)))

    def add(self, group: Group, last: bool) -> None:
        self._groups += 1
        for stage, data in enumerate(self._packed(group, last), 1):
            # An all-intra clip has one stage of all its frames before the next, so it can be cut there.
            part = stage if self._all_intra else 1
            self.size += (self._file if part == 1 else self._spools[part]).write(data)
            count = group.frames if stage == 1 else stage
            self._chunks[part].append(Chunk(data[:1], 0, len(data), group.first_frame, count))

    def close(self) -> None:
        for _, spool in sorted(self._spools.items()):
            spool.seek(0)
            shutil.copyfileobj(spool, self._file)
        if self._groups > 1:
            self.size += self._file.write(
                pack_index([c for _, part in sorted(self._chunks.items()) for c in part])
            )
