"""Colour for transparent pixels that costs a video coder few bits.

A coder that knows no shape would spend most of its bits on the step from the object to black, and
players would draw that black into the outline.
"""

import numpy as np

from vopcodec.base.arrays import Array

_LEVELS = 3  # halvings, so the colours fade over some 16 pixels; a longer reach costs more
_FAR_LEVEL = 128  # what lies beyond them, which never changes
_TRUST = 2  # a coarse sample stands alone once half of what it covers is visible


def _smooth(weighted: Array, weight: Array, levels: int) -> Array:
    """Weighted samples, blended into a coarser picture of themselves where their weight is below 1."""
    import cv2  # slow to load

    if levels == 0:
        return weighted + (1 - weight) * _FAR_LEVEL
    total, share = cv2.pyrDown(weighted), cv2.pyrDown(weight)
    gain = 1 / np.maximum(share, 1 / _TRUST)
    coarse = _smooth(total * gain, share * gain, levels - 1)
    return weighted + (1 - weight) * cv2.pyrUp(coarse, dstsize=weight.shape[::-1])


def filled(plane: Array, visible: Array) -> Array:
    """A uint8 plane whose `visible` samples are kept, and run out smoothly into the rest."""
    weight = visible.astype(np.float32)
    return np.rint(_smooth(plane * weight, weight, _LEVELS)).astype(np.uint8)
