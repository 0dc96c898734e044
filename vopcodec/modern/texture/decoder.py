"""From a payload and the shapes to VOPs, or with the parser alone to an account of their blocks and bits."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.vop import BIT_KINDS, BlockCounts, Shape, Vop, VopRecord
from vopcodec.coding.range_coder import range_decoder
from vopcodec.modern.texture.canvas import KeptCanvas
from vopcodec.modern.texture.coded_vop import CodedVop
from vopcodec.modern.texture.ledger import Ledger, describe_vop
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.pictures import Pictures
from vopcodec.modern.texture.reconstruction import rebuild_blocks
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.syntax.blocks import parse_blocks
from vopcodec.modern.texture.syntax.filters import Filter
from vopcodec.modern.texture.syntax.model import READ
from vopcodec.modern.texture.vop_coder import VopCoder

Result = TypeVar("Result")


def _parse(syntax: VopCoder, step: Step, outline: Outline) -> tuple[CodedVop, list[Filter]]:
    vop = syntax.code_header(step, outline)
    parse_blocks(syntax.coder, vop)
    return vop, syntax.code_ending(step, outline, vop)


def _decode(syntax: VopCoder, pictures: Pictures, step: Step, outline: Outline) -> KeptCanvas:
    if step.layer == 1:
        pictures.keep_only(step.references)
    vop, filters = _parse(syntax, step, outline)
    canvas, scene = pictures.start(step, outline, vop)
    rebuild_blocks(scene)
    pictures.deblock(scene)
    pictures.finish(step, canvas, vop, filters)
    return pictures.kept[step.time]


def _in_display_order(
    syntax: VopCoder, shapes: Iterator[Shape | None], decode: Callable[[Step, Outline], Result]
) -> Iterator[Result | None]:
    """Go through the runs, and give each VOP's result as soon as those before it are out."""
    outlines = map(lambda shape: shape and Outline(shape), shapes)  # noqa: C417  # a generator would hold one
    for outline in outlines:
        if outline is None:
            yield None
            continue
        run = syntax.code_run()
        time = run[0].time - len(run) + 1
        present = filter(None, (outline, *itertools.islice(outlines, len(run) - 1)))
        waiting, ready = dict(enumerate(present, time)), {}
        if len(waiting) < len(run):
            raise DamagedStreamError("the stream is damaged: it has texture for a frame without the object")
        for step in run:
            ready[step.time] = decode(step, waiting.pop(step.time))
            while time in ready:
                yield ready.pop(time)
                time += 1


def decode_texture(
    payload: bytes, header: TextureHeader, shapes: Iterator[Shape | None]
) -> Iterator[Vop | None]:
    """One VOP for each shape, in display order. It reads at most one run ahead in `shapes`."""
    syntax = VopCoder(header, range_decoder(payload), READ)
    canvases = _in_display_order(syntax, shapes, functools.partial(_decode, syntax, Pictures(header)))
    return (canvas.opened().as_vop() if canvas else None for canvas in canvases)


def describe_texture(
    payload: bytes, header: TextureHeader, shapes: Iterator[Shape | None], detail: bool
) -> Iterator[VopRecord]:
    """One record for each shape, in display order. The payload's last few bits are in none of them."""
    syntax, ledger = VopCoder(header, range_decoder(payload), READ), Ledger(8 * len(payload))
    syntax.coder.keeps_ledger = True

    def describe(step: Step, outline: Outline) -> VopRecord:
        record = describe_vop(_parse(syntax, step, outline)[0], outline, detail)
        record.bits = ledger.whole_bits(syntax.coder.ledger)
        return record

    for record in _in_display_order(syntax, shapes, describe):
        yield record or VopRecord("-", None, None, dict.fromkeys(BIT_KINDS, 0), BlockCounts())
