"""What an encoder's reconstruction shows: its quality, its mask's error, and how much it left out."""

from collections import Counter

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.layers import dense_mask
from vopcodec.base.settings import Settings
from vopcodec.base.video import Frame
from vopcodec.base.vop import Vop
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.objects import run_lengths
from vopcodec.stream.scene import Scene
from vopcodec.stream.windows import clip_to_frame
from vopcodec.studies.metrics import ErrorPool, Psnr, psnr, squared_error


def _areas(labels: Array) -> Counter[int]:
    values, lengths = run_lengths(labels)
    ids, places = np.unique(values, return_inverse=True)
    return Counter(dict(zip(map(int, ids), map(int, np.bincount(places, lengths)), strict=True)))


class ShapeErrors:
    """By id, pooled over the frames: the source's pixels, those that it lost, and those that it gained."""

    def __init__(self, clip: ClipFormat) -> None:
        assert clip.mask is not None
        self._clip, self._is_layered, self._no_objects = clip, clip.mask.layered, {0, *clip.mask.ignored}
        self._area, self._lost, self._gained = (Counter[int]() for _ in range(3))
        self.wrong_pixels = 0

    def add_labels(self, source: Array, result: Array) -> None:
        wrong = source != result
        self.wrong_pixels += int(np.count_nonzero(wrong))
        self._area.update(_areas(source))
        self._lost.update(_areas(source * wrong))
        self._gained.update(_areas(result * wrong))

    def add_layers(self, source: Picture, scene: Scene) -> None:
        both = source.layers or {}, scene.layers or {}
        for key in {*both[0], *both[1]}:
            before, after = (dense_mask(each.get(key), self._clip.width, self._clip.height) for each in both)
            lost, gained = int(np.count_nonzero(before & ~after)), int(np.count_nonzero(after & ~before))
            self.wrong_pixels += lost + gained
            self._area[key] += int(np.count_nonzero(before))
            self._lost[key] += lost
            self._gained[key] += gained

    @property
    def object_pixels(self) -> int:
        return sum(area for key, area in self._area.items() if key not in self._no_objects)

    @property
    def iou(self) -> dict[int, float]:
        return {
            key: (area - self._lost[key]) / (area + self._gained[key])
            for key, area in self._area.items()
            if key not in self._no_objects
        }


class Measurements:
    def __init__(self, clip: ClipFormat, settings: Settings, by_vop: bool) -> None:
        self._clip, self._by_vop = clip, by_vop
        self._texture = ErrorPool()
        self._whole = ErrorPool() if settings.picture == "whole" and clip.mask is not None else None
        self._alpha_error = self._frames = self._object_pixels = 0
        is_lossy = clip.mask is not None and (settings.shape_error or settings.shape_tolerance)
        self.shape = ShapeErrors(clip) if is_lossy else None
        self.ids: set[int] = set()  # of the VOPs seen
        self.vop_psnr: dict[tuple[int, int], Psnr | None] = {}  # by frame and id

    def _objects(self, mask: Array) -> Array:
        assert self._clip.mask is not None
        return ~np.isin(mask, (0, *self._clip.mask.ignored)) if self._clip.mask.ignored else mask != 0

    def _outline(self, scene: Scene) -> Array:
        """Of grey alpha, whose coded opacity may be 0 within it."""
        inside = np.zeros((self._clip.height, self._clip.width), bool)
        for vop in (scene.vops[key] for key in scene.vops if key != BACKGROUND):
            in_frame, in_box = clip_to_frame(vop.box, inside.shape)
            inside[in_frame] = vop.mask[in_box]
        return inside

    def _add_masks(self, source: Picture, result: Array, scene: Scene) -> Array:
        """Gives the pixels that are on an object before and after."""
        before, after = np.asarray(source.mask), result
        objects = self._objects(before)
        self._object_pixels += int(np.count_nonzero(objects))
        if self._clip.grey_alpha:
            self._alpha_error += squared_error(before, after, objects)[0]
            before, after = objects, self._outline(scene)
        if self.shape is None:
            return objects
        if self._clip.mask is not None and self._clip.mask.layered:
            self.shape.add_layers(source, scene)
        else:
            self.shape.add_labels(before, after)
        return objects & self._objects(after)

    def _own_pixels(self, source: Picture, key: int, vop: Vop) -> Array:
        """Those of a VOP that its object has in the source too, over the part of its box in the frame."""
        in_frame, in_box = clip_to_frame(vop.box, (self._clip.height, self._clip.width))
        inside = vop.mask[in_box] != 0
        if self.shape is None or key <= BACKGROUND or source.mask is None:
            return inside
        if source.layers is None:
            return inside & (source.mask[in_frame] == key)
        return inside & dense_mask(source.layers.get(key), self._clip.width, self._clip.height)[in_frame]

    def _add_vops(self, source: Picture, frames: tuple[Frame, Frame], scene: Scene) -> None:
        for key, vop in scene.vops.items():
            if vop.planes:
                pool, corner = ErrorPool(), (max(vop.box.top, 0), max(vop.box.left, 0))
                pool.add(*frames, self._own_pixels(source, key, vop), corner)
                self.vop_psnr[self._frames, key] = pool.psnr()

    def add(self, source: Picture, result: Picture, scene: Scene) -> None:
        self.ids.update(scene.vops)
        inside = None if result.mask is None else self._add_masks(source, result.mask, scene)
        if source.frame is not None and result.frame is not None:
            self._texture.add(source.frame, result.frame, inside)
            if self._whole is not None:
                self._whole.add(source.frame, result.frame, None)
            if self._by_vop:
                self._add_vops(source, (source.frame, result.frame), scene)
        self._frames += 1

    @property
    def psnr(self) -> Psnr | None:
        return self._texture.psnr()

    @property
    def whole_psnr(self) -> Psnr | None:
        """Under --picture whole."""
        return None if self._whole is None else self._whole.psnr()

    @property
    def alpha_psnr(self) -> float | None:
        has_alpha = self._clip.grey_alpha and self._object_pixels
        return psnr(self._alpha_error, self._object_pixels) if has_alpha else None

    @property
    def share_left_out(self) -> float:
        return 1 - self._object_pixels / (self._frames * self._clip.width * self._clip.height)
