"""When groups get encoded: as their frames arrive, or on threads. `rate_control` has two more ways."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from vopcodec.base.clip import Picture
from vopcodec.base.threads import Mapper
from vopcodec.stream.group import Group
from vopcodec.stream.group_encoder import GroupEncoder, Observer
from vopcodec.stream.recipe import Recipe
from vopcodec.stream.scene import Scene


class Packer(Protocol):
    size: int  # the bytes written so far

    def size_of(self, group: Group) -> int: ...
    def add(self, group: Group, last: bool) -> None: ...
    def close(self) -> None: ...


class Schedule(Protocol):
    def add(self, picture: Picture) -> None: ...
    def finish(self) -> None: ...


class Encoded(NamedTuple):
    group: Group
    observed: list[tuple[Picture, Scene]]


@dataclass(frozen=True)
class Line:
    """What every schedule works with."""

    recipe: Recipe
    packer: Packer
    observer: Observer | None
    mapper: Mapper

    def encode(self, recipe: Recipe, first_frame: int, pictures: list[Picture]) -> Encoded:
        observed: list[tuple[Picture, Scene]] = []
        keep = None if self.observer is None else lambda *pair: observed.append(pair)
        encoder = GroupEncoder(recipe, first_frame, keep, self.mapper)
        for picture in pictures:
            encoder.add(picture)
        return Encoded(encoder.finish(), observed)

    def deliver(self, encoded: Encoded, last: bool) -> None:
        self.packer.add(encoded.group, last)
        if self.observer is not None:
            for pair in encoded.observed:
                self.observer(*pair)


class AsTheyCome:
    """Holds no more frames than the profile looks ahead."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._encoder = GroupEncoder(line.recipe, 0, line.observer, line.mapper)

    def add(self, picture: Picture) -> None:
        line, done = self._line, self._encoder
        if done.frames == line.recipe.settings.gop:
            line.packer.add(done.finish(), last=False)
            self._encoder = GroupEncoder(
                line.recipe, done.first_frame + done.frames, line.observer, line.mapper
            )
        self._encoder.add(picture)

    def finish(self) -> None:
        self._line.packer.add(self._encoder.finish(), last=True)


class OnThreads:
    """Holds a group of frames for each thread, and one more. The last group gets the idle threads."""

    def __init__(self, line: Line, pool: ThreadPoolExecutor) -> None:
        self._line, self._pool = line, pool
        self._pictures: list[Picture] = []
        self._first_frame = 0
        self._running: deque[Future[Encoded]] = deque()

    def _submit(self, last: bool = False) -> None:
        while len(self._running) >= self._line.recipe.settings.jobs:
            self._line.deliver(self._running.popleft().result(), last=False)
        recipe = self._line.recipe
        busy = sum(not work.done() for work in self._running)
        recipe = replace(recipe, threads=recipe.threads - busy if last else 1)
        self._running.append(self._pool.submit(self._line.encode, recipe, self._first_frame, self._pictures))
        self._first_frame, self._pictures = self._first_frame + len(self._pictures), []

    def add(self, picture: Picture) -> None:
        if len(self._pictures) == self._line.recipe.settings.gop:
            self._submit()
        self._pictures.append(picture)

    def finish(self) -> None:
        self._submit(last=True)
        while self._running:
            self._line.deliver(self._running.popleft().result(), last=not self._running)
