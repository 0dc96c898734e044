"""Smooth the step at a block's edge. Samples off the object are neither read nor changed."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.memory import scratch
from vopcodec.modern.texture.geometry import BYTE_DEPTH, LANE_NUMBERS, TILE, Plane, rounded, transposed
from vopcodec.modern.texture.tools.quantizer import STEP_BITS

_STRENGTH_BITS = 6
_MOVE_BITS = 4
_REACH, _TILE_SAMPLES = TILE // 2, TILE * TILE


class Limits(NamedTuple):
    move: int  # the most that a sample may move, in 16ths
    bend: int  # the most that the two sides may curve
    reach: int  # the most samples that move on each side


@inlined
def limits_for(plane: Plane, step: int, strength: int, side: int) -> Limits:
    """`strength` is in 64ths of the quantiser's step, and `side` is the thinner block's, in luma samples."""
    step <<= plane.depth - BYTE_DEPTH
    move = step * strength >> (STEP_BITS + _STRENGTH_BITS - _MOVE_BITS)
    return Limits(move, step >> STEP_BITS, clip((side >> plane.shift) >> 2, 1, _REACH))


@inlined
def _load_tile(grid: Array, start: int, stride: int, is_upright: bool) -> Vector:
    tile = v.load_rows(grid, start, stride, TILE, TILE)
    return transposed(tile) if is_upright else tile


@inlined
def _line(tile: Array, distance: int) -> Vector:
    """The samples at a distance past the edge; at -1 are those just before it."""
    return v.convert(v.load(tile, (_REACH + distance) * TILE, TILE), np.int32)


@inlined
def _jumps(samples: Array, inside: Array, limits: Limits) -> tuple[Vector, Vector]:
    """How far the samples next to the edge move, and how much the two sides curve."""
    p1, p0, q0, q1 = _line(samples, -2), _line(samples, -1), _line(samples, 0), _line(samples, 1)
    p2, q2 = (
        v.where(_line(inside, -3) != 0, _line(samples, -3), p1),
        v.where(_line(inside, 2) != 0, _line(samples, 2), q1),
    )
    bend, jump = v.absolute(p2 - 2 * p1 + p0) + v.absolute(q2 - 2 * q1 + q0), 9 * (q0 - p0) - 3 * (q1 - p1)
    is_clear = (_line(inside, -2) & _line(inside, -1) & _line(inside, 0) & _line(inside, 1)) != 0
    jump = v.where(v.absolute(jump) > 10 * limits.move, 0, v.clamp(jump, -limits.move, limits.move))
    return v.where(is_clear, v.where(bend > limits.bend, 0, jump), 0), bend


@inlined
def _filter_tile(plane: Plane, start: int, lines: int, is_upright: bool, limits: Limits) -> None:
    """Filter up to eight lines, in a tile that the edge cuts in half."""
    samples, inside = scratch(np.int16, _TILE_SAMPLES), scratch(np.uint8, _TILE_SAMPLES)
    v.store(samples, 0, _load_tile(plane.samples, start, plane.stride, is_upright))
    v.store(inside, 0, _load_tile(plane.mask, start, plane.stride, is_upright))
    jump, bend = _jumps(samples, inside, limits)
    jump = v.where(v.load(LANE_NUMBERS, 0, TILE) < lines, jump, 0)
    fade = v.splat(_REACH // limits.reach, np.int32, TILE)  # the flatter the sides, the more samples move
    fade = v.where(2 * bend > limits.bend, _REACH, v.where(4 * bend > limits.bend, v.maximum(fade, 2), fade))
    for distance in range(limits.reach):
        jump = v.where((_line(inside, -1 - distance) & _line(inside, distance)) != 0, jump, 0)
        move = rounded((jump * v.maximum(_REACH - distance * fade, 0)) >> 2, _MOVE_BITS)
        before, after = _line(samples, -1 - distance) + move, _line(samples, distance) - move
        v.store(samples, (_REACH - 1 - distance) * TILE, v.convert(v.clamp(before, 0, plane.peak), np.int16))
        v.store(samples, (_REACH + distance) * TILE, v.convert(v.clamp(after, 0, plane.peak), np.int16))
    v.store_rows(plane.samples, start, plane.stride, TILE, _load_tile(samples, 0, TILE, is_upright))


@helper
def filter_edge(plane: Plane, start: int, length: int, is_upright: bool, limits: Limits) -> None:
    """Filter across the edge that lies to the left of a column of samples, or above a row."""
    for line in range(0, length, TILE):
        if is_upright:
            _filter_tile(plane, start + line * plane.stride - _REACH, length - line, True, limits)
        else:
            _filter_tile(plane, start + line - _REACH * plane.stride, length - line, False, limits)
