"""The Gaussian that hides the blocks. Its width is a standard deviation in tenths of a pixel."""

import numpy as np

from vopcodec.base.arrays import Array

WIDTH_BITS = 4
UNFILTERED = 0
_NARROWEST_USEFUL = 4
_RADIUS = 3
_CENTRE_WEIGHT = 256


def _blur(plane: Array, weights: Array) -> Array:
    rows, columns = plane.shape
    rim = np.pad(plane.astype(np.int32), _RADIUS)
    down = np.asarray(sum(weight * rim[k : k + rows] for k, weight in enumerate(weights) if weight))
    return np.asarray(sum(weight * down[:, k : k + columns] for k, weight in enumerate(weights) if weight))


def post_filter(picture: Array, mask: Array, width: int) -> Array:
    """Each pixel as the weighted mean of the object pixels around it."""
    if width == UNFILTERED:
        return picture
    distances = np.arange(-_RADIUS, _RADIUS + 1) * 10 / width
    weights = np.rint(_CENTRE_WEIGHT * np.exp(-(distances**2) / 2)).astype(np.int32)
    shares = np.maximum(_blur(mask, weights), 1)
    return ((_blur(picture * mask, weights) + shares // 2) // shares).astype(np.uint8)


def best_width(original: Array, decoded: Array, mask: Array) -> int:
    """Widen the filter for as long as the squared error falls."""
    best, least_error = UNFILTERED, np.inf
    for width in (UNFILTERED, *range(_NARROWEST_USEFUL, 1 << WIDTH_BITS)):
        difference = post_filter(decoded, mask, width).astype(np.int32) - original
        error = np.square(difference).sum(where=mask, dtype=np.int64)
        if error >= least_error:
            break
        best, least_error = width, error
    return best
