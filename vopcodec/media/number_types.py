"""Samples of any number type as bool or unsigned integers, by one rule for a whole clip."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.layers import dtype_for
from vopcodec.base.limits import MAX_ID

_OVERSHOOT = 1e-3  # resampling leaves a matte a little outside 0 to 1


def is_plain(dtype: np.dtype) -> bool:
    """Whether samples of this type need no rule."""
    return dtype in (bool, np.uint8, np.uint16)


class NumberRule(NamedTuple):
    dtype: str
    has_fractions: bool  # then 0 to 1 becomes 0 to 255

    def narrow(self, values: Array) -> Array:
        if not self.has_fractions:
            return values.astype(self.dtype)
        exact = values.astype(np.promote_types(values.dtype, np.float32), copy=False)
        return np.rint(exact.clip(0, 1) * 255).astype(np.uint8)


def _refusal(name: str, found: str) -> VopError:
    return VopError(
        f"{name} has {found}; save whole numbers from 0 up, or fractions from 0 to 1 "
        "(for a network's logits, save `logits > 0`; to signed samples, add an offset)"
    )


def rule_for(frames: Iterable[tuple[str, Array]], narrowest: str = "uint8") -> NumberRule:
    """From all frames, each with its name: one frame of a soft matte may well hold only 0.0 and 1.0."""
    top, fractional, above_one = 0, None, None
    for name, values in frames:
        if values.dtype.kind == "u" and values.itemsize == 2:
            narrowest = "uint16"
        if is_plain(values.dtype):
            continue
        lowest, highest = values.min().item(), values.max().item()
        if not np.isfinite(float(lowest) + float(highest)):
            raise _refusal(name, "values that are infinite or not a number")
        is_whole = values.dtype.kind != "f" or bool((values == np.rint(values)).all())
        if lowest < -_OVERSHOOT or highest > (MAX_ID if is_whole else 1 + _OVERSHOOT):
            raise _refusal(name, f"values from {lowest:g} to {highest:g}")
        top = max(top, int(highest))
        fractional = fractional or (None if is_whole else name)
        above_one = above_one or (name if top > 1 else None)
        if fractional and above_one:
            raise _refusal(above_one, f"whole numbers up to {top}, while {fractional} has fractions")
    if fractional:
        return NumberRule("uint8", True)
    return NumberRule(dtype_for(max(top, np.iinfo(narrowest).max)), False)


def narrow_values(values: Array, label: str) -> Array:
    """One array by itself."""
    return values if is_plain(values.dtype) else rule_for([(label, values)]).narrow(values)
