"""Follow the objects of one frame through the clip, forwards and backwards."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice

import cv2
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.segmentation.cleaning import without_specks
from vopcodec.segmentation.filters import blurred, resized, shape_within
from vopcodec.segmentation.footage import Footage, Spool
from vopcodec.segmentation.tracker import Tracker

Box = tuple[int, int, int, int]  # x, y, width, height
_GRABCUT_PIXELS = 640 * 480
_GRABCUT_ROUNDS = 5
_FEWEST_PIXELS = 16  # on each side of the box, for GrabCut's colour models
_SMALLEST_SHARE = 0.005  # of the box, for a part or a hole


def cut_out(rgb: Array, box: Box) -> Array:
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
    return mask * np.uint8(255)


def find_tracks(footage: Footage, start: Array | Box, at: int, ignored: tuple[int, ...]) -> Iterator[Array]:
    """`start` is the mask of frame `at`, or a box in it."""
    frames = footage.rgb()
    with ExitStack() as resources:
        earlier_frames, earlier_masks = Spool(resources), Spool(resources)
        for rgb in islice(frames, at):
            earlier_frames.append(rgb)
        rgb = next(frames)
        mask = cut_out(rgb, start) if isinstance(start, tuple) else start
        objects = mask * ~np.isin(mask, ignored)
        backwards = Tracker(rgb, objects)
        for index in reversed(range(at)):
            earlier_masks.append(backwards.follow(earlier_frames[index]))
        yield from (earlier_masks[index] for index in reversed(range(at)))
    yield mask.copy()
    yield from map(Tracker(rgb, objects).follow, frames)
