"""The boundary-block tools on single 8x8 NumPy blocks, run by the codec's own kernels.

A block holds integers: pixels from 0 to 255, or prediction errors from -255 to 255. Its mask is
true on the object. Results are new int16 arrays.
"""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.settings import DEFAULT_QP, MAX_QP, MIN_QP, check_choice, whole_number
from vopcodec.classic import single_blocks
from vopcodec.coding.boundary import SIDE, pack_pixels

__all__ = ["can_merge", "fit", "inverse_sadct", "lpe_pad", "merge", "sadct", "unmerge", "zero_pad"]

_LARGEST_SAMPLE, _LARGEST_COEFFICIENT = 255, 2048


def _values(block: Any, largest: int = _LARGEST_SAMPLE) -> Array:
    block = np.asarray(block)
    is_numeric = block.shape == (SIDE, SIDE) and block.dtype.kind in "iuf"
    if not (is_numeric and (block == np.rint(block)).all() and np.abs(block.astype(float)).max() <= largest):
        raise VopError(
            f"a block must be 8x8 whole numbers from -{largest} to {largest}; round or cut it first"
        )
    return block.astype(np.int16).flatten()


def _pixels(mask: Any) -> int:
    mask = np.asarray(mask)
    if mask.shape != (SIDE, SIDE) or not mask.any():
        raise VopError("a block's mask must be 8x8, with at least one object pixel")
    return pack_pixels(mask)


def lpe_pad(block: Array, mask: Array) -> Array:
    """Low-pass extrapolation: the object's mean outside, then one pass of smoothing there."""
    return single_blocks.padded(_values(block), _pixels(mask), intra=True)


def zero_pad(block: Array, mask: Array) -> Array:
    """Zeros outside the object, as for prediction errors."""
    return single_blocks.padded(_values(block), _pixels(mask), intra=False)


def can_merge(mask_a: Array, mask_b: Array) -> bool:
    """Whether B, turned by 180 degrees, shares no object pixel with A."""
    return single_blocks.are_mergeable(_pixels(mask_a), _pixels(mask_b))


def merge(block_a: Array, mask_a: Array, block_b: Array, mask_b: Array) -> Array:
    """Fold B into A. Pad both first: a pixel of neither object gets the mean of their paddings."""
    if not can_merge(mask_a, mask_b):
        raise VopError("these blocks overlap once the second is turned; test them with can_merge first")
    values = _values(block_a)
    single_blocks.merge_into(values, _pixels(mask_a), _values(block_b), _pixels(mask_b))
    return values.reshape(SIDE, SIDE)


def unmerge(block: Array) -> tuple[Array, Array]:
    """The two blocks that a decoder makes of a merged one: itself, and itself turned."""
    values = _values(block, _LARGEST_COEFFICIENT).reshape(SIDE, SIDE)
    return values, values[::-1, ::-1].copy()


def sadct(block: Array, mask: Array, intra: bool = False) -> Array:
    """The shape-adaptive DCT: one coefficient for each object pixel, packed to the upper left.

    With `intra`, the mean is taken out first, and eight times the mean is the first coefficient.
    """
    values = _values(block)
    single_blocks.shape_adaptive(values, _pixels(mask), bool(intra), inverse=False)
    return values.reshape(SIDE, SIDE)


def inverse_sadct(coefficients: Array, mask: Array, intra: bool = False) -> Array:
    """The samples that `sadct` came from, but for rounding, with zeros outside the object."""
    values = _values(coefficients, _LARGEST_COEFFICIENT)
    single_blocks.shape_adaptive(values, _pixels(mask), bool(intra), inverse=True)
    return values.reshape(SIDE, SIDE) * (np.asarray(mask) != 0)


def fit(
    block: Array, mask: Array, qp: int = DEFAULT_QP, intra: bool = False, quantizer: str = "h263"
) -> tuple[Array, Array]:
    """The 8x8 DCT's levels that serve the object best for their bits, and what they decode to."""
    check_choice("quantizer", quantizer, ("h263", "mpeg"))
    qp = whole_number("qp", qp, MIN_QP, MAX_QP)
    return single_blocks.fitted(_values(block), _pixels(mask), qp, bool(intra), quantizer == "mpeg")
