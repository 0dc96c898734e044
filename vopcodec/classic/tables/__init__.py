"""The tables of ISO/IEC 14496-2. Codes are bit strings, listed in the order of the values that they mean."""

import numpy as np

from vopcodec.base.arrays import Array


def numbers(text: str) -> Array:
    return np.array(text.split(), np.int32)
