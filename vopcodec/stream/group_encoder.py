"""Encode one group of pictures: a sheet, and the names and facts that go with it."""

from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Facts, Picture
from vopcodec.base.threads import Mapper
from vopcodec.stream.group import Group, filled_names
from vopcodec.stream.intake import flat_mask
from vopcodec.stream.layouts import UNSHELVED_PIXELS, LabelMap, Layout
from vopcodec.stream.objects import run_lengths
from vopcodec.stream.recipe import Recipe
from vopcodec.stream.scene import Scene, scene_of
from vopcodec.stream.sheet import Sheet
from vopcodec.stream.sheet_encoder import SheetEncoder
from vopcodec.stream.vop.fact_columns import pack_facts

# Gets each source picture with the encoder's own reconstruction of it, in display order.
Observer = Callable[[Picture, Scene], None]

_MAX_LISTED_IDS = 64  # of masks alone; a longer list could outweigh the masks


class GroupEncoder:
    def __init__(
        self, recipe: Recipe, first_frame: int, observer: Observer | None, mapper: Mapper = map
    ) -> None:
        self._header, self._observer, self.first_frame = recipe.header, observer, first_frame
        sheet = self._sheet = Sheet(recipe.header)
        self._encoder = SheetEncoder(
            sheet,
            recipe.settings,
            lambda label: recipe.task(sheet.id_of(label), first_frame),
            recipe.owners,
            keeps_vops=observer is not None,
            mapper=mapper,
        )
        self._label_of = {0: 0}  # by wide id
        self._names: list[tuple[str | None, str | None]] = []
        self._facts: list[Mapping[int, Facts]] = []
        self._waiting: deque[tuple[Picture, Layout | None]] = deque()  # for the observer

    @property
    def frames(self) -> int:
        return self._encoder.frames

    def add(self, picture: Picture) -> None:
        """It has been through `Intake`."""
        header, masks = self._header, picture.layers
        if header.has_wide_ids and not header.is_layered:
            masks = LabelMap(self._narrowed(picture.mask))
        layout = self._encoder.add(
            None if header.format.mask is None else masks,
            () if picture.frame is None else picture.frame.planes,
            picture.mask if header.format.grey_alpha else None,
        )
        self._names.append((picture.name, picture.mask_name))
        self._facts.append(picture.facts or {})
        if self._observer is None:
            self._encoder.parts.vops.clear()
        else:
            self._waiting.append((self._lightened(picture, layout), layout))
            self._release()

    def finish(self) -> Group:
        sheet = self._sheet
        self._encoder.finish()
        self._release()
        if not (sheet.payloads or self._header.lists_sheets) and len(sheet.labels or ()) > _MAX_LISTED_IDS:
            sheet.labels = None
        names, mask_names = (
            filled_names(list(own), self.first_frame) for own in zip(*self._names, strict=True)
        )
        facts = pack_facts(self._facts) if any(self._facts) else b""
        return Group(self.first_frame, self.frames, [sheet], names, mask_names, facts)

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

    def _lightened(self, picture: Picture, layout: Layout | None) -> Picture:
        """Large masks wait for the observer as run lengths."""
        clip = self._header.format
        is_light = len(self._waiting) * clip.width * clip.height < UNSHELVED_PIXELS
        if is_light or clip.grey_alpha or not isinstance(picture.layers, LabelMap):
            return picture
        for labels in (picture.layers, *(layout.maps if layout else ())):
            labels.shelve()
        return picture._replace(mask=None)

    def _release(self) -> None:
        parts = self._encoder.parts
        while self._observer and len(self._waiting) > self.frames - parts.finished_frames(self.frames):
            vops = parts.vops.pop(self.frames - len(self._waiting), {})
            picture, layout = self._waiting.popleft()
            if picture.layers is not None:
                picture = picture._replace(mask=flat_mask(self._header.format, picture))
            self._observer(picture, scene_of(self._sheet, vops, layout))
