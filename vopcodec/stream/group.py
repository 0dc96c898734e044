"""A closed group of frames, between the profiles and the containers."""

from dataclasses import dataclass, field
from typing import NamedTuple

from vopcodec.base.vop import VopRecord
from vopcodec.classic.decoder import Wanted
from vopcodec.stream.compose import Scene


@dataclass
class Group:
    first_frame: int
    frames: int = 0
    ids: list[int] | None = None  # rising; None when there are many, and only the label map knows them
    label_map: bytes = b""
    payloads: dict[int, list[bytes]] = field(default_factory=dict)  # by id, then by stage
    names: list[str] | None = None
    mask_names: list[str] | None = None

    @property
    def stages(self) -> int:
        return max(map(len, self.payloads.values()), default=1)


class Span(NamedTuple):
    """The frames of a group."""

    first: int
    frames: int


class Request(NamedTuple):
    wanted: Wanted = Wanted()
    object: int | None = None
    stages: int | None = None


class DecodedFrame(NamedTuple):
    scene: Scene
    records: dict[int, VopRecord]
    name: str | None = None
    mask_name: str | None = None


def default_name(frame: int) -> str:
    return f"{frame:05d}"
