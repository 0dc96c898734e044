"""The object's own colours, without what the background has mixed into them."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import chroma_mask, rgb_to_planes
from vopcodec.base.video import Frame, frame_of
from vopcodec.segmentation.filters import blurred, surroundings

_REACHES = (8, 2)  # pixels over which colours are averaged, in each round
_SLIGHT = np.float32(1e-4)


def _mean_nearby(colours: Array, weight: Array, reach: float) -> Array:
    return blurred(colours * weight, reach) / (blurred(weight, reach)[..., None] + _SLIGHT)


def unmixed(rgb: Array, alpha: Array) -> Array:
    """RGB in which part-transparent pixels have the colour of the object alone.

    Each takes the object's colour nearby, corrected by what that and the background's fail to explain
    (blur fusion; Forte and Pitie, 2021).
    """
    is_mixed, own = (alpha > 0) & (alpha < 255), rgb.copy()
    if not is_mixed.any():
        return own
    place = surroundings(is_mixed, 3 * max(_REACHES))
    seen, share = rgb[place].astype(np.float32), alpha[place][..., None] / np.float32(255)
    front = back = seen
    for reach in _REACHES:
        front, back = _mean_nearby(front, share, reach), _mean_nearby(back, 1 - share, reach)
        rest = seen - share * front - (1 - share) * back
        gain = rest / (share**2 + (1 - share) ** 2)
        front, back = np.clip(front + share * gain, 0, 255), np.clip(back + (1 - share) * gain, 0, 255)
    own[is_mixed] = np.rint(front[is_mixed[place]])
    return own


def recoloured(frame: Frame, rgb: Array, own: Array, alpha: Array) -> Frame:
    """An 8-bit frame that shows `own` in place of `rgb`. Samples with no change of colour stay exact."""
    changed = (own != rgb).any(axis=-1) & (alpha > 0)
    places = (changed, chroma_mask(changed), chroma_mask(changed))
    layers = zip(places, rgb_to_planes(own, frame.colour, alpha > 0), frame.planes, strict=False)
    return frame_of([np.where(*layer) for layer in layers], frame.samples, frame.colour)
