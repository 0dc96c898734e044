"""Put decoded objects back into a frame and a mask."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat
from vopcodec.base.colour import NEUTRAL_CHROMA, chroma_mask, chroma_shape
from vopcodec.base.video import Frame
from vopcodec.base.vop import Vop
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.windows import clip_to_frame, paste


class Scene(NamedTuple):
    """The objects of one frame, by id. `labels` is there when the masks were coded as one map."""

    vops: dict[int, Vop]
    labels: Array | None = None


def _draw_object(vop: Vop, planes: list[Array]) -> None:
    left, top = vop.box[:2]
    paste(planes[0], left, top, vop.planes[0], vop.mask)
    if len(planes) > 1:
        inside = chroma_mask(vop.mask)
        for plane, values in zip(planes[1:], vop.planes[1:3], strict=True):
            paste(plane, left // 2, top // 2, values, inside)


def draw_frame(clip: ClipFormat, scene: Scene, planes: list[Array]) -> None:
    """Black where there is no object; where objects share a sample, the higher id wins."""
    if clip.mask is None and BACKGROUND in scene.vops:
        for plane, values in zip(planes, scene.vops[BACKGROUND].planes, strict=False):
            plane[...] = values[: plane.shape[0], : plane.shape[1]]
        return
    for plane, black in zip(planes, (clip.colour.black, NEUTRAL_CHROMA, NEUTRAL_CHROMA), strict=False):
        plane.fill(black)
    for _, vop in sorted(scene.vops.items()):
        if vop.planes:
            _draw_object(vop, planes)


def draw_mask(clip: ClipFormat, scene: Scene, mask: Array) -> None:
    """Onto zeros."""
    if scene.labels is not None and not clip.grey_alpha:
        mask[...] = scene.labels
        return
    for label, vop in sorted(scene.vops.items()):
        if label == BACKGROUND:
            continue
        if mask.itemsize == 1:
            values = vop.planes[-1] if clip.grey_alpha else vop.mask & label
            paste(mask, vop.box.left, vop.box.top, values, vop.mask)
        else:
            in_frame, in_box = clip_to_frame(vop.box, mask.shape)
            mask[in_frame][vop.mask[in_box] != 0] = label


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
