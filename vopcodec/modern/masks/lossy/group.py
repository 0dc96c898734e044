"""The masks of one group, a frame at a time, to those that are coded in their place."""

import functools

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Layers
from vopcodec.base.layers import dense_mask, tight_shape
from vopcodec.base.limits import MAX_LABEL
from vopcodec.base.vop import Shape
from vopcodec.modern.masks.lossy.frame import FrameSimplifier
from vopcodec.modern.masks.lossy.prices import GROWTH_IN_A_CUT_OUT, Guide, guide_from
from vopcodec.modern.masks.lossy.sheet import Past
from vopcodec.modern.masks.prior import LOSSY_TABLE, load_prior


@functools.cache
def guide_for(cut_out: bool) -> Guide:
    """A cut-out has texture on its objects, and none round them."""
    guide = guide_from(np.asarray(load_prior(LOSSY_TABLE).weights))
    return guide._replace(growth=GROWTH_IN_A_CUT_OUT) if cut_out else guide


class MaskSimplifier:
    def __init__(self, tolerance: int, guide: Guide) -> None:
        self._frames = FrameSimplifier(int(tolerance), guide, MAX_LABEL)
        self._past: Past | None = None

    def add(self, labels: Array) -> Array:
        self._past = self._frames.after(self._past, labels)
        return self._past.result


class LayerSimplifier:
    """Each layer is a label map of its own. Between frames only its boxes are kept."""

    def __init__(self, tolerance: int, guide: Guide, width: int, height: int) -> None:
        self._tolerance, self._guide, self._size = int(tolerance), guide, (width, height)
        self._known: dict[int, tuple[FrameSimplifier, list[Shape | None]]] = {}

    def add(self, layers: Layers) -> Layers:
        known, self._known = self._known, {}
        results = {}
        for label, source in layers.items():
            frames, shapes = known.get(label) or (FrameSimplifier(self._tolerance, self._guide, 1), [])
            past = frames.after(Past(*map(self._drawn, shapes)) if shapes else None, self._drawn(source))
            self._known[label] = frames, list(map(tight_shape, past))
            if result := tight_shape(past.result):
                results[label] = result
        return results

    def _drawn(self, shape: Shape | None) -> Array:
        return dense_mask(shape, *self._size).view(np.uint8)
