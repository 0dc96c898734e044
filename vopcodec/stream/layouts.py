"""A frame's masks where they are coded together, ahead of the texture: as a label map, or as layers."""

import threading
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Layers
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.layers import LazyLayers, window_of
from vopcodec.base.settings import Settings
from vopcodec.base.vop import Box, Reserve, Shape
from vopcodec.stream.kept import Deferred
from vopcodec.stream.objects import find_boxes, run_lengths, shape_of
from vopcodec.stream.sheet import Sheet

_CODER_PIXEL_BYTES = 12  # the mask coder's planes, and the label map that it gives
UNSHELVED_PIXELS = 1 << 25  # of label maps that are kept as they are while texture coders look ahead


def _check_listed(labels: Collection[int], listed: Collection[int] | None) -> None:
    if listed is not None and any(label not in listed for label in labels):
        raise DamagedStreamError("the masks have an object that their group does not list")


class LabelMap(Mapping[int, Shape]):
    """A contiguous uint8 or uint16 label map, seen as layers."""

    def __init__(self, labels: Array, listed: Collection[int] | None = None) -> None:
        self._held: Array | tuple[Array, Array] = labels
        self._size, self._listed = labels.shape, listed
        self._boxes: dict[int, Box] | None = None

    @property
    def labels(self) -> Array:
        held = self._held  # another thread may shelve it meanwhile
        if isinstance(held, tuple):
            held = self._held = np.repeat(*held).reshape(self._size)
        return held

    @property
    def boxes(self) -> dict[int, Box]:
        if self._boxes is None:
            self._boxes = find_boxes(self.labels)
            _check_listed(self._boxes, self._listed)
        return self._boxes

    def shelve(self) -> None:
        """Keep it as run lengths until its pixels are next needed."""
        if not isinstance(self._held, tuple):
            runs = run_lengths(self._held)
            self._held = runs if sum(part.nbytes for part in runs) < self._held.nbytes else self._held

    def __getitem__(self, label: int) -> Shape:
        box = self.boxes[label]
        return shape_of(self.labels, label, box)

    def __contains__(self, label: object) -> bool:
        return label in self.boxes

    def __iter__(self) -> Iterator[int]:
        return iter(self.boxes)

    def __len__(self) -> int:
        return len(self.boxes)


class Layout(NamedTuple):
    layers: Layers  # all the pixels of each label
    parts: Layers  # those whose texture it has
    maps: list[LabelMap]  # what the two are made from
    bits: int = 0

    @property
    def labels(self) -> Array | None:
        return self.layers.labels if isinstance(self.layers, LabelMap) else None


def flat_layout(labels: LabelMap, bits: int = 0) -> Layout:
    return Layout(labels, labels, [labels], bits)


def layered_layout(sheet: Sheet, layers: Layers, owners: list[int] | None, bits: int = 0) -> Layout:
    maps: list[LabelMap] = []

    def parts() -> Layers:
        order = [label for label in owners or sorted(layers) if label in layers and sheet.covers(label)]
        ranks = {label: rank for rank, label in enumerate(order, 1)}
        owned = np.zeros(sheet.header.frame_size[::-1], np.uint8 if len(order) < 256 else np.uint16)
        for label, rank in ranks.items():
            box, mask = layers[label]
            np.copyto(owned[window_of(box)], rank, where=mask != 0)
        maps.append(LabelMap(owned))
        return LazyLayers((order[rank - 1] for rank in maps[0]), lambda label: maps[0][ranks[label]])

    return Layout(layers, Deferred(parts), maps, bits)


class MasksEncoder:
    """Gives each frame's masks back as a decoder will have them."""

    def __init__(self, sheet: Sheet, settings: Settings) -> None:
        """A sheet that has masks already is being edited, and keeps their prior."""
        from vopcodec.modern.masks import LayerEncoder, MaskEncoder, prior_for, prior_of

        header, size, tolerance = sheet.header, sheet.header.frame_size, settings.shape_tolerance
        prior = prior_of(sheet.masks) if sheet.masks else prior_for(settings.preset == "fast", tolerance > 0)
        self._coder: Any = (LayerEncoder if header.is_layered else MaskEncoder)(*size, prior)
        self._simplifier: Any = None
        self._waiting: deque[LabelMap] = deque()
        self._may_wait = settings.jobs > 1  # `finish` can then run beside the texture's search
        if tolerance:
            from vopcodec.modern.masks.lossy import LayerSimplifier, MaskSimplifier, guide_for

            guide = guide_for(cut_out=header.format.planes > 0 and not header.is_opaque)
            self._simplifier = (
                LayerSimplifier(tolerance, guide, *size)
                if header.is_layered
                else MaskSimplifier(tolerance, guide)
            )

    def add(self, masks: Layers) -> Layers:
        if not isinstance(masks, LabelMap):
            return self._coder.add(self._simplifier.add(masks) if self._simplifier else masks)
        if self._simplifier:
            masks = LabelMap(self._simplifier.add(masks.labels))
        self._waiting.append(masks)
        if not self._may_wait:
            self._catch_up()
        return masks

    def _catch_up(self) -> None:
        while self._waiting:
            self._coder.add(self._waiting.popleft().labels)

    def finish(self) -> bytes:
        self._catch_up()
        return self._coder.finish()


def recoding_settings(sheet: Sheet) -> Settings:
    """With these it stays as quick to decode as it is, which only its masks tell."""
    from vopcodec.modern.masks import coder, prior

    is_fast = sheet.header.has_label_map and coder.prior_of(sheet.masks) in (prior.TABLE, prior.LOSSY_TABLE)
    return Settings(preset="fast" if is_fast else None)


def decode_layouts(sheet: Sheet, reserve: Reserve) -> Iterator[Layout]:
    from vopcodec.modern import masks

    header, (width, height) = sheet.header, sheet.header.frame_size
    assert header.format.mask is not None
    reserve(width * height * _CODER_PIXEL_BYTES)
    listed = None if sheet.labels is None else frozenset(sheet.labels)
    dtype = np.uint8 if header.format.mask.dtype in ("bool", "uint8") else np.uint16
    frames = (
        masks.decode_layers(sheet.masks, width, height, sheet.frames)
        if header.is_layered
        else masks.decode_masks(sheet.masks, width, height, sheet.frames, dtype)
    )
    exact, counted = 0.0, 0
    latest = repeated = None
    for decoded, bits in frames:
        exact += bits
        whole = min(int(exact), 8 * len(sheet.masks)) - counted
        counted += whole
        if isinstance(decoded, np.ndarray):
            if repeated is None or decoded is not latest:
                latest, repeated = decoded, LabelMap(decoded, listed)
            yield flat_layout(repeated, whole)
        else:
            _check_listed(decoded, listed)
            yield layered_layout(sheet, decoded, sheet.owners, whole)


class SharedLayouts:
    """Texture decoders read ahead, each at its own pace. Unlike `tee`, this frees each frame at once."""

    def __init__(self, layouts: Iterator[Layout], frame_size: tuple[int, int]) -> None:
        self._layouts, self._most_ahead = layouts, max(1, UNSHELVED_PIXELS // (frame_size[0] * frame_size[1]))
        self._kept: deque[Layout] = deque()
        self._first, self._lock = 0, threading.Lock()

    def at(self, index: int) -> Layout:
        with self._lock:
            while self._first + len(self._kept) <= index:
                for labels in self._kept[-1].maps if len(self._kept) > self._most_ahead else ():
                    labels.shelve()
                layout = next(self._layouts, None)
                if layout is None:  # another thread has met the damage
                    raise DamagedStreamError("the masks cannot be read")
                self._kept.append(layout)
            return self._kept[index - self._first]

    def pop(self) -> Layout:
        self.at(self._first)
        self._first += 1
        return self._kept.popleft()
