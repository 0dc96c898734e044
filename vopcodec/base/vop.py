"""One object in one frame, as both profiles take it and give it back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from vopcodec.base.arrays import Array

INSIDE = 255  # a mask's value on the object, so that AND selects the object's samples

TRANSPARENT, BOUNDARY, INTERIOR = range(3)  # the kinds of block


class Box(NamedTuple):
    """A rectangle in the frame, in luma pixels."""

    left: int
    top: int
    width: int
    height: int


class Shape(NamedTuple):
    """Where an object is: its tight box, and that box's contiguous uint8 mask of 0 and INSIDE."""

    box: Box
    mask: Array


class Source(NamedTuple):
    """What an encoder gets of an object in one frame. It may keep the arrays, and never changes them.

    `planes` are the whole frame's, contiguous: Y, or Y, U and V, then alpha if the clip has it.
    """

    shape: Shape
    planes: tuple[Array, ...]


class Vop(NamedTuple):
    """A decoded object. The box starts at even coordinates, and may stick out of the frame.

    `mask` (0 and INSIDE) and `planes` (in the order of `Source`) cover the box, and may be views.
    Samples outside the mask mean nothing. Whoever made the arrays does not change them afterwards.
    """

    box: Box
    mask: Array
    planes: tuple[Array, ...]


class BlockCounts(NamedTuple):
    """Numbers of 8x8 luma blocks."""

    object: int = 0
    boundary: int = 0
    merged: int = 0


class VopDetail(NamedTuple):
    """What a VOP's blocks do. The first four arrays have one entry for each 8x8 luma block of the box."""

    kinds: Array  # TRANSPARENT, BOUNDARY or INTERIOR
    merged_into: Array  # the block of the same macroblock (0 to 3) that carries this one, or -1
    intra: Array  # bool
    vectors: Array  # (rows, columns, 2): x and y in pixels
    macroblock_bits: Array  # one entry for each 16x16 block of the box
    blocks: Array | None = None  # where blocks vary in size, a record of each: see `BLOCK_LIST`


@dataclass
class VopRecord:
    """What the parser found in one VOP. `bits` maps kinds of `BIT_KINDS` to whole numbers of bits."""

    type: str  # "I", "P", "B", or "-" where the object is absent
    qp: float | None
    box: Box | None
    bits: dict[str, int]
    blocks: BlockCounts
    detail: VopDetail | None = None


BIT_KINDS = (
    "container",
    "headers",
    "shape",
    "modes",
    "motion",
    "luma_interior",
    "luma_boundary",
    "chroma",
    "alpha",
    "intra_coder",
)


class Wanted(NamedTuple):
    """How much work a reader asks for; masks always come."""

    texture: bool = True
    records: bool = False
    detail: bool = False


# A decoder tells it how many bytes it is about to hold in all, and gets a VopError if that is too many.
Reserve = Callable[[int], None]


class DecodedVop(NamedTuple):
    vop: Vop | None
    record: VopRecord | None


class ObjectEncoder(Protocol):
    """Codes one object through one closed group of frames."""

    def add(self, source: Source | None) -> list[Vop | None]:
        """Take the next frame (None: absent), and give the reconstructions now ready, in display order."""

    def flush(self) -> list[Vop | None]:
        """End the group, and give the reconstructions still held back."""

    def payloads(self) -> list[bytes]:
        """After `flush`: the object's bytes, then those of any later progressive stages."""
