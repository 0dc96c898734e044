"""Picture operations that the methods share."""

import cv2
import numpy as np

from vopcodec.base.arrays import Array

_SMALLEST_FLOW_SIDE = 64


def disc(radius: int) -> Array:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1, 2 * radius + 1))


def grown(mask: Array, radius: int) -> Array:
    return cv2.dilate(mask.astype(np.uint8), disc(radius)) > 0


def shrunk(mask: Array, radius: int) -> Array:
    return cv2.erode(mask.astype(np.uint8), disc(radius)) > 0


def blurred(picture: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(picture.astype(np.float32, copy=False), (0, 0), sigma)


def resized(picture: Array, shape: tuple[int, ...]) -> Array:
    if picture.shape[:2] == shape[:2]:
        return picture
    method = cv2.INTER_AREA if shape[0] < picture.shape[0] else cv2.INTER_LINEAR
    return cv2.resize(picture, (shape[1], shape[0]), interpolation=method)


def shape_within(shape: tuple[int, ...], pixels: int) -> tuple[int, int]:
    """The (rows, columns) of a picture, reduced if need be to about this many pixels."""
    scale = min(1, (pixels / (shape[0] * shape[1])) ** 0.5)
    return max(round(shape[0] * scale), 1), max(round(shape[1] * scale), 1)


def lab(rgb: Array) -> Array:
    """CIELAB, in which distances are about what the eye sees."""
    return cv2.cvtColor(rgb.astype(np.float32) / 255, cv2.COLOR_RGB2Lab)


def lengths(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...k,...k->...", a, b)


def spread_colours(picture: Array, known: Array, sigma: float, elsewhere: Array) -> Array:
    """The mean colour of the known pixels nearby."""
    weight = known.astype(np.float32)
    slight = np.float32(1e-3)
    total = blurred(picture * weight[..., None], sigma) + slight * elsewhere
    return total / (blurred(weight, sigma) + slight)[..., None]


def surroundings(mask: Array, margin: int) -> tuple[slice, slice]:
    x, y, width, height = cv2.boundingRect(mask.astype(np.uint8))
    return slice(max(y - margin, 0), y + height + margin), slice(max(x - margin, 0), x + width + margin)


def flow(source: Array, target: Array) -> Array:
    """For each pixel of one grey picture, the step (x, y) to its place in another."""
    height, width = source.shape
    padding = (0, max(_SMALLEST_FLOW_SIDE - height, 0)), (0, max(_SMALLEST_FLOW_SIDE - width, 0))
    estimator = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    no_guess: Array = None  # type: ignore[assignment]
    return estimator.calc(np.pad(source, padding, "edge"), np.pad(target, padding, "edge"), no_guess)[
        :height, :width
    ]


def warped(picture: Array, steps: Array) -> Array:
    """For each pixel, what the picture has at the end of its step."""
    rows, columns = np.indices(steps.shape[:2], np.float32)
    x, y = columns + steps[..., 0], rows + steps[..., 1]
    return cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
