"""The fast model: a table of probabilities for each state of a machine that remembers the latest turns."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.range_coder import CERTAIN
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import wide
from vopcodec.modern.masks import symbols
from vopcodec.modern.masks.canvas import UNKNOWN, Canvas, label_at, set_pixel
from vopcodec.modern.masks.pixels import code_changed_id, relation
from vopcodec.modern.masks.starts import Start
from vopcodec.modern.masks.step import (
    INWARD,
    OUTWARD,
    STRAIGHT,
    Step,
    after_turn,
    inner_pixel,
    mark_walked,
    view_of,
)
from vopcodec.modern.masks.symbols import Channel, code_bit, code_flag

# A row of the table: the probability of "no" for each question, then the state after each turn.
NOT_STRAIGHT, NOT_OUTWARD, NOT_INWARD, NOT_STRAIGHT_BESIDE_KNOWN = range(4)
NEXT_STATE = 4
ROW = 8

_RATE_SHIFT = 6
_JUNCTION = 3  # any outcome but the three turns


class Table(NamedTuple):
    rows: Array
    row: Array  # where that of the last vertex begins


def new_table(rows: Array) -> Table:
    return Table(rows.flatten(), np.zeros(1, np.int64))


@inlined
def _ask(channel: Channel, rows: Array, at: int, answer: bool) -> bool:
    probability = wide(rows[at])
    if code_bit(channel, int(answer), probability):
        rows[at] = probability - (probability >> _RATE_SHIFT)
        return True
    rows[at] = probability + (CERTAIN - probability >> _RATE_SHIFT)
    return False


@inlined
def _code_turn(channel: Channel, rows: Array, row: int, turn: int) -> int:
    if not _ask(channel, rows, row + NOT_STRAIGHT, turn != STRAIGHT):
        return STRAIGHT
    if not _ask(channel, rows, row + NOT_OUTWARD, turn != OUTWARD):
        return OUTWARD
    return _JUNCTION if _ask(channel, rows, row + NOT_INWARD, turn != INWARD) else INWARD


@inlined
def _turn_ahead(canvas: Canvas, inner: int, outer: int, ids: tuple[int, int]) -> int:
    """What the pixels ahead make of an outline between these ids, the inner first."""
    inner_id, outer_id = label_at(canvas, inner), label_at(canvas, outer)
    if outer_id == ids[1]:
        return STRAIGHT if inner_id == ids[0] else INWARD if inner_id == ids[1] else _JUNCTION
    return OUTWARD if inner_id == ids[0] and outer_id == ids[0] else _JUNCTION


@helper
def _code_pixels_ahead(channel: Channel, canvas: Canvas, step: Step, question: int) -> None:
    """One by one, where no plain turn will do. `question` is the last that was asked, or 0."""
    view = view_of(canvas, step)
    for side in range(2):
        behind, across = (view.inner, view.outer) if side else (view.outer, view.inner)
        at = behind + step.ahead
        if canvas.shades[at] == UNKNOWN:
            head = 4 * side + relation(canvas, across + step.ahead, across, behind)
            label = label_at(canvas, behind)
            if code_flag(channel, symbols.CHANGED + 8 * question + head, canvas.labels[at] != label):
                label = code_changed_id(channel, canvas, view, (at, behind, across), 0)
            set_pixel(canvas, at, label)


@inlined
def begin_outline(table: Table, _start: Start) -> None:
    table.row[0] = 0


@inlined
def take_steps(channel: Channel, table: Table, canvas: Canvas, step: Step, goes_on: bool) -> Step:
    """Walk on while there are only plain turns. Gives the last step, with both pixels ahead of it known."""
    rows, labels, shades = table.rows, canvas.labels, canvas.shades
    row = ROW * wide(rows[table.row[0] + NEXT_STATE + (step.turns & 3)]) if goes_on else 0
    inner = inner_pixel(step, canvas.stride)
    ids = label_at(canvas, inner), label_at(canvas, inner - step.inward)
    id_shades = wide(shades[inner]), wide(shades[inner - step.inward])
    while True:
        mark_walked(canvas, step)
        inner = inner_pixel(step, canvas.stride) + step.ahead
        outer = inner - step.inward
        turn = _turn_ahead(canvas, inner, outer, ids) if channel.encoding else STRAIGHT
        inner_is_known, outer_is_known = shades[inner] != UNKNOWN, shades[outer] != UNKNOWN
        if not (inner_is_known or outer_is_known):
            turn, question = _code_turn(channel, rows, row, turn), NOT_INWARD
        elif inner_is_known == outer_is_known or (
            labels[inner] != ids[0] if inner_is_known else labels[outer] != ids[1]
        ):
            turn, question = _JUNCTION, 0
        else:
            question = NOT_STRAIGHT_BESIDE_KNOWN
            turn = _JUNCTION if _ask(channel, rows, row + question, turn != STRAIGHT) else STRAIGHT
        if turn == _JUNCTION:
            table.row[0] = row
            _code_pixels_ahead(channel, canvas, step, question)
            return step
        labels[inner], shades[inner] = (ids[1], id_shades[1]) if turn == INWARD else (ids[0], id_shades[0])
        if turn == OUTWARD:
            ids, id_shades = (ids[1], ids[0]), (id_shades[1], id_shades[0])
        labels[outer], shades[outer] = ids[1], id_shades[1]
        step, row = after_turn(step, turn), ROW * wide(rows[row + NEXT_STATE + turn])
