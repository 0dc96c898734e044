"""Plain run lengths, as scripts save them: a mask, or a list of masks, for each frame in turn or by name."""

from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.media.annotations import fields, folding
from vopcodec.media.annotations.instances import placed, read_instances, segmentation_of, write_instances
from vopcodec.media.annotations.model import FORM, AnnotatedFrame, Annotations, MisfitError, Record
from vopcodec.media.annotations.segmentations import find_size
from vopcodec.media.naming import natural_key

NAME = "frames"


def _holds_masks(value: Any) -> bool:
    entries = value if isinstance(value, list) else [value]
    return any(
        isinstance(entry, dict) and ("counts" in entry or "segmentation" in entry) for entry in entries
    )


def _take_apart(document: Any) -> tuple[str, dict[Any, Any], Record]:
    """What holds the frames, the frames by index or name, and the facts beside them."""
    if not isinstance(document, dict):
        return "list", dict(enumerate(document if isinstance(document, list) else [])), {}
    if _holds_masks(document):
        return "one", {0: document}, {}
    if "annotations" in document:
        values = fields.listed(document["annotations"] or [], '"annotations"')
        return "annotations", dict(enumerate(values)), fields.without(document, "annotations")
    names = [key for key, value in document.items() if _holds_masks(value) or value in (None, [], {})]
    return (
        "names",
        {key: document[key] for key in sorted(names, key=natural_key)},
        fields.without(document, *names),
    )


def read(document: Any, size: tuple[int, int] | None) -> Annotations:
    holder, values, metadata = _take_apart(document)
    if not any(map(_holds_masks, values.values())):
        raise VopError(
            "it has no masks; name a file of COCO, YouTube-VIS, SA-V, SA-1B or LabelMe, "
            'or a list of {"size": [rows, columns], "counts": ...}'
        )
    frames, entries = [], []
    for key, value in values.items():
        form = {} if isinstance(value, list) else {FORM: {"alone": True} if value else {"nothing": value}}
        frames.append(
            AnnotatedFrame(fields.stem_of(key) if holder == "names" else None, {"frame": key} | form)
        )
        entries.append(fields.records([value] if value and form else value or [], f"frame {key}"))
    found = find_size((segmentation_of(entry) for own in entries for entry in own), size)
    clip = Annotations(found, frames, metadata=metadata, layout={"name": NAME, "holder": holder})
    return read_instances(clip, placed(entries))


def _value(entries: list[Record], form: Record | None) -> Any:
    if form is None or len(entries) > 1:
        return folding.in_order(entries)
    return folding.in_order(entries)[0] if entries else form.get("nothing")


def write(clip: Annotations) -> Any:
    holder, frames = clip.layout["holder"], clip.frames
    values = [
        _value(own, frame.facts.get(FORM)) for frame, own in zip(frames, write_instances(clip), strict=True)
    ]
    if holder == "names":
        named = {frame.facts["frame"]: value for frame, value in zip(frames, values, strict=True)}
        if len(named) < len(frames):
            raise MisfitError
        return clip.metadata | named
    if holder == "annotations":
        return clip.metadata | {"annotations": values}
    return values[0] if holder == "one" and len(values) == 1 and isinstance(values[0], dict) else values
