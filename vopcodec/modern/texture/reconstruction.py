"""From a VOP's blocks and levels to its samples. The encoder rebuilds its blocks with the same code."""

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined, outlined
from vopcodec.compiler.integers import clip
from vopcodec.modern.texture.coded_vop import (
    ABSENT,
    INTRA,
    Block,
    CodedVop,
    SpareFootprints,
    area_of,
    centre_of,
    fetch_levels,
    footprints_of,
    has_residual,
    is_chroma,
    moves_at,
    neighbour_along,
    quantizer_of,
    share_of,
)
from vopcodec.modern.texture.geometry import LANES, Area, Patch, row_at, start_in
from vopcodec.modern.texture.motion import WHOLE_STEP, reference_of, vector_of
from vopcodec.modern.texture.prediction import Borrowed, Predictor, Scene, predict
from vopcodec.modern.texture.syntax.levels import TRELLIS_QUANTIZER
from vopcodec.modern.texture.tools.chroma_from_luma import add_share, sum_quads
from vopcodec.modern.texture.tools.deblocking import filter_edge, limits_for
from vopcodec.modern.texture.tools.footprint import Footprint, is_boundary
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
    start, samples, stride, peak = start_in(plane, area_of(block)), plane.samples, plane.stride, plane.peak
    is_full, height = footprint.width >= LANES and not is_boundary(footprint), footprint.height
    for x in range(0, footprint.width, LANES):
        for y in range(height):
            row, at = row_at(prediction, x, y), start + y * stride + x
            if is_coded:
                row = v.clamp(row + row_at(residual, x, y), 0, peak)
            if not is_full:
                row = v.where(row_at(footprint.inside, x, y) < 0, row, v.load(samples, at, LANES))
            v.store(samples, at, row)


@helper
def keep_luma_residual(scene: Scene, block: Block, footprint: Footprint, prediction: Patch) -> None:
    """Call it once for each block whose luma has a residual, when that is rebuilt."""
    luma, kept = scene.planes[0], scene.luma_residual
    for y in range(footprint.height if len(kept) else 0):
        for x in range(0, footprint.width, LANES):
            at = start_in(luma, area_of(block)) + y * luma.stride + x
            residual = (v.load(luma.samples, at, LANES) - row_at(prediction, x, y)) & row_at(
                footprint.inside, x, y
            )
            v.store(kept, at, v.load(kept, at, LANES) | residual)


@inlined
def sum_luma_residual(scene: Scene, block: Block, out: Patch) -> None:
    luma = scene.planes[0]
    sum_quads(scene.luma_residual, start_in(luma, area_of(block)), luma.stride, block.height >> 1, out)


@entry
def rebuild_blocks(scene: Scene) -> None:
    vop, spares, borrowed, prediction, levels = scene.vop, SpareFootprints(), Borrowed(), Patch(), Levels()
    levels_at, sums = 0, Patch()
    for number in range(1, vop.layout.count):
        block = vop.layout.blocks[number]
        luma, chroma = footprints_of(vop, block, spares.both)
        borrowed.has_edges = borrowed.has_overlaps = False
        for plane in range(vop.plane_count):
            predict(Predictor(scene, block, luma, borrowed), plane, True, prediction)
            if is_chroma(vop, plane) and share_of(block, plane):
                sum_luma_residual(scene, block, sums)
                add_share(sums, share_of(block, plane), chroma.height, scene.planes[plane].peak, prediction)
            if has_residual(block, plane):
                levels_at = fetch_levels(vop.residuals, levels_at, levels)
            rebuild_plane(scene, block, plane, chroma if is_chroma(vop, plane) else luma, prediction, levels)
            if plane == 0 and has_residual(block, 0):
                keep_luma_residual(scene, block, luma, prediction)


@inlined
def _differs(first: int, second: int) -> bool:
    (x, y), (other_x, other_y) = vector_of(first), vector_of(second)
    return (
        reference_of(first) != reference_of(second)
        or max(abs(x - other_x), abs(y - other_y)) > WHOLE_STEP // 2
    )


@inlined
def _moves_apart(before: Block, after: Block) -> bool:
    x, y = centre_of(area_of(after))
    first, second = moves_at(before, x, y)
    return _differs(first.motion, after.first) or _differs(second.motion, after.second)


@inlined
def _strength(before: Block, after: Block, plane: int, moves_apart: bool) -> int:
    if before.mode == INTRA or after.mode == INTRA:
        return _INTRA_STRENGTH
    if has_residual(before, plane) or has_residual(after, plane):
        return _RESIDUAL_STRENGTH
    return _MOTION_STRENGTH if moves_apart else 0


@inlined
def _edge_step(vop: CodedVop, before: Block, after: Block, plane: int) -> int:
    luma = (quantizer_of(vop, before, 0) + quantizer_of(vop, after, 0)) >> 1
    return STEPS[clip(luma + vop.quantizers[plane] - vop.quantizers[0], 0, MAX_QUANTIZER)]


@inlined
def _deblock_stretch(scene: Scene, before: Block, after: Block, stretch: Area, is_upright: bool) -> None:
    """Filter the edge that two blocks share. The stretch is that part of the later one."""
    side = min(before.width, after.width) if is_upright else min(before.height, after.height)
    moves_apart = _moves_apart(before, after)
    for index in range(len(scene.planes)):
        plane, strength = scene.planes[index], _strength(before, after, index, moves_apart)
        if strength:
            limits = limits_for(plane, _edge_step(scene.vop, before, after, index), strength, side)
            length = (stretch.height if is_upright else stretch.width) >> plane.shift
            filter_edge(plane, start_in(plane, stretch), length, is_upright, limits)


@entry
def deblock(scene: Scene) -> None:
    layout = scene.vop.layout
    for is_upright in (True, False):
        for number in range(1, layout.count):
            block, done = layout.blocks[number], 0
            while done < (block.height if is_upright else block.width):
                before, length = neighbour_along(layout, block, done, not is_upright)
                if before.mode != ABSENT:
                    x, y = (block.x, block.y + done) if is_upright else (block.x + done, block.y)
                    _deblock_stretch(scene, before, block, Area(x, y, length, length), is_upright)
                done += length
