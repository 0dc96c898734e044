"""One object's texture through one group of frames."""

import math

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import Source, Vop
from vopcodec.coding.range_coder import RangeCoder, finish, range_encoder, with_room
from vopcodec.compiler.memory import copy_into
from vopcodec.modern.texture.canvas import Canvas
from vopcodec.modern.texture.outline import Outliner
from vopcodec.modern.texture.parameters import TextureHeader, TextureSettings
from vopcodec.modern.texture.qp_scale import coarsening, quantizer_of, step_size
from vopcodec.modern.texture.search.effort import EFFORTS
from vopcodec.modern.texture.search.lookahead import Lookahead, SourceVop
from vopcodec.modern.texture.search.vop_search import Searched, VopSearch
from vopcodec.modern.texture.structure import Step, plan_run, with_anchor
from vopcodec.modern.texture.syntax.model import WRITE, Model
from vopcodec.modern.texture.tasks import Deferred, Start, Task, task_starter
from vopcodec.modern.texture.tools.quantizer import QUANTIZERS_PER_OCTAVE
from vopcodec.modern.texture.vop_coder import VopCoder

_RUN, _MAX_WAITING = 16, 48  # in VOPs
_MAX_WAITING_SAMPLES = 80 << 20
_CHROMA_WEIGHT = 2.5  # chroma has smaller errors than luma, so each unit of them costs more decibels
_FILTERED_IMPORTANCE, _TYPICAL_IMPORTANCE = 2.5, 4.8
_LEVEL_BYTES, _BLOCK_BYTES = 20, 512  # more than one can take


class TextureEncoder:
    """An `ObjectEncoder`. It holds back up to 48 frames, and fewer if they are huge.

    VOPs are searched in batches, each as soon as its references are done, and then written in order.
    """

    def __init__(self, header: TextureHeader, settings: TextureSettings) -> None:
        self._header, self._threads = header, settings.threads
        self.syntax = VopCoder(header, range_encoder(_BLOCK_BYTES), WRITE)
        luma = quantizer_of(settings.qp)
        chroma = luma - QUANTIZERS_PER_OCTAVE * math.log2(_CHROMA_WEIGHT) / 2
        alpha = [quantizer_of(settings.alpha_qp)] if header.grey_alpha else []
        quantizers, effort = [luma, chroma, chroma][: header.planes] + alpha, EFFORTS[settings.preset]
        self._search = VopSearch(header, effort, settings.search_range, quantizers)
        self._lookahead = Lookahead(
            effort, settings.search_range, step_size(luma + coarsening(_TYPICAL_IMPORTANCE))
        )
        self._searched: dict[int, Task[Searched]] = {}
        self._least_area = header.width * header.height * settings.holds_frames
        self._outliner = Outliner()
        self._added = self._coded = 0
        self._importance = 1.0
        self._longest = _RUN  # where memory is short, runs are shorter and are coded one at a time

    def add(self, source: Source | None) -> list[Vop | None]:
        if source is None:
            return [*self.flush(), None]
        sources = self._lookahead.sources
        sources[self._added] = SourceVop(
            source, self._outliner(source.shape), self._header.formats, self._added
        )
        self._added += 1
        outlines = [sources[time].outline for time in range(self._coded, self._added)]
        areas = [max(outline.rows * outline.columns, self._least_area) for outline in outlines]
        if len(areas) <= _MAX_WAITING and sum(areas) <= _MAX_WAITING_SAMPLES:
            return []
        self._longest = min(_RUN, 1 << max(len(areas) * 2 // 3, 1).bit_length() - 1)
        return self._encode_batch(len(areas) - _RUN // 2)

    def flush(self) -> list[Vop | None]:
        vops = []
        while self._coded < self._added:
            vops += self._encode_batch(self._added - self._coded)
        return vops

    def payloads(self) -> list[bytes]:
        return [finish(self._ranges())]

    def _ranges(self) -> RangeCoder:
        return RangeCoder(np.asarray(self.syntax.coder.data), np.asarray(self.syntax.coder.interval))

    def _plan(self) -> list[list[Step]]:
        """Runs for all the frames that wait."""
        anchors, runs, planned = self.syntax.anchors, [], self._coded
        longest = self._longest if ModernTool.B_VOPS in self._header.tools else 1
        while planned < self._added:
            runs.append(plan_run(anchors, min(longest, self._added - planned)))
            anchors, planned = with_anchor(anchors, runs[-1]), planned + len(runs[-1])
        return runs

    def _encode_batch(self, most_frames: int) -> list[Vop | None]:
        runs, first = self._plan(), self._coded
        most_frames = most_frames if self._longest == _RUN else self._longest
        with task_starter(self._threads) as start:
            self._lookahead.weigh([step for run in runs for step in run], start)
            if first < _RUN:
                self._settle_bases(runs)
            runs = [run for run in runs if run[0].time < first + most_frames]
            self._start_searches([step for run in runs for step in run], start)
            for run in runs:
                self._write(run)
        self._coded = runs[-1][0].time + 1
        effort, searched = self._search.effort, self._searched
        self._lookahead.forget_before(self._coded - 1 - min(effort.filter_reach, self._longest // 4))
        self._searched = {time: searched[time] for time in self.syntax.anchors[-effort.references :]}
        return [searched.pop(time).result().picture.opened().as_vop() for time in range(first, self._coded)]

    def _settle_bases(self, runs: list[list[Step]]) -> None:
        """The group's first frames decide its base quantisers."""
        before = self._importance
        self._importance = max(before, *(self._lookahead.sources[run[0].time].importance() for run in runs))
        change = coarsening(self._importance) - coarsening(before)
        self._search = self._search._replace(bases=[base + change for base in self._search.bases])

    def _start_searches(self, steps: list[Step], start: Start) -> None:
        """A VOP's search goes on with the model of its collocated reference's, or else with the writer's."""
        written = Model()
        copy_into(written, self.syntax.model)
        depths: dict[int, int] = {}
        searched = {step.time: step.references[: self._search.effort.references] for step in steps}
        for step in steps:
            depths[step.time] = 1 + max((depths.get(time, 0) for time in searched[step.time]), default=0)
        for step in sorted(steps, key=lambda step: depths[step.time]):
            target, references = self._target(step, start), [self._searched[t] for t in searched[step.time]]
            model = None if references and step.references[step.collocated] in depths else written
            self._searched[step.time] = start(
                self._search_vop, step, target, references, model, after=[target, *references]
            )

    def _target(self, step: Step, start: Start) -> Task[Canvas]:
        source = self._lookahead.sources[step.time]
        if ModernTool.TEMPORAL_FILTER in self._header.tools and source.importance() > _FILTERED_IMPORTANCE:
            return start(self._lookahead.filtered, source)
        return Deferred(source.canvas.opened)

    def _search_vop(
        self, step: Step, target: Task[Canvas], tasks: list[Task[Searched]], model: Model | None
    ) -> Searched:
        references, source = [task.result() for task in tasks], self._lookahead.sources[step.time]
        return self._search.run(
            step, source, target.result(), references, model or references[step.collocated].model
        )

    def _write(self, run: list[Step]) -> None:
        for step in self.syntax.code_run(len(run)):
            written = self._searched[step.time].result().written
            room = _LEVEL_BYTES * len(written.levels) + _BLOCK_BYTES * (len(written.past.blocks) + 1)
            self.syntax.coder.data = with_room(self._ranges(), room).data
            self.syntax.code_vop(step, written.past.outline, written)
