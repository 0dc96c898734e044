"""All the masks of one picture: SA-1B's files, and the lists that SAM's mask generator saves."""

from typing import Any

from vopcodec.media.annotations import fields, folding
from vopcodec.media.annotations.instances import placed, read_instances, segmentation_of, write_instances
from vopcodec.media.annotations.model import AnnotatedFrame, Annotations, MisfitError, Record
from vopcodec.media.annotations.segmentations import find_size

NAME = "sa-1b"


def read(document: Record | list[Any], size: tuple[int, int] | None) -> Annotations:
    top: Record = document if isinstance(document, dict) else {"annotations": document}
    entries = fields.records(top["annotations"], '"annotations"')
    image = top["image"] if isinstance(top.get("image"), dict) else {}
    name = fields.stem_of(image["file_name"]) if image.get("file_name") else None
    clip = Annotations(
        find_size(map(segmentation_of, entries), fields.stated_size(image), size),
        [AnnotatedFrame(name, {"frame": 0})],
        metadata=fields.without(top, "annotations"),
        layout={"name": NAME, "is_list": isinstance(document, list)},
    )
    return read_instances(clip, placed([entries]), unique=("id",))


def write(clip: Annotations) -> Any:
    if len(clip.frames) != 1:
        raise MisfitError
    annotations = folding.in_order(write_instances(clip)[0])
    return annotations if clip.layout["is_list"] else clip.metadata | {"annotations": annotations}
