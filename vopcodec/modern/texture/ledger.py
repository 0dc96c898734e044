"""What a decoded VOP tells `info` and `inspect`."""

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
from vopcodec.modern.texture.canvas import CodedCanvas
from vopcodec.modern.texture.motion import FIELD_BITS, FIELD_ZERO
from vopcodec.modern.texture.quantizer import qp_of
from vopcodec.modern.texture.state import ABSENT, CELL, INTRA, MARGIN, MERGE, TILE
from vopcodec.modern.texture.structure import Step

MACROBLOCK = 16


class Ledger:
    """Turns the range coder's fractions of bits into whole bits that never sum to more than the payload."""

    def __init__(self, payload_bits: int) -> None:
        self.remaining = payload_bits
        self._given = [0] * len(BIT_KINDS)

    def whole_bits(self, totals: Array) -> dict[str, int]:
        """The bits of each kind since the last call, from the running totals."""
        bits = {}
        for index, kind in enumerate(BIT_KINDS):
            bits[kind] = min(int(totals[index]) - self._given[index], self.remaining)
            self._given[index] += bits[kind]
            self.remaining -= bits[kind]
        return bits


def _crop(array: Array, box: Box, side: int) -> Array:
    """The box's part of an array that has an entry for each square of the canvas."""
    return array[
        MARGIN // side : (MARGIN + box.height) // side, MARGIN // side : (MARGIN + box.width) // side
    ]


def _detail(canvas: CodedCanvas, box: Box, kinds: Array, block_bits: Array) -> VopDetail:
    cells = _crop(canvas.cells, box, CELL)
    shown = cells[::2, ::2].copy()
    for other in (cells[::2, 1::2], cells[1::2, ::2], cells[1::2, 1::2]):
        shown = np.where(shown["mode"] == ABSENT, other, shown)
    fields = np.stack([shown["first"], shown["first"] >> FIELD_BITS], axis=-1) % (1 << FIELD_BITS)
    vectors = np.where(shown["mode"][..., None] >= MERGE, (fields - FIELD_ZERO) / 4, 0)
    unmerged = np.full(kinds.shape, -1, np.int8)
    bits = np.rint(_crop(block_bits, box, MACROBLOCK)).astype(np.int64)
    return VopDetail(kinds, unmerged, shown["mode"] == INTRA, vectors, bits)


def describe_vop(canvas: CodedCanvas, step: Step, quantizer: int, block_bits: Array | None) -> VopRecord:
    """A VOP's record without its bits; with `block_bits`, in detail."""
    left, top, width, height = canvas.outline.box
    box = Box(left, top, width + -width % MACROBLOCK, height + -height % MACROBLOCK)
    blocks = _crop(canvas.outline.masks[0], box, 1).reshape(box.height // TILE, TILE, -1, TILE)
    touched, filled = blocks.any(axis=(1, 3)), blocks.all(axis=(1, 3))
    kinds = np.where(filled, INTERIOR, np.where(touched, BOUNDARY, TRANSPARENT)).astype(np.uint8)
    counts = BlockCounts(int(touched.sum()), int((kinds == BOUNDARY).sum()))
    detail = None if block_bits is None else _detail(canvas, box, kinds, block_bits)
    return VopRecord("IPB"[min(step.layer, 2)], round(qp_of(quantizer), 2), box, {}, counts, detail)
