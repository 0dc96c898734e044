"""Encode one object through a group of frames: a short list of passes over each VOP."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.fields import FieldWriter
from vopcodec.base.varints import sized
from vopcodec.base.vop import Source, Vop
from vopcodec.classic.block_map import map_blocks
from vopcodec.classic.canvas import Canvas, plane_view
from vopcodec.classic.choices.formation import GridBox, cut_out, tightest_boxes
from vopcodec.classic.choices.interior import code_interior
from vopcodec.classic.choices.padding import (
    PADDED_BLOCK,
    gather_boundary_blocks,
    pad_blocks,
    pad_with_function,
)
from vopcodec.classic.choices.probe import PROBE
from vopcodec.classic.choices.quantisation import quantise_boundary_blocks
from vopcodec.classic.choices.search import SearchLimits
from vopcodec.classic.choices.steps import steps_for
from vopcodec.classic.choices.vop_cost import vop_cost
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.framing import Framing
from vopcodec.classic.layer import CHOSEN, RECTANGULAR, SHAPE_ONLY, Layer, VopHeader, codes_shape
from vopcodec.classic.macroblock import BLOCKS, SIZE, Pool
from vopcodec.classic.reconstruction import BOUNDARY_TEXTURE, TEXTURE
from vopcodec.classic.shape.lossy import simplify_mask, tolerated_pixels
from vopcodec.classic.shape.scratch import new_shape_scratch
from vopcodec.classic.shelf import occupied_count
from vopcodec.classic.syntax.writer import DIFFERENCES, MAX_MACROBLOCK_BYTES, write_macroblocks
from vopcodec.classic.track import Track, flatten_chroma, place_mask
from vopcodec.coding.bit_sink import BitSink
from vopcodec.intra import IntraCoder

_GRIDS_TRIED = 6  # by `best`
_ROOMY_BOX = 512  # in macroblocks; up to here each gets room for the most bits that one can take
_MAX_TRANSPARENT_BYTES = 32  # a macroblock without pixels has at most a type and a shape vector


@dataclass(frozen=True)
class ClassicChoices:
    """What the encoder is told, beyond the layer. A decoder needs none of it but the intra coder's name."""

    frame_size: tuple[int, int]
    colour: bool
    qp: float  # a fraction is met on average, over the VOPs
    alpha_qp: float
    limits: SearchLimits
    shape_error: int = 0
    fit: bool = False
    padding: tuple[str, Callable[[Array, Array, bool], Array]] | None = None
    intra_coder: IntraCoder | None = None
    intra_bytes_per_pixel: float | None = None  # the budget of another intra coder
    gives_vops: bool = True


def _dithered(qp: float, index: int) -> int:
    return math.floor((index + 1) * qp + 0.5) - math.floor(index * qp + 0.5)


class ClassicEncoder:
    """An `ObjectEncoder`. The first VOP that it codes is intra, and the others are predicted."""

    def __init__(self, layer: Layer, choices: ClassicChoices, framing: Framing) -> None:
        self._layer, self._choices, self._framing = layer, choices, framing
        self._track = Track(layer, choices.colour)
        self._sink = BitSink()
        self._stages: list[bytes] = []
        self._coded_vops = 0
        self._new_pools()
        self._shape_scratch = new_shape_scratch()
        self._probe, self._differences = np.zeros(1, PROBE), np.zeros(1, DIFFERENCES)

    def _new_pools(self) -> None:
        self._source_samples, self._padded_blocks = Pool(np.dtype(np.uint8)), Pool(PADDED_BLOCK)

    def add(self, source: Source | None) -> list[Vop | None]:
        vop = None if source is None else self._form(source, self._choose_box(source))
        if source is None or vop is None:
            self._put(self._framing.opening(None))
            self._put(self._framing.closing(self._sink.position))
            return [None]
        if vop.header.has_texture:
            vop = self._choose_texture(
                vop, self._cut_out(source, vop.canvas), self._layer.transform == CHOSEN
            )
        elif self._layer.shape != SHAPE_ONLY:
            self._code_still(vop, self._cut_out(source, vop.canvas), source)
        self._write(vop)
        self._track.end(vop)
        if self._track.shelved_bytes is not None:
            self._new_pools()
        self._coded_vops += 1
        return [self._track.picture(vop) if self._choices.gives_vops else None]

    def flush(self) -> list[Vop | None]:
        return []

    def payloads(self) -> list[bytes]:
        if self._choices.intra_coder is None or self._layer.shape == SHAPE_ONLY:
            return [self._sink.to_bytes()]
        first, *later = self._stages or [b""]
        return [sized(first) + self._sink.to_bytes(), *later]

    def _choose_box(self, source: Source) -> GridBox:
        if self._layer.shape == RECTANGULAR:
            width, height = self._choices.frame_size
            return 0, 0, -(-width // SIZE), -(-height // SIZE)
        boxes = tightest_boxes(source.shape, _GRIDS_TRIED if self._layer.transform == CHOSEN else 1)
        if len(boxes) > 1 and self._header(boxes[0]).has_texture:
            return min(boxes, key=lambda box: self._trial_cost(source, box))
        return boxes[0]

    def _trial_cost(self, source: Source, box: GridBox) -> float:
        """Of the VOP in this box, coded quickly."""
        vop = self._form(source, box)
        if vop is None:
            return math.inf
        original = self._cut_out(source, vop.canvas)
        vop = self._choose_texture(vop, original, thorough=False)
        sink = BitSink()
        self._write_macroblocks(vop, sink)
        return vop_cost(vop, original, 8 * len(sink.to_bytes()))

    def _header(self, box: GridBox) -> VopHeader:
        choices, index = self._choices, self._coded_vops
        return VopHeader(
            index > 0,
            *box,
            qp=_dithered(choices.qp, index),
            alpha_qp=_dithered(choices.alpha_qp, index),
            rounding=index % 2,  # alternating keeps the brightness from drifting
            inter_shape=index > 0,
            size_conversion=codes_shape(self._layer) and tolerated_pixels(choices.shape_error) > 0,
            has_texture=self._layer.shape != SHAPE_ONLY and (index > 0 or choices.intra_coder is None),
        )

    def _form(self, source: Source, box: GridBox) -> CodedVop | None:
        """Fix the mask and map the blocks. None if lossy shape leaves nothing."""
        vop = self._track.begin(self._header(box))
        if self._layer.shape != RECTANGULAR:
            place_mask(vop.canvas, source.shape)
        lossy = vop.header.size_conversion
        if lossy:
            simplify_mask(vop, self._shape_scratch.squares, tolerated_pixels(self._choices.shape_error))
        return vop if map_blocks(self._layer, vop.canvas, vop.grid, not lossy) else None

    def _cut_out(self, source: Source, like: Canvas) -> Canvas:
        canvas = Canvas(self._source_samples.take(len(like.samples)), *like[1:])
        if not self._choices.colour:
            flatten_chroma(canvas)
        for plane, picture in zip(self._track.planes, source.planes, strict=True):
            cut_out(picture, canvas, plane)
        return canvas

    def _choose_texture(self, vop: CodedVop, source: Canvas, thorough: bool) -> CodedVop:
        """Choose modes, vectors and levels, and reconstruct the VOP."""
        header, limits = vop.header, self._choices.limits
        steps = steps_for(self._layer.mpeg_quantiser, header.qp, header.alpha_qp)
        self._track.pad_reference(vop)
        if thorough:
            from vopcodec.classic.choices.decision import decide_macroblocks

            fcode = decide_macroblocks(vop, source, limits, steps)
            self._track.reconstruct(vop, TEXTURE)
        else:
            fcode = code_interior(vop, source, limits, steps, self._probe)
            if self._layer.shape != RECTANGULAR:
                self._code_boundary(vop, source, steps)
        return vop if fcode == header.fcode else vop._replace(header=header._replace(fcode=fcode))

    def _code_boundary(self, vop: CodedVop, source: Canvas, steps: Array) -> None:
        room = self._padded_blocks.take(vop.header.columns * vop.header.rows * BLOCKS)
        blocks = room[: gather_boundary_blocks(vop.grid, source, vop.canvas, room)]
        if self._choices.padding is None:
            pad_blocks(blocks)
        else:
            pad_with_function(blocks, *self._choices.padding)
        quantise_boundary_blocks(vop.grid, blocks, steps, self._track.sadct_scratch)
        if self._choices.fit:
            from vopcodec.classic.choices.fitting import fit_boundary_blocks

            fit_boundary_blocks(vop, source, steps)
        self._track.reconstruct(vop, BOUNDARY_TEXTURE)

    def _code_still(self, vop: CodedVop, canvas: Canvas, source: Source) -> None:
        coder, rate = self._choices.intra_coder, self._choices.intra_bytes_per_pixel
        assert coder is not None
        masks = self._track.still_masks(vop.canvas, self._choices.frame_size)
        views = (plane_view(canvas, plane) for plane in self._track.planes)
        planes = [view[: len(mask), : mask.shape[1]].copy() for view, mask in zip(views, masks, strict=True)]
        budget = None if rate is None else max(0, int(rate * np.count_nonzero(source.shape.mask)))
        self._stages = coder.encode(planes, masks, vop.header.qp, budget)
        self._track.place_still(vop.canvas, coder.decode(self._stages, masks))

    def _put(self, fields: FieldWriter) -> None:
        if fields.length:
            self._sink.put(fields.value, fields.length)

    def _write(self, vop: CodedVop) -> None:
        self._put(self._framing.opening(vop.header))
        self._write_macroblocks(vop, self._sink)
        self._put(self._framing.closing(self._sink.position))

    def _write_macroblocks(self, vop: CodedVop, sink: BitSink) -> None:
        count = vop.header.columns * vop.header.rows
        coded = occupied_count(vop) if count > _ROOMY_BOX else count
        bits = sink.with_room(coded * MAX_MACROBLOCK_BYTES + (count - coded) * _MAX_TRANSPARENT_BYTES)
        write_macroblocks(bits, vop, codes_shape(self._layer), self._shape_scratch, self._differences)
