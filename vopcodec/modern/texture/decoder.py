"""From a payload and the shapes to VOPs, or to an account of their bits."""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.vop import BIT_KINDS, BlockCounts, Shape, Vop, VopRecord
from vopcodec.coding.range_coder import range_decoder
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import count_ones
from vopcodec.modern.texture.blocks import code_block, open_block, predict, reconstruct
from vopcodec.modern.texture.canvas import CodedCanvas, Outline
from vopcodec.modern.texture.ledger import MACROBLOCK, Ledger, describe_vop
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.records import Record, span_of
from vopcodec.modern.texture.state import MARGIN, READ, TREE, floats_of
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.tree import enter_block, find_occupied, next_block, start_tree
from vopcodec.modern.texture.vop_coder import VopCoder

Result = TypeVar("Result")


@inlined
def _note_bits(vop: Record, bits: float) -> None:
    """Share a block's bits among the 16x16 squares where it has samples."""
    block, footprint = vop.block, vop.footprints[0]
    for y in range(footprint.height):
        row = (block.y + y) // MACROBLOCK * (vop.planes[0].stride // MACROBLOCK) + block.x // MACROBLOCK
        for x in range(0, footprint.width, MACROBLOCK):
            samples = count_ones((footprint.rows[y] >> x) & ((1 << MACROBLOCK) - 1))
            floats_of(vop.block_bits)[row + x // MACROBLOCK] += bits * samples / footprint.count


@entry
def _decode_blocks(state: Array) -> None:
    vop = state[0]
    noted = vop.charged
    for y in range(MARGIN, vop.planes[0].rows - MARGIN, TREE):
        for x in range(MARGIN, vop.planes[0].stride - MARGIN, TREE):
            if not find_occupied(vop, x, y):
                continue
            start_tree(vop, x, y, 0)
            while next_block(vop):
                open_block(vop)
                code_block(vop)
                for plane in range(vop.plane_count):
                    predict(vop, plane)
                reconstruct(vop)
                enter_block(vop)
                if vop.block_bits.size:
                    _note_bits(vop, vop.charged - noted)
                    noted = vop.charged


def _decode_vop(coder: VopCoder, step: Step, outline: Outline) -> CodedCanvas:
    canvas = coder.start_vop(step, outline)
    coder.code_quantizers(step.layer, [0] * len(canvas.planes), False)
    _decode_blocks(coder.state)
    coder.deblock()
    coder.finish_vop(canvas)
    return canvas


def _in_display_order(
    coder: VopCoder, shapes: Iterator[Shape | None], decode: Callable[[Step, Outline], Result]
) -> Iterator[Result | None]:
    """Go through the runs, and give each VOP's result as soon as those before it are out."""
    for shape in shapes:
        if shape is None:
            yield None
            continue
        run = coder.code_run()
        time = run[0].time - len(run) + 1
        present = [other for other in (shape, *itertools.islice(shapes, len(run) - 1)) if other is not None]
        if len(present) < len(run):
            raise DamagedStreamError("the stream is damaged: it has texture for a frame without the object")
        waiting, ready = dict(enumerate(present, time)), {}
        for step in run:
            ready[step.time] = decode(step, Outline(waiting.pop(step.time)))
            while time in ready:
                yield ready.pop(time)
                time += 1


def decode_texture(
    payload: bytes, header: TextureHeader, shapes: Iterator[Shape | None]
) -> Iterator[Vop | None]:
    """One VOP for each shape, in display order. It reads at most one run ahead in `shapes`."""
    coder = VopCoder(header, range_decoder(payload), READ)
    return _in_display_order(coder, iter(shapes), lambda *vop: _decode_vop(coder, *vop).as_vop())


def describe_texture(
    payload: bytes, header: TextureHeader, shapes: Iterator[Shape | None], detail: bool
) -> Iterator[VopRecord]:
    """One record for each shape, in display order. Their bits sum to those of the payload."""
    coder = VopCoder(header, range_decoder(payload), READ)
    ledger = Ledger(8 * len(payload))

    def describe(step: Step, outline: Outline) -> VopRecord:
        block_bits = np.zeros((outline.rows // MACROBLOCK, outline.columns // MACROBLOCK))
        coder.vop["block_bits"] = span_of(block_bits)
        canvas = _decode_vop(coder, step, outline)
        record = describe_vop(canvas, step, int(coder.vop["quantizers"][0]), block_bits if detail else None)
        record.bits = ledger.whole_bits(coder.vop["ledger"])
        return record

    # The last record takes the bits that end the payload, so each waits for the next.
    last = None
    held: list[VopRecord] = []
    for record in _in_display_order(coder, iter(shapes), describe):
        if record is not None:
            yield from held
            last, held = record, []
        held.append(record or VopRecord("-", None, None, dict.fromkeys(BIT_KINDS, 0), BlockCounts()))
    if held:
        (last or held[0]).bits["headers"] += ledger.remaining
    yield from held
