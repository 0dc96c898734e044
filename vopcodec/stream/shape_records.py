"""Ledger rows for masks that are coded together, so that their objects share the bits."""

import numpy as np

from vopcodec.base.vop import BOUNDARY, INTERIOR, TRANSPARENT, BlockCounts, Box, Shape, VopDetail, VopRecord
from vopcodec.stream.layouts import Layout

_MACROBLOCK, _BLOCK = 16, 8


def _shape_record(shape: Shape, is_first: bool, detail: bool) -> VopRecord:
    left, top, width, height = shape.box
    x, y = left % 2, top % 2
    columns, rows = -(-(x + width) // _MACROBLOCK), -(-(y + height) // _MACROBLOCK)
    box = Box(left - x, top - y, _MACROBLOCK * columns, _MACROBLOCK * rows)
    inside = np.zeros((box.height, box.width), np.uint8)
    inside[y : y + height, x : x + width] = shape.mask
    by_row = np.bitwise_count(inside.view(np.uint64)) // _BLOCK  # INSIDE has eight bits set
    counts = by_row.reshape(2 * rows, _BLOCK, 2 * columns).sum(axis=1)
    kinds = np.where(counts == _BLOCK**2, INTERIOR, np.where(counts, BOUNDARY, TRANSPARENT)).astype(np.uint8)
    blocks = BlockCounts(int(np.count_nonzero(counts)), int(np.count_nonzero(kinds == BOUNDARY)))
    record = VopRecord("I" if is_first else "P", None, box, {}, blocks)
    if detail:
        unmerged, still = np.full(kinds.shape, -1, np.int8), np.zeros((*kinds.shape, 2))
        record.detail = VopDetail(
            kinds, unmerged, np.zeros(kinds.shape, bool), still, np.zeros((rows, columns), int)
        )
    return record


def add_shape_records(
    records: dict[int, VopRecord], layout: Layout, listed: list[int], *, is_first: bool, detail: bool
) -> None:
    """Give every object a row, and a share of the frame's bits that follows its boundary blocks.

    The few bits of a frame with no object go to no row.
    """
    layers = layout.layers
    for label in layers:
        hidden = records.get(label)
        if hidden is None or hidden.box is None:
            records[label] = _shape_record(layers[label], is_first, detail)
            records[label].bits = {} if hidden is None else hidden.bits
    weights = np.cumsum([0, *(records[label].blocks.boundary + 1 for label in layers)])
    shares = np.diff(layout.bits * weights // max(1, weights[-1])).tolist()
    for label, share in zip(layers, shares, strict=True):
        records[label].bits["shape"] = records[label].bits.get("shape", 0) + share
    for label in listed:
        records.setdefault(label, VopRecord("-", None, None, {}, BlockCounts()))
