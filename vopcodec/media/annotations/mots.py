"""MOTS text: a line for each object in each frame, with frame, id, class, rows, columns and run lengths."""

import re

from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_ID
from vopcodec.media.annotations import fields, folding
from vopcodec.media.annotations.instances import read_instances, segmentation_of, write_instances
from vopcodec.media.annotations.model import PLACE, AnnotatedFrame, Annotations, Record
from vopcodec.media.annotations.segmentations import find_size, write_segmentation

NAME = "mots"
LINE = re.compile(r"\s*(?:[0-9]+(?:\.0*)?[ \t]+){5}[0-o]+[ \t\r]*(?:\n|\Z)")
_LAST_FRAME = 1_000_000


def _read_line(line: str) -> tuple[int, Record]:
    words = line.split()
    if len(words) != 6:
        raise VopError(
            f"it has {len(words)} fields; MOTS has frame, id, class, rows, columns and run lengths"
        )
    frame, id, category, rows, columns, counts = words
    size = fields.frame_size(columns, rows)
    return fields.whole(frame, "the frame", _LAST_FRAME), {
        "track_id": fields.whole(id, "the id", MAX_ID // 2),
        "category_id": fields.whole(category, "the class", MAX_ID),
        "segmentation": {"size": [size.height, size.width], "counts": counts},
    }


def read(text: str) -> Annotations:
    found: dict[int, list[Record]] = {}
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    for place, (number, line) in enumerate(lines):
        with fields.located(f"line {number}"):
            frame, entry = _read_line(line)
        found.setdefault(frame, []).append(entry | {PLACE: place})
    if not found:
        raise VopError("it has no masks; check how it was made")
    numbers = range(min(found) == 1, max(found) + 1)  # MOTSChallenge counts from 1, and KITTI from 0
    frames = [AnnotatedFrame(f"{number:06d}", {"frame": number}) for number in numbers]
    size = find_size(segmentation_of(own[0]) for own in found.values())
    clip = Annotations(size, frames, layout={"name": NAME}, gaps_are_empty=True)
    return read_instances(clip, [found.get(number, []) for number in numbers])


def _entries(clip: Annotations) -> list[list[Record]]:
    if clip.layout.get("name") == NAME:
        return write_instances(clip)
    return [
        [
            {PLACE: 0, "category_id": (clip.objects[id] | facts).get("category_id")}
            | {"track_id": id, "segmentation": write_segmentation(edges, {}, clip.size)}
            for id, (edges, facts) in sorted(frame.marks.items())
            if len(edges)
        ]
        for frame in clip.frames
    ]


def write(clip: Annotations) -> str:
    """Masks of any origin. Frames keep their numbers if they came from MOTS, and still rise."""
    numbers = [frame.facts.get("frame") for frame in clip.frames]
    if clip.layout.get("name") != NAME or None in numbers or sorted(set(numbers)) != numbers:  # type: ignore[type-var]
        numbers = list(range(len(clip.frames)))
    entries = (entry | {"frame": n} for n, own in zip(numbers, _entries(clip), strict=True) for entry in own)
    lines = []
    for entry in folding.in_order(entries):
        category = fields.as_whole(entry.get("category_id"))
        words = entry["frame"], entry["track_id"], 1 if category is None else category, *clip.size[::-1]
        lines.append(f"{' '.join(map(str, words))} {entry['segmentation']['counts']}\n")
    return "".join(lines)
