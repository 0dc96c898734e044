"""Put decoded objects back into a frame and a mask."""

from collections.abc import Sequence

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat
from vopcodec.base.colour import chroma_mask
from vopcodec.base.layers import union_of, window_of
from vopcodec.base.samples import plane_mask
from vopcodec.base.video import Frame, frame_of
from vopcodec.base.vop import INSIDE, Box, Vop
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.placing import cell_sums
from vopcodec.stream.scene import Scene, layers_of
from vopcodec.stream.windows import clip_to_frame, paste


def _paste(plane: Array, left: int, top: int, values: Array, inside: Array) -> None:
    if plane.itemsize == 1:
        paste(plane, left, top, values, inside)
        return
    in_frame, in_box = clip_to_frame(Box(left, top, inside.shape[1], inside.shape[0]), plane.shape)
    np.copyto(plane[in_frame], values[in_box], where=inside[in_box] != 0)


def _draw_object(clip: ClipFormat, vop: Vop, planes: Sequence[Array]) -> None:
    masks = {(0, 0): vop.mask}
    for plane, values, shifts in zip(planes, vop.planes, clip.samples.shifts, strict=False):
        if shifts not in masks:
            masks[shifts] = chroma_mask(vop.mask) if shifts == (1, 1) else plane_mask(vop.mask, shifts)
        _paste(plane, vop.box.left >> shifts[1], vop.box.top >> shifts[0], values, masks[shifts])


def _blend_object(clip: ClipFormat, vop: Vop, planes: Sequence[Array]) -> None:
    """An object with grey alpha, which an edit has laid over others."""
    opacity = vop.planes[-1][: vop.mask.shape[0], : vop.mask.shape[1]] & vop.mask
    for plane, values, (down, across) in zip(planes, vop.planes, clip.samples.shifts, strict=False):
        weights, full = cell_sums(opacity, (down, across)), INSIDE << down + across
        box = Box(vop.box.left >> across, vop.box.top >> down, weights.shape[1], weights.shape[0])
        in_frame, in_box = clip_to_frame(box, plane.shape)
        mixed = weights[in_box] * values[in_box] + (full - weights[in_box]) * plane[in_frame]
        plane[in_frame] = (mixed + full // 2) // full


def draw_frame(clip: ClipFormat, scene: Scene, planes: Sequence[Array]) -> None:
    """Black where there is no object; where objects share a sample, the upper one wins."""
    is_whole = (scene.is_whole or clip.mask is None) and BACKGROUND in scene.vops
    if is_whole:
        for plane, values in zip(planes, scene.vops[BACKGROUND].planes, strict=False):
            plane[...] = values[: plane.shape[0], : plane.shape[1]]
    else:
        for plane, black in zip(planes, clip.samples.black(clip.colour.full_range), strict=False):
            plane.fill(black)
    for key in scene.vops:
        if key != BACKGROUND or not is_whole:
            vop = scene.vops[key]
            is_soft = len(vop.planes) > clip.samples.planes and not clip.grey_alpha
            (_blend_object if is_soft else _draw_object)(clip, vop, planes)


def draw_mask(clip: ClipFormat, scene: Scene, mask: Array) -> None:
    """Onto zeros."""
    if clip.grey_alpha or (scene.layers is None and mask.itemsize == 1):
        for key in scene.vops:
            if key > 0:
                vop = scene.vops[key]
                values = vop.planes[-1] if clip.grey_alpha else vop.mask & key
                paste(mask, vop.box.left, vop.box.top, values, vop.mask)
    elif scene.labels is not None:
        mask[...] = scene.labels
    else:
        for key, (box, inside) in layers_of(scene, clip.width, clip.height).items():
            np.copyto(mask[window_of(box)], mask.dtype.type(key), where=inside != 0)


def draw_layers(clip: ClipFormat, scene: Scene, ids: Sequence[int], layers: Array) -> None:
    """Onto bool zeros (objects, rows, columns)."""
    shapes = layers_of(scene, clip.width, clip.height)
    for key, layer in zip(ids, layers, strict=True):
        if key in shapes:
            box, inside = shapes[key]
            layer[window_of(box)] = inside


def hidden_pixels(clip: ClipFormat, scene: Scene) -> int:
    """How many pixels of objects a scene's flat mask lacks."""
    if clip.mask is None or not clip.mask.layered:
        return 0
    layers = layers_of(scene, clip.width, clip.height)
    covered = np.count_nonzero(union_of(layers.values(), clip.width, clip.height))
    return int(sum(np.count_nonzero(shape.mask) for shape in layers.values()) - covered)


def compose_planes(clip: ClipFormat, scene: Scene, may_share: bool = True) -> tuple[Array, ...]:
    """With `may_share` they may be views of a decoder's own, which must not be changed."""
    sizes = clip.samples.shapes(clip.height, clip.width) if clip.planes else []
    if may_share and (scene.is_whole or clip.mask is None) and list(scene.vops) == [BACKGROUND]:
        whole = scene.vops[BACKGROUND].planes
        return tuple(plane[:rows, :columns] for plane, (rows, columns) in zip(whole, sizes, strict=False))
    planes = tuple(np.empty(size, clip.samples.dtype) for size in sizes)
    draw_frame(clip, scene, planes)
    return planes


def compose_frame(clip: ClipFormat, scene: Scene) -> Frame | None:
    if clip.planes == 0:
        return None
    return frame_of(compose_planes(clip, scene, may_share=False), clip.samples, clip.colour)


def compose_mask(clip: ClipFormat, scene: Scene) -> Array | None:
    if clip.mask is None:
        return None
    mask = np.zeros((clip.height, clip.width), clip.mask.dtype)
    draw_mask(clip, scene, mask)
    return mask
