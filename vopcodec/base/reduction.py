"""What a deep clip loses when it is reduced to 8 bits."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import to_eight_bits
from vopcodec.base.samples import SampleFormat

_FEW_LEVELS = 65  # what 14 bits in 16 are left with


def keeping_flags(samples: SampleFormat) -> str:
    if samples.layout not in ("grey", "420"):
        return "--lossless"
    return (
        "--keep-format or --lossless"
        if samples.depth <= 12
        else "--lossless (or up to 12 bits --keep-format)"
    )


class UsedLevels:
    """The values that a deep clip's samples take. Its range alone would not do: one hot pixel widens that."""

    def __init__(self) -> None:
        self._is_used = np.zeros(1 << 16, bool)

    def add(self, picture: Array) -> None:
        self._is_used[picture] = True

    @property
    def highest(self) -> int:
        return int(np.flatnonzero(self._is_used).max(initial=0))

    def crushed(self, label: str, samples: SampleFormat) -> str | None:
        """A warning, if 8 bits would leave few of them."""
        used = np.flatnonzero(self._is_used)
        left = len(np.unique(to_eight_bits(used, samples.depth)))
        if not 0 < left <= min(_FEW_LEVELS, len(used) / 2):
            return None
        return (
            f"{label} has samples from {used[0]} to {used[-1]}, and 8 bits leave only {left} of its "
            f"{len(used)} levels; {keeping_flags(samples)} keeps them all"
        )
