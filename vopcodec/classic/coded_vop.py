"""What the passes over a VOP are handed."""

from typing import NamedTuple

from vopcodec.base.arrays import Array
from vopcodec.classic.canvas import Canvas
from vopcodec.classic.layer import Layer, VopHeader


class CodedVop(NamedTuple):
    """A VOP being coded or decoded, and the one it predicts from. An I-VOP is its own reference."""

    layer: Layer
    header: VopHeader
    canvas: Canvas
    grid: Array
    reference: Canvas
    previous_grid: Array
