"""What a deep clip loses when it is reduced to 8 bits."""

import numpy as np

from vopcodec.base.colour import to_eight_bits
from vopcodec.base.samples import SampleFormat

_FEW_LEVELS = 65  # what 14 bits in 16 are left with


def keeping_flags(samples: SampleFormat) -> str:
    return "--keep-format or --lossless" if samples.layout in ("grey", "420") else "--lossless"


def crushed_levels(label: str, samples: SampleFormat, lowest: int, highest: int) -> str | None:
    """A warning, if samples in this range would lose most of their levels."""
    darkest, brightest = to_eight_bits(np.array([lowest, max(highest, 0)]), samples.depth).tolist()
    if (levels := brightest - darkest + 1) > _FEW_LEVELS or highest <= lowest:
        return None
    return (
        f"{label} has samples from {lowest} to {highest} only, and 8 bits leave {levels} of those "
        f"{highest - lowest + 1} levels; {keeping_flags(samples)} keeps them all"
    )
