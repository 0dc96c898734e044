"""Between the user's QP, which follows MPEG-4's quality, and the stream's quantisers."""

import math

from vopcodec.modern.texture.levels import QUANTIZERS_PER_OCTAVE

_AT_QP_ONE = 36.0
_EXPONENT = 1.1


def quantizer_of(qp: float) -> float:
    """The quantiser, not rounded, of a VOP that no other predicts from."""
    return _AT_QP_ONE + _EXPONENT * QUANTIZERS_PER_OCTAVE * math.log2(qp)


def qp_of(quantizer: int) -> float:
    return 2 ** ((quantizer - _AT_QP_ONE) / (_EXPONENT * QUANTIZERS_PER_OCTAVE))
