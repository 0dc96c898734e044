"""What a parsed VOP tells `info` and `inspect`."""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import (
    BIT_KINDS,
    BOUNDARY,
    INTERIOR,
    TRANSPARENT,
    BlockCounts,
    Box,
    VopDetail,
    VopRecord,
)
from vopcodec.modern.texture.coded_vop import INTRA, MERGE, CodedVop
from vopcodec.modern.texture.geometry import CELL, MARGIN, TILE
from vopcodec.modern.texture.motion import WHOLE_STEP, reference_of, vector_of
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.qp_scale import qp_of

MACROBLOCK = 16
_MODE_NAMES = np.array(["", "intra", "merge", "vector"])

# Places are in the frame. A reference is named by its distance in VOPs, positive if it is earlier; 0 is none.
BLOCK_LIST = np.dtype(
    [
        *((name, int) for name in Box._fields),
        ("mode", _MODE_NAMES.dtype),
        ("references", int, 2),
        ("vectors", float, (2, 2)),  # for each reference, x and y in pixels
        ("has_residual", bool),
        ("bits", float),
    ]
)


class Ledger:
    """Turns the range coder's fractions of bits into whole bits that never sum to more than the payload."""

    def __init__(self, payload_bits: int) -> None:
        self._remaining = payload_bits
        self._given = [0] * len(BIT_KINDS)

    def whole_bits(self, totals: Array) -> dict[str, int]:
        """The bits of each kind since the last call, from the running totals."""
        bits = {}
        for index, kind in enumerate(BIT_KINDS):
            bits[kind] = min(int(totals[index]) - self._given[index], self._remaining)
            self._given[index] += bits[kind]
            self._remaining -= bits[kind]
        return bits


def _crop(array: Array, box: Box, side: int) -> Array:
    """The box's part of an array that has an entry for each square of the canvas."""
    margin = MARGIN // side
    return np.asarray(array)[margin : margin + box.height // side, margin : margin + box.width // side]


def _pooled(array: Array, side: int) -> Array:
    return array.reshape(len(array) // side, side, -1, side).sum(axis=(1, 3))


def _block_list(vop: CodedVop) -> Array:
    """All blocks by their number; the first is the absent one."""
    layout = vop.layout
    column, blocks = layout.blocks.first(layout.count).column, np.zeros(layout.count, BLOCK_LIST)
    blocks["left"], blocks["top"] = (
        column("x").astype(int) + layout.left,
        column("y").astype(int) + layout.top,
    )
    blocks["width"], blocks["height"], blocks["bits"] = column("width"), column("height"), column("bits")
    blocks["mode"], blocks["has_residual"] = _MODE_NAMES[column("mode")], column("coded")
    for half, name in enumerate(("first", "second")):
        moving = np.flatnonzero((column("mode") >= MERGE) & (column(name) >= 0))
        motions: Any = column(name)[moving]
        blocks["references"][moving, half] = np.asarray(layout.distances)[reference_of(motions)]
        blocks["vectors"][moving, half] = np.array(vector_of(motions)).T / WHOLE_STEP
    return blocks


def _detail(vop: CodedVop, box: Box, kinds: Array) -> VopDetail:
    blocks, cells = _block_list(vop), _crop(vop.layout.cells, box, CELL)
    shown = cells[::2, ::2]
    for other in (cells[::2, 1::2], cells[1::2, ::2], cells[1::2, 1::2]):
        shown = np.where(shown, shown, other)
    # A block's bits are shared among its samples.
    samples = _pooled(_crop(vop.luma_mask, box, 1) > 0, CELL)
    per_sample = blocks["bits"] / np.bincount(cells.ravel(), samples.ravel(), len(blocks)).clip(1)
    bits = np.rint(_pooled(per_sample[cells] * samples, MACROBLOCK // CELL)).astype(np.int64)
    is_intra, unmerged = blocks["mode"] == _MODE_NAMES[INTRA], np.full(kinds.shape, -1, np.int8)
    return VopDetail(kinds, unmerged, is_intra[shown], blocks["vectors"][shown, 0], bits, blocks[1:])


def describe_vop(vop: CodedVop, outline: Outline, in_detail: bool) -> VopRecord:
    """A VOP's record, without its bits."""
    left, top, width, height = outline.box
    box = Box(left, top, width + -width % MACROBLOCK, height + -height % MACROBLOCK)
    samples = _crop(outline.counts(), box, TILE)
    kinds = np.where(samples == TILE**2, INTERIOR, np.where(samples, BOUNDARY, TRANSPARENT)).astype(np.uint8)
    counts = BlockCounts(outline.tiles, int((kinds == BOUNDARY).sum()))
    detail = _detail(vop, box, kinds) if in_detail else None
    return VopRecord("IPB"[min(vop.layer, 2)], round(qp_of(vop.quantizers[0]), 2), box, {}, counts, detail)
