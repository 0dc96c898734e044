"""Find where the reference's mask looks most like a BAB."""

from vopcodec.classic.canvas import MASK, position
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.macroblock import SIZE, macroblock_at, nearest_macroblock
from vopcodec.classic.shape.modes import MAX_DIFFERENCE, VECTOR_CODES, whole_pixels
from vopcodec.classic.shape.squares import mismatches, predicted_position
from vopcodec.coding.prefix_codes import LENGTH_MASK
from vopcodec.compiler.decorators import helper, inlined

OUT_OF_REACH = 1 << 20
_MISMATCHES_PER_BIT = 2  # about what a vector's bit must remove to pay for itself
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))


@inlined
def difference_codes(dx: int, dy: int) -> tuple[int, int]:
    return VECTOR_CODES[0, MAX_DIFFERENCE + dx], VECTOR_CODES[0 if dx else 1, MAX_DIFFERENCE + dy]


@inlined
def difference_bits(vector: tuple[int, int], predictor: tuple[int, int]) -> int:
    dx, dy = vector[0] - predictor[0], vector[1] - predictor[1]
    if max(abs(dx), abs(dy)) > MAX_DIFFERENCE:
        return OUT_OF_REACH
    if dx == 0 and dy == 0:
        return 0
    x_code, y_code = difference_codes(dx, dy)
    return (x_code & LENGTH_MASK) + (y_code & LENGTH_MASK)


@inlined
def mismatches_at(vop: CodedVop, column: int, row: int, vector: tuple[int, int]) -> int:
    at = position(vop.canvas, MASK, SIZE * column, SIZE * row)
    return mismatches(
        vop.canvas, at, vop.reference, predicted_position(vop.canvas, vop.reference, column, row, vector)
    )


@helper
def search_shape_vector(vop: CodedVop, column: int, row: int, predictor: tuple[int, int]) -> tuple[int, int]:
    """Start from the best of a few likely vectors, and walk downhill."""
    mb, before = macroblock_at(vop.grid, column, row), nearest_macroblock(vop.previous_grid, column, row)
    starts = (
        predictor,
        (whole_pixels(mb.vectors[0, 0]), whole_pixels(mb.vectors[0, 1])),
        (before.shape_vector[0], before.shape_vector[1]),
        (vop.reference.left - vop.canvas.left, vop.reference.top - vop.canvas.top),
    )
    best, lowest = predictor, OUT_OF_REACH
    trial = unimproved = 0
    while unimproved < len(_STEPS):
        if trial < len(starts):
            vector = starts[trial]
        else:
            dx, dy = _STEPS[trial % len(_STEPS)]
            vector, unimproved = (best[0] + dx, best[1] + dy), unimproved + 1
        trial += 1
        score = _MISMATCHES_PER_BIT * difference_bits(vector, predictor)
        if score < lowest:
            score += mismatches_at(vop, column, row, vector)
            if score < lowest:
                best, lowest, unimproved = vector, score, 0
    return best
