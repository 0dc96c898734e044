"""Make a picture ready for the encoder: check it, find its objects, and leave out those not chosen."""

from collections.abc import Collection

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.base.clip import THE_FRAME, WIDE_DTYPES, ClipFormat, Facts, Layers, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.facts import checked_facts
from vopcodec.base.layers import LazyLayers, flatten
from vopcodec.base.limits import MAX_ID, MAX_LABEL, MAX_VOP_OBJECTS
from vopcodec.base.settings import Settings
from vopcodec.stream.header import GREY_OBJECT, StreamHeader
from vopcodec.stream.layouts import LabelMap
from vopcodec.stream.objects import run_lengths


def _checked_id(key: object, lowest: int, highest: int, frame: int) -> int:
    if not isinstance(key, int | np.integer) or not lowest <= int(key) <= highest:
        raise VopError(f"frame {frame} has the object {key!r}; ids must be whole numbers from 1 to {highest}")
    return int(key)


def check_object_count(header: StreamHeader, ids: Collection[int]) -> None:
    """Of one group."""
    if len(ids) > MAX_LABEL:
        raise VopError(f"the masks hold more than {MAX_LABEL:,} ids in one group of frames; lower --gop")
    if len(ids) > MAX_VOP_OBJECTS and (not header.has_label_map or any(map(header.has_texture, ids))):
        raise VopError(
            f"the masks hold more than {MAX_VOP_OBJECTS} objects in one group of frames; pick some with "
            "--object, join them with --mask-kind binary, use --picture whole, or code the masks alone with "
            "--profile modern"
        )


def ids_of(picture: Picture) -> set[int]:
    """Of a picture that has been taken in."""
    if picture.layers is not None or picture.mask is None:
        return set(picture.layers or ())
    return set(np.unique(run_lengths(picture.mask)[0]).tolist()) - {0}


def flat_mask(clip: ClipFormat, picture: Picture) -> Array:
    assert clip.mask is not None
    if picture.mask is not None and not clip.mask.layered:
        return picture.mask
    if isinstance(picture.layers, LabelMap):
        return picture.layers.labels.astype(clip.mask.dtype, copy=False)
    flat = np.zeros((clip.height, clip.width), clip.mask.dtype)
    flatten(picture.layers or {}, flat)
    return flat


class Intake:
    def __init__(self, clip: ClipFormat, settings: Settings) -> None:
        self._clip, self._settings = clip, settings
        self.seen: set[int] = set()  # the ids so far

    def take(self, picture: Picture, frame: int) -> tuple[Picture, set[int]]:
        """The picture and its ids. Unless those are wide, it now has `layers`, whatever its masks are."""
        mask = self._clip.mask
        if picture.facts is not None:
            picture = picture._replace(facts=self._facts(picture, frame))
        if mask is None:
            return picture, set()
        if mask.layered:
            layers = self._layers(picture.layers or {}, int(np.iinfo(mask.dtype).max), frame)
            picture = picture._replace(layers=layers)
            if self._settings.container == "vop" or len(layers) > 1:  # an .m4v refuses the latter
                return picture, set(layers)
        values = self._chosen(flat_mask(self._clip, picture))
        picture = picture._replace(
            mask=values, layers=None if mask.dtype in WIDE_DTYPES else self._label_map(values)
        )
        ids = ids_of(picture)
        _checked_id(min(ids, default=1), 1, MAX_ID, frame)
        return picture, ids

    def check_seen(self) -> None:
        for object_id in self._settings.object:
            if object_id not in self.seen and object_id not in self._clip.objects:
                raise VopError(
                    f"no mask has the id {object_id}; give --object one that occurs, or leave it out"
                )
        for object_id in sorted((self._settings.object_qp or {}).keys() - self.seen):
            notify(f"--object-qp has no effect on the id {object_id}, which no coded mask has")

    def _is_chosen(self, object_id: int) -> bool:
        return not self._settings.object or object_id in self._settings.object

    def _facts(self, picture: Picture, frame: int) -> dict[int, Facts]:
        facts: dict[int, Facts] = {}
        for key, told in (picture.facts or {}).items():
            about = "" if key == THE_FRAME else f"object {key} in "
            if _checked_id(key, THE_FRAME, MAX_ID, frame) == THE_FRAME or self._is_chosen(key):
                facts[int(key)] = checked_facts(told, f"the facts of {about}frame {frame}")
        return facts

    def _layers(self, layers: Layers, highest: int, frame: int) -> Layers:
        ids = (_checked_id(key, 1, highest, frame) for key in layers)
        return LazyLayers(filter(self._is_chosen, ids), layers.__getitem__)

    def _chosen(self, mask: Array) -> Array:
        if not self._settings.object:
            return mask
        chosen = np.zeros(mask.shape, bool)
        for object_id in self._settings.object:
            chosen |= mask == np.int64(object_id)
        return mask * chosen

    def _label_map(self, mask: Array) -> LabelMap:
        if self._clip.grey_alpha:
            mask = (mask != 0).view(np.uint8) * np.uint8(GREY_OBJECT)
        elif mask.dtype == bool:
            labels = LabelMap(for_kernel(mask.view(np.uint8)))
            if labels.boxes.keys() <= {1}:  # Pillow stores true as 255, and that needs a real cast
                return labels
        return LabelMap(for_kernel(mask, np.uint16 if mask.dtype == np.uint16 else np.uint8))
