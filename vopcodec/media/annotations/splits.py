"""A file that may describe many clips, as a data set's split does."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.media.annotations.fields import key_of, located
from vopcodec.media.annotations.model import Annotations
from vopcodec.media.naming import listing


class Split(ABC):
    """Reading leaves it unchanged, so one parse serves all its clips."""

    def __init__(self, names: Sequence[str], ids: Sequence[Any]) -> None:
        repeats = Counter(names)
        self.names = [n if repeats[n] == 1 else f"{n}_{id}" for n, id in zip(names, ids, strict=True)]
        self._index = {key_of(id): index for index, id in enumerate(ids)}
        self._named = {name: index for index, name in enumerate(self.names)}

    @abstractmethod
    def _read(self, index: int, size: tuple[int, int] | None) -> Annotations: ...

    def _read_unnamed(self, size: tuple[int, int] | None) -> Annotations:
        if len(self.names) > 1:
            raise VopError(
                f"it describes {len(self.names)} videos ({listing(self.names)}); "
                "choose one with --video, or take all with --recursive"
            )
        return self._read(0, size)

    def _find(self, video: str) -> int:
        if video in self._named:
            return self._named[video]
        by_end = [index for name, index in self._named.items() if name.endswith(f"/{video}")]
        if len(by_end) == 1:
            return by_end[0]
        if key_of(video) not in self._index:
            raise VopError(f"it has no video {video!r}; give --video an id, or one of {listing(self.names)}")
        return self._index[key_of(video)]

    def read(self, video: str | None, size: tuple[int, int] | None) -> Annotations:
        if not self.names:
            raise VopError("it has no masks; check how it was made")
        if video is None:
            return self._read_unnamed(size)
        index = self._find(video)
        with located(f"video {self.names[index]}"):
            return self._read(index, size)
