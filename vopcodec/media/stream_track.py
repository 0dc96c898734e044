"""A .vop file as a clip or as masks."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np

from vopcodec.base.clip import Picture
from vopcodec.base.colour import RGB, Colour
from vopcodec.media.track import Stored, Track
from vopcodec.stream.reader import open_reader


class StreamTrack(Track):
    def __init__(self, path: Path, as_masks: bool) -> None:
        super().__init__(str(path))
        self._as_masks = as_masks
        self._reader = reader = open_reader(path, masks_only=as_masks)
        clip = reader.format
        self.width, self.height, self.fps = clip.width, clip.height, clip.fps
        self.count, self.names = reader.frame_count, reader.names_of(range(reader.frame_count))
        self.pixel_aspect, self.chroma_siting = clip.pixel_aspect, clip.chroma_siting
        self.has_pictures, self.stated_masks, self.metadata = clip.planes > 0, clip.mask, clip.metadata
        self.is_grey = as_masks or clip.planes == 1
        if as_masks and clip.mask:
            self.holds_ids, self.is_layered = not clip.grey_alpha, clip.mask.layered
            self.objects = {key: {} for key in reader.object_ids if self.is_layered} | dict(clip.objects)
            self.colour = Colour(full_range=True)
        else:
            self.sample_format = clip.samples
            self.primaries, self.transfer = clip.colour.primaries, clip.colour.transfer
            if clip.colour.matrix != RGB:
                self.colour = Colour(clip.colour.matrix, clip.colour.full_range)

    def _stored(self, picture: Picture) -> Stored:
        if not self._as_masks:
            assert picture.frame
            return Stored(picture.frame)
        samples = (picture.layers or {}) if self.is_layered else np.asarray(picture.mask)
        return Stored(samples, facts=picture.facts, name=picture.mask_name)

    def _settled(self, stored: Stored) -> Stored:
        return stored

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        reader, at = self._reader, None
        for index in takewhile(range(reader.frame_count).__contains__, indices):
            if at is None or (index > at and reader.group_of(index) != reader.group_of(at)):
                at, frames = index, reader.frames(index)
            for _ in range(index + 1 - at):
                decoded = next(frames)
            at = index + 1
            yield self._stored(reader.picture(decoded, with_frame=not self._as_masks))
