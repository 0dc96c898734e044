"""What writer and parser both do around a VOP's blocks: runs, headers, and what later VOPs' syntax needs."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.modern_tools import ModernTool
from vopcodec.coding.range_coder import RangeCoder
from vopcodec.compiler.memory import copy_into
from vopcodec.compiler.structs import Structs
from vopcodec.modern.texture.coded_vop import CELLS_ACROSS, Block, CodedVop, Filters, Layout, Residuals
from vopcodec.modern.texture.geometry import CELL, LANES, TILE
from vopcodec.modern.texture.motion import QUARTER_STEP
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.prior import new_model
from vopcodec.modern.texture.structure import MAX_RUN, Step, plan_run, with_anchor
from vopcodec.modern.texture.syntax.blocks import code_blocks
from vopcodec.modern.texture.syntax.candidates import WARPS
from vopcodec.modern.texture.syntax.contexts import LAYERS
from vopcodec.modern.texture.syntax.model import Coder, code_header_field
from vopcodec.modern.texture.tools.quantizer import MAX_QUANTIZER

_FIRST_QUANTIZER = 40
_TRIAL_BLOCKS = 2 * CELLS_ACROSS**2  # room for those that the encoder tries in one tree


class Field(enum.IntEnum):
    """The numbers in headers; each has its own probabilities. Number 0 is a tree's quantiser."""

    RUN = 1
    QUANTIZER = 2
    PLANE_QUANTIZER = 3
    HAS_OFFSETS = 4


class VopHeader(NamedTuple):
    quantizers: Sequence[int]
    has_offsets: bool


class Past(NamedTuple):
    """What the syntax of later VOPs needs of one."""

    outline: Outline
    blocks: Structs[Block]
    cells: Array  # packed
    distances: list[int]
    filters: Filters

    @classmethod
    def of(cls, vop: CodedVop, outline: Outline) -> "Past":
        layout = vop.layout
        blocks, cells = layout.blocks.first(layout.count), outline.pack(np.asarray(layout.cells))
        return cls(outline, blocks, cells, np.asarray(layout.distances).tolist(), vop.filters)

    def layout(self) -> Layout:
        outline = self.outline
        cells = outline.unpack(self.cells)
        return Layout(
            blocks=self.blocks, cells=cells, left=outline.left, top=outline.top, distances=self.distances
        )


class Written(NamedTuple):
    """All that the search chose for a VOP."""

    header: VopHeader
    past: Past
    levels: Array


def may_have_offsets(header: TextureHeader, step: Step) -> bool:
    return ModernTool.ADAPTIVE_QUANTIZER in header.tools and step.layer < LAYERS - 1


def empty_vop(
    header: TextureHeader,
    step: Step,
    outline: Outline,
    own: VopHeader,
    references: Sequence[Past],
    earlier: Filters | None = None,
) -> CodedVop:
    """A VOP with no blocks yet. Its filters follow `earlier` ones, or else its collocated reference's.

    The syntax needs only the first two references.
    """
    most_blocks, plane_count, tools = (
        outline.tiles * (TILE // CELL) ** 2,
        len(header.shifts),
        int(header.tools),
    )
    layout = Layout(
        blocks=Structs.unset(Block, 1 + most_blocks + _TRIAL_BLOCKS),
        count=1,
        cells=outline.new_grid(CELL, np.int32),
        left=outline.left,
        top=outline.top,
        distances=[step.time - time for time in step.references],
        grain=1 if tools & WARPS else QUARTER_STEP,
    )
    luma_mask, chroma_mask = outline.masks()
    return CodedVop(
        tools=tools,
        prior=header.prior,
        layer=step.layer,
        plane_count=plane_count,
        has_chroma=header.planes > 1,
        luma_mask=luma_mask,
        chroma_mask=chroma_mask,
        quantizers=own.quantizers,
        has_offsets=own.has_offsets,
        reference_count=len(step.references),
        drifts=[outline.drift_to(past.outline, number) for number, past in enumerate(references)],
        collocated=references[step.collocated].layout() if references else layout,
        collocated_number=step.collocated,
        layout=layout,
        residuals=Residuals(values=np.empty(plane_count * (outline.samples + most_blocks) + LANES, np.int16)),
        filters=Filters(),
        earlier_filters=earlier or (references[step.collocated].filters if references else Filters()),
    )


class VopCoder:
    """One object's syntax through a group. Its `code_` methods write what they are given, or read."""

    def __init__(self, header: TextureHeader, ranges: RangeCoder, action: int) -> None:
        self.header, self.model = header, new_model(header.prior)
        self.coder = Coder(action=action, model=self.model, data=ranges.data, interval=ranges.state)
        self.anchors: list[int] = []
        self.past: dict[int, Past] = {}
        self._last_filters: Filters | None = None  # under prior 0, taps go on from the VOP before
        self._run_length = 1
        self._layer_quantizers: list[int | None] = [None] * LAYERS
        self._quantizers = [_FIRST_QUANTIZER] * len(header.shifts)

    def _code_field(self, field: Field, value: int, allowed: range, expected: int = 0) -> int:
        value = expected + code_header_field(self.coder, int(field), int(value - expected))
        if value not in allowed:
            raise DamagedStreamError("the stream is damaged: a VOP's header holds an impossible number")
        return value

    def code_run(self, length: int = 1) -> list[Step]:
        """Start the next run, and let go of the VOPs that it cannot use."""
        self.past = {time: self.past[time] for time in self.anchors}
        if self.anchors and ModernTool.B_VOPS in self.header.tools:
            self._run_length = self._code_field(Field.RUN, length, range(1, MAX_RUN + 1), self._run_length)
        run = plan_run(self.anchors, self._run_length)
        self.anchors = with_anchor(self.anchors, run)
        return run

    def _code_quantizers(self, layer: int, wanted: Sequence[int]) -> None:
        """Luma's is predicted from the last in its layer, the others from their last distance to luma's."""
        allowed, before = range(MAX_QUANTIZER + 1), self._quantizers
        expected = self._layer_quantizers[layer]
        luma = self._code_field(
            Field.QUANTIZER, wanted[0], allowed, before[0] if expected is None else expected
        )
        self._quantizers = [luma] + [
            self._code_field(Field.PLANE_QUANTIZER, quantizer, allowed, luma + last - before[0])
            for quantizer, last in zip(wanted[1:], before[1:], strict=True)
        ]
        self._layer_quantizers[layer] = luma

    def code_vop(self, step: Step, outline: Outline, given: Written | None = None) -> CodedVop:
        quantizers, has_offsets = given.header if given else (self._quantizers, False)
        self._code_quantizers(step.layer, quantizers)
        if may_have_offsets(self.header, step):
            has_offsets = bool(self._code_field(Field.HAS_OFFSETS, has_offsets, range(2)))
        references, own = (
            [self.past[time] for time in step.references],
            VopHeader(self._quantizers, has_offsets),
        )
        vop = empty_vop(self.header, step, outline, own, references, self._last_filters)
        if given:
            blocks = given.past.blocks.memory
            vop.layout.blocks.memory[: len(blocks)] = blocks
            np.asarray(vop.residuals.values)[: len(given.levels)] = given.levels
            copy_into(vop.filters, given.past.filters)
        code_blocks(self.coder, vop)
        self.past[step.time] = Past.of(vop, outline)
        self._last_filters = None if self.header.prior else vop.filters
        return vop
