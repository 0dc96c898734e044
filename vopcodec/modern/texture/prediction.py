"""Predict one block: find what its mode names, and hand that to the tools."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.structs import Struct, Structs, held, inline
from vopcodec.modern.texture.coded_vop import (
    INTRA,
    MERGE,
    Block,
    CodedVop,
    Layout,
    area_of,
    centre_of,
    moves_at,
    moves_of,
    neighbour_along,
)
from vopcodec.modern.texture.geometry import (
    CELL,
    FINE_DEPTH,
    LANES,
    MAX_PLANES,
    Area,
    Patch,
    Picture,
    Plane,
    area_in,
    area_in_frame,
    put_row,
    rounded,
    row_at,
)
from vopcodec.modern.texture.motion import NO_MOTION, NO_WARP, Move, Moves, is_pair, reference_of
from vopcodec.modern.texture.tools.flow import add_flow
from vopcodec.modern.texture.tools.footprint import Footprint, is_boundary
from vopcodec.modern.texture.tools.gradients import Pair
from vopcodec.modern.texture.tools.intra import CORNER_CELL, Edge, gather_edge, predict_intra
from vopcodec.modern.texture.tools.overlap import MAX_REACH, Overlap, add_strip, blend, clear_overlap
from vopcodec.modern.texture.tools.shape_weights import moved_mask, prefer_object
from vopcodec.modern.texture.tools.warping import predict_move

_OVERLAP, _OPTICAL_FLOW = int(ModernTool.OVERLAP), int(ModernTool.OPTICAL_FLOW)
_SHAPE_WEIGHTS = int(ModernTool.SHAPE_WEIGHTS)


class Scene(Struct, frozen=True):
    """A VOP, the planes on which it is rebuilt, and the pictures that it predicts from."""

    vop: CodedVop
    planes: tuple[Plane, ...]
    references: tuple[Picture, ...]
    luma_residual: Array = held(np.int16)  # laid out like luma; empty if no tool reads it


class Borrowed(Struct):
    """What a block takes from its neighbours. It is found once, however many modes the encoder tries."""

    has_edges: bool
    has_overlaps: bool
    edges: Structs[Edge] = inline(Edge, MAX_PLANES)
    overlaps: Structs[Overlap] = inline(Overlap, MAX_PLANES)


class Predictor(NamedTuple):
    scene: Scene
    block: Block
    luma: Footprint
    borrowed: Borrowed


@inlined
def _decoded_cells(layout: Layout, block: Block) -> int:
    """A bit for each cell along the block's edge that comes before it."""
    decoded, reach = 0, (block.width + block.height) // CELL
    for along in range(-reach, reach + 1):
        number = layout.cells[(block.y >> 2) - 1 + max(-along, 0), (block.x >> 2) - 1 + max(along, 0)]
        decoded |= (0 < number < block.number) << (CORNER_CELL + along)
    return decoded


@helper
def _gather_edges(predictor: Predictor) -> None:
    scene, block, _, borrowed = predictor
    decoded = _decoded_cells(scene.vop.layout, block)
    for index in range(len(scene.planes)):
        plane = scene.planes[index]
        gather_edge(plane, area_in(plane, area_of(block)), decoded, borrowed.edges[index])
    borrowed.has_edges = True


@helper
def _fetch(predictor: Predictor, plane: int, moves: Moves, area: Area, room: Pair) -> Pair:
    """Predict an area of the frame by the block's own moves, or a neighbour's."""
    references = predictor.scene.references
    first = references[reference_of(moves[0].motion)].planes[plane]
    predict_move(first, area, moves[0], room.first)
    if not is_pair(moves):
        return Pair(room.first, room.first)
    second = references[reference_of(moves[1].motion)].planes[plane]
    predict_move(second, area, moves[1], room.second)
    if predictor.scene.vop.tools & _SHAPE_WEIGHTS and is_boundary(predictor.luma):
        masks = moved_mask(first, area, moves[0].motion), moved_mask(second, area, moves[1].motion)
        prefer_object(room.first, room.second, masks, area)
    return room


@helper
def _overlap_neighbour(
    predictor: Predictor, neighbour: Block, start: int, length: int, from_above: bool
) -> None:
    """Let a neighbour's motion reach into the block, along a stretch of their common edge."""
    scene, block, _, borrowed = predictor
    room = Pair(Patch(), Patch())
    reach = min((block.height if from_above else block.width) >> 1, MAX_REACH)
    in_luma = Area(start, 0, length, reach) if from_above else Area(0, start, reach, length)
    x, y = centre_of(in_luma)
    first, second = moves_at(neighbour, block.x + x, block.y + y)
    moves = Move(first.motion, NO_WARP), Move(second.motion, NO_WARP)
    for index in range(len(scene.planes)):
        plane = scene.planes[index]
        strip, whole = area_in(plane, in_luma), area_in_frame(plane, area_of(block))
        area = Area(whole.x + strip.x, whole.y + strip.y, strip.width, strip.height)
        pair = _fetch(predictor, index, moves, area, room)
        add_strip(pair, strip, from_above, plane, borrowed.overlaps[index])


@outlined
def _gather_overlaps(predictor: Predictor) -> None:
    scene, block, _, borrowed = predictor
    borrowed.has_overlaps = True
    for index in range(len(scene.planes)):
        shift = scene.planes[index].shift
        clear_overlap(borrowed.overlaps[index], block.width >> shift, block.height >> shift)
    for from_above in (True, False):
        start, side = 0, block.width if from_above else block.height
        while start < side:
            neighbour, length = neighbour_along(scene.vop.layout, block, start, from_above)
            if neighbour.mode >= MERGE:
                _overlap_neighbour(predictor, neighbour, start, length, from_above)
            start += length


@inlined
def _lies_between(layout: Layout, block: Block) -> bool:
    if block.second == NO_MOTION:
        return False
    return layout.distances[reference_of(block.first)] * layout.distances[reference_of(block.second)] < 0


@inlined
def _mean_row(pair: Pair, x: int, y: int) -> Vector:
    return (row_at(pair.first, x, y) + row_at(pair.second, x, y)) >> 1


@inlined
def _predict_inter(predictor: Predictor, index: int, is_exact: bool, out: Patch) -> None:
    scene, block, luma, borrowed = predictor
    plane = scene.planes[index]
    area = area_in_frame(plane, area_of(block))
    pair = _fetch(predictor, index, moves_of(block), area, Pair(Patch(), Patch()))
    mixed = pair
    if scene.vop.tools & _OVERLAP:
        if not borrowed.has_overlaps:
            _gather_overlaps(predictor)
        blend(pair, borrowed.overlaps[index], area.width, area.height, out)
        mixed = Pair(out, out)
    if is_exact and index == 0 and scene.vop.tools & _OPTICAL_FLOW and _lies_between(scene.vop.layout, block):
        for x in range(0, area.width, LANES):
            for y in range(area.height):
                put_row(out, x, y, _mean_row(mixed, x, y))
        add_flow(pair, luma, out)
        mixed = Pair(out, out)
    spare_bits, peak = FINE_DEPTH - plane.depth, plane.peak
    for x in range(0, area.width, LANES):
        for y in range(area.height):
            put_row(out, x, y, v.clamp(rounded(_mean_row(mixed, x, y), spare_bits), 0, peak))


@outlined
def predict(predictor: Predictor, plane: int, is_exact: bool, out: Patch) -> None:
    """Predict a plane of the block, at the plane's depth. Only the encoder's rough trials are not exact."""
    if predictor.block.mode != INTRA:
        _predict_inter(predictor, plane, is_exact, out)
        return
    if not predictor.borrowed.has_edges:
        _gather_edges(predictor)
    predict_intra(predictor.borrowed.edges[plane], predictor.block.choice, out)
