"""CVAT's own XML, for video (tracks) and for images."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.layers import tight_shape
from vopcodec.media.annotations import fields, runs
from vopcodec.media.annotations.drawings import Drawing, gather
from vopcodec.media.annotations.fields import coordinate, located
from vopcodec.media.annotations.model import AnnotatedFrame, Annotations, Record
from vopcodec.media.annotations.segmentations import find_size
from vopcodec.media.naming import natural_key

_LAST_FRAME = 1_000_000
_ELLIPSE_POINTS = 128
_KEPT = ("occluded", "keyframe", "z_order", "source", "group_id")


def _mask(shape: Element, size: runs.Size) -> runs.Edges:
    """Its run lengths go along the rows of a box."""
    left, top = (round(coordinate(shape.get(key), key)) for key in ("left", "top"))
    box = fields.frame_size(shape.get("width"), shape.get("height"))
    counts = np.array([fields.whole(n, "a run length", box.pixels) for n in shape.get("rle", "").split(",")])
    runs.edges_of_counts(counts, box)
    inside = (np.arange(len(counts)) % 2 == 1).repeat(counts).reshape(box.height, box.width)
    shown = inside[max(-top, 0) : max(size.height - top, 0), max(-left, 0) : max(size.width - left, 0)]
    return runs.edges_of_shape(tight_shape(shown, max(left, 0), max(top, 0)), size)


def _outline(shape: Element) -> Array:
    """As complex numbers, x + iy, which turn by multiplying."""

    def point(x: str, y: str) -> complex:
        return complex(coordinate(shape.get(x), x), coordinate(shape.get(y), y))

    if shape.tag == "polygon":
        pairs = (pair.partition(",") for pair in shape.get("points", "").split(";"))
        return np.array([complex(coordinate(x), coordinate(y)) for x, _, y in pairs])
    if shape.tag == "box":
        first, last = point("xtl", "ytl"), point("xbr", "ybr")
        centre, half, unit = (
            (first + last) / 2,
            (last - first) / 2,
            np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]),
        )
    else:
        centre, half = point("cx", "cy"), point("rx", "ry")
        unit = np.exp(2j * np.pi * np.arange(_ELLIPSE_POINTS) / _ELLIPSE_POINTS)
    turn = np.exp(1j * np.radians(coordinate(shape.get("rotation", 0), "rotation")))
    return np.asarray(centre + turn * (half.real * unit.real + 1j * half.imag * unit.imag))


def _drawing(shape: Element, owner: Element, size: runs.Size) -> Drawing:
    """`owner` is the shape's track, or the shape itself."""
    edges = None
    if shape.tag == "mask":
        edges = _mask(shape, size)
    elif shape.tag in ("polygon", "box", "ellipse"):
        edges = runs.edges_of_polygons([_outline(shape).view(float).tolist()], size)
    stated = owner.attrib | shape.attrib
    facts: Record = {key: fields.key_of(stated[key]) for key in _KEPT if key in stated}
    attributes = {entry.get("name", ""): entry.text or "" for entry in shape.findall("attribute")}
    group = attributes.get("track_id", shape.get("group_id")) if owner is shape else owner.get("id")
    facts |= {"attributes": attributes} if attributes else {}
    return Drawing(shape.tag, owner.get("label"), group, edges, facts)


def _read_images(
    images: list[Element], given: tuple[int, int] | None
) -> tuple[Annotations, list[list[Drawing]]]:
    images.sort(key=lambda image: natural_key(fields.stem_of(image.get("name"))))
    clip, drawn = Annotations(find_size((), fields.stated_size(images[0].attrib), given), []), []
    for image in images:
        name = fields.stem_of(image.get("name"))
        if clip.frames and clip.frames[-1].name == name:
            raise VopError(f"two of its images are named {name}; export one clip at a time")
        tags = [tag.get("label") for tag in image.findall("tag")]
        clip.frames.append(
            AnnotatedFrame(name, {"file_name": image.get("name")} | ({"tags": tags} if tags else {}))
        )
        with located(f"frame {name}"):
            fields.check_same_size(fields.stated_size(image.attrib) or clip.size, clip.size)
        drawings = []
        for place, shape in enumerate(image):
            with located(f"frame {name}, object {shape.get('label')!r} (shape {place})"):
                drawings += [] if shape.tag == "tag" else [_drawing(shape, shape, clip.size)]
        drawn.append(drawings)
    return clip, drawn


def _frame_numbers(root: Element, last_drawn: int) -> range:
    def stated(name: str, default: int) -> int:
        return fields.whole(root.findtext(f"meta/*/{name}") or default, name, _LAST_FRAME)

    every = re.search("step=([1-9][0-9]*)", root.findtext("meta/*/frame_filter") or "")
    start, step = stated("start_frame", 0), int(every[1]) if every else 1
    last = stated("stop_frame", start + step * max(stated("size", 1) - 1, 0))
    return range(start, max(last, last_drawn) + 1, step)


def _read_tracks(root: Element, given: tuple[int, int] | None) -> tuple[Annotations, list[list[Drawing]]]:
    sides = {side: root.findtext(f"meta//original_size/{side}") for side in ("width", "height")}
    size = find_size((), fields.stated_size(sides), given)
    drawn: dict[int, list[Drawing]] = {}
    for track in root.findall("track"):
        for shape in track.findall("*[@frame]"):
            with located(f"frame {shape.get('frame')}, object {track.get('id')}"):
                if shape.get("outside") != "1":
                    number = fields.whole(shape.get("frame"), "the frame", _LAST_FRAME)
                    drawn.setdefault(number, []).append(_drawing(shape, track, size))
    numbers = sorted({*_frame_numbers(root, max(drawn, default=0)), *drawn})
    frames = [AnnotatedFrame(f"frame_{number:06d}", {}) for number in numbers]
    return Annotations(size, frames), [drawn.get(number, []) for number in numbers]


def read(path: Path, given: tuple[int, int] | None) -> Annotations:
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise VopError(f"it is not XML, or is cut short ({error}); export it again") from None
    if root.tag != "annotations":
        raise VopError('it is not XML of CVAT; export as "CVAT for video", "CVAT for images" or COCO')
    if len(tasks := root.findall("meta/project/tasks/task")) > 1:
        raise VopError(f"it is a project of {len(tasks)} tasks; export each task by itself")
    images = root.findall("image")
    clip, drawn = _read_images(images, given) if images else _read_tracks(root, given)
    if name := root.findtext("meta/*/name"):
        clip.metadata["name"] = name
    if labels := root.findall("meta/*/labels/label"):
        clip.metadata["categories"] = [
            {"id": k, "name": label.findtext("name")} for k, label in enumerate(labels, 1)
        ]
    return gather(clip, drawn, path)
