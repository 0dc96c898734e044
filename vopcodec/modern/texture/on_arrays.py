"""Each tool on plain NumPy arrays, through the kernels that the codec runs. Arguments are taken on trust.

Blocks have sides that are powers of two, up to 32. `vopcodec.blocks` checks and publishes the first few
functions, which are compiled. The others run as ordinary Python, so a debugger can step into them.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import INSIDE, Box, Shape
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.memory import copy_into
from vopcodec.modern.texture.canvas import Canvas
from vopcodec.modern.texture.coded_vop import MERGE, Block
from vopcodec.modern.texture.geometry import (
    BYTE_DEPTH,
    CELL,
    FINE_DEPTH,
    MARGIN,
    PITCH,
    TREE,
    Area,
    Patch,
    Plane,
)
from vopcodec.modern.texture.motion import NO_MOTION, Move, Slopes, packed, slope_field
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import PlaneFormat, TextureHeader
from vopcodec.modern.texture.prior import LATEST_PRIOR, new_model
from vopcodec.modern.texture.qp_scale import BIT_PRICE
from vopcodec.modern.texture.search.trellis import Terms, choose_levels
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.syntax.candidates import Candidates
from vopcodec.modern.texture.syntax.levels import LevelContext, level_context
from vopcodec.modern.texture.syntax.model import BIT
from vopcodec.modern.texture.syntax.site import Site
from vopcodec.modern.texture.tools import (
    chroma_from_luma,
    deblocking,
    flow,
    intra,
    network,
    overlap,
    quantizer,
    shape_weights,
    transform,
    warping,
    wiener,
)
from vopcodec.modern.texture.tools.footprint import BAND, Footprint, find_footprint, prepare_scan
from vopcodec.modern.texture.tools.gradients import Pair
from vopcodec.modern.texture.tools.network_inputs import Evidence
from vopcodec.modern.texture.tools.padding import RINGS
from vopcodec.modern.texture.tools.quantizer import STEP_ONE, STEPS, TO_COEFFICIENT, Levels
from vopcodec.modern.texture.tools.transform import Spectrum
from vopcodec.modern.texture.vop_coder import VopHeader, empty_vop

Function = TypeVar("Function", bound=Callable[..., Any])
FINE = 1 << (FINE_DEPTH - BYTE_DEPTH)  # an 8-bit sample's unit in a coefficient, or in a prediction by motion


def compiled(kernel: Function) -> Function:
    return cast(Function, entry(cast(Any, kernel).py_func))


_forward, _inverse = compiled(transform.forward_transform), compiled(transform.inverse_transform)
_choose_levels, _dequantize = compiled(choose_levels), compiled(quantizer.dequantize)
_gather_edge, _predict_intra = compiled(intra.gather_edge), compiled(intra.predict_intra)


def patch_of(block: Array) -> Patch:
    patch = Patch()
    block_in(patch, block.shape)[...] = block
    return patch


def block_in(patch: Patch, shape: tuple[int, ...]) -> Array:
    return np.asarray(patch.samples).reshape(-1, PITCH)[: shape[0], : shape[1]]


@entry
def _trace(mask: Array, width: int, height: int, out: Footprint) -> None:
    footprint = find_footprint(mask, Area(0, 0, width, height), out)
    prepare_scan(footprint)
    copy_into(out, footprint)


def footprint_of(mask: Array) -> Footprint:
    room, footprint = np.zeros((TREE, TREE), np.uint8), Footprint()
    room[: mask.shape[0], : mask.shape[1]] = INSIDE * (mask != 0)
    _trace(room, mask.shape[1], mask.shape[0], footprint)
    return footprint


def canvas_of(planes: list[Array], mask: Array | None = None, depth: int = BYTE_DEPTH) -> Canvas:
    """Luma, and perhaps chroma at half its size, with their corner at that of the frame."""
    inside = np.full(planes[0].shape, INSIDE, np.uint8) * (mask is None or mask != 0)
    outline = Outline(Shape(Box(0, 0, *inside.shape[::-1]), inside))
    canvas = Canvas(outline, [PlaneFormat(int(index > 0), depth, 0) for index in range(len(planes))])
    canvas.cut_from(planes)
    return canvas


def picture_in(canvas: Canvas, shape: tuple[int, ...], index: int = 0) -> Array:
    return canvas.outline.window(canvas.grids[index])[: shape[0], : shape[1]].copy()


def _frequencies(spectrum: Spectrum, shape: tuple[int, ...]) -> Array:
    """A view with the vertical frequencies down and the horizontal ones across."""
    return np.asarray(spectrum.values).reshape(-1, BAND).T[: shape[0], : shape[1]]


def _spectrum_of(coefficients: Array) -> Spectrum:
    spectrum = Spectrum()
    _frequencies(spectrum, coefficients.shape)[...] = np.rint(coefficients * FINE)
    return spectrum


def _scan_of(footprint: Footprint) -> tuple[Array, Array]:
    across, down = np.divmod(np.asarray(footprint.scan)[: footprint.count], BAND)
    return down, across


def has_coefficient(mask: Array) -> Array:
    result = np.zeros(mask.shape, bool)
    result[_scan_of(footprint_of(mask))] = True
    return result


def forward_transform(errors: Array, mask: Array, kind: int) -> Array:
    spectrum = Spectrum()
    _forward(patch_of(errors * FINE), footprint_of(mask), kind, spectrum)
    return _frequencies(spectrum, mask.shape) / FINE


def inverse_transform(coefficients: Array, mask: Array, kind: int) -> Array:
    errors = Patch()
    _inverse(_spectrum_of(coefficients), footprint_of(mask), kind, BYTE_DEPTH, errors)
    return block_in(errors, mask.shape) * (mask != 0)


def context_of(mask: Array, number: int, has_states: bool) -> LevelContext:
    """That of a merged block's luma at a quantiser, in an anchor, with no neighbours."""
    header = TextureHeader(
        TREE, TREE, 1, False, ModernTool.TRELLIS_QUANTIZER if has_states else ModernTool(0)
    )
    vop = empty_vop(header, Step(1, 1, ()), canvas_of([mask]).outline, VopHeader([number], False), [])
    footprint, block = footprint_of(mask), Block(mode=MERGE, second=NO_MOTION)
    return level_context(Site(vop, block, Block(), Block(), footprint, footprint, Candidates()), 0)


def quantize(coefficients: Array, mask: Array, number: int, has_states: bool) -> Array:
    footprint, levels, step, result = (
        footprint_of(mask),
        Levels(),
        int(STEPS[number]),
        np.zeros(mask.shape, np.int16),
    )
    terms, scan = (
        Terms(step, BIT / (BIT_PRICE * (step / STEP_ONE) ** 2), step >> TO_COEFFICIENT),
        _scan_of(footprint),
    )
    if np.rint(abs(coefficients[scan]).max() * FINE) > terms.threshold:
        model, context = new_model(LATEST_PRIOR), context_of(mask, number, has_states)
        _choose_levels(_spectrum_of(coefficients), footprint, model, context, terms, levels)
        result[scan] = np.asarray(levels.values)[: footprint.count]
    return result


def levels_of(levels: Array, footprint: Footprint) -> Levels:
    in_order = np.trim_zeros(levels[_scan_of(footprint)], "b")
    return Levels(length=len(in_order), values=in_order)


def dequantize(levels: Array, mask: Array, number: int, has_states: bool) -> Array:
    footprint, spectrum = footprint_of(mask), Spectrum()
    _dequantize(levels_of(levels, footprint), footprint, int(STEPS[number]), has_states, spectrum)
    return _frequencies(spectrum, mask.shape) / FINE


def predict_intra(picture: Array, known: Array, box: Box, direction: int, depth: int = BYTE_DEPTH) -> Array:
    """`known` marks the samples that may be read."""
    room = ((0, 2 * TREE),) * 2  # an edge may reach past the picture
    canvas, edge, out = canvas_of([np.pad(picture, room)], np.pad(known, room), depth), intra.Edge(), Patch()
    _gather_edge(canvas.planes[0], Area(box.left + MARGIN, box.top + MARGIN, box.width, box.height), -1, edge)
    _predict_intra(edge, direction, out)
    return block_in(out, (box.height, box.width)).copy()


def pad(picture: Array, mask: Array, depth: int = BYTE_DEPTH) -> Array:
    canvas = canvas_of([picture], mask, depth)
    canvas.pad(RINGS)
    return picture_in(canvas, mask.shape)


def predict_move(reference: Plane, box: Box, vector: tuple[int, int], slopes: Slopes = (0, 0, 0, 0)) -> Array:
    """In FINE_DEPTH bits, from a plane of `canvas_of`."""
    move, out = Move(packed(0, *vector), sum(map(slope_field, slopes, range(4)))), Patch()
    warping.predict_move(reference, Area(*box), move, out)
    return block_in(out, (box.height, box.width))


def flow_correction(first: Array, second: Array, mask: Array) -> Array:
    """What is added to the mean of two predictions. All three have FINE_DEPTH bits."""
    out = Patch()
    flow.add_flow(Pair(patch_of(first), patch_of(second)), footprint_of(mask), out)
    return block_in(out, mask.shape)


def overlapped(own: Array, above: Array, left: Array, depth: int = BYTE_DEPTH) -> Array:
    """A prediction with those of two strips along its sides. All have FINE_DEPTH bits."""
    shares, plane, out = overlap.Overlap(), canvas_of([own], None, depth).planes[0], Patch()
    overlap.clear_overlap(shares, *own.shape[::-1])
    for strip, from_above in ((above, True), (left, False)):
        overlap.add_strip(
            Pair(*[patch_of(strip)] * 2), Area(0, 0, *strip.shape[::-1]), from_above, plane, shares
        )
    overlap.blend(Pair(*[patch_of(own)] * 2), shares, own.shape[1], own.shape[0], out)
    return block_in(out, own.shape)


def weighted_by_shape(predictions: list[Array], masks: list[Array]) -> list[Array]:
    patches, shape = list(map(patch_of, predictions)), masks[0].shape
    first, second = (
        shape_weights.MaskWindow(np.pad(np.uint8(mask), (0, TREE)), 0, shape[1] + TREE) for mask in masks
    )
    shape_weights.prefer_object(patches[0], patches[1], (first, second), Area(0, 0, *shape[::-1]))
    return [block_in(patch, shape) for patch in patches]


def with_luma_share(chroma: Array, luma_residual: Array, share: int, depth: int = BYTE_DEPTH) -> Array:
    sums, out = Patch(), patch_of(chroma)
    chroma_from_luma.sum_quads(np.asarray(patch_of(luma_residual).samples), 0, PITCH, len(chroma), sums)
    chroma_from_luma.add_share(sums, share, len(chroma), (1 << depth) - 1, out)
    return block_in(out, chroma.shape)


def deblocked(
    picture: Array, mask: Array, edge: Box, limits: deblocking.Limits, depth: int = BYTE_DEPTH
) -> Array:
    """The edge is a box with no width, or no height."""
    canvas = canvas_of([picture], mask, depth)
    start = (edge.top + MARGIN) * canvas.planes[0].stride + edge.left + MARGIN
    deblocking.filter_edge(canvas.planes[0], start, edge.width + edge.height, not edge.width, limits)
    return picture_in(canvas, mask.shape)


def wiener_filtered(
    picture: Array, mask: Array, region: int, taps: Array, number: int, depth: int = BYTE_DEPTH
) -> Array:
    canvas = canvas_of([picture], mask, depth)
    wiener.filter_region(
        canvas.planes[0], canvas.grids[0].flatten(), region, wiener.Taps(values=taps), int(STEPS[number])
    )
    return picture_in(canvas, mask.shape)


def network_corrections(
    planes: list[Array], mask: Array, residual: Array, kinds: Array, number: int, depth: int
) -> list[Array]:
    """In quarters of a sample's unit. `kinds` has one entry for each cell."""
    canvas, by_cell = canvas_of(planes, mask, depth), canvas_of(planes, mask).outline.new_grid(CELL, np.int8)
    canvas.outline.window(by_cell)[...] = kinds
    evidence = Evidence(
        planes=canvas.planes,
        residual=canvas_of([residual * mask]).grids[0].ravel(),
        quad_mask=canvas.masks[1].ravel(),
        kinds=by_cell,
        quantizer=number,
    )
    found = network.corrections_for(evidence)
    return [
        canvas.outline.window(own.reshape(-1, plane.stride))
        for own, plane in zip(found, canvas.planes, strict=True)
    ]
