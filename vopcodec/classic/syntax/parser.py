"""Read a VOP's macroblocks into its mask and grid, and count where the bits go."""

from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.vop import BIT_KINDS, TRANSPARENT
from vopcodec.classic.block_map import map_macroblock, reset_macroblock, reset_rim, set_transform
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import CHOSEN, GREY, RECTANGULAR
from vopcodec.classic.macroblock import (
    ALPHA_BLOCKS,
    CB,
    CR,
    FIRST_ALPHA,
    FOUR_VECTORS,
    INTRA,
    ONE_VECTOR,
    Macroblock,
    grid_size,
    has,
    macroblock_at,
    prefetch_macroblock,
    set_vector,
)
from vopcodec.classic.quantiser import HIGHEST, LOWEST, make_alpha_opaque
from vopcodec.classic.shape.parser import parse_bab
from vopcodec.classic.shape.scratch import ShapeScratch, new_shape_scratch
from vopcodec.classic.syntax import modes
from vopcodec.classic.syntax.intra_prediction import apply_ac_prediction, intra_predictor, predicted_scan
from vopcodec.classic.syntax.levels import BAD_DC, ZIGZAG, existing_positions, get_dc, get_levels
from vopcodec.classic.syntax.packets import get_packet_qp, skip_marker
from vopcodec.classic.syntax.vectors import (
    BAD_COMPONENT,
    fill_transparent_vectors,
    get_component,
    predict_vector,
)
from vopcodec.classic.tables.texture import DQUANT
from vopcodec.coding.bits import Bits, get, is_past_end, tell
from vopcodec.coding.boundary import AREA, FULL
from vopcodec.coding.prefix_codes import INVALID, get_symbol
from vopcodec.compiler.decorators import checked_entry, helper, inlined
from vopcodec.compiler.integers import clip, trailing_zeros
from vopcodec.compiler.vectors import flags_of, load, splat, store, where

PARSED, DAMAGED, SHAPED_PACKETS = range(3)
BROKEN_SYNTAX = "a VOP's macroblocks break the syntax"
MAX_QP, _MAX_ALPHA_QP = 31, 63
_HEADERS, _SHAPE, _MODES, _MOTION, _INTERIOR, _BOUNDARY, _CHROMA, _ALPHA = map(
    BIT_KINDS.index,
    ("headers", "shape", "modes", "motion", "luma_interior", "luma_boundary", "chroma", "alpha"),
)

_STATE = np.dtype(
    [
        ("ledger", "i8", len(BIT_KINDS)),
        ("counted", "i8"),  # the position up to which bits are in the ledger
        ("qp", "i8"),
        ("started", "?"),  # a macroblock of this VOP or packet has had a type
        ("separate_dc", "?"),
        ("predicts_ac", "?"),
        ("intra_prediction", "?"),
    ],
    align=True,
)


class ParserScratch(NamedTuple):
    shape: ShapeScratch
    state: Array

    def ledger(self) -> dict[str, int]:
        """The bits of the macroblocks last parsed."""
        return dict(zip(BIT_KINDS, self.state["ledger"][0].tolist(), strict=True))


def new_parser_scratch() -> ParserScratch:
    return ParserScratch(new_shape_scratch(), np.zeros(1, _STATE))


@inlined
def _count(bits: Bits, state: Any, kind: int) -> None:
    state.ledger[kind] += tell(bits) - state.counted
    state.counted = tell(bits)


@inlined
def _kind_of_block(mb: Macroblock, block: int) -> int:
    if block >= CB:
        return _ALPHA if block >= FIRST_ALPHA else _CHROMA
    return _BOUNDARY if has(mb.boundary, block) else _INTERIOR


@inlined
def _get_intra_block(
    bits: Bits, grid: Array, place: tuple[int, int], block: int, coded: bool, state: Any
) -> bool:
    mb = macroblock_at(grid, place[0], place[1])
    levels, at, positions = mb.levels, block * AREA, existing_positions(mb, block)
    predictor = intra_predictor(grid, place[0], place[1], block, state.intra_prediction)
    if state.separate_dc:
        levels[at] = get_dc(bits, block)
    scan = predicted_scan(predictor) if state.predicts_ac else ZIGZAG
    if coded and not get_levels(bits, levels, at, scan, 1, positions, 1 if state.separate_dc else 0):
        return False
    if levels[at] == BAD_DC:
        return False
    levels[at] = clip(levels[at] + predictor.dc, LOWEST, HIGHEST)
    if state.predicts_ac:
        apply_ac_prediction(grid, predictor, levels, at, 1)
        if positions != FULL:
            store(levels, at, where(flags_of(positions, AREA), load(levels, at, AREA), 0))
    return True


@helper
def _get_blocks(
    bits: Bits, grid: Array, place: tuple[int, int], blocks: int, pattern: int, state: Any
) -> bool:
    mb = macroblock_at(grid, place[0], place[1])
    waiting = blocks if mb.mode == INTRA else blocks & pattern
    mb.coded |= waiting
    while waiting:
        block = trailing_zeros(waiting)
        waiting &= waiting - 1
        store(mb.levels, block * AREA, splat(0, np.int16, AREA))
        if mb.mode == INTRA:
            valid = _get_intra_block(bits, grid, place, block, has(pattern, block), state)
        else:
            valid = get_levels(bits, mb.levels, block * AREA, ZIGZAG, 0, existing_positions(mb, block), 0)
        if not valid:
            return False
        _count(bits, state, _kind_of_block(mb, block))
    return True


@inlined
def _get_vectors(bits: Bits, vop: CodedVop, column: int, row: int) -> bool:
    mb = macroblock_at(vop.grid, column, row)
    for block in range(4 if mb.mode == FOUR_VECTORS else 1):
        if mb.mode == ONE_VECTOR or has(mb.present, block):
            x, y = predict_vector(vop.grid, column, row, block)
            x = get_component(bits, x, vop.header.fcode)
            y = get_component(bits, y, vop.header.fcode)
            if x == BAD_COMPONENT or y == BAD_COMPONENT:
                return False
            mb.vectors[block, 0], mb.vectors[block, 1] = x, y
    if mb.mode == ONE_VECTOR:
        set_vector(mb, mb.vectors[0, 0], mb.vectors[0, 1])
    else:
        fill_transparent_vectors(mb)
    return True


@inlined
def _get_type(bits: Bits, predicted: bool) -> tuple[bool, int]:
    """Whether the macroblock is skipped, and else its mcbpc. Stuffing is passed over."""
    while True:
        if predicted and get(bits, 1):
            return True, 0
        symbol = get_symbol(bits, modes.MCBPC_CODES, 1 if predicted else 0)
        if symbol >> 2 != modes.TYPE_STUFFING:
            return False, symbol


@inlined
def _update_qp(bits: Bits, mb_type: int, dc_limit: int, state: Any) -> None:
    before = state.qp
    if mb_type == modes.TYPE_INTER_WITH_Q or mb_type == modes.TYPE_INTRA_WITH_Q:
        state.qp = clip(before + DQUANT[get(bits, 2)], 1, MAX_QP)
    state.separate_dc = (before if state.started else state.qp) < dc_limit
    state.started = True


@inlined
def _get_texture(bits: Bits, vop: CodedVop, column: int, row: int, state: Any) -> bool:
    mb = macroblock_at(vop.grid, column, row)
    skipped, symbol = _get_type(bits, vop.header.predicted)
    mb_type = symbol >> 2
    intra = mb_type >= modes.TYPE_INTRA
    mb.mode, mb.qp = (
        INTRA if intra else FOUR_VECTORS if mb_type == modes.TYPE_FOUR_VECTORS else ONE_VECTOR,
        state.qp,
    )
    if skipped or symbol == INVALID:
        _count(bits, state, _MODES)
        return skipped
    state.predicts_ac = intra and state.intra_prediction and get(bits, 1) == 1
    pattern = modes.get_pattern(bits, mb.textured, not intra)
    if pattern == INVALID:
        return False
    pattern |= has(symbol, 1) << CB | has(symbol, 0) << CR
    _update_qp(bits, mb_type, vop.header.dc_limit, state)
    mb.qp = state.qp
    _count(bits, state, _MODES)
    if vop.layer.transform == CHOSEN and modes.names_transform(mb, pattern):
        set_transform(mb, modes.get_transform(bits, mb))
        _count(bits, state, _BOUNDARY)
    if not intra and not _get_vectors(bits, vop, column, row):
        return False
    _count(bits, state, _MOTION)
    return _get_blocks(bits, vop.grid, (column, row), mb.textured & ~ALPHA_BLOCKS, pattern, state)


@inlined
def _get_alpha(bits: Bits, vop: CodedVop, column: int, row: int, state: Any) -> bool:
    mb, header = macroblock_at(vop.grid, column, row), vop.header
    scaled = header.alpha_qp * mb.qp // header.qp if vop.layer.alpha_follows_qp else header.alpha_qp
    mb.alpha_qp = clip(scaled, 1, _MAX_ALPHA_QP)
    if mb.mode != INTRA and get(bits, 1):
        return True
    if get(bits, 1):
        make_alpha_opaque(mb)
        return True
    state.separate_dc = True
    state.predicts_ac = mb.mode == INTRA and state.intra_prediction and get(bits, 1) == 1
    blocks = mb.textured & ALPHA_BLOCKS
    pattern = modes.get_pattern(bits, blocks >> FIRST_ALPHA, True)
    return pattern != INVALID and _get_blocks(
        bits, vop.grid, (column, row), blocks, pattern << FIRST_ALPHA, state
    )


@inlined
def _get_macroblock(
    bits: Bits, vop: CodedVop, place: tuple[int, int], with_shape: bool, scratch: ParserScratch
) -> bool:
    column, row = place
    mb, state = macroblock_at(vop.grid, column, row), scratch.state[0]
    if with_shape and not parse_bab(bits, vop, column, row, scratch.shape):
        return False
    _count(bits, state, _SHAPE)
    map_macroblock(vop.layer, vop.canvas, mb, column, row)
    if not vop.header.has_texture or mb.kind == TRANSPARENT:
        return True
    if not _get_texture(bits, vop, column, row, state):
        return False
    valid = vop.layer.shape != GREY or _get_alpha(bits, vop, column, row, state)
    _count(bits, state, _ALPHA)
    return valid


@checked_entry(DamagedStreamError, BROKEN_SYNTAX)
def parse_macroblocks(bits: Bits, vop: CodedVop, with_shape: bool, scratch: ParserScratch) -> int:
    """Gives PARSED, or why not."""
    state = scratch.state[0]
    for kind in range(len(state.ledger)):
        state.ledger[kind] = 0
    state.counted, state.qp, state.started = tell(bits), vop.header.qp, False
    state.intra_prediction = vop.layer.intra_prediction
    reset_rim(vop.grid)
    columns, rows = grid_size(vop.grid)
    packet = 0
    for row in range(rows):
        for column in range(columns):
            if vop.layer.packet_time_bits and skip_marker(bits, vop.header):
                if vop.layer.shape != RECTANGULAR:
                    return SHAPED_PACKETS
                state.qp = get_packet_qp(bits, vop.header, vop.layer.packet_time_bits, row * columns + column)
                packet, state.started = packet + 1, False
                _count(bits, state, _HEADERS)
            mb, start = macroblock_at(vop.grid, column, row), tell(bits)
            prefetch_macroblock(vop.grid, column, row)
            reset_macroblock(mb)
            mb.packet = packet
            if (
                state.qp == 0
                or not _get_macroblock(bits, vop, (column, row), with_shape, scratch)
                or is_past_end(bits)
            ):
                return DAMAGED
            mb.bits = tell(bits) - start
    return PARSED
