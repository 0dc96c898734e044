"""From a payload and the shapes to VOPs, or with the parser alone to an account of their blocks and bits."""

import itertools
import sys
from collections.abc import Iterator
from typing import NamedTuple

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.vop import BIT_KINDS, BlockCounts, Shape, Vop, VopRecord
from vopcodec.coding.range_coder import range_decoder
from vopcodec.modern.texture.canvas import KeptCanvas
from vopcodec.modern.texture.coded_vop import CodedVop
from vopcodec.modern.texture.ledger import Ledger, describe_vop
from vopcodec.modern.texture.outline import Outline, Outliner
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.pictures import Rebuilding
from vopcodec.modern.texture.reconstruction import rebuild_blocks
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.syntax.model import READ
from vopcodec.modern.texture.tasks import Deferred, Start, Task, task_starter
from vopcodec.modern.texture.tools.network import corrections_for
from vopcodec.modern.texture.vop_coder import VopCoder


class Run(NamedTuple):
    steps: list[Step]
    outlines: dict[int, Outline]  # by time, in display order
    frames_ahead: int  # a VOP's frame less its time


def runs_of(syntax: VopCoder, shapes: Iterator[Shape | None]) -> Iterator[Run | None]:
    """Each run, to be parsed before the next is asked for; None for a frame without the object."""
    outliner = Outliner()
    outlines = map(lambda shape: shape and outliner(shape), shapes)  # noqa: C417  # a generator would hold one
    absences = 0
    for outline in outlines:
        if outline is None:
            absences += 1
            yield None
            continue
        steps = syntax.code_run()
        present = filter(None, (outline, *itertools.islice(outlines, len(steps) - 1)))
        by_time = dict(enumerate(present, steps[0].time - len(steps) + 1))
        if len(by_time) < len(steps):
            raise DamagedStreamError("the stream is damaged: it has texture for a frame without the object")
        yield Run(steps, by_time, absences)


def _rebuild(
    header: TextureHeader, outline: Outline, vop: CodedVop, references: list[Task[KeptCanvas] | None]
) -> KeptCanvas:
    picture = Rebuilding(header, outline, vop, [task.result() if task else None for task in references])
    rebuild_blocks(picture.scene)
    picture.deblock()
    if vop.filters.strengths[0]:
        picture.add_corrections(corrections_for(picture.evidence()))
    return picture.finish()


def _start_vop(
    syntax: VopCoder, step: Step, outline: Outline, pictures: dict[int, Task[KeptCanvas]], start: Start
) -> None:
    vop = syntax.code_vop(step, outline)
    used = vop.layout.used_references
    references = [
        pictures[time] if used >> number & 1 else None for number, time in enumerate(step.references)
    ]
    pictures[step.time] = start(_rebuild, syntax.header, outline, vop, references, after=references)


def decode_texture(
    payload: bytes,
    header: TextureHeader,
    shapes: Iterator[Shape | None],
    threads: int = 1,
    frames: range | None = None,
) -> Iterator[Vop | None]:
    """One VOP for each shape, in display order, but None outside `frames`. It reads one run ahead."""
    syntax, pictures = VopCoder(header, range_decoder(payload), READ), dict[int, Task[KeptCanvas]]()
    frames = range(sys.maxsize) if frames is None else frames
    for run in runs_of(syntax, shapes):
        if run is None:
            yield None
            continue
        shown = {time for time in run.outlines if time + run.frames_ahead in frames}
        steps, anchor = run.steps.copy(), run.steps[0].time
        is_last = anchor + run.frames_ahead + 1 >= frames.stop
        while is_last and steps and steps[-1].time not in shown:
            steps.pop()
        with task_starter(threads if len(shown) == len(run.steps) > 1 else 1) as start:
            for step in steps:
                _start_vop(
                    syntax, step, run.outlines[step.time], pictures, start if step.time in shown else Deferred
                )
        for time in run.outlines:
            yield pictures[time].result().opened().as_vop() if time in shown else None
        if is_last:
            yield from map(_nothing, shapes)
            return
        pictures[anchor].result()  # or a long chain of anchors would wait
        pictures = {time: pictures[time] for time in syntax.anchors}


def _nothing(_shape: Shape | None) -> None:
    return None


def describe_texture(
    payload: bytes, header: TextureHeader, shapes: Iterator[Shape | None], detail: bool
) -> Iterator[VopRecord]:
    """One record for each shape, in display order. The payload's last few bits are in none of them."""
    syntax, ledger = VopCoder(header, range_decoder(payload), READ), Ledger(8 * len(payload))
    syntax.coder.keeps_ledger = True

    def describe(step: Step, outline: Outline) -> VopRecord:
        record = describe_vop(syntax.code_vop(step, outline), outline, detail)
        record.bits = ledger.whole_bits(syntax.coder.ledger)
        return record

    for run in runs_of(syntax, shapes):
        if run is None:
            yield VopRecord("-", None, None, dict.fromkeys(BIT_KINDS, 0), BlockCounts())
        else:
            records = {step.time: describe(step, run.outlines[step.time]) for step in run.steps}
            yield from map(records.pop, run.outlines)
