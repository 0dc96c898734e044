"""One object's texture through one group of frames."""

import math

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import Source, Vop
from vopcodec.coding.range_coder import finish, range_encoder, with_room
from vopcodec.modern.texture.levels import MAX_QUANTIZER, QUANTIZERS_PER_OCTAVE, STEP_ONE, STEPS
from vopcodec.modern.texture.model import BIT
from vopcodec.modern.texture.parameters import TextureHeader, TextureSettings
from vopcodec.modern.texture.quantizer import quantizer_of
from vopcodec.modern.texture.records import span_of
from vopcodec.modern.texture.search.effort import EFFORTS
from vopcodec.modern.texture.search.lookahead import Lookahead, SourceCanvas
from vopcodec.modern.texture.search.tree_search import encode_tree
from vopcodec.modern.texture.search.workspace import SEARCH, TILE
from vopcodec.modern.texture.state import MAX_REFERENCES, TREE, WRITE
from vopcodec.modern.texture.structure import Step, plan_run, with_anchor
from vopcodec.modern.texture.tree import MAX_OFFSET, OFFSET_UNIT
from vopcodec.modern.texture.vop_coder import VopCoder, new_state

KT = dict(
    thr=1.45,
    alltx=0,
    roughflow=0,
    intragate=130,
    wide=256,
    both=1.03,
    minme=8,
    intraskip=0,
    codedsplit=20,
    mergestop=8,
    hq=1.1,
    hb=8,
    m0=0.005,
    m1=0.1,
    keep=4.0,
    x264=0.0,
)
TUNE = dict(
    run=16, lam=0.29, strength=0.5, cw=1.5, rough=1.0, local=1.0, spread=1.5, fmin=2.5, ib=0.0, stepw=1.0
)
_LOOKAHEAD = 32
_MAX_WAITING_SAMPLES = 1 << 28
_TREE_BYTES = 1 << 17  # more than any tree can take
_PLAIN_STEP_OFFSET = -2.0


def _step_of(quantizer: float) -> float:
    return STEPS[0] / STEP_ONE * 2 ** (quantizer / QUANTIZERS_PER_OCTAVE)


def _per_tree(tiles: Array) -> Array:
    across = TREE // TILE
    return tiles.reshape(-1, across, tiles.shape[1] // across, across).sum(axis=(1, 3))


class TextureEncoder:
    """An `ObjectEncoder`. It holds back up to 33 frames, fewer if they are huge."""

    def __init__(self, header: TextureHeader, settings: TextureSettings) -> None:
        self._header, self._effort = header, EFFORTS[settings.preset]
        self._coder = VopCoder(header, range_encoder(_TREE_BYTES), WRITE)
        self._searches = np.zeros(1, SEARCH)
        self._searches["effort"], self._searches["reach"] = self._effort, settings.search_range
        self._searches["tune"] = list(KT.values())
        luma = quantizer_of(settings.qp)
        chroma = luma - QUANTIZERS_PER_OCTAVE * math.log2(TUNE["cw"]) / 2
        alpha = [quantizer_of(settings.alpha_qp)] if header.grey_alpha else []
        self._quantizers = np.array([luma, chroma, chroma][: header.planes] + alpha)
        self._lookahead = Lookahead(new_state(header), self._searches.copy(), _step_of(luma))
        self._added = self._coded = 0

    def add(self, source: Source | None) -> list[Vop | None]:
        if source is None:
            return [*self.flush(), None]
        sources = self._lookahead.sources
        sources[self._added] = SourceCanvas(source, self._header.shifts, self._added)
        self._added += 1
        samples = sum(waiting.planes[0].size for waiting in sources.values())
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
        longest = TUNE["run"] if ModernTool.B_VOPS in self._header.tools else 1
        while planned < self._added:
            runs.append(plan_run(anchors, min(longest, self._added - planned)))
            anchors, planned = with_anchor(anchors, runs[-1]), planned + len(runs[-1])
        return runs

    def _encode_run(self) -> list[Vop | None]:
        runs = self._plan()
        self._lookahead.weigh([step for run in runs for step in run])
        for step in self._coder.code_run(len(runs[0])):
            self._encode_vop(step)
        times = range(self._coded, self._coded + len(runs[0]))
        self._coded = times.stop
        sources = self._lookahead.sources
        for time in [time for time in sources if time < self._coded - 1 - self._effort.filter_reach]:
            del sources[time]
        return [self._coder.canvases[time].as_vop() for time in times]

    def _encode_vop(self, step: Step) -> None:
        coder, search, source = self._coder, self._searches[0], self._lookahead.sources[step.time]
        counts, dependants = _per_tree(source.counts), _per_tree(source.dependants * (source.counts > 0))
        rows, columns = np.nonzero(counts)
        counts, dependants = counts[rows, columns], dependants[rows, columns]
        importance = 1 + dependants.sum() / counts.sum()
        local = 1 + (dependants + 64 * (importance - 1)) / (counts + 64)
        shifts = -TUNE["strength"] * QUANTIZERS_PER_OCTAVE * np.log2(local) - (step.layer == 0) * TUNE["ib"]
        mean = float(np.average(shifts, weights=counts))
        shifts = mean + (shifts - mean) * TUNE["local"]
        plain = 0 if ModernTool.TRELLIS_QUANTIZER in self._header.tools else _PLAIN_STEP_OFFSET
        wanted = np.clip(np.rint(self._quantizers + mean + plain), 0, MAX_QUANTIZER).astype(int).tolist()
        target = source
        if ModernTool.TEMPORAL_FILTER in self._header.tools and importance > TUNE["fmin"]:
            target = self._lookahead.filtered(source, self._effort.filter_reach, importance)
        canvas = coder.start_vop(step, source.outline)
        coder.code_quantizers(step.layer, wanted, bool(shifts.std() > TUNE["spread"]))
        if ModernTool.ADAPTIVE_QUANTIZER not in self._header.tools:
            shifts[:] = mean
        search["source"], search["fields"] = target.records, (0, 0)
        for index, time in enumerate(step.references[:MAX_REFERENCES]):
            if time in source.fields:
                search["fields"][index] = span_of(source.fields[time])
        error_costs = BIT / (TUNE["lam"] * _step_of(self._quantizers + shifts[:, None]) ** 2)
        offset = 0
        for row, column, shift, costs in zip(
            rows.tolist(), columns.tolist(), shifts.tolist(), error_costs, strict=True
        ):
            if abs(shift - mean - offset) > 0.75 * OFFSET_UNIT:
                offset = max(-MAX_OFFSET, min(OFFSET_UNIT * round((shift - mean) / OFFSET_UNIT), MAX_OFFSET))
            search["error_costs"][: len(costs)] = costs
            search["rough_cost"] = TUNE["rough"] * math.sqrt(BIT * costs[0])
            roomy = with_room(coder.coder, _TREE_BYTES)
            if roomy is not coder.coder:
                coder.use_buffer(with_room(roomy, 2 * _TREE_BYTES).data)
            encode_tree(coder.state, self._searches, column * TREE, row * TREE, offset)
        coder.deblock()
        canvas.pad()
