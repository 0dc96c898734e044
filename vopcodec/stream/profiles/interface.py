"""A profile takes one part of the picture through one group, to bytes and back."""

import enum
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError
from vopcodec.base.settings import Settings
from vopcodec.base.vop import DecodedVop, ObjectEncoder, Reserve, Shape, Wanted


class Outline(enum.Enum):
    """How a part's decoder comes by its shape."""

    WHOLE = enum.auto()  # it is the whole frame
    GIVEN = enum.auto()  # from the masks, or from what the objects leave
    OWN = enum.auto()  # from its own payload


class Part(NamedTuple):
    """What both sides know of an object, an ignored label or the background."""

    clip: ClipFormat
    outline: Outline
    is_object: bool
    has_texture: bool
    has_alpha: bool
    is_remainder: bool = False  # the background between the objects


class Task(NamedTuple):
    """What only the encoder knows."""

    settings: Settings
    qp: float
    alpha_qp: float
    first_frame: int
    intra_bytes_per_pixel: float | None = None
    threads: int = 1  # that it may use, to the same bytes
    keeps_vops: bool = True  # if not, the encoder may give None for each reconstruction


class Coded(NamedTuple):
    """A part of one group, as its decoder gets it."""

    part: Part
    payloads: Sequence[bytes]  # by stage
    frames: int
    shapes: Callable[[], Iterator[Shape | None]]  # each call starts at the first frame; all None if OWN
    needed: range  # the frames whose samples will be looked at; the others' VOPs may lack them
    threads: int = 1


class Profile(Protocol):
    """A frozen value that holds a coder's switches. Encoders and decoders share no state."""

    name: ClassVar[str]
    codes_shape: ClassVar[bool]  # whether a part's outline can be its OWN
    parameter_tag: ClassVar[int]  # the header's feature that holds the bytes of `store`

    @classmethod
    def plan(cls, settings: Settings, clip: ClipFormat) -> Self:
        """For a new stream."""

    @classmethod
    def restore(cls, switches: int, parameters: bytes, clip: ClipFormat) -> Self:
        """From a header, refusing what is unknown or does not suit the clip."""

    def store(self) -> tuple[int, bytes]:
        """The switches, and any other parameters."""

    @property
    def has_stages(self) -> bool:
        """Whether a part may have several payloads, each of which refines the one before."""

    @property
    def is_lossless(self) -> bool: ...

    def for_recoding(self) -> Self:
        """For samples that it has coded once before, when an edit cuts their group."""

    def describe(self) -> dict[str, Any]:
        """For `info`."""

    def encoder(self, part: Part, task: Task) -> ObjectEncoder: ...

    def decode(self, coded: Coded, wanted: Wanted, reserve: Reserve) -> Iterator[DecodedVop]:
        """One result for each frame. Between results it should hold nothing of a box's size."""


def needs_newer_version(what: str) -> VopError:
    return VopError(f"the stream uses {what}, which this version of vopcodec does not know; upgrade vopcodec")


def check_switches(switches: int, known: int) -> None:
    if unknown := switches & ~known:
        raise needs_newer_version(f"coding tool {unknown.bit_length() - 1}")
