"""What encoder and decoder both do around a VOP's blocks: its header, its references and its filters."""

import enum

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.modern_tools import ModernTool
from vopcodec.coding.range_coder import RangeCoder
from vopcodec.modern.texture.canvas import Canvas, CodedCanvas, Outline
from vopcodec.modern.texture.contexts import LAYERS
from vopcodec.modern.texture.deblocking import deblock
from vopcodec.modern.texture.levels import MAX_QUANTIZER
from vopcodec.modern.texture.model import FIRST_EVIDENCE, code_header_field
from vopcodec.modern.texture.motion import FIELD_BITS, FIELD_ZERO
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.prior import first_weights
from vopcodec.modern.texture.records import span_of
from vopcodec.modern.texture.state import STATE
from vopcodec.modern.texture.structure import MAX_RUN, Step, plan_run, with_anchor
from vopcodec.modern.texture.transform import BASES
from vopcodec.modern.texture.wiener import filter_plane

_FIRST_QUANTIZER = 40


class Field(enum.IntEnum):
    """The numbers in headers; each has its own probabilities. Number 0 is a tree's quantiser."""

    RUN = 1
    QUANTIZER = 2
    PLANE_QUANTIZER = 3
    HAS_OFFSETS = 4


def new_state(header: TextureHeader) -> Array:
    state = np.zeros(1, STATE)
    vop = state[0]
    vop["tools"], vop["plane_count"] = int(header.tools), len(header.shifts)
    vop["shifts"][: len(header.shifts)] = header.shifts
    vop["bases"] = span_of(BASES)
    vop["weights"], vop["evidence"] = first_weights(), FIRST_EVIDENCE
    return state


def set_canvas(vop: Array, canvas: Canvas, references: list[Canvas]) -> None:
    """Point a state at a VOP and at those that it predicts from."""
    outline = canvas.outline
    vop["planes"] = canvas.records
    vop["masks"] = canvas.mask_records
    vop["reference_count"] = len(references)
    for index, reference in enumerate(references):
        record = vop["references"][index]
        x, y = (
            FIELD_ZERO + to - start
            for start, to in zip(outline.centre, reference.outline.centre, strict=True)
        )
        record["planes"], record["distance"] = reference.records, canvas.time - reference.time
        record["drift"] = (index << (2 * FIELD_BITS)) | (y << FIELD_BITS) | x


class VopCoder:
    """One object's coder through a group. Its `code_` methods write what they are given, or read."""

    def __init__(self, header: TextureHeader, coder: RangeCoder, action: int) -> None:
        self.header = header
        self.state = new_state(header)
        self.vop = self.state[0]
        self.vop["action"], self.vop["coder"] = action, coder.state
        self.use_buffer(coder.data)
        self.anchors: list[int] = []
        self.canvases: dict[int, CodedCanvas] = {}
        self._coded = 0
        self._run_length = 1
        self._layer_quantizers: list[int | None] = [None] * LAYERS
        self._quantizers = [_FIRST_QUANTIZER] * len(header.shifts)

    def use_buffer(self, data: Array) -> None:
        self.coder = RangeCoder(data, self.vop["coder"])
        self.vop["data"] = span_of(data)

    def code_field(self, field: int, value: int, allowed: range, expected: int = 0) -> int:
        value = expected + code_header_field(self.state, int(field), int(value - expected))
        if value not in allowed:
            raise DamagedStreamError("the stream is damaged: a VOP's header holds an impossible number")
        return value

    def code_run(self, length: int = 1) -> list[Step]:
        """Start the next run, and let go of the VOPs that it cannot use."""
        self.canvases = {time: self.canvases[time] for time in self.anchors}
        if self.anchors and ModernTool.B_VOPS in self.header.tools:
            self._run_length = self.code_field(Field.RUN, length, range(1, MAX_RUN + 1), self._run_length)
        run = plan_run(self.anchors, self._run_length)
        self.anchors = with_anchor(self.anchors, run)
        return run

    def code_quantizers(self, layer: int, wanted: list[int], has_offsets: bool) -> None:
        """Luma's is predicted from the last in its layer, the others from their last distance to luma's."""
        allowed, before = range(MAX_QUANTIZER + 1), self._quantizers
        expected = self._layer_quantizers[layer]
        luma = self.code_field(
            Field.QUANTIZER, wanted[0], allowed, before[0] if expected is None else expected
        )
        self._quantizers = [luma] + [
            self.code_field(Field.PLANE_QUANTIZER, quantizer, allowed, luma + last - before[0])
            for quantizer, last in zip(wanted[1:], before[1:], strict=True)
        ]
        self._layer_quantizers[layer] = luma
        self.vop["quantizers"][: len(wanted)] = self._quantizers
        if ModernTool.ADAPTIVE_QUANTIZER in self.header.tools and layer < LAYERS - 1:
            self.vop["has_offsets"] = self.code_field(Field.HAS_OFFSETS, has_offsets, range(2))
        else:
            self.vop["has_offsets"] = False

    def start_vop(self, step: Step, outline: Outline) -> CodedCanvas:
        canvas = self.canvases[step.time] = CodedCanvas(outline, self.header.shifts, step.time)
        canvas.order = self._coded = self._coded + 1
        vop, references = self.vop, [self.canvases[time] for time in step.references]
        set_canvas(vop, canvas, list(references))
        for index, reference in enumerate(references):
            record = vop["references"][index]
            record["cells"], record["own_distances"] = reference.cell_span, reference.distances
            record["masks"] = reference.mask_records
            canvas.distances[index] = step.time - reference.time
        vop["collocated"] = len(references) > 1 and references[1].order > references[0].order
        vop["cells"], vop["cell_stride"] = canvas.cell_span, canvas.cells.shape[1]
        vop["layer"], vop["offset"] = step.layer, 0
        return canvas

    def deblock(self) -> None:
        if ModernTool.DEBLOCKING in self.header.tools:
            deblock(self.state)

    def finish_vop(self, canvas: Canvas) -> None:
        """Code and apply the loop filter, and make the VOP fit to predict from."""
        if ModernTool.WIENER_FILTER in self.header.tools:
            for index, plane in enumerate(canvas.planes):
                filter_plane(self.state, index, plane.flatten())
        canvas.pad()
