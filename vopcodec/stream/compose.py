"""Put decoded objects back into a frame and a mask."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat
from vopcodec.base.colour import NEUTRAL_CHROMA, chroma_shape
from vopcodec.base.video import Frame
from vopcodec.base.vop import Box, Vop
from vopcodec.stream.header import BACKGROUND

Window = tuple[slice, slice]


class Scene(NamedTuple):
    """The objects of one frame, by id. `labels` is there when the masks were coded as one map."""

    vops: dict[int, Vop]
    labels: Array | None = None


def clip_to_frame(box: Box, frame_shape: tuple[int, ...]) -> tuple[Window, Window]:
    """The part of the box that is in the frame, as an index into each of the two."""
    top, left = max(box.top, 0), max(box.left, 0)
    bottom = max(top, min(box.top + box.height, frame_shape[0]))
    right = max(left, min(box.left + box.width, frame_shape[1]))
    in_box = (slice(top - box.top, bottom - box.top), slice(left - box.left, right - box.left))
    return (slice(top, bottom), slice(left, right)), in_box


def halved(box: Box) -> Box:
    return Box(box.left // 2, box.top // 2, (box.width + 1) // 2, (box.height + 1) // 2)


def chroma_inside(mask: Array) -> Array:
    if mask.shape[0] % 2 or mask.shape[1] % 2:
        mask = np.pad(mask, [(0, side % 2) for side in mask.shape])
    return np.bitwise_or(mask[::2], mask[1::2], order="C").view(np.uint16) != 0


def _paste(target: Array, box: Box, values: Array | int, inside: Array | None) -> None:
    in_frame, in_box = clip_to_frame(box, target.shape)
    visible = values[in_box] if isinstance(values, np.ndarray) else target.dtype.type(values)
    np.copyto(target[in_frame], visible, where=True if inside is None else inside[in_box])


def draw_frame(clip: ClipFormat, scene: Scene, planes: list[Array]) -> None:
    """Black where there is no object; where objects share a sample, the higher id wins."""
    if clip.mask is not None or not scene.vops:
        for plane, black in zip(planes, (clip.colour.black, NEUTRAL_CHROMA, NEUTRAL_CHROMA), strict=False):
            plane.fill(black)
    for _, vop in sorted(scene.vops.items()):
        if vop.planes:
            _paste(planes[0], vop.box, vop.planes[0], None if clip.mask is None else vop.mask != 0)
            inside = None if clip.mask is None or clip.planes == 1 else chroma_inside(vop.mask)
            for target, values in zip(planes[1:], vop.planes[1 : clip.planes], strict=True):
                _paste(target, halved(vop.box), values, inside)


def draw_mask(clip: ClipFormat, scene: Scene, mask: Array) -> None:
    """Onto zeros."""
    if scene.labels is not None and not clip.grey_alpha:
        mask[...] = scene.labels
        return
    for label, vop in sorted(scene.vops.items()):
        if label != BACKGROUND:
            _paste(mask, vop.box, vop.planes[-1] if clip.grey_alpha else label, vop.mask != 0)


def compose_frame(clip: ClipFormat, scene: Scene) -> Frame | None:
    if clip.planes == 0:
        return None
    size = (clip.height, clip.width)
    y = np.empty(size, np.uint8)
    u, v = (np.empty(chroma_shape(*size), np.uint8) if clip.planes == 3 else None for _ in range(2))
    frame = Frame(y, u, v, clip.colour.matrix, clip.colour.full_range)
    draw_frame(clip, scene, list(frame.planes))
    return frame


def compose_mask(clip: ClipFormat, scene: Scene) -> Array | None:
    if clip.mask is None:
        return None
    mask = np.zeros((clip.height, clip.width), clip.mask.dtype)
    draw_mask(clip, scene, mask)
    return mask
