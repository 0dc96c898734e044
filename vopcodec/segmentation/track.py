"""Start the tracker, from a mask or from GrabCut in boxes."""

import cv2
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.segmentation.cleaning import without_specks
from vopcodec.segmentation.filters import blurred, resized, shape_within
from vopcodec.segmentation.prompts import Box, Start
from vopcodec.segmentation.tracker import Tracker

_GRABCUT_PIXELS = 640 * 480
_GRABCUT_ROUNDS = 5
_FEWEST_PIXELS = 16  # on each side of the box, for GrabCut's colour models
_SMALLEST_SHARE = 0.005  # of the box, for a part or a hole


def _cut_out(rgb: Array, box: Box) -> Array:
    """The mask of the object in a box, by GrabCut."""
    x, y, width, height = box
    inside = np.zeros(rgb.shape[:2], np.float32)
    inside[y : y + height, x : x + width] = 1
    shape = shape_within(rgb.shape, _GRABCUT_PIXELS)
    in_box = resized(inside, shape) > 0.5
    if min(in_box.sum(), (~in_box).sum()) < _FEWEST_PIXELS:
        raise VopError(
            "--box must hold the object and leave some background outside it; change it, or use --first"
        )
    states = np.where(in_box, cv2.GC_PR_FGD, cv2.GC_BGD).astype(np.uint8)
    cv2.setRNGSeed(0)  # GrabCut starts from k-means
    models = np.zeros((1, 65)), np.zeros((1, 65))
    cv2.grabCut(resized(rgb, shape), states, (0, 0, 0, 0), *models, _GRABCUT_ROUNDS, cv2.GC_INIT_WITH_MASK)
    found = resized(blurred(states == cv2.GC_PR_FGD, 0.7), rgb.shape) > 0.5
    mask = without_specks(found, _SMALLEST_SHARE * width * height)
    if not mask.any():
        raise VopError(
            "nothing in --box stands out from the background; draw it closer, or give a mask as --first"
        )
    return mask


def begin_tracking(rgb: Array, start: Start) -> Tracker:
    if start.mask is not None:
        return Tracker(rgb, start.mask, start.ids)
    parts = {id: _cut_out(rgb, hint.box) for id, hint in start.hints.items() if hint.box}
    mask = np.zeros(rgb.shape[:2], np.uint8)
    for id in sorted(parts, key=lambda id: -np.count_nonzero(parts[id])):  # so that none is covered
        mask[parts[id]] = id
    return Tracker(rgb, mask, start.ids)
