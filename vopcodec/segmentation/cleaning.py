"""Remove specks and flicker, which show nothing and cost shape bits."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.segmentation.filters import blurred, lengths

_STILL_DISTANCE = 12  # in RGB levels


def without_islands(mask: Array, smallest: float) -> Array:
    _, parts, stats, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    keep = stats[:, cv2.CC_STAT_AREA] >= smallest
    keep[0] = False
    return np.take(keep, np.asarray(parts, np.intp))


def without_specks(mask: Array, smallest: float) -> Array:
    """A binary mask with no island or hole of fewer pixels than `smallest`."""
    return ~without_islands(~without_islands(mask, smallest), smallest)


def steadied(frames: Iterable[tuple[Array, Array]]) -> Iterator[Array]:
    """The masks of (RGB, mask) pairs, with changes undone that last one frame while the picture stays still.

    A plain median over time would also erase whatever is small and fast.
    """
    window: list[tuple[Array, Array]] = []
    for rgb, mask in frames:
        window = [*window[-2:], (blurred(rgb, 1), mask)]
        if len(window) == 1:
            yield mask.copy()
        elif len(window) == 3:
            (before, mask_before), (now, mask_now), (after, mask_after) = window
            still = np.maximum(lengths(now - before), lengths(now - after)) < _STILL_DISTANCE
            yield np.where(still & (mask_before == mask_after), mask_before, mask_now)
    if len(window) > 1:
        yield window[-1][1]
