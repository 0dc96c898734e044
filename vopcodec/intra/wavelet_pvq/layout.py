"""Which coefficients are sent, and in what order.

Each 16x16 area of a picture has one block in every detail subband and 2x2 samples of the low
band. Areas without an object pixel send none of them.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.intra.blocks import cut, extend, fill_outside, occupied, paste
from vopcodec.intra.wavelet_pvq.projections import BLOCK_SIDES
from vopcodec.intra.wavelet_pvq.wavelet import LEVELS, UNIT, Subbands, analyse, synthesise

AREA = 16
_LOW_SIDE = AREA >> LEVELS
_MID_GREY = 128
_VERTICAL_EDGES = 0
_PADDING_ROUNDS = 3


class Layout:
    def __init__(self, mask: Array) -> None:
        self.mask = mask
        self.areas = occupied(mask, AREA)
        self.low_mask = self.areas.repeat(_LOW_SIDE, axis=0).repeat(_LOW_SIDE, axis=1)

    def _scan(self, subband: int) -> tuple[Array, ...]:
        """The coded blocks' rows and columns: down the columns for vertical edges, else along the rows."""
        return np.nonzero(self.areas.T)[::-1] if subband % 3 == _VERTICAL_EDGES else np.nonzero(self.areas)

    def _sent(self, plane: Array) -> Subbands:
        low, details = analyse(plane)
        return Subbands(low, [cut(details[k], side)[self._scan(k)] for k, side in enumerate(BLOCK_SIDES)])

    def _received(self, sent: Subbands) -> Array:
        details = []
        for k, side in enumerate(BLOCK_SIDES):
            grid = np.zeros((*self.areas.shape, side * side), np.int32)
            grid[self._scan(k)] = sent.details[k]
            details.append(paste(grid, tuple(np.multiply(self.areas.shape, side)), side))
        return synthesise(Subbands(fill_outside(sent.low, self.low_mask), details))

    def to_subbands(self, picture: Array) -> Subbands:
        """The low band, and each detail subband as its coded blocks in scan order."""
        inside = extend(self.mask, AREA)
        padded = fill_outside((extend(picture, AREA).astype(np.int32) - _MID_GREY) * UNIT, inside)
        # The filter is long, so coefficients that are not sent would reach into the object. Move
        # the padding towards what the decoder will have there, until they hardly matter.
        for _ in range(0 if self.areas.all() else _PADDING_ROUNDS):
            padded = np.where(inside, padded, self._received(self._sent(padded)))
        return self._sent(padded)

    def to_picture(self, sent: Subbands) -> Array:
        plane = self._received(sent)[: self.mask.shape[0], : self.mask.shape[1]]
        return np.asarray(np.clip((plane + UNIT // 2) // UNIT + _MID_GREY, 0, 255), np.uint8)
