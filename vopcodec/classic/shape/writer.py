"""Write one BAB of the fixed mask, exactly, in the cheapest way found."""

from vopcodec.base.arrays import Array
from vopcodec.base.vop import BOUNDARY, TRANSPARENT
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.macroblock import SIZE, Macroblock, macroblock_at
from vopcodec.classic.shape import modes
from vopcodec.classic.shape.cae import COST_UNITS, encode_events, list_events
from vopcodec.classic.shape.scratch import ShapeScratch
from vopcodec.classic.shape.search import (
    OUT_OF_REACH,
    difference_bits,
    difference_codes,
    mismatches_at,
    search_shape_vector,
)
from vopcodec.classic.shape.squares import (
    CURRENT,
    PITCH,
    PREDICTED,
    TRANSPOSED,
    load_current,
    load_predicted,
    predicted_position,
    repeat_edges,
    transpose,
)
from vopcodec.coding.bits import Bits, put
from vopcodec.coding.prefix_codes import put_packed, put_symbol, symbol_length
from vopcodec.compiler.decorators import helper, inlined


@helper
def _is_copy(
    vop: CodedVop, column: int, row: int, vector: tuple[int, int], predictor: tuple[int, int]
) -> bool:
    return difference_bits(vector, predictor) < OUT_OF_REACH and mismatches_at(vop, column, row, vector) == 0


@inlined
def _choose_vector(vop: CodedVop, column: int, row: int, predictor: tuple[int, int]) -> tuple[int, int, bool]:
    """A shape vector, and whether its block is the BAB itself."""
    mb = macroblock_at(vop.grid, column, row)
    if _is_copy(vop, column, row, predictor, predictor):
        return predictor[0], predictor[1], True
    if mb.kind != BOUNDARY:
        return predictor[0], predictor[1], False
    x, y = mb.shape_vector[0], mb.shape_vector[1]  # where lossy shape took a copy from
    if vop.header.size_conversion and _is_copy(vop, column, row, (x, y), predictor):
        return x, y, True
    x, y = search_shape_vector(vop, column, row, predictor)
    return x, y, _is_copy(vop, column, row, (x, y), predictor)


@inlined
def _use_reduced_block(squares: Array, mb: Macroblock) -> None:
    """Reducing an enlarged block need not give back what was enlarged, so that was kept."""
    side = SIZE // mb.ratio
    for y in range(side):
        for x in range(side):
            squares[CURRENT + y * PITCH + x] = (mb.reduced >> (8 * y + x)) & 1
    repeat_edges(squares, side)


@inlined
def _choose_cae(scratch: ShapeScratch, side: int, intra_bits: int, inter_bits: int) -> tuple[bool, int, int]:
    """Whether inter contexts are cheaper, the square with the cheaper scan, and which list has its events."""
    best, lowest = (False, CURRENT, 0), OUT_OF_REACH * COST_UNITS
    for inter in (True, False):
        overhead = (inter_bits if inter else intra_bits) * COST_UNITS
        for square in (CURRENT, CURRENT + TRANSPOSED):
            if overhead >= lowest:
                break
            spare = 1 - best[2]
            cost = overhead + list_events(scratch.squares, square, side, inter, scratch.events[spare])
            if cost < lowest:
                best, lowest = (inter, square, spare), cost
            elif 2 * cost > 3 * lowest:
                break  # the other scan seldom makes up so much
    return best


@helper
def _put_type(bits: Bits, mb: Macroblock, context: int, bab_type: int, predictor: tuple[int, int]) -> None:
    mb.bab_type = bab_type
    put_symbol(bits, modes.TYPE_CODES, context, bab_type)
    if bab_type == modes.MOVED_COPY or bab_type == modes.MOVED_INTER_CAE:
        for code in difference_codes(mb.shape_vector[0] - predictor[0], mb.shape_vector[1] - predictor[1]):
            put_packed(bits, code)


@helper
def write_bab(bits: Bits, vop: CodedVop, column: int, row: int, scratch: ShapeScratch) -> None:
    mb, squares = macroblock_at(vop.grid, column, row), scratch.squares
    context = modes.type_context(vop.header, vop.grid, vop.previous_grid, column, row)
    predictor = vector = (0, 0)
    if vop.header.inter_shape and mb.kind != TRANSPARENT:
        predictor = modes.predict_shape_vector(vop.grid, column, row, vop.header.has_texture)
        x, y, is_copy = _choose_vector(vop, column, row, predictor)
        mb.shape_vector[0], mb.shape_vector[1], vector = x, y, (x, y)
        if is_copy:
            _put_type(bits, mb, context, modes.COPY if vector == predictor else modes.MOVED_COPY, predictor)
            return
    if mb.kind != BOUNDARY:
        _put_type(
            bits,
            mb,
            context,
            modes.ALL_TRANSPARENT if mb.kind == TRANSPARENT else modes.ALL_OPAQUE,
            predictor,
        )
        return

    load_current(squares, vop.canvas, column, row, mb.ratio)
    if mb.ratio > 1:
        _use_reduced_block(squares, mb)
    transpose(squares, CURRENT, CURRENT + TRANSPOSED)
    inter_type, inter_bits = modes.INTER_CAE if vector == predictor else modes.MOVED_INTER_CAE, OUT_OF_REACH
    if vop.header.inter_shape:
        at = predicted_position(vop.canvas, vop.reference, column, row, vector)
        load_predicted(squares, vop.reference, at, mb.ratio)
        transpose(squares, PREDICTED, PREDICTED + TRANSPOSED)
        inter_bits = symbol_length(modes.TYPE_CODES, context, inter_type) + difference_bits(vector, predictor)
    side = SIZE // mb.ratio
    inter, square, kept = _choose_cae(
        scratch, side, symbol_length(modes.TYPE_CODES, context, modes.INTRA_CAE), inter_bits
    )

    _put_type(bits, mb, context, inter_type if inter else modes.INTRA_CAE, predictor)
    if vop.header.size_conversion:
        put(bits, 0 if mb.ratio == 1 else 0b10 if mb.ratio == 2 else 0b11, 1 if mb.ratio == 1 else 2)
    put(bits, 1 if square == CURRENT else 0, 1)
    encode_events(bits, scratch.events[kept], side, scratch.digits)
