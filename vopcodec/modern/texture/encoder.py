"""One object's texture through one group of frames."""

import math

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import Source, Vop
from vopcodec.coding.range_coder import RangeCoder, finish, range_encoder, with_room
from vopcodec.modern.texture.canvas import Canvas
from vopcodec.modern.texture.parameters import TextureHeader, TextureSettings
from vopcodec.modern.texture.pictures import Pictures
from vopcodec.modern.texture.prediction import Scene
from vopcodec.modern.texture.qp_scale import coarsening, quantizer_of, step_size
from vopcodec.modern.texture.search.allocation import allocate
from vopcodec.modern.texture.search.effort import EFFORTS
from vopcodec.modern.texture.search.lookahead import Lookahead, SourceVop
from vopcodec.modern.texture.search.tree_writer import TREE_BYTES, TreePlan, encode_trees
from vopcodec.modern.texture.search.trials import MotionField, Search
from vopcodec.modern.texture.search.wiener_fit import choose_filter
from vopcodec.modern.texture.structure import Step, plan_run, with_anchor
from vopcodec.modern.texture.syntax.contexts import LAYERS
from vopcodec.modern.texture.syntax.filters import OFF
from vopcodec.modern.texture.syntax.model import BIT, COUNT, WRITE, Coder
from vopcodec.modern.texture.syntax.tree import Tree
from vopcodec.modern.texture.tools.quantizer import MAX_QUANTIZER, QUANTIZERS_PER_OCTAVE, STEPS
from vopcodec.modern.texture.vop_coder import VopCoder

_RUN, _LOOKAHEAD = 8, 32  # in VOPs
_BIT_PRICE = 0.29  # the squared error, in squared steps, that one bit must take away
_CHROMA_WEIGHT = 2.5  # chroma has smaller errors than luma, so each unit of them costs more decibels
_FILTERED_IMPORTANCE, _TYPICAL_IMPORTANCE = 2.5, 4.8
_MAX_WAITING_SAMPLES = 1 << 28
_WITHOUT_TRELLIS = -2  # a plain quantiser has half as many values, so it needs a finer step
_NO_FIELD = MotionField(motions=np.zeros((0, 0), np.int64))


class TextureEncoder:
    """An `ObjectEncoder`. It holds back up to 32 frames, and fewer if they are huge."""

    def __init__(self, header: TextureHeader, settings: TextureSettings) -> None:
        self._header, self._effort, self._reach = header, EFFORTS[settings.preset], settings.search_range
        self.syntax, self._pictures = VopCoder(header, range_encoder(2 * TREE_BYTES), WRITE), Pictures(header)
        self._counter = Coder(action=COUNT, model=self.syntax.model, data=np.zeros(0, np.uint8))
        luma = quantizer_of(settings.qp)
        chroma = luma - QUANTIZERS_PER_OCTAVE * math.log2(_CHROMA_WEIGHT) / 2
        alpha = [quantizer_of(settings.alpha_qp)] if header.grey_alpha else []
        self._quantizers = self._bases = [luma, chroma, chroma][: header.planes] + alpha
        self._lookahead = Lookahead(
            self._effort, self._reach, step_size(luma + coarsening(_TYPICAL_IMPORTANCE))
        )
        self._importance = 1.0
        self._added = self._coded = 0

    def add(self, source: Source | None) -> list[Vop | None]:
        if source is None:
            return [*self.flush(), None]
        sources = self._lookahead.sources
        sources[self._added] = SourceVop(source, self._header.formats, self._added)
        self._added += 1
        outlines = [sources[time].outline for time in range(self._coded, self._added)]
        if len(outlines) > _LOOKAHEAD or sum(o.rows * o.columns for o in outlines) > _MAX_WAITING_SAMPLES:
            return self._encode_run()
        return []

    def flush(self) -> list[Vop | None]:
        done = []
        while self._coded < self._added:
            done += self._encode_run()
        return done

    def payloads(self) -> list[bytes]:
        return [finish(self._ranges())]

    def _ranges(self) -> RangeCoder:
        return RangeCoder(np.asarray(self.syntax.coder.data), np.asarray(self.syntax.coder.interval))

    def _plan(self) -> list[list[Step]]:
        """Runs for all the frames that wait."""
        anchors, runs, planned = self.syntax.anchors, [], self._coded
        longest = _RUN if ModernTool.B_VOPS in self._header.tools else 1
        while planned < self._added:
            runs.append(plan_run(anchors, min(longest, self._added - planned)))
            anchors, planned = with_anchor(anchors, runs[-1]), planned + len(runs[-1])
        return runs

    def _encode_run(self) -> list[Vop | None]:
        runs = self._plan()
        self._lookahead.weigh([step for run in runs for step in run])
        if self._coded < _RUN:  # the group's first frames settle its base quantisers
            importances = (self._lookahead.sources[run[0].time].importance() for run in runs)
            self._importance = max(self._importance, *importances)
            self._bases = [quantizer + coarsening(self._importance) for quantizer in self._quantizers]
        for step in self.syntax.code_run(len(runs[0])):
            self._encode_vop(step)
        times = range(self._coded, self._coded + len(runs[0]))
        self._coded = times.stop
        self._lookahead.forget_before(self._coded - 1 - self._effort.filter_reach)
        vops: list[Vop | None] = [self._pictures.kept[time].opened().as_vop() for time in times]
        self._pictures.keep_only(self.syntax.anchors)
        return vops

    def _encode_vop(self, step: Step) -> None:
        tools, source = self._header.tools, self._lookahead.sources[step.time]
        importance = source.importance()
        plan, is_uneven = allocate(source, importance, ModernTool.ADAPTIVE_QUANTIZER in tools)
        if ModernTool.TEMPORAL_FILTER in tools and importance > _FILTERED_IMPORTANCE:
            target = self._lookahead.filtered(source, importance)
        else:
            target = source.canvas.opened()
        shift = (0 if ModernTool.TRELLIS_QUANTIZER in tools else _WITHOUT_TRELLIS) - plan.mean_refinement
        quantizers = [min(max(round(base + shift), 0), MAX_QUANTIZER) for base in self._bases]
        vop = self.syntax.code_header(step, source.outline, quantizers, is_uneven)
        canvas, scene = self._pictures.start(step, source.outline, vop)
        self._encode_blocks(step, scene, target, plan)
        self._pictures.deblock(scene)
        self._choose_filters(scene, target, plan.mean_refinement)
        self._pictures.finish(step, canvas, vop, self.syntax.code_ending(step, source.outline, vop))

    def _base_costs(self) -> list[float]:
        return [BIT / (_BIT_PRICE * step_size(base) ** 2) for base in self._bases]

    def _encode_blocks(self, step: Step, scene: Scene, target: Canvas, plan: TreePlan) -> None:
        source, writer, tree = self._lookahead.sources[step.time], self.syntax.coder, Tree()
        search = Search(
            scene=scene,
            source=target.planes,
            fields=[
                MotionField(motions=source.field(t)) if t in source.fields else _NO_FIELD
                for t in step.references
            ],
            effort=self._effort,
            reach=self._reach,
            counter=self._counter,
            base_costs=self._base_costs(),
        )
        while plan.done < len(plan.lefts):
            writer.data = with_room(self._ranges(), TREE_BYTES).data
            encode_trees(writer, search, plan, tree)

    def _choose_filters(self, scene: Scene, target: Canvas, refinement: float) -> None:
        costs = [cost * 4.0 ** (refinement / QUANTIZERS_PER_OCTAVE) for cost in self._base_costs()]
        for slot in self.syntax.filters:
            plane, step = scene.planes[slot.plane], int(STEPS[scene.vop.quantizers[slot.plane]])
            if plane.shift and scene.vop.layer == LAYERS - 1:
                slot.use = OFF  # no VOP inherits from this one, and chroma alone seldom pays
            else:
                choose_filter(plane, target.planes[slot.plane], step, costs[slot.plane], slot)
