"""Ledger rows for a label map, whose bits all its objects share."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import BOUNDARY, INTERIOR, TRANSPARENT, BlockCounts, Box, VopDetail, VopRecord

_MACROBLOCK, _BLOCK = 16, 8


def _shape_record(labels: Array, label: int, tight: Box, is_first: bool, detail: bool) -> VopRecord:
    left, top = tight.left - tight.left % 2, tight.top - tight.top % 2
    columns, rows = (
        -(-extent // _MACROBLOCK)
        for extent in (tight.left + tight.width - left, tight.top + tight.height - top)
    )
    box = Box(left, top, _MACROBLOCK * columns, _MACROBLOCK * rows)
    inside = np.zeros((box.height, box.width), bool)
    visible = labels[top : top + box.height, left : left + box.width]
    inside[: visible.shape[0], : visible.shape[1]] = visible == label
    counts = inside.reshape(2 * rows, _BLOCK, 2 * columns, _BLOCK).sum(axis=(1, 3))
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
    records: dict[int, VopRecord],
    labels: Array,
    boxes: dict[int, Box],
    bits: int,
    *,
    is_first: bool,
    detail: bool,
) -> None:
    """Give every object a row, and a share of the frame's bits that follows its boundary blocks.

    The few bits of a frame with no object go to no row.
    """
    for label, box in boxes.items():
        if label not in records:
            records[label] = _shape_record(labels, label, box, is_first, detail)
    weights = np.cumsum([0, *(records[label].blocks.boundary + 1 for label in boxes)])
    for label, share in zip(boxes, np.diff(bits * weights // max(1, weights[-1])).tolist(), strict=True):
        records[label].bits["shape"] = records[label].bits.get("shape", 0) + share
