"""Encode one group, a frame at a time: cut out the objects and hand each to its own encoder."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.base.clip import Picture
from vopcodec.base.colour import NEUTRAL_CHROMA
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_VOP_OBJECTS
from vopcodec.base.vop import Box, ObjectEncoder, Shape, Source, Vop
from vopcodec.stream.compose import Scene
from vopcodec.stream.group import Group, default_name
from vopcodec.stream.header import BACKGROUND, GREY_OBJECT
from vopcodec.stream.object_encoders import Recipe, new_object_encoder
from vopcodec.stream.objects import find_boxes, remainder, shape_of, whole_frame

# Gets each source picture with the encoder's own reconstruction of it, in display order.
Observer = Callable[[Picture, Scene], None]
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_MAX_LISTED_IDS = 64  # of masks alone; a longer list could outweigh the masks


def _filled(names: list[str | None], first_frame: int) -> list[str] | None:
    if all(name is None for name in names):
        return None
    return [default_name(first_frame + k) if name is None else name for k, name in enumerate(names)]


class GroupEncoder:
    def __init__(
        self, recipe: Recipe, first_frame: int, observer: Observer | None, mapper: Mapper = map
    ) -> None:
        self._recipe, self._header = recipe, recipe.header
        self._observer, self._map = observer, mapper
        self.first_frame, self.frames = first_frame, 0
        self._ids: set[int] = set()
        self._names: list[tuple[str | None, str | None]] = []
        self._encoders: dict[int, ObjectEncoder] = {}
        self._reconstructed: dict[int, int] = {}  # how many frames each encoder has given back
        self._waiting: deque[tuple[Picture, Scene]] = deque()  # the latest frames, until all of them have
        self._whole = whole_frame(*self._header.frame_size) if self._header.format.mask is None else None
        self._label_encoder = None
        if self._header.has_label_map:
            from vopcodec.modern.masks import MaskEncoder

            self._label_encoder = MaskEncoder(*self._header.frame_size)

    def add(self, picture: Picture) -> None:
        labels, boxes = (None, {}) if picture.mask is None else self._find_objects(picture.mask)
        self._ids.update(boxes)
        scene = Scene({}, labels if self._header.has_label_map else None)
        self._waiting.append((picture, scene))
        self._names.append((picture.name, picture.mask_name))
        self.frames += 1
        shapes: dict[int, Shape] = {}
        if labels is not None:
            if self._label_encoder is not None:
                self._label_encoder.add(labels)
            shapes = self._shapes(labels, boxes)
            self._encode_objects(picture, shapes)
        if self._whole is not None or self._header.has_background:
            # Lossy shape changes what the objects cover, and the classic profile gives that back at once.
            covers: dict[int, Any] = shapes if self._header.has_label_map else scene.vops
            objects = (cover for label, cover in covers.items() if self._header.is_object(label))
            shape = self._whole or remainder(*self._header.frame_size, objects)
            self._start(BACKGROUND)
            self._collect(BACKGROUND, self._encode(picture, BACKGROUND, shape))
        self._release()

    def finish(self) -> Group:
        labels = sorted(self._encoders)
        for label, vops in zip(
            labels, list(self._map(lambda k: self._encoders[k].flush(), labels)), strict=True
        ):
            self._collect(label, vops)
        self._release()
        ids = sorted(self._ids.union(labels))
        return Group(
            self.first_frame,
            self.frames,
            ids=ids if labels or len(ids) <= _MAX_LISTED_IDS else None,
            label_map=b"" if self._label_encoder is None else self._label_encoder.finish(),
            payloads={label: self._encoders[label].payloads() for label in labels},
            names=_filled([names[0] for names in self._names], self.first_frame),
            mask_names=_filled([names[1] for names in self._names], self.first_frame),
        )

    def _find_objects(self, mask: Array) -> tuple[Array, dict[int, Box]]:
        """The ids as kernels take them, and the box of each."""
        if self._header.format.grey_alpha:
            mask = (mask != 0).view(np.uint8) * np.uint8(GREY_OBJECT)
        elif mask.dtype == bool:
            labels = for_kernel(mask.view(np.uint8))
            boxes = find_boxes(labels)
            if boxes.keys() <= {1}:  # Pillow stores true as 255, and that needs a real cast
                return labels, boxes
        labels = for_kernel(mask, np.uint16 if mask.dtype == np.uint16 else np.uint8)
        return labels, find_boxes(labels)

    def _shapes(self, labels: Array, boxes: dict[int, Box]) -> dict[int, Shape]:
        coded = [label for label in boxes if self._header.has_payload(label)]
        if coded and len(self._ids) > MAX_VOP_OBJECTS:
            raise VopError(
                f"the masks hold more than {MAX_VOP_OBJECTS} objects in one group of frames; pick one with "
                "--object, join them with --mask-kind binary, or code the masks alone with --profile modern"
            )
        return {label: shape_of(labels, label, boxes[label]) for label in coded}

    def _start(self, label: int) -> None:
        if label not in self._encoders:
            self._encoders[label] = new_object_encoder(self._recipe, label, self.first_frame)
            self._reconstructed[label] = 0
            for _ in range(self.frames - 1):
                self._collect(label, self._encoders[label].add(None))

    def _encode_objects(self, picture: Picture, shapes: dict[int, Shape]) -> None:
        for label in shapes:
            self._start(label)
        labels = [label for label in self._encoders if label != BACKGROUND]
        mapper = self._map if len(labels) > 1 else map
        results = list(mapper(lambda label: self._encode(picture, label, shapes.get(label)), labels))
        for label, vops in zip(labels, results, strict=True):
            self._collect(label, vops)

    def _encode(self, picture: Picture, label: int, shape: Shape | None) -> list[Vop | None]:
        return self._encoders[label].add(
            None if shape is None else Source(shape, self._planes(picture, label))
        )

    def _planes(self, picture: Picture, label: int) -> tuple[Array, ...]:
        planes = () if picture.frame is None else picture.frame.planes
        if self._header.has_alpha(label):
            assert picture.mask is not None
            # Both profiles code alpha beside a picture, so alpha alone gets a flat one.
            planes = (*(planes or [np.full(picture.mask.shape, NEUTRAL_CHROMA, np.uint8)]), picture.mask)
        return tuple(map(for_kernel, planes))

    def _collect(self, label: int, vops: list[Vop | None]) -> None:
        for vop in vops:
            if vop is not None:
                self._waiting[self._reconstructed[label] - self.frames][1].vops[label] = vop
            self._reconstructed[label] += 1

    def _release(self) -> None:
        unfinished = self.frames - min(self._reconstructed.values(), default=self.frames)
        while len(self._waiting) > unfinished:
            picture, scene = self._waiting.popleft()
            if self._observer is not None:
                self._observer(picture, scene)
