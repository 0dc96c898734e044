"""One block from start to end. Encoder and decoder both go through these steps."""

import numpy as np

from vopcodec.base.vop import BIT_KINDS
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, count_ones
from vopcodec.modern.texture.inter import predict_inter
from vopcodec.modern.texture.intra import predict_intra
from vopcodec.modern.texture.levels import MAX_QUANTIZER, clear_levels, code_levels, dequantize
from vopcodec.modern.texture.model import charge
from vopcodec.modern.texture.motion import NO_MOTION, list_candidates
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import (
    ABSENT,
    AREA,
    CELL,
    INTRA,
    MASK,
    PITCH,
    PREDICTION,
    READ,
    RESIDUAL,
    TREE,
    block_start,
    cell_at,
    footprint_of,
    is_boundary,
)
from vopcodec.modern.texture.syntax import (
    MODE_BITS,
    code_coded_planes,
    code_prediction,
    code_transform,
)
from vopcodec.modern.texture.transform import inverse_transform

_INTERIOR_BITS, _BOUNDARY_BITS, _CHROMA_BITS, _ALPHA_BITS = (
    BIT_KINDS.index(kind) for kind in ("luma_interior", "luma_boundary", "chroma", "alpha")
)
_LANES = np.arange(TREE, dtype=np.uint8)


@helper
def trace_footprint(vop: Record, plane: int) -> None:
    """Find the object's samples in the block. The MASK area gets -1 on them, and 0 up to whole 8x8 tiles."""
    shift, mask = vop.shifts[plane], vop.masks[plane]
    footprint, start = vop.footprints[shift], block_start(vop, plane)
    footprint.width, footprint.height = vop.block.width >> shift, vop.block.height >> shift
    footprint.count = footprint.bands = 0
    footprint.has_scan = False
    v.store(footprint.columns, 0, v.splat(0, np.int64, TREE))
    within = v.where(v.load(_LANES, 0, TREE) < footprint.width, v.splat(255, np.uint8, TREE), 0)
    for y in range(footprint.height):
        inside = v.reinterpret(v.load(bytes_of(mask), start + y * mask.stride, TREE) & within, np.int8)
        v.store(vop.samples, MASK + shift * AREA + y * PITCH, v.convert(inside, np.int16))
        footprint.rows[y] = v.bitmask(inside < 0)
        length = count_ones(footprint.rows[y])
        if length:
            footprint.columns[length - 1] |= 1 << y
        footprint.count += length
        footprint.bands = max(footprint.bands, length)
    for y in range(footprint.height, 8):
        v.store(vop.samples, MASK + shift * AREA + y * PITCH, v.splat(0, np.int16, TREE))
    for band in range(footprint.bands - 2, -1, -1):
        footprint.columns[band] |= footprint.columns[band + 1]


@inlined
def place_block(vop: Record, x: int, y: int, width: int, height: int) -> None:
    vop.block.x, vop.block.y, vop.block.width, vop.block.height = x, y, width, height


@helper
def open_block(vop: Record) -> None:
    """Gather all that does not depend on the block's mode."""
    block = vop.block
    block.mode, block.choice, block.coded, block.transform = ABSENT, 0, 0, 0
    block.first = block.second = NO_MOTION
    block.quantizer = clip(vop.quantizers[0] + vop.offset, 0, MAX_QUANTIZER)
    vop.has_edges = vop.has_overlap = False
    for plane in range(min(vop.plane_count, 2)):
        trace_footprint(vop, plane)
    # Each neighbour is the coded block furthest along its side.
    vop.left, vop.above = cell_at(vop, block.x - 1, block.y), cell_at(vop, block.x, block.y - 1)
    for y in range(block.y + CELL, block.y + block.height, CELL):
        if cell_at(vop, block.x - 1, y).mode != ABSENT:
            vop.left = cell_at(vop, block.x - 1, y)
    for x in range(block.x + CELL, block.x + block.width, CELL):
        if cell_at(vop, x, block.y - 1).mode != ABSENT:
            vop.above = cell_at(vop, x, block.y - 1)
    if vop.reference_count:
        list_candidates(vop)


@helper
def code_block(vop: Record) -> None:
    code_prediction(vop)
    code_coded_planes(vop)
    code_transform(vop)
    charge(vop, MODE_BITS)
    for plane in range(vop.plane_count):
        if (vop.block.coded >> plane) & 1:
            if vop.action == READ:
                clear_levels(vop, plane)
            code_levels(vop, plane)
            luma_kind = _BOUNDARY_BITS if is_boundary(vop) else _INTERIOR_BITS
            charge(vop, _CHROMA_BITS if vop.shifts[plane] else _ALPHA_BITS if plane else luma_kind)


@inlined
def predict(vop: Record, plane: int) -> None:
    if vop.block.mode == INTRA:
        predict_intra(vop, plane)
    else:
        predict_inter(vop, plane, plane == 0)


@helper
def reconstruct(vop: Record) -> None:
    """Add the residuals to the predictions, and put the object's samples on the canvas."""
    samples = vop.samples
    for plane in range(vop.plane_count):
        footprint, is_coded = footprint_of(vop, plane), (vop.block.coded >> plane) & 1
        if is_coded:
            dequantize(vop, plane)
            inverse_transform(vop, footprint, 0 if plane else vop.block.transform)
        pixels, start, stride = bytes_of(vop.planes[plane]), block_start(vop, plane), vop.planes[plane].stride
        for y in range(footprint.height):
            for x in range(0, footprint.width, 16):
                at, to = y * PITCH + x, start + y * stride + x
                row = v.load(samples, PREDICTION + plane * AREA + at, 16)
                if is_coded:
                    row = v.clamp(row + v.load(samples, RESIDUAL + at, 16), 0, 255)
                inside = v.load(samples, MASK + vop.shifts[plane] * AREA + at, 16) < 0
                v.store(pixels, to, v.where(inside, v.convert(row, np.uint8), v.load(pixels, to, 16)))
