"""The one writer: pictures in, either container out."""

from contextlib import ExitStack
from pathlib import Path
from typing import IO

from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_FRAMES
from vopcodec.base.outputs import PathLike
from vopcodec.base.settings import DEFAULT_QP, Settings
from vopcodec.base.threads import Mapper, Threads
from vopcodec.intra import create_intra_coder
from vopcodec.stream.group_encoder import Observer
from vopcodec.stream.intake import Intake, check_object_count
from vopcodec.stream.m4v.packer import M4vPacker, check_ids
from vopcodec.stream.plan import plan_stream
from vopcodec.stream.rate_control import ToBitrate, ToStillSize
from vopcodec.stream.recipe import Recipe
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
        self._intake = Intake(clip, settings)
        self._group_ids: set[int] = set()

    def _threads(self) -> Threads:
        pool = Threads(self._settings.jobs)
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _choose_schedule(self, observer: Observer | None) -> Schedule:
        settings = self._settings
        bpp = (
            None if settings.other_intra_coder is None else create_intra_coder(settings.other_intra_coder).bpp
        )
        recipe = Recipe(
            self.header, settings, settings.qp or DEFAULT_QP, settings.jobs, None if bpp is None else bpp / 8
        )
        mapper: Mapper = map if settings.jobs == 1 else self._threads().map
        line = Line(recipe, self._packer, observer, mapper)
        schedule: Schedule
        if settings.bitrate is not None:
            schedule = ToBitrate(line, float(settings.bitrate))
        else:
            schedule = AsTheyCome(line) if settings.jobs == 1 else OnThreads(line, self._threads())
        return schedule if bpp is None else ToStillSize(line, bpp, schedule)

    def check(self, picture: Picture) -> tuple[Picture, set[int]]:
        """Refuse what `write` would refuse, and change nothing."""
        if self._frames == MAX_FRAMES:
            raise VopError(f"a stream holds at most {MAX_FRAMES:,} frames; split the clip")
        picture, ids = self._intake.take(picture, self._frames)
        check_object_count(self.header, ids | self._group_ids)
        if self._settings.container == "m4v":
            check_ids(self.header, ids | self._intake.seen)
        return picture, ids

    def write(self, picture: Picture) -> None:
        picture, ids = self.check(picture)
        self._schedule.add(picture)
        self._intake.seen |= ids
        self._frames += 1
        self._group_ids = ids | self._group_ids if self._frames % self._settings.gop else set()

    def finish(self) -> None:
        if self._frames == 0:
            raise VopError("there are no frames to encode; give at least one")
        self._intake.check_seen()
        self._schedule.finish()
        self._packer.close()
