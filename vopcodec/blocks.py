"""Coding tools on single NumPy blocks, run by the codec's own kernels.

A block holds integers: pixels from 0 to 255, or prediction errors from -255 to 255. Its mask is true on the
object. Results are new arrays. The classic profile's tools, from `lpe_pad` to `fit`, take 8x8 blocks. The
modern profile's, from `transform` on, take sides of 2, 4, 8, 16 or 32.
"""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.settings import DEFAULT_QP, MAX_QP, MIN_QP, QUANTIZERS, check_choice, whole_number
from vopcodec.base.vop import Box
from vopcodec.classic import single_blocks
from vopcodec.coding.boundary import SIDE, pack_pixels

__all__ = [
    "can_merge",
    "dequantize",
    "fit",
    "inverse_sadct",
    "inverse_transform",
    "lpe_pad",
    "merge",
    "pad",
    "predict_intra",
    "quantize",
    "sadct",
    "transform",
    "unmerge",
    "zero_pad",
]

_LARGEST_SAMPLE, _LARGEST_COEFFICIENT = 255, 2048
_MODERN_SIDES, _LARGEST_MODERN, _MAX_QUANTIZER = {2, 4, 8, 16, 32}, 8192, 95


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
    check_choice("quantizer", quantizer, QUANTIZERS)
    qp = whole_number("qp", qp, MIN_QP, MAX_QP)
    return single_blocks.fitted(_values(block), _pixels(mask), qp, bool(intra), quantizer == "mpeg")


def _modern_tools() -> Any:
    from vopcodec.modern.texture import on_arrays  # slow to import

    return on_arrays


def _numbers(name: str, given: Any, lowest: int, highest: int, are_whole: bool = True) -> Array:
    array = np.asarray(given)
    is_numeric = array.ndim == 2 and array.size > 0 and array.dtype.kind in "iuf"
    if not (is_numeric and ((array >= lowest) & (array <= highest)).all()):
        raise VopError(f"{name} must be rows and columns of numbers from {lowest} to {highest}")
    if are_whole and (array != np.rint(array)).any():
        raise VopError(f"{name} must be whole numbers; round them first")
    return array.astype(np.int32 if are_whole else float)


def _mask_for(array: Array, mask: Any, is_block: bool = True) -> Array:
    if is_block and not set(array.shape) <= _MODERN_SIDES:
        raise VopError(
            f"a block's sides must be 2, 4, 8, 16 or 32, not {array.shape}; cut it, or mask a larger one"
        )
    inside = np.ones(array.shape, bool) if mask is None else np.asarray(mask) != 0
    if inside.shape != array.shape or not inside.any():
        raise VopError(f"the mask must have the shape {array.shape}, and at least one object pixel")
    return inside


def _spectrum(name: str, given: Any, mask: Any, are_whole: bool) -> tuple[Array, Array]:
    values = _numbers(name, given, -_LARGEST_MODERN, _LARGEST_MODERN, are_whole)
    inside = _mask_for(values, mask)
    if values[~_modern_tools().has_coefficient(inside)].any():
        raise VopError(f"there are {name} where this mask has none; give the mask that they were made with")
    return values, inside


def _quantizer(quantizer: Any) -> int:
    return whole_number("quantizer", quantizer, 0, _MAX_QUANTIZER)


def transform(block: Array, mask: Array | None = None, kind: int = 0) -> Array:
    """The orthonormal shape-adaptive transform: a coefficient for each object pixel, at the upper left.

    Kind 0 is the DCT. Kinds 1 to 4 are DST-VII, mirrored across for 2 and 4, and down for 3 and 4.
    """
    errors = _numbers("a block", block, -_LARGEST_SAMPLE, _LARGEST_SAMPLE)
    return _modern_tools().forward_transform(
        errors, _mask_for(errors, mask), whole_number("kind", kind, 0, 4)
    )


def inverse_transform(coefficients: Array, mask: Array | None = None, kind: int = 0) -> Array:
    """The block that `transform` came from, as the decoder finds it, with zeros outside the object."""
    values, inside = _spectrum("coefficients", coefficients, mask, are_whole=False)
    return _modern_tools().inverse_transform(values, inside, whole_number("kind", kind, 0, 4))


def quantize(
    coefficients: Array, mask: Array | None = None, quantizer: int = 48, trellis: bool = True
) -> Array:
    """The levels that cost least in bits and error. Quantiser 24 has a step of 1; 8 more double it."""
    values, inside = _spectrum("coefficients", coefficients, mask, are_whole=False)
    return _modern_tools().quantize(values, inside, _quantizer(quantizer), bool(trellis))


def dequantize(levels: Array, mask: Array | None = None, quantizer: int = 48, trellis: bool = True) -> Array:
    """The coefficients that levels stand for: a level m is 2m steps, or with the trellis perhaps 2m - 1."""
    values, inside = _spectrum("levels", levels, mask, are_whole=True)
    return _modern_tools().dequantize(values, inside, _quantizer(quantizer), bool(trellis))


def predict_intra(picture: Array, known: Array, box: tuple[int, int, int, int], direction: int) -> Array:
    """Predict a box (left, top, width, height) from the `known` pixels along its top and its left side.

    Direction 0 is planar and 1 flat. The angles run from 2 to 34, with 10 horizontal and 26 vertical.
    """
    samples, place = _numbers("a picture", picture, 0, _LARGEST_SAMPLE), np.asarray(box)
    is_box = place.shape == (4,) and place.dtype.kind in "iu" and set(place[2:].tolist()) <= _MODERN_SIDES
    if not (is_box and (place[:2] >= 0).all() and (place[:2] + place[2:] <= samples.shape[::-1]).all()):
        raise VopError(
            "the box must be (left, top, width, height) in the picture, with sides of 2, 4, 8, 16 or 32"
        )
    if np.shape(known) != samples.shape:
        raise VopError(f"known must have the picture's shape, {samples.shape}")
    direction = whole_number("direction", direction, 0, 34)
    return _modern_tools().predict_intra(samples, np.asarray(known) != 0, Box(*place.tolist()), direction)


def pad(picture: Array, mask: Array) -> Array:
    """A picture of any size with its object continued outwards, as motion finds it in a reference."""
    samples = _numbers("a picture", picture, 0, _LARGEST_SAMPLE)
    return _modern_tools().pad(samples, _mask_for(samples, mask, is_block=False))
