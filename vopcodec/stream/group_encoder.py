"""Encode one group, a frame at a time: cut out the objects and hand each to its own encoder."""

from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.base.clip import Facts, Picture
from vopcodec.base.colour import NEUTRAL_CHROMA
from vopcodec.base.vop import Shape, Source
from vopcodec.stream.group import Group, default_name
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.intake import flat_mask
from vopcodec.stream.layouts import LabelMap, Layout, MasksEncoder, flat_layout, layered_layout
from vopcodec.stream.objects import remainder, run_lengths, whole_frame
from vopcodec.stream.part_encoders import Mapper, PartEncoders
from vopcodec.stream.recipe import Recipe
from vopcodec.stream.scene import Scene, scene_of
from vopcodec.stream.sheet import Sheet
from vopcodec.stream.vop.fact_columns import pack_facts

# Gets each source picture with the encoder's own reconstruction of it, in display order.
Observer = Callable[[Picture, Scene], None]

_MAX_LISTED_IDS = 64  # of masks alone; a longer list could outweigh the masks


def filled_names(names: list[str | None], first_frame: int) -> list[str] | None:
    if all(name is None for name in names):
        return None
    return [default_name(first_frame + k) if name is None else name for k, name in enumerate(names)]


def source_planes(frame_planes: tuple[Array, ...], alpha: Array | None) -> tuple[Array, ...]:
    if alpha is not None:  # every profile codes alpha beside a picture, so alpha alone gets a flat one
        frame_planes = (*(frame_planes or [np.full(alpha.shape, NEUTRAL_CHROMA, np.uint8)]), alpha)
    return tuple(for_kernel(plane, np.uint16 if plane.itemsize == 2 else np.uint8) for plane in frame_planes)


class GroupEncoder:
    def __init__(
        self, recipe: Recipe, first_frame: int, observer: Observer | None, mapper: Mapper = map
    ) -> None:
        header = recipe.header
        self._recipe, self._header, self._observer = recipe, header, observer
        self.first_frame, self.frames = first_frame, 0
        self._sheet = Sheet(header)
        self._labels: set[int] = set()
        self._label_of = {0: 0}  # by wide id
        self._names: list[tuple[str | None, str | None]] = []
        self._facts: list[Mapping[int, Facts]] = []
        self._waiting: deque[tuple[Picture, Layout | None]] = deque()  # for the observer
        self._masks = MasksEncoder(header, recipe.settings) if header.has_label_map else None
        is_whole = header.format.mask is None or header.whole_picture
        self._whole = whole_frame(*header.frame_size) if is_whole else None
        self._parts = PartEncoders(
            self._sheet,
            lambda label: recipe.task(self._sheet.id_of(label), first_frame),
            keeps_vops=observer is not None or (header.has_background and not header.has_label_map),
            mapper=mapper,
        )

    def add(self, picture: Picture) -> None:
        """It has been through `Intake`."""
        layout = None if self._header.format.mask is None else self._layout(picture)
        planes = () if picture.frame is None else picture.frame.planes
        if layout is not None and (self._masks is None or self._header.has_texture(BACKGROUND)):
            alpha = picture.mask if self._header.format.grey_alpha else None
            self._encode_objects(layout, source_planes(planes, alpha))
        if self._header.is_opaque:
            shape = self._whole or self._uncovered(layout)
            self._parts.start(BACKGROUND, self.frames)
            self._parts.add([BACKGROUND], lambda _: shape and Source(shape, source_planes(planes, None)))
        self._names.append((picture.name, picture.mask_name))
        self._facts.append(picture.facts or {})
        self.frames += 1
        if self._observer is None:
            self._parts.vops.clear()
        else:
            self._waiting.append((picture, None if self._masks is None else layout))
            self._release()

    def finish(self) -> Group:
        sheet = self._sheet
        sheet.frames, sheet.payloads = self.frames, self._parts.finish()
        self._release()
        sheet.masks = b"" if self._masks is None else self._masks.finish()
        if sheet.payloads or self._header.lists_sheets or len(self._labels) <= _MAX_LISTED_IDS:
            sheet.labels = sorted(self._labels.union(sheet.payloads))
        sheet.owners = self._recipe.owners(sorted(self._labels)) if self._header.is_layered else None
        names, mask_names = (
            filled_names(list(own), self.first_frame) for own in zip(*self._names, strict=True)
        )
        facts = pack_facts(self._facts) if any(self._facts) else b""
        return Group(self.first_frame, self.frames, [sheet], names, mask_names, facts)

    def _layout(self, picture: Picture) -> Layout:
        masks = picture.layers
        if self._header.has_wide_ids and not self._header.is_layered:
            masks = LabelMap(self._narrowed(picture.mask))
        assert masks is not None
        self._labels.update(masks)
        if self._masks is not None:
            masks = self._masks.add(masks)
        if isinstance(masks, LabelMap):
            return flat_layout(masks)
        return layered_layout(self._sheet, masks, self._recipe.owners(list(masks)))

    def _narrowed(self, mask: Array | None) -> Array:
        """Wide ids get labels in the order in which they appear."""
        assert mask is not None
        values, lengths = run_lengths(mask)
        ids, places = np.unique(values, return_inverse=True)
        for object_id in ids.tolist():
            if object_id not in self._label_of:
                self._sheet.ids[len(self._label_of)] = object_id
                self._label_of[object_id] = len(self._label_of)
        labels = np.array([self._label_of[object_id] for object_id in ids.tolist()], np.uint16)
        return np.repeat(labels[places], lengths).reshape(mask.shape)

    def _encode_objects(self, layout: Layout, planes: tuple[Array, ...]) -> None:
        for label in filter(self._sheet.has_payload, layout.layers):
            self._parts.start(label, self.frames)
        if labels := [label for label in self._parts.labels if label != BACKGROUND]:
            present = set(layout.parts)
            self._parts.add(
                labels, lambda label: Source(layout.parts[label], planes) if label in present else None
            )

    def _uncovered(self, layout: Layout | None) -> Shape | None:
        size, covers = self._header.frame_size, self._sheet.covers
        if layout is not None and self._masks is not None:
            return remainder(*size, (layout.parts[label] for label in layout.parts if covers(label)))
        # Lossy shape changes what the objects cover, and a profile that codes shape gives that back at once.
        vops = self._parts.vops.get(self.frames, {})
        return remainder(*size, (kept() for label, kept in vops.items() if covers(label)))

    def _release(self) -> None:
        while self._observer and len(self._waiting) > self.frames - self._parts.finished_frames(self.frames):
            vops = self._parts.vops.pop(self.frames - len(self._waiting), {})
            picture, layout = self._waiting.popleft()
            if self._header.is_layered:
                picture = picture._replace(mask=flat_mask(self._header.format, picture))
            self._observer(picture, scene_of(self._sheet, vops, layout))
