"""Any masks in YouTube-VIS's layout, with whatever is known about them."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from vopcodec.media.annotations import folding
from vopcodec.media.annotations.fields import as_whole
from vopcodec.media.annotations.ids import are_unique
from vopcodec.media.annotations.model import Annotations, Record
from vopcodec.media.annotations.segmentations import write_segmentation
from vopcodec.media.naming import default_name


def _public(facts: Record) -> Record:
    return {key: value for key, value in facts.items() if not key.startswith("_")}


def _as_lists(frames: Sequence[Record]) -> Record:
    keys = dict.fromkeys(key for facts in frames for key in _public(facts))
    return {key: [facts.get(key) for facts in frames] for key in keys}


class _Categories:
    """The clips' own table, and the names and numbers that their objects add to it."""

    def __init__(self, stated: Any) -> None:
        entries = [entry for entry in stated if isinstance(entry, dict)] if isinstance(stated, list) else []
        self.table = {id: entry for entry in entries if (id := as_whole(entry.get("id"))) is not None}

    def id_of(self, facts: Record) -> int:
        id, name = as_whole(facts.get("category_id")), facts.get("category", facts.get("label"))
        if id is None or (name is not None and self.table.get(id, {}).get("name", name) != name):
            name = "object" if name is None else name
            named = (key for key, entry in self.table.items() if entry.get("name") == name)
            id = next(named, next(key for key in count(1) if key not in self.table))
        self.table.setdefault(id, {"id": id, "name": str(id) if name is None else name})
        return id


def _video(clip: Annotations, number: int, folder: str) -> Record:
    lists = _as_lists([frame.facts for frame in clip.frames])
    lists.pop("file_name", None)
    names = [
        frame.facts.get("file_name") or f"{folder}/{frame.name or default_name(index)}.png".lstrip("/")
        for index, frame in enumerate(clip.frames)
    ]
    return lists | {"id": number, **clip.size._asdict(), "length": len(names), "file_names": names}


def _track(clip: Annotations, id: int) -> Record:
    marks = [frame.marks.get(id) for frame in clip.frames]
    shown = [mark.edges if mark and len(mark.edges) else None for mark in marks]
    extents = [None if edges is None else folding.extent_of(edges, clip.size) for edges in shown]
    return (
        {"iscrowd": 0}
        | _public(clip.objects[id])
        | _as_lists([mark.facts if mark else {} for mark in marks])
        | {"id": id, **clip.size._asdict(), "length": len(marks)}
        | {
            "segmentations": [
                None if edges is None else write_segmentation(edges, {}, clip.size) for edges in shown
            ],
            "areas": [extent and extent[0] for extent in extents],
            "bboxes": [extent and list(extent[1]) for extent in extents],
        }
    )


def write(clips: Mapping[str, Annotations]) -> Record:
    """`clips` are by their folders' names. Where ids repeat among them, `track_id` has the objects' own."""
    first = next(iter(clips.values()))
    categories = _Categories(first.metadata.get("categories"))
    videos, tracks = [], []
    for number, (folder, clip) in enumerate(clips.items(), 1):
        known = {key: value for key, value in _public(clip.metadata).items() if key != "categories"}
        videos.append(known | _video(clip, number, folder))
        for id in sorted(clip.objects):
            facts = next((frame.marks[id].facts for frame in clip.frames if id in frame.marks), {})
            category = categories.id_of(facts | clip.objects[id])
            track = _track(clip, id) | {"video_id": number, "category_id": category}
            tracks.append(track | {"track_id": id} if "track_id" in track else track)
    if not are_unique(tracks):
        tracks = [track | {"id": number, "track_id": track["id"]} for number, track in enumerate(tracks, 1)]
    return {
        "info": {},
        "videos": videos,
        "annotations": tracks,
        "categories": list(categories.table.values()),
    }
