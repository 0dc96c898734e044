"""COCO's instances, and lists of results in that form. CVAT and most other tools export it too."""

from collections.abc import Sequence
from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.media.annotations import fields, folding
from vopcodec.media.annotations.fields import key_of, located, records, without
from vopcodec.media.annotations.ids import are_unique
from vopcodec.media.annotations.instances import read_instances, segmentation_of, write_instances
from vopcodec.media.annotations.model import PLACE, AnnotatedFrame, Annotations, MisfitError, Record
from vopcodec.media.annotations.runs import Size
from vopcodec.media.annotations.segmentations import find_size
from vopcodec.media.annotations.splits import Split
from vopcodec.media.naming import default_name, natural_key

NAME = "coco"
_UNLISTED = "_unlisted"  # of an image that only its annotations name


def _stem(image: Record) -> str:
    name = image.get("file_name") or image["id"]
    number = None if isinstance(name, str) else fields.as_whole(name)
    return fields.stem_of(name) if number is None else default_name(number)


def _folder(image: Record) -> str:
    return fields.folder_of(image.get("file_name") or image["id"])


class CocoFile(Split):
    """A clip is the images of one `video_id` or folder. Where their sizes differ, each is a clip."""

    def __init__(self, document: Record | list[Any]) -> None:
        top = document if isinstance(document, dict) else {"annotations": document}
        images = records(top.get("images") or [], '"images"')
        annotations = records(top["annotations"], '"annotations"')
        self._metadata = without(top, "annotations", *["images"] * bool(images))
        self._layout = {
            "name": NAME,
            "is_list": isinstance(document, list),
            "numbered": bool(annotations) and are_unique(annotations),
        }
        self._images = {key_of(image.get("id")): image | {PLACE: k} for k, image in enumerate(images)}
        if not are_unique(images):
            raise VopError('an entry of "images" has no id, or that of another; give each its own')
        self._entries: dict[int | str, list[Record]] = {}
        for place, entry in enumerate(annotations):
            if entry.get("image_id") is None:
                raise VopError(f'entry {place} of "annotations" has no "image_id"; name its frame')
            key = key_of(entry["image_id"])
            self._images.setdefault(key, {"id": entry["image_id"], _UNLISTED: True})
            self._entries.setdefault(key, []).append(entry | {PLACE: place})
        clips = list(self._clips(top))
        self._groups = [group for _, _, group in clips]
        super().__init__([name for name, _, _ in clips], [id for _, id, _ in clips])

    def _size_of(self, image: Record) -> Size | None:
        masks = map(segmentation_of, self._entries.get(key_of(image["id"]), []))
        with located(f"frame {_stem(image)}"):
            stated = fields.stated_size(image)
            return stated and find_size(masks, stated)

    def _clips(self, top: Record) -> Any:
        groups: dict[Any, list[Record]] = {}
        for image in self._images.values():
            groups.setdefault(key_of(image.get("video_id", _folder(image))), []).append(image)
        videos = {key_of(video.get("id")): video for video in records(top.get("videos") or [], '"videos"')}
        for key, group in groups.items():
            folder = _folder(group[0])
            if len(set(map(self._size_of, group)) - {None}) > 1:
                yield from ((f"{folder}/{_stem(image)}".lstrip("/"), image["id"], [image]) for image in group)
            else:
                yield folder or str(videos.get(key, {}).get("name") or key), key, group

    def _read_unnamed(self, size: tuple[int, int] | None) -> Annotations:
        images = list(self._images.values())
        is_one_clip = (
            len(set(map(_stem, images))) == len(images)
            and len({key_of(image.get("video_id")) for image in images}) == 1
            and len(set(map(self._size_of, images)) - {None}) <= 1
        )
        return self._read_images(images, size) if is_one_clip else super()._read_unnamed(size)

    def _read(self, index: int, size: tuple[int, int] | None) -> Annotations:
        return self._read_images(self._groups[index], size)

    def _read_images(self, images: list[Record], size: tuple[int, int] | None) -> Annotations:
        frames = [AnnotatedFrame(_stem(image), dict(image)) for image in images]
        if len({frame.name for frame in frames}) < len(frames):
            raise VopError("its images' names repeat; give each frame its own, or each clip a video_id")
        frames.sort(key=lambda frame: natural_key(frame.name or ""))
        entries = [
            [
                without(entry, "image_id") if folding.same(entry["image_id"], frame.facts["id"]) else entry
                for entry in self._entries.get(key_of(frame.facts["id"]), [])
            ]
            for frame in frames
        ]
        masks = (segmentation_of(entry) for own in entries for entry in own)
        found = find_size(masks, next(filter(None, map(self._size_of, images)), None), size)
        first_image = folding.fold_places([frame.facts for frame in frames if PLACE in frame.facts])
        layout = self._layout | {"first_image": first_image}
        return read_instances(Annotations(found, frames, {}, dict(self._metadata), layout), entries)


def write(clips: Sequence[Annotations]) -> Any:
    images, annotations = [], []
    for clip in clips:
        listed = [frame.facts for frame in clip.frames if _UNLISTED not in frame.facts]
        images += folding.with_places(listed, clip.layout["first_image"])
        for frame, entries in zip(clip.frames, write_instances(clip), strict=True):
            annotations += [{"image_id": frame.facts["id"]} | entry for entry in entries]
    annotations, layout = folding.in_order(annotations), clips[0].layout
    if not are_unique([frame.facts for clip in clips for frame in clip.frames]):
        raise MisfitError
    if layout["numbered"] and not are_unique(annotations):
        annotations = [entry | {"id": number} for number, entry in enumerate(annotations, 1)]
    if layout["is_list"]:
        return annotations
    listing = {"images": folding.in_order(images)} if images else {}
    return clips[0].metadata | listing | {"annotations": annotations}
