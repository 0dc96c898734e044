"""Sharing the rate between the low band and the projections.

One setting, the coarseness, is the low band's step. A projection must gain in proportion to its
square, so that a bit buys the same fall in squared error in either place.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.intra.codebooks import CURRENT_SET, SET_BITS
from vopcodec.intra.dpcm import dpcm_fields
from vopcodec.intra.fields import Fields, byte_count, fields, pack
from vopcodec.intra.rate import finest_fitting
from vopcodec.intra.wavelet_pvq.layout import Layout
from vopcodec.intra.wavelet_pvq.projections import subband_codebooks
from vopcodec.intra.wavelet_pvq.pursuit import Pursuit
from vopcodec.intra.wavelet_pvq.stream import LOW_STEP_BITS, projection_fields, significance_fields
from vopcodec.intra.wavelet_pvq.wavelet import UNIT

# A uniform quantiser trades 2 ln 2 / 12 squared steps for a bit, and a projection takes about 13 bits.
GAIN_PER_SQUARED_STEP = 1.5
STEP_PER_QP = 2
_DIVISIONS = 16  # the search for a budget tries coarseness in these parts of a grey level
_FINEST, _COARSEST = _DIVISIONS, 4096 * _DIVISIONS


class Encoder:
    def __init__(
        self, pictures: list[Array], masks: list[Array], threshold: float, low_step: float | None
    ) -> None:
        layouts = [Layout(mask) for mask in masks]
        planes = [layout.to_subbands(picture) for layout, picture in zip(layouts, pictures, strict=True)]
        self._lows, self._low_masks = [plane.low for plane in planes], [layout.low_mask for layout in layouts]
        self._low_step = low_step
        self._subbands = [
            Pursuit(np.concatenate([plane.details[k] for plane in planes]), books, threshold * UNIT**2)
            for k, books in enumerate(subband_codebooks(CURRENT_SET))
        ]

    def _fields(self, coarseness: float) -> list[Fields]:
        step = round(UNIT * (self._low_step or coarseness))
        counts = [
            subband.counts(GAIN_PER_SQUARED_STEP * (UNIT * coarseness) ** 2) for subband in self._subbands
        ]
        return [
            fields([CURRENT_SET, step], [SET_BITS, LOW_STEP_BITS]),
            *dpcm_fields([(low + step // 2) // step for low in self._lows], self._low_masks),
            *significance_fields(np.concatenate(counts) > 0),
            *map(projection_fields, [subband.chains.codes for subband in self._subbands], counts),
        ]

    def encode(self, qp: int, budget: int | None) -> bytes:
        if budget is None:
            return pack(self._fields(STEP_PER_QP * qp))
        found = finest_fitting(
            lambda tried: byte_count(self._fields(tried / _DIVISIONS)) <= budget, _FINEST, _COARSEST
        )
        return pack(self._fields(found / _DIVISIONS))
