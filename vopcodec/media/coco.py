"""Masks as COCO run lengths in JSON: a COCO or YouTube-VIS file, a list of results, or bare run lengths."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import MAX_OBJECT_ID, check_frame_size
from vopcodec.media.naming import default_name, natural_key
from vopcodec.media.options import whole_number
from vopcodec.media.track import Stored, Track

Objects = list[tuple[int, Any]]  # one frame's ids, each with its run lengths
_TRACK_KEYS = ("track_id", "object_id", "obj_id", "instance_id")
_MORE, _NEGATIVE, _PAYLOAD = 0x20, 0x10, 0x1F


def _number(text: str) -> float:
    """Some tools write 26 as 26.0."""
    value = float(text)
    return int(value) if value.is_integer() else value


def _unpack_counts(text: str) -> list[int]:
    """COCO's short form: five bits a character, and each count after the third relative to two before."""
    counts: list[int] = []
    value = shift = 0
    for character in text:
        code = ord(character) - ord("0")
        value |= (code & _PAYLOAD) << shift
        shift += 5
        if not code & _MORE:
            value -= (1 << shift) if code & _NEGATIVE else 0
            counts.append(value + (counts[-2] if len(counts) > 2 else 0))
            value = shift = 0
    return counts


def _decode(runs: dict[str, Any]) -> Array:
    height, width = runs["size"]
    counts = _unpack_counts(runs["counts"]) if isinstance(runs["counts"], str) else runs["counts"]
    if sum(counts) != width * height:
        raise ValueError(f"run lengths add up to {sum(counts)}, not to {width}x{height}")
    return np.repeat(np.arange(len(counts)) % 2 == 1, counts).reshape(width, height).T


def _identify(annotations: list[dict[str, Any]]) -> Objects:
    """Ids are tracks if there are any, else categories if those tell the objects apart, else 1, 2, 3..."""
    shapes = [annotation.get("segmentation", annotation) for annotation in annotations]
    for key in (*_TRACK_KEYS, "category_id"):
        ids = [annotation.get(key) for annotation in annotations]
        if None not in ids and (key in _TRACK_KEYS or len(set(ids)) == len(ids)):
            return list(zip(map(int, ids), shapes, strict=True))  # type: ignore[arg-type]
    return list(enumerate(shapes, 1))


def _by_image(annotations: list[Any], images: list[Any]) -> dict[str, Objects]:
    def name(image_id: Any) -> str:
        return default_name(image_id) if isinstance(image_id, int) else PureWindowsPath(image_id).stem

    names = {image["id"]: name(image.get("file_name", image["id"])) for image in images}
    if len(set(names.values())) < len(names):
        raise ValueError("its images' names repeat, as those of several clips would")
    frames: dict[str, list[Any]] = {image: [] for image in names.values()}
    for annotation in annotations:
        image_id = annotation["image_id"]
        frames.setdefault(names.get(image_id) or name(image_id), []).append(annotation)
    return {image: _identify(frames[image]) for image in sorted(frames, key=natural_key)}


def _by_track(tracks: list[Any]) -> list[Objects]:
    if len({track.get("video_id") for track in tracks}) > 1:
        raise ValueError("it describes several videos")
    frames = zip(*(track["segmentations"] for track in tracks), strict=True)
    return [[(number, runs) for number, runs in enumerate(frame, 1) if runs] for frame in frames]


def _objects(entry: Any) -> Objects:
    return _identify(entry if isinstance(entry, list) else [entry] if entry else [])


def _arrange(document: Any) -> dict[str, Objects] | list[Objects]:
    """Each frame's objects, under its name where the file has names."""
    images = []
    if isinstance(document, dict):
        if "counts" in document or "segmentation" in document:
            return [_objects(document)]
        if "annotations" not in document:
            return {
                PureWindowsPath(key).stem: _objects(document[key])
                for key in sorted(document, key=natural_key)
            }
        document, images = document["annotations"], document.get("images", [])
    if all(isinstance(entry, dict) and "image_id" in entry for entry in document):
        return _by_image(document, images)
    if all(isinstance(entry, dict) and "segmentations" in entry for entry in document):
        return _by_track(document)
    return [_objects(entry) for entry in document]


class CocoTrack(Track):
    is_grey = True
    holds_ids = True

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        with self._explaining():
            frames = _arrange(json.loads(path.read_bytes(), parse_float=_number))
            self.names = list(frames) if isinstance(frames, dict) else None
            self._frames = list(frames.values()) if isinstance(frames, dict) else frames
            objects = [item for frame in self._frames for item in frame]
            if not objects:
                raise ValueError("it has no masks")
            if any(isinstance(runs, list) for _, runs in objects):
                raise VopError(f"{path} has polygons; turn them into run lengths with pycocotools' annToRLE")
            self.height, self.width = (int(side) for side in objects[0][1]["size"])
        check_frame_size(self.width, self.height)
        self.count = len(self._frames)
        self._id_offset = int(min(number for number, _ in objects) == 0)  # 0 is the background here
        if self._id_offset:
            notify(f"the ids in {path} start at 0, which is the background here, so each is raised by 1")
        highest = max(number for number, _ in objects) + self._id_offset
        self._dtype = np.uint8 if highest <= 255 else np.uint16

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
            cause = f"an entry lacks {error}" if isinstance(error, KeyError) else error
            raise VopError(
                f"cannot read {self.label} as COCO run lengths: {cause}; "
                'each mask must be {"size": [rows, columns], "counts": ...}, and the file must hold one clip'
            ) from error

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        for index in takewhile(range(len(self._frames)).__contains__, indices):
            mask = np.zeros((self.height, self.width), self._dtype)
            with self._explaining():
                for number, runs in sorted(self._frames[index], key=lambda item: item[0]):
                    if list(runs["size"]) != [self.height, self.width]:
                        raise ValueError(f"the masks' size changes to {runs['size']} at frame {index}")
                    mask[_decode(runs)] = whole_number(number + self._id_offset, "an id", 1, MAX_OBJECT_ID)
            yield Stored(mask)
