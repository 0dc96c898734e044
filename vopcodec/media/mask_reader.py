"""Turn a track into the masks that the user asked for: a label map, opacities or layers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import for_kernel
from vopcodec.base.clip import THE_FRAME, ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError, notify
from vopcodec.base.layers import dtype_for, flatten
from vopcodec.media.mask_planes import MaskPlanes
from vopcodec.media.mask_values import choose_meaning
from vopcodec.media.options import ReadOptions
from vopcodec.media.track import Stored, Track


def _dtype_of(layered: Track) -> str:
    return dtype_for(max(layered.objects, default=0))


class _Flattened(Track):
    """Layers as one label map, in which the higher id wins."""

    is_grey = holds_ids = True
    colour = Colour(full_range=True)

    def __init__(self, layered: Track) -> None:
        super().__init__(layered.label)
        self._layered = layered
        self.width, self.height, self.count = layered.width, layered.height, layered.count
        stated = layered.stated_masks or MaskFormat()
        self.stated_masks = replace(stated, dtype=_dtype_of(layered), layered=False)
        self.hidden = 0  # pixels of objects, in the latest reading

    def _settled(self, stored: Stored) -> Stored:
        return stored

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        self.hidden = 0
        for stored in self._layered.read(indices):
            assert isinstance(stored.samples, Mapping)
            labels = np.zeros((self.height, self.width), _dtype_of(self._layered))
            self.hidden += flatten(stored.samples, labels)
            yield stored._replace(samples=labels)


class MaskReader:
    """Gives the masks at rising indices. One stored mask may serve several frames."""

    def __init__(self, track: Track, indices: Sequence[int], options: ReadOptions) -> None:
        self._metadata, self._keeps_objects = track.metadata, options.wants_labels
        self._objects = track.objects if self._keeps_objects else {}
        if not self._keeps_objects and any(track.objects.values()):
            notify(f"the objects of {track.label} become one, so what is known about each is left out")
        if track.is_layered and options.layers and options.wants_labels:
            stated = track.stated_masks or MaskFormat()
            ignored = options.ignore_label or stated.ignored
            self.format = replace(stated, dtype=_dtype_of(track), ignored=ignored, layered=True)
            self._stored: Iterator[Stored] = track.read(indices)
        else:
            track = _Flattened(track) if track.is_layered else track
            planes = MaskPlanes(track, indices, options)
            self.format, self._convert = choose_meaning(planes, indices, options)
            self._stored = planes.read(indices)
        self._track, self._indices = track, iter(indices)
        self._index, self._current, self._saw_object = -1, self._empty(), False

    def describe(self, clip: ClipFormat) -> ClipFormat:
        return replace(clip, mask=self.format, metadata=self._metadata, objects=self._objects)

    def _empty(self) -> Picture:
        if self.format.layered:
            return Picture(None, None, layers={})
        return Picture(None, np.zeros((self._track.height, self._track.width), self.format.dtype))

    def _picture(self, stored: Stored) -> Picture:
        facts = stored.facts
        if facts and not self._keeps_objects:
            facts = {key: each for key, each in facts.items() if key == THE_FRAME}
        if isinstance(stored.samples, Mapping):
            self._saw_object |= bool(stored.samples)
            return Picture(None, None, None, stored.name, stored.samples, facts)
        mask = for_kernel(self._convert(stored), self.format.dtype)
        self._saw_object = self._saw_object or bool(mask.any())
        return Picture(None, mask, None, stored.name, None, facts)

    def read(self, index: int | None) -> Picture:
        """A picture with no frame. An index of None gives an empty mask."""
        if index is None:
            return self._empty()
        while self._index < index:
            stored = next(self._stored, None)
            if stored is None:
                raise VopError(f"{self._track.label} ends before mask {index}; check that it is whole")
            self._index, self._current = next(self._indices), self._picture(stored)
        mask = self._current.mask
        return self._current._replace(mask=None if mask is None else mask.copy())

    def finish(self) -> None:
        track = self._track
        if not self._saw_object:
            notify(f"every mask from {track.label} is empty; check the files, and any --mask-threshold")
        if isinstance(track, _Flattened) and track.hidden and self._keeps_objects:
            notify(
                f"the objects in {track.label} overlap, and in one label map the higher id hides "
                f"{track.hidden:,} pixels of others; layers=True and `vopcodec encode` keep them all"
            )
