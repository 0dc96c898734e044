"""The state of one block's motion search, and its moves.

The best vector so far is kept with its cost in one integer, so that a trial needs no branch.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vopcodec.base.arrays import Vector
from vopcodec.base.vop import INSIDE
from vopcodec.classic.canvas import LUMA, MASK, Canvas, position
from vopcodec.classic.compensation import locate
from vopcodec.classic.macroblock import SIZE
from vopcodec.classic.syntax.vectors import rough_component_bits
from vopcodec.coding.half_pel import interpolator, mean_of_four, mean_of_two
from vopcodec.compiler.decorators import inlined, outlined
from vopcodec.compiler.vectors import load, load_rows, sad, sads_of_eight, splat, store, total

Probe: TypeAlias = Any  # a PROBE record

_COMPONENT_BITS = 16
_BIAS = 1 << (_COMPONENT_BITS - 1)
_UNBEATEN = 1 << 28
_WHOLE_PIXEL = 2
_STRIP, _STRIP_SUMS = 32, 4  # samples at a time, where several whole blocks would not fit the registers

# Vectors and the corner are in half pixels. An error is a sum of absolute differences.
PROBE = np.dtype(
    [
        ("source", "u1", SIZE * SIZE),  # zero outside the object
        ("mask", "u1", SIZE * SIZE),
        ("corner", "i8", 2),
        ("predictor", "i8", 2),
        ("low", "i8", 2),
        ("high", "i8", 2),
        ("bit_cost", "i8"),
        ("fcode", "i8"),
        ("rounding", "i8"),
        ("best", "i8"),  # from the top: cost, y, x
        ("slope", "i8", 2),  # 1 or -1: the better of the best whole vector's neighbours, in x and in y
    ],
    align=True,
)


@inlined
def forget_best(probe: Probe) -> None:
    probe.best = _UNBEATEN << 2 * _COMPONENT_BITS


@inlined
def best_cost(probe: Probe) -> int:
    return probe.best >> 2 * _COMPONENT_BITS


@inlined
def best_vector(probe: Probe) -> tuple[int, int]:
    field = (1 << _COMPONENT_BITS) - 1
    return (probe.best & field) - _BIAS, ((probe.best >> _COMPONENT_BITS) & field) - _BIAS


@inlined
def _rate(probe: Probe, x: int, y: int) -> int:
    across = rough_component_bits(x - probe.predictor[0], probe.fcode)
    return (across + rough_component_bits(y - probe.predictor[1], probe.fcode)) * probe.bit_cost


@inlined
def best_error(probe: Probe) -> int:
    x, y = best_vector(probe)
    return best_cost(probe) - _rate(probe, x, y)


@inlined
def is_allowed(probe: Probe, x: int, y: int) -> bool:
    return (x - probe.low[0]) | (probe.high[0] - x) | (y - probe.low[1]) | (probe.high[1] - y) >= 0


@inlined
def _offer(probe: Probe, x: int, y: int, error: int) -> int:
    """Keep this vector if it is the best so far, and give its cost."""
    cost = error + _rate(probe, x, y) if is_allowed(probe, x, y) else _UNBEATEN
    probe.best = min(probe.best, (((cost << _COMPONENT_BITS) + y + _BIAS) << _COMPONENT_BITS) + x + _BIAS)
    return cost


class Searcher(NamedTuple):
    aim: Callable[[Probe, Canvas, Canvas, tuple[int, int], bool], None]
    attempt: Callable[[Probe, Canvas, int, int], int]
    attempt_whole: Callable[[Probe, Canvas, int, int], int]
    descend: Callable[[Probe, Canvas], None]
    refine: Callable[[Probe, Canvas], None]


def _searcher(side: int) -> Searcher:
    """Make the moves for blocks of one size."""
    area, strip_rows, interpolate = side * side, _STRIP // side, interpolator(side, side)

    @inlined
    def aim(probe: Probe, canvas: Canvas, source: Canvas, corner: tuple[int, int], is_full: bool) -> None:
        """Begin the search for the block at this pixel of the box."""
        x, y = corner
        probe.corner[0], probe.corner[1] = 2 * (canvas.left + x), 2 * (canvas.top + y)
        forget_best(probe)
        mask = splat(INSIDE, np.uint8, area)
        if not is_full:
            mask = load_rows(canvas.samples, position(source, MASK, x, y), source.stride, side, side)
        samples = load_rows(source.samples, position(source, LUMA, x, y), source.stride, side, side)
        store(probe.mask, 0, mask)
        store(probe.source, 0, samples & mask)

    @inlined
    def place(probe: Probe, reference: Canvas, x: int, y: int) -> int:
        return locate(reference, LUMA, probe.corner[0] + x, probe.corner[1] + y)[0]

    @inlined
    def offer(probe: Probe, x: int, y: int, prediction: Vector) -> int:
        return _offer(probe, x, y, sad(prediction & load(probe.mask, 0, area), load(probe.source, 0, area)))

    @outlined
    def attempt(probe: Probe, reference: Canvas, x: int, y: int) -> int:
        """Try any vector, and give its cost."""
        at, phase = locate(reference, LUMA, probe.corner[0] + x, probe.corner[1] + y)
        return offer(probe, x, y, interpolate(reference.samples, at, reference.stride, phase, probe.rounding))

    @inlined
    def attempt_whole(probe: Probe, reference: Canvas, x: int, y: int) -> int:
        at = place(probe, reference, x, y)
        return offer(probe, x, y, load_rows(reference.samples, at, reference.stride, side, side))

    @outlined
    def attempt_whole_apart(probe: Probe, reference: Canvas, x: int, y: int) -> int:
        return attempt_whole(probe, reference, x, y)

    @outlined
    def descend(probe: Probe, reference: Canvas) -> None:
        """From a whole vector, move by whole pixels while that helps."""
        start = 0
        while probe.best != start:
            start = probe.best
            x, y = best_vector(probe)
            left = attempt_whole(probe, reference, x - _WHOLE_PIXEL, y)
            probe.slope[0] = -1 if left < attempt_whole(probe, reference, x + _WHOLE_PIXEL, y) else 1
            up = attempt_whole(probe, reference, x, y - _WHOLE_PIXEL)
            probe.slope[1] = -1 if up < attempt_whole(probe, reference, x, y + _WHOLE_PIXEL) else 1

    @inlined
    def strip(reference: Canvas, at: int, line: int) -> Vector:
        return load_rows(reference.samples, at + line * reference.stride, reference.stride, side, strip_rows)

    @inlined
    def strip_errors(probe: Probe, line: int, prediction: Vector) -> Vector:
        mask, source = load(probe.mask, line * side, _STRIP), load(probe.source, line * side, _STRIP)
        return sads_of_eight(prediction & mask, source)

    @outlined
    def refine(probe: Probe, reference: Canvas) -> None:
        """After `descend`, try the three half-pixel vectors that lie down the slope."""
        (x, y), dx, dy = best_vector(probe), probe.slope[0], probe.slope[1]
        here, beside = place(probe, reference, x, y), place(probe, reference, x + 2 * dx, y)
        over, across = place(probe, reference, x, y + 2 * dy), place(probe, reference, x + 2 * dx, y + 2 * dy)
        in_x = in_y = in_both = splat(0, np.int64, _STRIP_SUMS)
        for line in range(0, side, strip_rows):
            a, b = strip(reference, here, line), strip(reference, beside, line)
            c, d = strip(reference, over, line), strip(reference, across, line)
            in_x += strip_errors(probe, line, mean_of_two(a, b, probe.rounding))
            in_y += strip_errors(probe, line, mean_of_two(a, c, probe.rounding))
            in_both += strip_errors(probe, line, mean_of_four(a, b, c, d, probe.rounding))
        _offer(probe, x + dx, y, total(in_x))
        _offer(probe, x, y + dy, total(in_y))
        _offer(probe, x + dx, y + dy, total(in_both))

    return Searcher(aim, attempt, attempt_whole_apart, descend, refine)


aim_macroblock, attempt_macroblock, attempt_whole_macroblock, descend_macroblock, refine_macroblock = (
    _searcher(SIZE)
)
aim_block, attempt_block, attempt_whole_block, descend_block, refine_block = _searcher(SIZE // 2)
