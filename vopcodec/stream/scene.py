"""The objects of one frame, by id and in the frame's coordinates: from one sheet, or from a stack of them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Layers
from vopcodec.base.layers import LazyLayers, union_of
from vopcodec.base.vop import Box, Shape, Vop
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.kept import Deferred, Kept, Made
from vopcodec.stream.layouts import Layout
from vopcodec.stream.placing import placed_layers, placed_vop
from vopcodec.stream.sheet import NAMELESS, Placement, Sheet
from vopcodec.stream.windows import clip_to_frame


class Scene(NamedTuple):
    """Both mappings run from the bottom up, and may make each value anew when it is asked for.

    A key of `vops` is an id, BACKGROUND, or negative for texture that belongs to no one object.
    """

    vops: Mapping[int, Vop]
    labels: Array | None = None  # the flat mask, where it is at hand
    layers: Layers | None = None  # None where the VOPs are the masks
    is_whole: bool = False  # the background's VOP is the whole frame


def shapes_of(vops: Mapping[int, Vop], width: int, height: int) -> Layers:
    """The objects' masks, as far as they are in the frame."""
    shapes = LazyLayers((key for key in vops if key > 0), lambda key: Shape(*vops[key][:2]))
    return placed_layers(shapes, Placement(0, 0, Box(0, 0, width, height)))


def layers_of(scene: Scene, width: int, height: int) -> Layers:
    return shapes_of(scene.vops, width, height) if scene.layers is None else scene.layers


def key_of(sheet: Sheet, label: int, depth: int) -> int:
    """In `Scene.vops`, for a label of the sheet that has `depth` others below it."""
    object_id = sheet.id_of(label)
    if object_id != NAMELESS or (label == BACKGROUND and depth == 0):
        return object_id
    return -(depth << 64 | label)


def _within(kept: Kept, shown: Callable[[], Array]) -> Vop:
    vop, inside = kept(), shown()
    in_frame, in_box = clip_to_frame(vop.box, inside.shape)
    mask = np.zeros(vop.mask.shape, np.uint8)
    mask[in_box] = vop.mask[in_box] & inside[in_frame]
    return vop._replace(mask=mask)


def _by_id(sheet: Sheet, layers: Layers, chosen: frozenset[int] | None) -> Layers:
    labels = {sheet.id_of(label): label for label in sorted(layers)}
    ids = (key for key in labels if key != NAMELESS and (chosen is None or key in chosen))
    return LazyLayers(ids, lambda key: layers[labels[key]])


def scene_of(
    sheet: Sheet,
    vops: Mapping[int, Kept],
    layout: Layout | None,
    chosen: frozenset[int] | None = None,
    depth: int = 0,
) -> Scene:
    """From a sheet's VOPs by label. With `chosen`, only those objects show."""
    header, place = sheet.header, sheet.placement
    makers = {key_of(sheet, label, depth): vops[label] for label in sorted(vops)}
    labels = layers = None
    if layout is not None:
        layers = Deferred(partial(_by_id, sheet, layout.layers, chosen))
        labels = layout.labels if chosen is None and not sheet.ids else None
    is_cut = sheet.is_cut_out or (chosen is not None and (header.is_layered or header.whole_picture))
    if is_cut and layers is not None:
        shown = cache(lambda: union_of(layers.values(), *header.frame_size))
        makers = {key: partial(_within, kept, shown) for key, kept in makers.items()}
    scene = Scene(
        Made(makers), labels, layers, not is_cut and (header.whole_picture or header.format.mask is None)
    )
    if place is None:
        return scene
    moved = Made({key: partial(placed_vop, kept, place) for key, kept in makers.items()})
    return Scene(moved, None, Deferred(lambda: placed_layers(layers_of(scene, *header.frame_size), place)))


def stacked(scenes: Sequence[Scene], width: int, height: int) -> Scene:
    if len(scenes) == 1:
        return scenes[0]

    def layers() -> Layers:
        each = (layers_of(scene, width, height) for scene in scenes)
        return Made({key: partial(own.__getitem__, key) for own in each for key in own})

    vops = {key: partial(scene.vops.__getitem__, key) for scene in scenes for key in scene.vops}
    return Scene(Made(dict(vops)), None, Deferred(layers), bool(scenes) and scenes[0].is_whole)
