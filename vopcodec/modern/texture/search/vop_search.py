"""Choose all that the stream will say of one VOP, and rebuild it. Several of these can run at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler.memory import copy_into
from vopcodec.modern.texture.canvas import Canvas, KeptCanvas
from vopcodec.modern.texture.coded_vop import SLOT_PLACES
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.pictures import Rebuilding
from vopcodec.modern.texture.qp_scale import BIT_PRICE, step_size
from vopcodec.modern.texture.search.allocation import allocate
from vopcodec.modern.texture.search.effort import Effort
from vopcodec.modern.texture.search.lookahead import SourceVop
from vopcodec.modern.texture.search.tree_writer import TreePlan, error_scale, search_trees
from vopcodec.modern.texture.search.trials import MotionField, Search
from vopcodec.modern.texture.search.wiener_fit import best_strength, choose_filter
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.syntax.contexts import LAYERS
from vopcodec.modern.texture.syntax.model import BIT, COUNT, LEARN, Coder, Model
from vopcodec.modern.texture.tools.network import corrections_for
from vopcodec.modern.texture.tools.quantizer import MAX_QUANTIZER, STEPS
from vopcodec.modern.texture.vop_coder import Past, VopHeader, Written, empty_vop, may_have_offsets

_WITHOUT_TRELLIS = -2  # a plain quantiser has half as many values, so it needs a finer step
_CHROMA_INHERITANCE, _USUAL_REFINEMENT = 0.35, 3
_NO_FIELD = MotionField(motions=np.zeros((0, 0), np.int64))
_NO_BYTES = np.zeros(0, np.uint8)


class Searched(NamedTuple):
    written: Written
    picture: KeptCanvas
    model: Model  # as the search's own choices have taught it


class VopSearch(NamedTuple):
    header: TextureHeader
    effort: Effort
    reach: int
    bases: Sequence[float]  # each plane's quantiser where no later VOP inherits

    def run(
        self, step: Step, source: SourceVop, target: Canvas, references: Sequence[Searched], model: Model
    ) -> Searched:
        """`target` is what the VOP should look like, and `model` prices its first symbols."""
        header = self.header
        plan, is_uneven = allocate(source, ModernTool.ADAPTIVE_QUANTIZER in header.tools)
        shift = (
            0 if ModernTool.TRELLIS_QUANTIZER in header.tools else _WITHOUT_TRELLIS
        ) - plan.mean_refinement
        bases = self._bases_for(plan)
        quantizers = [min(max(round(base + shift), 0), MAX_QUANTIZER) for base in bases]
        costs = [BIT / (BIT_PRICE * step_size(base) ** 2) for base in bases]
        own = VopHeader(quantizers, is_uneven and may_have_offsets(header, step))
        vop = empty_vop(header, step, source.outline, own, [other.written.past for other in references])
        picture = Rebuilding(header, source.outline, vop, [other.picture for other in references])
        fields = [
            MotionField(motions=source.field(t)) if t in source.fields else _NO_FIELD for t in step.references
        ]
        model = self._search_blocks(picture, target, fields, plan, costs, model)
        picture.deblock()
        if ModernTool.NETWORK_FILTER in header.tools:
            self._apply_network(picture, target)
        if ModernTool.WIENER_FILTER in header.tools:
            self._choose_wiener_filters(
                picture, target, [cost * error_scale(plan.mean_refinement) for cost in costs]
            )
        levels = np.array(vop.residuals.values[: vop.residuals.count])
        return Searched(Written(own, Past.of(vop, source.outline), levels), picture.finish(), model)

    def _bases_for(self, plan: TreePlan) -> list[float]:
        """Chroma seldom gets a residual, so it inherits more than luma does."""
        extra = _CHROMA_INHERITANCE * (plan.mean_refinement - _USUAL_REFINEMENT)
        return [base - extra * shift for base, shift in zip(self.bases, self.header.shifts, strict=True)]

    def _search_blocks(
        self,
        picture: Rebuilding,
        target: Canvas,
        fields: list[MotionField],
        plan: TreePlan,
        costs: list[float],
        start: Model,
    ) -> Model:
        model = Model()
        copy_into(model, start)
        search = Search(
            scene=picture.scene,
            source=target.planes,
            fields=fields,
            effort=self.effort,
            reach=self.reach,
            counter=Coder(action=COUNT, model=model, data=_NO_BYTES),
            learner=Coder(action=LEARN, model=model, data=_NO_BYTES),
            base_costs=costs,
        )
        search_trees(search, plan)
        return model

    def _apply_network(self, picture: Rebuilding, target: Canvas) -> None:
        corrections, strengths = corrections_for(picture.evidence()), picture.vop.filters.strengths
        for index, own in enumerate(corrections):
            if index == 0 or strengths[0]:
                strengths[index] = best_strength(picture.canvas.planes[index], target.planes[index], own)
        picture.add_corrections(corrections)

    def _choose_wiener_filters(self, picture: Rebuilding, target: Canvas, costs: list[float]) -> None:
        vop = picture.vop
        for number in range(vop.plane_count + 1):
            (index, region), slot = SLOT_PLACES[number], vop.filters.wiener[number]
            plane, step = picture.canvas.planes[index], int(STEPS[vop.quantizers[index]])
            copy_into(slot.taps, vop.earlier_filters.wiener[number].taps)
            if not (plane.shift and vop.layer == LAYERS - 1):  # where no VOP inherits, chroma seldom pays
                choose_filter(plane, target.planes[index], region, step, costs[index], slot)
