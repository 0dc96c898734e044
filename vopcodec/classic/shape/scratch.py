"""Working memory for coding BABs."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.shape.cae import new_digits, new_events
from vopcodec.classic.shape.squares import new_squares


class ShapeScratch(NamedTuple):
    squares: Array
    events: Array  # two lists: the best so far, and the one on trial
    digits: Array  # of a code being added up; zeros between uses


def new_shape_scratch() -> ShapeScratch:
    return ShapeScratch(new_squares(), np.stack([new_events(), new_events()]), new_digits())
