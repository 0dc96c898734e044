"""From a VOP's blocks and levels to its samples. The encoder rebuilds its blocks with the same code."""

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined, outlined
from vopcodec.compiler.integers import clip
from vopcodec.modern.texture.coded_vop import (
    INTRA,
    Block,
    CodedVop,
    SpareFootprints,
    area_of,
    fetch_levels,
    footprints_of,
    has_residual,
    is_chroma,
    quantizer_of,
)
from vopcodec.modern.texture.geometry import CELL, LANES, Patch, Plane, row_at, start_in
from vopcodec.modern.texture.motion import reference_of, vector_of
from vopcodec.modern.texture.prediction import Borrowed, Predictor, Scene, predict
from vopcodec.modern.texture.syntax.levels import TRELLIS_QUANTIZER
from vopcodec.modern.texture.tools.deblocking import filter_edge, limits_for
from vopcodec.modern.texture.tools.footprint import Footprint
from vopcodec.modern.texture.tools.quantizer import MAX_QUANTIZER, STEPS, Levels, dequantize
from vopcodec.modern.texture.tools.transform import Spectrum, inverse_transform

_INTRA_STRENGTH, _RESIDUAL_STRENGTH, _MOTION_STRENGTH = 13, 9, 6


@outlined
def rebuild_plane(
    scene: Scene, block: Block, index: int, footprint: Footprint, prediction: Patch, levels: Levels
) -> None:
    """Add a plane's residual, if it has one, to its prediction, and put the result on the canvas."""
    vop, plane, residual, is_coded = scene.vop, scene.planes[index], Patch(), has_residual(block, index)
    if is_coded:
        spectrum, step = Spectrum(), STEPS[quantizer_of(vop, block, index)]
        dequantize(levels, footprint, step, (vop.tools & TRELLIS_QUANTIZER) != 0, spectrum)
        inverse_transform(spectrum, footprint, 0 if index else block.transform, plane.depth, residual)
    start = start_in(plane, area_of(block))
    for y in range(footprint.height):
        for x in range(0, footprint.width, LANES):
            row, at = row_at(prediction, x, y), start + y * plane.stride + x
            if is_coded:
                row = v.clamp(row + row_at(residual, x, y), 0, plane.peak)
            inside = row_at(footprint.inside, x, y) < 0
            v.store(plane.samples, at, v.where(inside, row, v.load(plane.samples, at, LANES)))


@entry
def rebuild_blocks(scene: Scene) -> None:
    vop, spares, borrowed, prediction, levels = scene.vop, SpareFootprints(), Borrowed(), Patch(), Levels()
    levels_at = 0
    for number in range(1, vop.layout.count):
        block = vop.layout.blocks[number]
        luma, chroma = footprints_of(vop, block, spares.both)
        borrowed.has_edges = borrowed.has_overlaps = False
        for plane in range(vop.plane_count):
            predict(Predictor(scene, block, luma, borrowed), plane, True, prediction)
            if has_residual(block, plane):
                levels_at = fetch_levels(vop.residuals, levels_at, levels)
            rebuild_plane(scene, block, plane, chroma if is_chroma(vop, plane) else luma, prediction, levels)


@inlined
def _differs(first: int, second: int) -> bool:
    (x, y), (other_x, other_y) = vector_of(first), vector_of(second)
    return reference_of(first) != reference_of(second) or max(abs(x - other_x), abs(y - other_y)) > 2


@inlined
def _strength(before: Block, after: Block, plane: int) -> int:
    if before.mode == INTRA or after.mode == INTRA:
        return _INTRA_STRENGTH
    if has_residual(before, plane) or has_residual(after, plane):
        return _RESIDUAL_STRENGTH
    moves_apart = _differs(before.first, after.first) or _differs(before.second, after.second)
    return _MOTION_STRENGTH if moves_apart else 0


@inlined
def _edge_step(vop: CodedVop, before: Block, after: Block, plane: int) -> int:
    luma = (quantizer_of(vop, before, 0) + quantizer_of(vop, after, 0)) >> 1
    return STEPS[clip(luma + vop.quantizers[plane] - vop.quantizers[0], 0, MAX_QUANTIZER)]


@helper
def _deblock_side(vop: CodedVop, index: int, plane: Plane, block: Block, is_upright: bool) -> None:
    """Filter a block's left edge, or its top edge, a cell at a time."""
    layout, column, row = vop.layout, block.x >> 2, block.y >> 2
    start, length = start_in(plane, area_of(block)), CELL >> plane.shift
    for cell in range((block.height if is_upright else block.width) >> 2):
        number = layout.cells[row + cell, column - 1] if is_upright else layout.cells[row - 1, column + cell]
        before = layout.blocks[number]
        strength = _strength(before, block, index) if number else 0
        if strength:
            side = min(before.width, block.width) if is_upright else min(before.height, block.height)
            limits = limits_for(plane, _edge_step(vop, before, block, index), strength, side)
            at = start + cell * length * (plane.stride if is_upright else 1)
            filter_edge(plane, at, length, is_upright, limits)


@entry
def deblock(scene: Scene) -> None:
    vop = scene.vop
    for index in range(vop.plane_count):
        for is_upright in (True, False):
            for number in range(1, vop.layout.count):
                _deblock_side(vop, index, scene.planes[index], vop.layout.blocks[number], is_upright)
