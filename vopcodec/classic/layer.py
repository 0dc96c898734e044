"""What a decoder must know of an object (the layer) and of each of its VOPs (the header)."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.tables.texture import DC_LIMITS, INTER_WEIGHTS, INTRA_WEIGHTS

# The first four are the standard's. A GIVEN shape costs no bits: the decoder is handed the mask.
RECTANGULAR, BINARY, SHAPE_ONLY, GREY, GIVEN = range(5)

# How boundary blocks are transformed. With CHOSEN, each macroblock names one of the other three.
PLAIN_DCT, MERGED_DCT, SHAPE_ADAPTIVE, CHOSEN = range(4)

# Rows of Layer.weights: intra and inter, then the same for alpha.
DEFAULT_WEIGHTS = np.array([INTRA_WEIGHTS, INTER_WEIGHTS] * 2, np.int16)


class Layer(NamedTuple):
    shape: int
    transform: int = PLAIN_DCT
    mpeg_quantiser: bool = False
    intra_prediction: bool = True  # of DC and AC levels
    alpha_follows_qp: bool = False
    packet_time_bits: int = 0  # the width of a time stamp where video packets may occur, else 0
    weights: Array = DEFAULT_WEIGHTS


class VopHeader(NamedTuple):
    predicted: bool
    left: int
    top: int
    columns: int  # in macroblocks
    rows: int
    qp: int = 1
    alpha_qp: int = 1
    rounding: int = 0
    fcode: int = 1
    dc_limit: int = DC_LIMITS[0]
    inter_shape: bool = False
    size_conversion: bool = False
    has_texture: bool = True  # in its macroblocks: not for shape alone, nor for another intra coder


def codes_shape(layer: Layer) -> bool:
    return layer.shape not in (RECTANGULAR, GIVEN)
