"""Encode a sheet, a frame at a time: the masks, then each object's texture, then what they leave."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.base.clip import Layers
from vopcodec.base.colour import NEUTRAL_CHROMA
from vopcodec.base.settings import Settings
from vopcodec.base.threads import Mapper, spread
from vopcodec.base.vop import Shape, Source
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.layouts import LabelMap, Layout, MasksEncoder, flat_layout, layered_layout
from vopcodec.stream.objects import remainder, whole_frame
from vopcodec.stream.part_encoders import PartEncoders
from vopcodec.stream.profiles.interface import Task
from vopcodec.stream.sheet import Sheet


def _source_planes(planes: Sequence[Array], alpha: Array | None) -> tuple[Array, ...]:
    if alpha is not None:  # every profile codes alpha beside a picture, so alpha alone gets a flat one
        planes = (*(planes or [np.full(alpha.shape, NEUTRAL_CHROMA, np.uint8)]), alpha)
    return tuple(for_kernel(plane, np.uint16 if plane.itemsize == 2 else np.uint8) for plane in planes)


class SheetEncoder:
    """It fills in the sheet's frames, labels, masks, payloads and owners."""

    def __init__(
        self,
        sheet: Sheet,
        settings: Settings,
        task_of: Callable[[int], Task],
        owners_of: Callable[[list[int]], list[int] | None],
        keeps_vops: bool = False,
        mapper: Mapper = map,
    ) -> None:
        header = self._header = sheet.header
        self._sheet, self._owners_of, self.frames = sheet, owners_of, 0
        self._jobs = settings.jobs
        self._labels: set[int] = set()
        self._objects: list[int] = []  # the labels that have a payload
        self._masks = MasksEncoder(sheet, settings) if header.has_label_map else None
        is_whole = header.format.mask is None or header.whole_picture
        self._whole = whole_frame(*header.frame_size) if is_whole else None
        self.parts = PartEncoders(
            sheet, task_of, keeps_vops or (header.has_background and not header.has_label_map), mapper
        )
        self._is_opaque = header.is_opaque
        if self._is_opaque:
            self.parts.start(BACKGROUND, 0)

    def add(self, masks: Layers | None, planes: Sequence[Array], alpha: Array | None) -> Layout | None:
        """Gives the masks as they will be decoded, if they are coded together."""
        layout = None if masks is None else self._layout(masks)
        if layout is not None and self._objects:
            self._encode_objects(layout.parts, _source_planes(planes, alpha))
        if self._is_opaque:
            shape = self._whole or self._uncovered(layout)
            self.parts.add([BACKGROUND], lambda _: shape and Source(shape, _source_planes(planes, None)))
        self.frames += 1
        return None if self._masks is None else layout

    def finish(self) -> None:
        sheet = self._sheet
        coders: list[Any] = [self.parts.finish, bytes if self._masks is None else self._masks.finish]
        sheet.frames, (sheet.payloads, sheet.masks) = self.frames, spread(operator.call, coders, self._jobs)
        sheet.labels = sorted(self._labels.union(sheet.payloads))
        sheet.owners = self._owners_of(sorted(self._labels)) if self._header.is_layered else None

    def _layout(self, masks: Layers) -> Layout:
        if new := set(masks) - self._labels:
            self._labels |= new
            for label in filter(self._sheet.has_payload, new):
                self.parts.start(label, self.frames)
                self._objects.append(label)
        if self._masks is not None:
            masks = self._masks.add(masks)
        if isinstance(masks, LabelMap):
            return flat_layout(masks)
        if self._header.is_layered:
            return layered_layout(self._sheet, masks, self._owners_of(list(masks)))
        return Layout(masks, masks, [])

    def _encode_objects(self, parts: Layers, planes: tuple[Array, ...]) -> None:
        present = set(parts)
        self.parts.add(
            self._objects, lambda label: Source(parts[label], planes) if label in present else None
        )

    def _uncovered(self, layout: Layout | None) -> Shape | None:
        size, covers = self._header.frame_size, self._sheet.covers
        if layout is not None and self._masks is not None:
            return remainder(*size, (layout.parts[label] for label in layout.parts if covers(label)))
        # Lossy shape changes what the objects cover, and a profile that codes shape gives that back at once.
        vops = self.parts.vops.get(self.frames, {})
        return remainder(*size, (kept() for label, kept in vops.items() if covers(label)))
