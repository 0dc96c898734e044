"""Smooth the step at a block's edge. Samples off the object are neither read nor changed."""

from typing import NamedTuple

from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.modern.texture.geometry import BYTE_DEPTH, Plane
from vopcodec.modern.texture.tools.quantizer import STEP_BITS

_STRENGTH_BITS = 6
_MOVE_BITS = 4


class Limits(NamedTuple):
    move: int  # the most that a sample may move, in 16ths
    bend: int  # the most that the two sides may curve
    reach: int  # the most samples that move on each side


@inlined
def limits_for(plane: Plane, step: int, strength: int, side: int) -> Limits:
    """`strength` is in 64ths of the quantiser's step, and `side` is the thinner block's, in luma samples."""
    step <<= plane.depth - BYTE_DEPTH
    move = step * strength >> (STEP_BITS + _STRENGTH_BITS - _MOVE_BITS)
    return Limits(move, step >> STEP_BITS, clip((side >> plane.shift) >> 2, 1, 4))


@inlined
def _filter_line(plane: Plane, at: int, step: int, limits: Limits) -> None:
    samples, mask = plane.samples, plane.mask
    if not (mask[at - 2 * step] and mask[at - step] and mask[at] and mask[at + step]):
        return
    p1, p0 = wide(samples[at - 2 * step]), wide(samples[at - step])
    q0, q1 = wide(samples[at]), wide(samples[at + step])
    p2 = wide(samples[at - 3 * step]) if mask[at - 3 * step] else p1
    q2 = wide(samples[at + 2 * step]) if mask[at + 2 * step] else q1
    bend = abs(p2 - 2 * p1 + p0) + abs(q2 - 2 * q1 + q0)
    jump = 9 * (q0 - p0) - 3 * (q1 - p1)  # the first samples' move
    if bend > limits.bend or abs(jump) > 10 * limits.move:
        return
    jump = clip(jump, -limits.move, limits.move)
    reach = 1 if 2 * bend > limits.bend else min(limits.reach, 2) if 4 * bend > limits.bend else limits.reach
    for distance in range(reach):
        move = (jump * (reach - distance) // reach + (1 << (_MOVE_BITS - 1))) >> _MOVE_BITS
        before, after = at - (distance + 1) * step, at + distance * step
        if not (mask[before] and mask[after]):
            return
        samples[before] = clip(samples[before] + move, 0, plane.peak)
        samples[after] = clip(samples[after] - move, 0, plane.peak)


@helper
def filter_edge(plane: Plane, start: int, length: int, is_upright: bool, limits: Limits) -> None:
    """Filter across the edge that lies to the left of a column of samples, or above a row."""
    across, along = (1, plane.stride) if is_upright else (plane.stride, 1)
    for line in range(length):
        _filter_line(plane, start + line * along, across, limits)
