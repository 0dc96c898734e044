"""Read one BAB into the mask."""

from vopcodec.base.vop import INSIDE
from vopcodec.classic.canvas import MASK, position
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.macroblock import SIZE, macroblock_at
from vopcodec.classic.shape import modes
from vopcodec.classic.shape.cae import decode_pixels
from vopcodec.classic.shape.scratch import ShapeScratch
from vopcodec.classic.shape.squares import (
    CURRENT,
    PREDICTED,
    TRANSPOSED,
    enlarge,
    fill_block,
    load_current,
    load_predicted,
    predicted_position,
    store_square,
    transpose,
)
from vopcodec.coding.bits import Bits, get
from vopcodec.coding.prefix_codes import INVALID, get_symbol
from vopcodec.compiler.decorators import helper, inlined


@inlined
def _get_difference(bits: Bits, smallest: int) -> int:
    """A size in unary, then its sign."""
    size = smallest
    while size <= modes.MAX_DIFFERENCE and get(bits, 1):
        size += 1
    return size if size == 0 or get(bits, 1) else -size


@inlined
def _decode_block(bits: Bits, scratch: ShapeScratch, ratio: int, inter: bool) -> None:
    squares = scratch.squares
    as_it_is = get(bits, 1)
    if not as_it_is:
        transpose(squares, CURRENT, CURRENT + TRANSPOSED)
        transpose(squares, PREDICTED, PREDICTED + TRANSPOSED)
    decode_pixels(
        bits, squares, CURRENT if as_it_is else CURRENT + TRANSPOSED, SIZE // ratio, inter, scratch.events[0]
    )
    if not as_it_is:
        transpose(squares, CURRENT + TRANSPOSED, CURRENT)
    enlarge(squares, ratio)


@helper
def parse_bab(bits: Bits, vop: CodedVop, column: int, row: int, scratch: ShapeScratch) -> bool:
    """Gives False if the bits are no valid BAB."""
    mb, canvas = macroblock_at(vop.grid, column, row), vop.canvas
    context = modes.type_context(vop.header, vop.grid, vop.previous_grid, column, row)
    bab_type = get_symbol(bits, modes.TYPE_CODES, context)
    if bab_type == INVALID:
        return False
    mb.bab_type = bab_type
    at = position(canvas, MASK, SIZE * column, SIZE * row)
    if bab_type == modes.ALL_OPAQUE:
        fill_block(canvas, at, INSIDE)
    if bab_type == modes.ALL_OPAQUE or bab_type == modes.ALL_TRANSPARENT:
        return True

    x, y = modes.predict_shape_vector(vop.grid, column, row, vop.header.has_texture)
    if bab_type == modes.MOVED_COPY or bab_type == modes.MOVED_INTER_CAE:
        dx = _get_difference(bits, 0)
        dy = _get_difference(bits, 0 if dx else 1)
        if max(abs(dx), abs(dy)) > modes.MAX_DIFFERENCE:
            return False
        x, y = x + dx, y + dy
    is_copy, ratio = bab_type <= modes.MOVED_COPY, 1
    if not is_copy and vop.header.size_conversion and get(bits, 1):
        ratio = 4 if get(bits, 1) else 2
    if modes.has_vector(bab_type):
        mb.shape_vector[0], mb.shape_vector[1] = x, y
        predicted_at = predicted_position(canvas, vop.reference, column, row, (x, y))
        load_predicted(scratch.squares, vop.reference, predicted_at, ratio)
    if not is_copy:
        load_current(scratch.squares, canvas, column, row, ratio)
        _decode_block(bits, scratch, ratio, bab_type != modes.INTRA_CAE)
    store_square(scratch.squares, PREDICTED if is_copy else CURRENT, canvas, at)
    return True
