"""One object's texture through one group of frames."""

import math

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import Source, Vop
from vopcodec.coding.range_coder import finish, range_encoder, with_room
from vopcodec.modern.texture.canvas import Canvas
from vopcodec.modern.texture.levels import MAX_QUANTIZER, QUANTIZERS_PER_OCTAVE
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.parameters import TextureHeader, TextureSettings
from vopcodec.modern.texture.quantizer import coarsening, quantizer_of, step_size
from vopcodec.modern.texture.records import span_of
from vopcodec.modern.texture.search.allocation import Allocation, allocate
from vopcodec.modern.texture.search.effort import EFFORTS
from vopcodec.modern.texture.search.lookahead import Lookahead, SourceCanvas
from vopcodec.modern.texture.search.tree_search import TREE_BYTES, encode_trees
from vopcodec.modern.texture.search.wiener_fit import choose_filters
from vopcodec.modern.texture.search.workspace import SEARCH
from vopcodec.modern.texture.state import WRITE
from vopcodec.modern.texture.structure import Step, plan_run, with_anchor
from vopcodec.modern.texture.vop_coder import VopCoder, new_state

_RUN, _LOOKAHEAD = 8, 32  # in VOPs
_BIT_PRICE = 0.29  # the squared error, in squared steps, that one bit must take away
_CHROMA_WEIGHT = 2.5  # chroma has smaller errors than luma, so each unit of them costs more decibels
_FILTERED_IMPORTANCE, _TYPICAL_IMPORTANCE = 2.5, 4.8
_MAX_WAITING_SAMPLES = 1 << 28
_WITHOUT_TRELLIS = -2  # a plain quantiser has half as many values, so it needs a finer step


class TextureEncoder:
    """An `ObjectEncoder`. It holds back up to 32 frames, and fewer if they are huge."""

    def __init__(self, header: TextureHeader, settings: TextureSettings) -> None:
        self._header, self._effort = header, EFFORTS[settings.preset]
        self._coder = VopCoder(header, range_encoder(2 * TREE_BYTES), WRITE)
        self._searches = np.zeros(1, SEARCH)
        self._searches["effort"], self._searches["reach"] = self._effort, settings.search_range
        luma = quantizer_of(settings.qp)
        chroma = luma - QUANTIZERS_PER_OCTAVE * math.log2(_CHROMA_WEIGHT) / 2
        alpha = [quantizer_of(settings.alpha_qp)] if header.grey_alpha else []
        self._quantizers = self._bases = [luma, chroma, chroma][: header.planes] + alpha
        typical_step = step_size(luma + coarsening(_TYPICAL_IMPORTANCE))
        self._lookahead = Lookahead(new_state(header), self._searches.copy(), typical_step)
        self._importance = 1.0
        self._added = self._coded = 0

    def add(self, source: Source | None) -> list[Vop | None]:
        if source is None:
            return [*self.flush(), None]
        sources = self._lookahead.sources
        sources[self._added] = SourceCanvas(source, self._header.shifts, self._added)
        self._added += 1
        samples = sum(sources[time].planes[0].size for time in range(self._coded, self._added))
        if self._added - self._coded > _LOOKAHEAD or samples > _MAX_WAITING_SAMPLES:
            return self._encode_run()
        return []

    def flush(self) -> list[Vop | None]:
        done = []
        while self._coded < self._added:
            done += self._encode_run()
        return done

    def payloads(self) -> list[bytes]:
        return [finish(self._coder.coder)]

    def _plan(self) -> list[list[Step]]:
        """Runs for all the frames that wait."""
        anchors, runs, planned = self._coder.anchors, [], self._coded
        longest = _RUN if ModernTool.B_VOPS in self._header.tools else 1
        while planned < self._added:
            runs.append(plan_run(anchors, min(longest, self._added - planned)))
            anchors, planned = with_anchor(anchors, runs[-1]), planned + len(runs[-1])
        return runs

    def _set_level(self, importance: float) -> None:
        """Settle the group's base quantisers from its first frames."""
        self._importance = max(self._importance, importance)
        self._bases = [quantizer + coarsening(self._importance) for quantizer in self._quantizers]
        for plane, base in enumerate(self._bases):
            self._searches["base_costs"][0, plane] = BIT / (_BIT_PRICE * step_size(base) ** 2)

    def _encode_run(self) -> list[Vop | None]:
        runs = self._plan()
        self._lookahead.weigh([step for run in runs for step in run])
        if self._coded < _RUN:
            self._set_level(max(self._lookahead.sources[run[0].time].importance() for run in runs))
        for step in self._coder.code_run(len(runs[0])):
            self._encode_vop(step)
        times = range(self._coded, self._coded + len(runs[0]))
        self._coded = times.stop
        self._lookahead.forget_before(self._coded - 1 - self._effort.filter_reach)
        return [self._coder.canvases[time].as_vop() for time in times]

    def _encode_vop(self, step: Step) -> None:
        coder, tools, source = self._coder, self._header.tools, self._lookahead.sources[step.time]
        allocation = allocate(source, ModernTool.ADAPTIVE_QUANTIZER in tools)
        target: Canvas = source
        if ModernTool.TEMPORAL_FILTER in tools and allocation.importance > _FILTERED_IMPORTANCE:
            target = self._lookahead.filtered(source, self._effort.filter_reach, allocation.importance)
        search = self._searches[0]
        search["source"], search["fields"] = target.records, (0, 0)
        for index, time in enumerate(step.references):
            if time in source.fields:
                search["fields"][index] = span_of(source.fields[time])
        canvas = coder.start_vop(step, source.outline)
        self._encode_blocks(step, allocation)
        coder.deblock()
        if ModernTool.WIENER_FILTER in tools:
            choose_filters(coder.state, self._searches)
        coder.finish_vop(canvas)

    def _encode_blocks(self, step: Step, allocation: Allocation) -> None:
        coder = self._coder
        shift = (
            0 if ModernTool.TRELLIS_QUANTIZER in self._header.tools else _WITHOUT_TRELLIS
        ) - allocation.refinement
        wanted = [min(max(round(base + shift), 0), MAX_QUANTIZER) for base in self._bases]
        coder.code_quantizers(step.layer, wanted, allocation.is_uneven)
        done = 0
        while done < len(allocation.trees):
            coder.use_buffer(with_room(coder.coder, TREE_BYTES).data)
            done += encode_trees(coder.state, self._searches, allocation.trees[done:], allocation.refinement)
