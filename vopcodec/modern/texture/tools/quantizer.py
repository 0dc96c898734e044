"""Levels, and the coefficients that they stand for. search/trellis.py chooses them.

With the trellis quantiser, the parities of the levels drive a machine of eight states, from the last level
to the first. Half of the states use the even multiples of the step, the others zero and the odd multiples.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import wide
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import BYTE_DEPTH, FINE_DEPTH, TREE
from vopcodec.modern.texture.tools.footprint import BAND, Footprint, prepare_scan
from vopcodec.modern.texture.tools.transform import Spectrum

NEXT_STATE = np.array([[0, 4], [4, 0], [1, 5], [5, 1], [6, 2], [2, 6], [7, 3], [3, 7]])
MAX_LEVEL = 32767
MAX_COEFFICIENT = 1 << 17

QUANTIZERS_PER_OCTAVE = 8
MAX_QUANTIZER = 95
STEP_BITS = 8
STEP_ONE = 1 << STEP_BITS  # a step of one in 8-bit samples
TO_COEFFICIENT = STEP_BITS - (FINE_DEPTH - BYTE_DEPTH)  # the shift from a step's scale to a coefficient's
_MANTISSAS = (32, 35, 38, 41, 45, 49, 54, 59)
STEPS = np.array([mantissa << octave for octave in range(12) for mantissa in _MANTISSAS])


class Levels(Struct):
    """One plane's levels in a block, in the order of its scan. The last of them is not 0."""

    length: int
    values: Array = inline(np.int16, TREE * TREE)


@inlined
def uses_odd_steps(state: int) -> int:
    return (state >> 1) & 1


@helper
def dequantize(levels: Levels, footprint: Footprint, step: int, has_states: bool, out: Spectrum) -> None:
    for band in range(footprint.bands):
        v.store(out.values, band * BAND, v.splat(0, np.int32, TREE))
    prepare_scan(footprint)
    state, scan = 0, footprint.scan
    for index in range(levels.length - 1, -1, -1):
        level = wide(levels.values[index])
        steps = max(2 * abs(level) - uses_odd_steps(state), 0)  # a test for 0 would often be mispredicted
        magnitude = min((steps * step + (1 << (TO_COEFFICIENT - 1))) >> TO_COEFFICIENT, MAX_COEFFICIENT)
        out.values[scan[index]] = magnitude * (1 - 2 * (level < 0))
        if has_states:
            state = NEXT_STATE[state, level & 1]
