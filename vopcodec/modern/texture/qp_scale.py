"""Between the user's QP, which follows MPEG-4's quality, and the stream's quantisers."""

import math

from vopcodec.modern.texture.tools.quantizer import QUANTIZERS_PER_OCTAVE, STEP_ONE, STEPS

BIT_PRICE = 0.29  # the squared error, in squared steps, that one bit must take away
_AT_QP_ONE = 31.0
_EXPONENT = 0.95
_COARSENING = 3.3


def quantizer_of(qp: float) -> float:
    """The quantiser, not rounded, of a VOP that stands alone."""
    return _AT_QP_ONE + _EXPONENT * QUANTIZERS_PER_OCTAVE * math.log2(qp)


def coarsening(importance: float) -> float:
    """What is added to a group's quantisers when its anchors have this importance.

    The VOPs that others predict from are refined, and lift the quality of all. This takes that back, so that
    a QP means about the same quality on a still, on calm footage and on fast motion.
    """
    return _COARSENING * math.log2(importance)


def qp_of(quantizer: int) -> float:
    return 2 ** ((quantizer - _AT_QP_ONE) / (_EXPONENT * QUANTIZERS_PER_OCTAVE))


def step_size(quantizer: float) -> float:
    """The step of a quantiser that need not be whole."""
    return float(STEPS[0] / STEP_ONE * 2 ** (quantizer / QUANTIZERS_PER_OCTAVE))
