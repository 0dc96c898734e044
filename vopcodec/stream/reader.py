"""The one reader: frames in any order from either container."""

import bisect
import functools
import itertools
import mmap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Picture
from vopcodec.base.errors import DamagedStreamError, VopError, notify
from vopcodec.base.layers import dtype_for
from vopcodec.base.limits import DEFAULT_MAX_DECODED_BYTES
from vopcodec.base.options import Several
from vopcodec.base.settings import OBJECT_ID, whole_number
from vopcodec.base.threads import read_ahead, spread
from vopcodec.base.vop import Wanted
from vopcodec.stream.budget import Budget, picture_bytes
from vopcodec.stream.byte_source import ByteSource, StreamLike
from vopcodec.stream.compose import compose_frame, compose_mask, draw_layers, hidden_pixels
from vopcodec.stream.group import DecodedFrame, Request, default_name
from vopcodec.stream.kept import Deferred
from vopcodec.stream.m4v.file import M4vFile
from vopcodec.stream.m4v.units import PREFIX, unsupported
from vopcodec.stream.scene import Scene, layers_of
from vopcodec.stream.vop.chunks import MAGIC
from vopcodec.stream.vop.file import VopFile

Result = TypeVar("Result")

_SHORT_HEADERS = tuple(b"\0\0" + bytes([third]) for third in range(0x80, 0x84))
_MOST_STAGES = 255
_MOST_SHOWN = 40
_HELD_PICTURES = 2  # what a decoded frame's VOPs take, with their margins and masks
_MOST_AHEAD, _AHEAD_SHARE = 16, 1 / 8  # in frames, and of the budget
_MP4_BRAND = slice(4, 8)


class StreamReader:
    """It holds no state of any decoding, so threads and processes may share it."""

    def __init__(
        self,
        stream: StreamLike,
        request: Request,
        size: tuple[int, int] | None = None,
        salvage: bool = False,
        max_memory: int | None = None,
    ) -> None:
        self._max_memory = DEFAULT_MAX_DECODED_BYTES if max_memory is None else max_memory
        self.gives_layers, self.jobs = False, 1
        self.source, self.request, self._salvage = ByteSource(stream), request, salvage
        with self.explaining_damage():
            self.file = self._open(size)
        self.header, self.format = self.file.header, self.file.header.format
        if size not in (None, self.header.frame_size):
            raise VopError(
                f"{self.source.name} has frames of {self.format.width}x{self.format.height}; leave out --size"
            )
        if not self.file.spans:
            raise DamagedStreamError(
                f"{self.source.name} is damaged, and no group of frames is left to salvage"
            )
        self.frame_count = sum(self.file.spans[-1])
        self._starts = [span.first for span in self.file.spans]
        self._check_request()
        self._fit_format()
        if not self.file.is_complete:
            notify(f"lost: whatever followed frame {self.frame_count - 1}, since the file's end is gone")

    def _open(self, size: tuple[int, int] | None) -> VopFile | M4vFile:
        start = self.source.read(0, 64)
        if start.startswith(MAGIC):
            return VopFile(self.source, may_be_cut=self.request.stages is not None, salvage=self._salvage)
        if start.startswith(_SHORT_HEADERS):
            raise unsupported("short headers (H.263)")
        if start[_MP4_BRAND] == b"ftyp":
            raise VopError(
                f"{self.source.name} is an MP4 file, not an elementary stream; "
                "take the stream out with: ffmpeg -i IN -c:v copy -bsf:v dump_extra -f m4v OUT.m4v"
            )
        if not (start.startswith(PREFIX[:2]) and start.lstrip(b"\0").startswith(PREFIX[2:])):
            raise VopError(
                f"{self.source.name} is neither a .vop nor an .m4v stream, or its start is damaged; check it"
            )
        return M4vFile(self.source, size)

    def _check_request(self) -> None:
        if self.request.stages is not None and not self.header.profile.has_stages:
            raise VopError("--stages is for streams made with --intra-coder progressive-dct; leave it out")
        if self.request.stages is not None and any(span.frames > 1 for span in self.file.spans):
            raise VopError(
                "--stages is for stills and all-intra clips (--gop 1): P-VOPs need every stage; leave it out"
            )
        if self.request.objects is not None:
            check_ids_exist(self.source.name, self.request.objects, self.object_ids)

    def _fit_format(self) -> None:
        clip, chosen = self.format, self.request.objects
        if chosen is not None:
            clip = replace(clip, objects={key: facts for key, facts in clip.objects.items() if key in chosen})
        if clip.mask is not None and clip.mask.layered and clip.mask.dtype == "int64":
            # Its writer may not have known how large the ids would be.
            dtype = dtype_for(max([1, *self.object_ids, *clip.mask.ignored]))
            clip = replace(clip, mask=replace(clip.mask, dtype=dtype))
        self.format = clip

    def budget(self) -> Budget:
        """For one group."""
        return Budget(self._max_memory, self.header.format)

    @property
    def is_opaque(self) -> bool:
        return self.header.is_opaque and self.request.objects is None

    @contextmanager
    def explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except DamagedStreamError as error:
            cure = (
                "get a whole copy"
                if self._salvage
                else "get a whole copy, or keep what is intact with decode --salvage"
            )
            raise DamagedStreamError(f"{self.source.name} is damaged: {error}; {cure}") from error

    def _from_groups(self, read: Callable[[int], Any], groups: range) -> Iterator[Any]:
        with self.explaining_damage():
            for index in groups:
                try:
                    yield read(index)
                except DamagedStreamError:
                    if not self._salvage:
                        raise
                    yield None

    @functools.cached_property
    def object_ids(self) -> list[int]:
        found = self._from_groups(
            lambda index: self.file.ids(index, self.budget()), range(len(self.file.spans))
        )
        empty_layers = self.header.format.objects if self.header.is_layered else ()
        return sorted(filter(self.header.is_object, set(empty_layers).union(*filter(None, found))))

    @property
    def profile_names(self) -> list[str]:
        """An edit may have put several together."""
        file, names = self.file, {self.header.profile.name}
        if self.header.is_mixed and isinstance(file, VopFile):
            groups = self._from_groups(lambda index: file.read_group(index, 1), range(len(file.spans)))
            names = {
                sheet.header.profile.name for group in groups if group for sheet in group.sheets
            } or names
        return sorted(names)

    @property
    def chosen_ids(self) -> list[int]:
        return self.object_ids if self.request.objects is None else sorted(self.request.objects)

    def names_of(self, frames: range) -> list[str] | None:
        """None if the frames are simply numbered."""
        groups = range(self.group_of(frames.start), self.group_of(frames.stop - 1) + 1)
        names: dict[int, str] = {}
        for index, listed in zip(groups, self._from_groups(self.file.names, groups), strict=True):
            names.update(enumerate(listed or (), self._starts[index]))
        return [names.get(frame, default_name(frame)) for frame in frames] if names else None

    def chosen(self, start: int, stop: int | None) -> range:
        return frames_within(self.source.name, self.frame_count, start, stop)

    def group_of(self, frame: int) -> int:
        return max(0, bisect.bisect_right(self._starts, frame) - 1)

    def _by_group(self, frames: range) -> list[range]:
        inner = self._starts[self.group_of(frames.start) + 1 : self.group_of(frames.stop - 1) + 1]
        return list(itertools.starmap(range, itertools.pairwise([frames.start, *inner, frames.stop])))

    def _decoded(self, frames: range, request: Request) -> Iterator[DecodedFrame]:
        given = frames.start
        with self.explaining_damage():
            for index in range(self.group_of(frames.start), self.group_of(frames.stop - 1) + 1):
                first, count = self.file.spans[index]
                needed = range(max(0, frames.start - first), max(0, min(count, frames.stop - first)))
                try:
                    decoded = self.file.decode_group(index, request._replace(needed=needed), self.budget())
                    for number, frame in zip(range(first, first + needed.stop), decoded, strict=False):
                        if number >= given:
                            yield from _lost(given, number)
                            given = number + 1
                            yield frame
                except DamagedStreamError:
                    if not self._salvage:
                        raise
        yield from _lost(given, frames.stop)

    def _pipelined(self, frames: range, request: Request) -> Iterator[DecodedFrame]:
        """With threads, the masks, the textures and the caller's own work go on side by side."""
        room = _AHEAD_SHARE * self._max_memory / max(1, _HELD_PICTURES * picture_bytes(self.format))
        ahead = min(_MOST_AHEAD, int(room), len(frames) - 1) if request.threads > 1 else 0
        return read_ahead(self._decoded(frames, request._replace(ahead=ahead)), ahead)

    def map_frames(
        self,
        work: Callable[[int, DecodedFrame], Result],
        frames: range,
        facts: bool = True,
        outputs: Sequence[Array] = (),
    ) -> list[Result]:
        """`work` gets each frame's place in `frames`. With several jobs, groups are decoded side by side.

        `outputs` are new arrays that `work` will fill, place by place.
        """
        pieces = self._by_group(frames) if self.jobs > 1 else [frames]
        request = self.request._replace(facts=facts, threads=max(1, self.jobs // len(pieces)))

        def run(piece: range) -> list[Result]:
            decoded, first = self._pipelined(piece, request), piece.start - frames.start
            for output in outputs if request.threads > 1 else ():
                # While the first frames are awaited, the system can map the pages.
                output[first : first + len(piece)].reshape(-1)[:: mmap.PAGESIZE // output.itemsize] = 0
            return list(map(work, itertools.count(first), decoded))

        return list(itertools.chain.from_iterable(spread(run, pieces, self.jobs)))

    def frames(
        self, start: int = 0, stop: int | None = None, may_fork: bool = True
    ) -> Iterator[DecodedFrame]:
        """Decode from the group that holds `start`. When salvaging, a lost frame is an empty scene.

        With several jobs it holds as many decoded groups, if the budget has room for them. If the caller
        may fork, no thread runs between two frames.
        """
        frames = range(start, self.frame_count if stop is None else stop)
        pieces = self._by_group(frames) if self.jobs > 1 else [frames]
        group_bytes = _HELD_PICTURES * picture_bytes(self.format) * max(map(len, pieces))
        together = max(1, min(self.jobs, self._max_memory // max(1, group_bytes)))
        for at in range(0, len(pieces), together):
            first, *others = pieces[at : at + together]
            if others:
                yield from self.map_frames(lambda _, frame: frame, range(first.start, others[-1].stop))
            else:
                decode = self._decoded if may_fork else self._pipelined
                yield from decode(first, self.request._replace(threads=self.jobs))

    def picture(self, decoded: DecodedFrame, with_frame: bool = True) -> Picture:
        clip, scene = self.format, decoded.scene
        frame = compose_frame(clip, scene) if with_frame else None
        layers = None if clip.mask is None else Deferred(lambda: layers_of(scene, clip.width, clip.height))
        return Picture(
            frame, compose_mask(clip, scene), decoded.name, decoded.mask_name, layers, decoded.facts
        )

    def masks(self, decoded: DecodedFrame) -> Array | None:
        """A flat mask, or if layers were asked for, bool (objects, rows, columns)."""
        if not self.gives_layers:
            return compose_mask(self.format, decoded.scene)
        layers = np.zeros((len(self.chosen_ids), self.format.height, self.format.width), bool)
        draw_layers(self.format, decoded.scene, self.chosen_ids, layers)
        return layers

    def hidden_pixels(self, decoded: DecodedFrame) -> int:
        """How many pixels of objects the flat mask lacks."""
        return hidden_pixels(self.format, decoded.scene)


def some_of(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:_MOST_SHOWN])) + " and more" * (len(items) > _MOST_SHOWN)


def check_ids_exist(name: str, wanted: Iterable[int], ids: list[int]) -> None:
    if missing := set(wanted).difference(ids):
        raise VopError(f"{name} has no object {min(missing)}; its ids are: {some_of(ids) or 'none'}")


def frames_within(name: str, count: int, start: int, stop: int | None) -> range:
    if start >= count:
        raise VopError(f"--frames starts at {start}, but {name} has only {count} frames")
    if stop is not None and stop > count:
        notify(f"--frames goes up to {stop}, but {name} ends after {count} frames")
    return range(count)[start:stop]


def open_reader(
    stream: StreamLike,
    *,
    object: Any = None,
    size: tuple[int, int] | None = None,
    stages: int | None = None,
    salvage: bool = False,
    masks_only: bool = False,
    layers: bool = False,
    max_memory: int | None = None,
    jobs: int = 1,
) -> StreamReader:
    """A reader for the decoding flags, checked. `object` is an id or several."""
    objects = None if object is None else frozenset(Several(OBJECT_ID).check("object", object)) or None
    stages = None if stages is None else whole_number("stages", stages, 1, _MOST_STAGES)
    reader = StreamReader(
        stream, Request(Wanted(texture=not masks_only), objects, stages), size, salvage, max_memory
    )
    reader.gives_layers, reader.jobs = layers and reader.format.mask is not None, jobs
    if masks_only and reader.format.mask is None:
        raise VopError(f"{reader.source.name} holds whole frames and no masks; ask for its pictures instead")
    if reader.format.grey_alpha:  # its mask is a plane of the texture
        reader.request = reader.request._replace(wanted=Wanted())
    return reader


def _lost(start: int, stop: int) -> Iterator[DecodedFrame]:
    if start < stop:
        notify(f"lost: frames {start} to {stop - 1}, which are left black, with empty masks")
    return (DecodedFrame(Scene({}), {}) for _ in range(start, stop))
