"""The one writer: pictures in, either container out."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_FRAMES
from vopcodec.base.outputs import PathLike
from vopcodec.base.settings import DEFAULT_QP, Settings
from vopcodec.intra import create_intra_coder
from vopcodec.stream.group_encoder import Mapper, Observer
from vopcodec.stream.m4v.packer import M4vPacker
from vopcodec.stream.object_encoders import Recipe
from vopcodec.stream.plan import plan_stream
from vopcodec.stream.rate_control import ToBitrate, ToStillSize
from vopcodec.stream.scheduling import AsTheyCome, Line, OnThreads, Packer, Schedule
from vopcodec.stream.vop.packer import VopPacker


def container_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".vop", ".m4v"):
        raise VopError(
            f"cannot tell what to write as {path}; name it .vop, or .m4v for a standard MPEG-4 stream"
        )
    return suffix[1:]


class StreamWriter(ExitStack):
    """Use it in a `with` block, and call `finish` there. It may keep the arrays that it is given."""

    def __init__(
        self, file: IO[bytes], clip: ClipFormat, settings: Settings, observer: Observer | None = None
    ) -> None:
        super().__init__()
        self.header, self._settings = plan_stream(settings, clip), settings
        self._packer: Packer
        if settings.container == "m4v":
            self._packer = M4vPacker(file, self.header, settings)
        else:
            self._packer = VopPacker(file, self.header, settings.gop == 1, self)
        self._schedule = self._choose_schedule(observer)
        self._frames = 0
        self._object_seen = settings.object is None

    def _threads(self) -> ThreadPoolExecutor:
        pool = ThreadPoolExecutor(self._settings.jobs)
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _choose_schedule(self, observer: Observer | None) -> Schedule:
        settings = self._settings
        bpp = (
            None if settings.other_intra_coder is None else create_intra_coder(settings.other_intra_coder).bpp
        )
        recipe = Recipe(self.header, settings, settings.qp or DEFAULT_QP, None if bpp is None else bpp / 8)
        mapper: Mapper = map if settings.jobs == 1 else self._threads().map
        line = Line(recipe, self._packer, observer, mapper)
        schedule: Schedule
        if settings.bitrate is not None:
            schedule = ToBitrate(line, float(settings.bitrate))
        else:
            schedule = AsTheyCome(line) if settings.jobs == 1 else OnThreads(line, self._threads())
        return schedule if bpp is None else ToStillSize(line, bpp, schedule)

    def write(self, picture: Picture) -> None:
        if self._frames == MAX_FRAMES:
            raise VopError(f"a stream holds at most {MAX_FRAMES:,} frames; split the clip")
        if self._settings.object is not None and picture.mask is not None:
            chosen = picture.mask == np.int64(self._settings.object)
            self._object_seen |= bool(chosen.any())
            picture = picture._replace(mask=picture.mask * chosen)
        self._schedule.add(picture)
        self._frames += 1

    def finish(self) -> None:
        if self._frames == 0:
            raise VopError("there are no frames to encode; give at least one")
        if not self._object_seen:
            raise VopError(
                f"no mask has the id {self._settings.object}; give --object one that occurs, or leave it out"
            )
        self._schedule.finish()
        self._packer.close()
