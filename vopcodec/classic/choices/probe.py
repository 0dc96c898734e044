"""The state of one block's motion search, and the trial of one vector."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vopcodec.base.compiler import helper, inlined
from vopcodec.base.vectors import load, load_rows, sad
from vopcodec.classic.canvas import LUMA, Canvas
from vopcodec.classic.compensation import locate
from vopcodec.classic.macroblock import SIZE
from vopcodec.classic.syntax.vectors import component_bits
from vopcodec.coding.half_pel import STRIP_ROWS, interpolate_block, interpolate_strip

Probe: TypeAlias = Any  # a PROBE record

_SEEN_SLOTS = 64
_UNBEATEN = 1 << 40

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
        ("best", "i8", 2),
        ("cost", "i8"),
        ("error", "i8"),
        ("search", "i8"),  # counts the searches, which keeps `seen` from needing to be cleared
        ("seen", "i8", _SEEN_SLOTS),
    ],
    align=True,
)


@inlined
def restart(probe: Probe, x: int, y: int, predictor: tuple[int, int]) -> None:
    """Begin the search for the block at pixel (x, y) of the frame."""
    probe.corner[0], probe.corner[1] = 2 * x, 2 * y
    probe.predictor[0], probe.predictor[1] = predictor
    probe.cost, probe.search = _UNBEATEN, probe.search + 1


@inlined
def _is_new(probe: Probe, x: int, y: int) -> bool:
    slot, key = (x + 9 * y) & (_SEEN_SLOTS - 1), (probe.search << 32) + (y << 16) + x
    is_new = probe.seen[slot] != key
    probe.seen[slot] = key
    return is_new


@inlined
def _macroblock_error(probe: Probe, reference: Canvas, at: int, phase: int) -> int:
    samples, stride = reference.samples, reference.stride
    if phase == 0:
        return sad(
            load_rows(samples, at, stride, SIZE, SIZE) & load(probe.mask, 0, 256), load(probe.source, 0, 256)
        )
    error = 0
    for line in range(0, SIZE, STRIP_ROWS):
        strip = interpolate_strip(samples, at + line * stride, stride, phase, probe.rounding)
        error += sad(strip & load(probe.mask, line * SIZE, 64), load(probe.source, line * SIZE, 64))
    return error


@inlined
def _block_error(probe: Probe, reference: Canvas, at: int, phase: int) -> int:
    block = interpolate_block(reference.samples, at, reference.stride, phase, probe.rounding)
    return sad(block & load(probe.mask, 0, 64), load(probe.source, 0, 64))


class Searcher(NamedTuple):
    attempt: Callable[[Probe, Canvas, int, int], int]
    descend: Callable[[Probe, Canvas, int], None]


def _searcher(error_at: Callable[[Probe, Canvas, int, int], int]) -> Searcher:
    @helper
    def attempt(probe: Probe, reference: Canvas, x: int, y: int) -> int:
        """Keep this vector if it is the best so far. Gives its cost, if that had to be worked out."""
        in_range = probe.low[0] <= x <= probe.high[0] and probe.low[1] <= y <= probe.high[1]
        if not (in_range and _is_new(probe, x, y)):
            return _UNBEATEN
        bits = component_bits(x - probe.predictor[0], probe.fcode) + component_bits(
            y - probe.predictor[1], probe.fcode
        )
        at, phase = locate(reference, LUMA, probe.corner[0] + x, probe.corner[1] + y)
        error = error_at(probe, reference, at, phase)
        cost = error + bits * probe.bit_cost
        if cost < probe.cost:
            probe.best[0], probe.best[1], probe.cost, probe.error = x, y, cost, error
        return cost

    @helper
    def descend(probe: Probe, reference: Canvas, step: int) -> None:
        """Move by `step` while that helps; then try the diagonal between the best two directions."""
        while True:
            x, y = probe.best[0], probe.best[1]
            left, right = attempt(probe, reference, x - step, y), attempt(probe, reference, x + step, y)
            up, down = attempt(probe, reference, x, y - step), attempt(probe, reference, x, y + step)
            if step == 1:
                attempt(probe, reference, x + (-1 if left < right else 1), y + (-1 if up < down else 1))
            if step == 1 or (probe.best[0] == x and probe.best[1] == y):
                return

    return Searcher(attempt, descend)


attempt_macroblock, descend_macroblock = _searcher(_macroblock_error)
attempt_block, descend_block = _searcher(_block_error)
