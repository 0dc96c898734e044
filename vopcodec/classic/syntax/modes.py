"""The codes for a macroblock's type, its pattern of coded blocks, and its boundary transform."""

from vopcodec.classic.block_map import set_transform
from vopcodec.classic.layer import MERGED_DCT, PLAIN_DCT, SHAPE_ADAPTIVE
from vopcodec.classic.macroblock import CB, CR, FOUR_VECTORS, INTRA, LUMA_BLOCKS, Macroblock, has
from vopcodec.classic.tables import texture as tables
from vopcodec.coding.bits import Bits, get
from vopcodec.coding.prefix_codes import INVALID, LENGTH_BITS, get_symbol, prefix_codes
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import count_ones

# The standard's macroblock types; those "with Q" change the quantiser.
TYPE_INTER, TYPE_INTER_WITH_Q, TYPE_FOUR_VECTORS, TYPE_INTRA, TYPE_INTRA_WITH_Q, TYPE_STUFFING = range(6)

MCBPC_CODES = prefix_codes(tables.MCBPC_I.split(), tables.MCBPC_P.split())
_CBPY_CODES = prefix_codes(*(codes.split() for codes in tables.CBPY))


@inlined
def type_code(predicted: bool, mode: int, pattern: int) -> int:
    """The code of a macroblock's type and of which chroma blocks are in `pattern`."""
    mb_type = TYPE_INTRA if mode == INTRA else TYPE_FOUR_VECTORS if mode == FOUR_VECTORS else TYPE_INTER
    return MCBPC_CODES.by_symbol[1 if predicted else 0, 4 * mb_type + 2 * has(pattern, CB) + has(pattern, CR)]


@inlined
def pattern_code(pattern: int, blocks: int, inverted: bool) -> int:
    """The code that says which of up to four `blocks` are in `pattern`."""
    symbol = 0
    for block in range(4):
        if has(blocks, block):
            symbol = symbol << 1 | (has(pattern, block) != inverted)
    return _CBPY_CODES.by_symbol[count_ones(blocks & LUMA_BLOCKS) - 1, symbol]


@inlined
def get_pattern(bits: Bits, blocks: int, inverted: bool) -> int:
    symbol = get_symbol(bits, _CBPY_CODES, count_ones(blocks & LUMA_BLOCKS) - 1)
    if symbol == INVALID:
        return INVALID
    pattern = 0
    for block in range(3, -1, -1):
        if has(blocks, block):
            pattern |= (has(symbol, 0) != inverted) << block
            symbol >>= 1
    return pattern


@helper
def can_merge_any(mb: Macroblock) -> bool:
    transform = mb.transform
    set_transform(mb, MERGED_DCT)
    merges = mb.textured != mb.present
    set_transform(mb, transform)
    return merges


@inlined
def names_transform(mb: Macroblock, pattern: int) -> bool:
    """Whether a layer that chooses transforms says which: only where the choice changes something."""
    return (mb.boundary if mb.mode == INTRA else mb.boundary & pattern) != 0


@inlined
def transform_code(mb: Macroblock) -> int:
    """0: shape-adaptive; 1: the 8x8 DCT, then, where blocks can merge, whether they do."""
    if mb.transform == SHAPE_ADAPTIVE:
        return 0 << LENGTH_BITS | 1
    if not can_merge_any(mb):
        return 1 << LENGTH_BITS | 1
    return (0b11 if mb.transform == MERGED_DCT else 0b10) << LENGTH_BITS | 2


@inlined
def get_transform(bits: Bits, mb: Macroblock) -> int:
    if not get(bits, 1):
        return SHAPE_ADAPTIVE
    return MERGED_DCT if can_merge_any(mb) and get(bits, 1) else PLAIN_DCT


@inlined
def flagged_pattern(mb: Macroblock, pattern: int) -> int:
    """Where the transform is named after the pattern, a block merged away has a flag too: its partner's."""
    for block in range(4):
        if has(pattern, block) and mb.partner[block] >= 0:
            pattern |= 1 << mb.partner[block]
    return pattern
