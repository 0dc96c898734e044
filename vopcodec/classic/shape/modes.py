"""The types of BAB, the codes of types and shape vectors, and what predicts them."""

from vopcodec.base.arrays import Array
from vopcodec.base.vop import TRANSPARENT
from vopcodec.classic.layer import VopHeader
from vopcodec.classic.macroblock import macroblock_at, nearest_macroblock
from vopcodec.classic.tables import shape as tables
from vopcodec.coding.prefix_codes import codes_by_symbol, prefix_codes
from vopcodec.compiler.decorators import helper, inlined

COPY, MOVED_COPY, ALL_TRANSPARENT, ALL_OPAQUE, INTRA_CAE, INTER_CAE, MOVED_INTER_CAE = range(7)
MAX_DIFFERENCE = 16  # of a shape vector from its predictor

_INTRA_TYPES = [["-", "-", *codes.split(",")] for codes in tables.INTRA_TYPES.split()]
_FIRST_INTER_CONTEXT = len(_INTRA_TYPES)
TYPE_CODES = prefix_codes(*_INTRA_TYPES, *(codes.split() for codes in tables.INTER_TYPES))
VECTOR_CODES = codes_by_symbol(tables.VECTOR.split(), tables.VECTOR_AFTER_ZERO.split())

# Left, above and above right: the step there, and the block whose texture vector lies nearest.
_NEIGHBOURS = ((-1, 0, 1), (0, -1, 2), (1, -1, 2))


@inlined
def has_vector(bab_type: int) -> bool:
    return bab_type <= MOVED_COPY or bab_type >= INTER_CAE


@inlined
def type_context(header: VopHeader, grid: Array, previous: Array, column: int, row: int) -> int:
    """Which member of TYPE_CODES a macroblock uses."""
    if header.inter_shape:
        return _FIRST_INTER_CONTEXT + nearest_macroblock(previous, column, row).bab_type
    context = 0
    for dx, dy in ((-1, -1), (0, -1), (1, -1), (-1, 0)):
        context = 3 * context + macroblock_at(grid, column + dx, row + dy).bab_type - ALL_TRANSPARENT
    return context


@inlined
def whole_pixels(half_pixels: int) -> int:
    return -(-half_pixels >> 1) if half_pixels < 0 else half_pixels >> 1


@helper
def predict_shape_vector(grid: Array, column: int, row: int, from_texture: bool) -> tuple[int, int]:
    for dx, dy, _ in _NEIGHBOURS:
        neighbour = macroblock_at(grid, column + dx, row + dy)
        if has_vector(neighbour.bab_type):
            return neighbour.shape_vector[0], neighbour.shape_vector[1]
    if from_texture:
        for dx, dy, block in _NEIGHBOURS:
            neighbour = macroblock_at(grid, column + dx, row + dy)
            if neighbour.kind != TRANSPARENT:
                return whole_pixels(neighbour.vectors[block, 0]), whole_pixels(neighbour.vectors[block, 1])
    return 0, 0
