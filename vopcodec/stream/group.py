"""A closed group of frames, between the profiles and the containers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from vopcodec.base.clip import Facts
from vopcodec.base.limits import MAX_GROUP_FRAMES
from vopcodec.base.vop import VopRecord, Wanted
from vopcodec.stream.scene import Scene
from vopcodec.stream.sheet import Sheet


@dataclass
class Group:
    first_frame: int
    frames: int = 0
    sheets: list[Sheet] = field(default_factory=list)  # from the bottom up
    names: list[str] | None = None
    mask_names: list[str] | None = None
    facts: bytes = b""  # packed

    @property
    def payloads(self) -> list[list[bytes]]:
        """By part, then by stage."""
        return [stages for sheet in self.sheets for stages in sheet.payloads.values()]

    @property
    def stages(self) -> int:
        return max(map(len, self.payloads), default=1)


class Span(NamedTuple):
    """The frames of a group."""

    first: int
    frames: int


class Request(NamedTuple):
    wanted: Wanted = Wanted()
    objects: frozenset[int] | None = None
    stages: int | None = None
    facts: bool = True
    needed: range = range(MAX_GROUP_FRAMES)  # of a group's frames; the others may come without samples
    threads: int = 1  # within a group
    ahead: int = 0  # the frames of masks that a thread of their own may decode early


class DecodedFrame(NamedTuple):
    scene: Scene
    records: dict[int, VopRecord]  # with the keys of `Scene.vops`
    name: str | None = None
    mask_name: str | None = None
    facts: Mapping[int, Facts] | None = None


def default_name(frame: int) -> str:
    return f"{frame:05d}"


def filled_names(names: list[str | None], first_frame: int) -> list[str] | None:
    if all(name is None for name in names):
        return None
    return [default_name(first_frame + k) if name is None else name for k, name in enumerate(names)]
