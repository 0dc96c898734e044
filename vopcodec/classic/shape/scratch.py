"""Working memory for coding BABs."""

from typing import NamedTuple

from vopcodec.base.arrays import Array
from vopcodec.classic.shape.cae import new_digits, new_events
from vopcodec.classic.shape.squares import new_squares


class ShapeScratch(NamedTuple):
    squares: Array
    events: Array
    digits: Array  # of a code being added up; zeros between uses


def new_shape_scratch() -> ShapeScratch:
    return ShapeScratch(new_squares(), new_events(), new_digits())
