"""Smooth the steps at block edges. Samples off the object are neither read nor changed."""

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.modern.texture.levels import MAX_QUANTIZER, STEP_ONE, STEPS
from vopcodec.modern.texture.motion import reference_of, vector_of
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import ABSENT, CELL, INTRA, MARGIN, cell_at

_INTRA_STRENGTH, _RESIDUAL_STRENGTH, _MOTION_STRENGTH = 13, 9, 6


@inlined
def _differs(first: int, second: int) -> bool:
    (x, y), (other_x, other_y) = vector_of(first), vector_of(second)
    return reference_of(first) != reference_of(second) or max(abs(x - other_x), abs(y - other_y)) > 2


@inlined
def _strength(vop: Record, before: Record, after: Record, plane: int) -> int:
    """The most that a sample may move, in 64ths of the quantiser's step."""
    if before.mode == INTRA or after.mode == INTRA:
        return _INTRA_STRENGTH
    if ((before.coded | after.coded) >> plane) & 1:
        return _RESIDUAL_STRENGTH
    return (
        _MOTION_STRENGTH
        if _differs(before.first, after.first) or _differs(before.second, after.second)
        else 0
    )


@inlined
def _filter_line(pixels: Array, mask: Array, at: int, step: int, limits: tuple[int, int, int]) -> None:
    """Filter across the edge that lies before `at`."""
    most, flatness, depth = limits
    if not (mask[at - 2 * step] and mask[at - step] and mask[at] and mask[at + step]):
        return
    p1, p0 = wide(pixels[at - 2 * step]), wide(pixels[at - step])
    q0, q1 = wide(pixels[at]), wide(pixels[at + step])
    p2 = wide(pixels[at - 3 * step]) if mask[at - 3 * step] else p1
    q2 = wide(pixels[at + 2 * step]) if mask[at + 2 * step] else q1
    bend = abs(p2 - 2 * p1 + p0) + abs(q2 - 2 * q1 + q0)
    jump = 9 * (q0 - p0) - 3 * (q1 - p1)  # the first samples' move, in 16ths
    if bend > flatness or abs(jump) > 10 * most:
        return
    jump = clip(jump, -most, most)
    reach = 1 if 2 * bend > flatness else min(depth, 2) if 4 * bend > flatness else depth
    for distance in range(reach):
        move = (jump * (reach - distance) // reach + 8) >> 4
        before, after = at - (distance + 1) * step, at + distance * step
        if not (mask[before] and mask[after]):
            return
        pixels[before] = clip(pixels[before] + move, 0, 255)
        pixels[after] = clip(pixels[after] - move, 0, 255)


@helper
def _filter_edge(vop: Record, x: int, y: int, is_upright: bool) -> None:
    """Filter a cell's left edge, or its top edge."""
    after = cell_at(vop, x, y)
    before = cell_at(vop, x - 1, y) if is_upright else cell_at(vop, x, y - 1)
    if before.mode == ABSENT:
        return
    side = min(before.width, after.width) if is_upright else min(before.height, after.height)
    for plane in range(vop.plane_count):
        strength, shift, stride = (
            _strength(vop, before, after, plane),
            vop.shifts[plane],
            vop.planes[plane].stride,
        )
        if strength == 0:
            continue
        quantizer = ((before.quantizer + after.quantizer) >> 1) + vop.quantizers[plane] - vop.quantizers[0]
        step = STEPS[clip(quantizer, 0, MAX_QUANTIZER)]
        limits = (step * strength >> 10, step // STEP_ONE, clip((side >> shift) >> 2, 1, 4))
        across, along = (1, stride) if is_upright else (stride, 1)
        for line in range(CELL >> shift):
            at = (y >> shift) * stride + (x >> shift) + line * along
            _filter_line(bytes_of(vop.planes[plane]), bytes_of(vop.masks[plane]), at, across, limits)


@entry
def deblock(state: Array) -> None:
    vop = state[0]
    for is_upright in (True, False):
        for y in range(MARGIN, vop.planes[0].rows - MARGIN, CELL):
            for x in range(MARGIN, vop.planes[0].stride - MARGIN, CELL):
                cell = cell_at(vop, x, y)
                if cell.mode != ABSENT and (cell.x == x if is_upright else cell.y == y):
                    _filter_edge(vop, x, y, is_upright)
