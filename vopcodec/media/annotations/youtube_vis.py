"""YouTube-VIS, OVIS and their like: an annotation is one object, with lists for its frames."""

from collections.abc import Sequence
from typing import Any

from vopcodec.base.errors import VopError, notify
from vopcodec.media.annotations import fields, folding
from vopcodec.media.annotations.fields import key_of, located, records, without
from vopcodec.media.annotations.ids import are_unique, identify, with_id
from vopcodec.media.annotations.model import FORM, PLACE, AnnotatedFrame, Annotations, Mark, Record
from vopcodec.media.annotations.segmentations import (
    find_size,
    fold_forms,
    read_segmentation,
    write_mark,
)
from vopcodec.media.annotations.splits import Split

NAME = "youtube-vis"
_MEASURES: folding.Measures = {"areas": folding.AREAS, "bboxes": folding.BOXES}
_LENGTH: folding.Measures = {"length": {"frames": lambda count: count}}


def _name(video: Record) -> str:
    files = video.get("file_names")
    folder = fields.folder_of(files[0]) if isinstance(files, list) and files else ""
    return folder or str(video.get("video_name") or video.get("name") or video.get("id"))


def _frames(video: Record, tracks: list[Record]) -> list[AnnotatedFrame]:
    if not video.get("file_names"):
        if not tracks:
            raise VopError('it has neither "file_names" nor annotations; choose another video')
        count = len(fields.listed(tracks[0].get("segmentations"), '"segmentations"'))
        return [AnnotatedFrame(None, {"frame": index}) for index in range(count)]
    files = fields.listed(video["file_names"], '"file_names"')
    are_distinct = len(set(map(fields.stem_of, files))) == len(files)
    return [
        AnnotatedFrame(fields.stem_of(file) if are_distinct else None, {"file_name": file}) for file in files
    ]


def _read_track(clip: Annotations, id: int, track: Record) -> None:
    series, masks = clip.layout["series"], track["segmentations"]
    for index, (frame, mask) in enumerate(zip(clip.frames, masks, strict=True)):
        with located(f"frame {frame.name or index}, object {id - clip.layout['ids'].get('raised', 0)}"):
            edges, form = read_segmentation(mask, clip.size)
        facts = {key: track[key][index] for key in series}
        if mask is not None or any(value is not None for value in facts.values()):
            frame.marks[id] = Mark(edges, facts | {FORM: form})
    clip.objects[id] = without(track, "segmentations", *series)


def _fold(clip: Annotations) -> None:
    marks = [mark for frame in clip.frames for mark in frame.marks.values()]
    objects = [clip.objects[id] for id in sorted(clip.objects)]
    extents = [(mark.facts, folding.extent_of(mark.edges, clip.size)) for mark in marks]
    clip.layout |= {
        "form": fold_forms(marks),
        "measured": folding.fold_measures(extents, _MEASURES),
        "length": folding.fold_measures([(facts, len(clip.frames)) for facts in objects], _LENGTH),
        "first": folding.fold_places(objects),
    }
    folding.name_categories(clip)


class VisFile(Split):
    def __init__(self, document: Record | list[Any]) -> None:
        top = document if isinstance(document, dict) else {"annotations": document}
        videos = records(top.get("videos") or [], '"videos"')
        tracks = records(top["annotations"], '"annotations"')
        self._metadata = without(top, "annotations", *["videos"] * bool(videos))
        self._layout = {"name": NAME, "is_list": isinstance(document, list), "numbered": are_unique(tracks)}
        self._videos = {key_of(video.get("id")): video | {PLACE: k} for k, video in enumerate(videos)}
        if len(self._videos) < len(videos):
            raise VopError('two entries of "videos" have one id; give each its own')
        only_id = videos[0].get("id") if len(videos) == 1 else None
        self._tracks: dict[int | str, list[Record]] = {}
        for place, track in enumerate(tracks):
            video_id = track.get("video_id", only_id)
            self._videos.setdefault(key_of(video_id), {"id": video_id})
            self._tracks.setdefault(key_of(video_id), []).append(track | {PLACE: place})
        self._keys = list(self._videos)
        super().__init__(list(map(_name, self._videos.values())), self._keys)

    def _read_unnamed(self, size: tuple[int, int] | None) -> Annotations:
        if len(self._tracks) != 1 or len(self._videos) == 1:
            return super()._read_unnamed(size)
        index = self._keys.index(next(iter(self._tracks)))
        notify(f"of {len(self._videos)} videos only {self.names[index]} has annotations, so that one is read")
        return self._read(index, size)

    def _read(self, index: int, size: tuple[int, int] | None) -> Annotations:
        video, tracks = self._videos[self._keys[index]], self._tracks.get(self._keys[index], [])
        frames = _frames(video, tracks)
        (ids,), rule = identify([tracks], tracks=(), unique=("track_id", "id"))
        for id, track in zip(ids, tracks, strict=True):
            with located(f"object {id - rule.get('raised', 0)}"):
                count = len(fields.listed(track.get("segmentations"), '"segmentations"'))
                if count != len(frames):
                    raise VopError(
                        f"it has {count} segmentations for {len(frames)} frames; fill up with null"
                    )
        series = [
            key
            for key in (without(tracks[0], "segmentations") if tracks else ())
            if all(isinstance(track.get(key), list) and len(track[key]) == len(frames) for track in tracks)
        ]
        masks = (mask for track in tracks for mask in track["segmentations"])
        stated = (fields.stated_size(entry) for entry in (video, *tracks))
        clip = Annotations(find_size(masks, next(filter(None, stated), None), size), frames)
        clip.metadata = dict(self._metadata)
        clip.layout = self._layout | {"ids": rule, "series": series}
        if PLACE in video:
            entry = without(video, PLACE, *["file_names"] * bool(video.get("file_names")))
            length = folding.fold_measures([(entry, len(frames))], _LENGTH)
            clip.layout |= {"video_place": video[PLACE], "video_length": length}
            clip.metadata["video"] = entry
        for id, track in zip(ids, tracks, strict=True):
            _read_track(clip, id, track)
        _fold(clip)
        return clip


def _write_track(clip: Annotations, id: int) -> Record:
    layout = clip.layout
    lists: Record = {key: [] for key in ("segmentations", *layout["series"])}
    for frame in clip.frames:
        facts: Record = {}
        if mark := frame.marks.get(id):
            facts = folding.measured(folding.extent_of(mark.edges, clip.size), layout["measured"], _MEASURES)
            facts |= mark.facts | {"segmentations": write_mark(mark, layout["form"], clip.size)}
        for key, values in lists.items():
            values.append(facts.get(key))
    entry = folding.measured(len(clip.frames), layout["length"], _LENGTH) | folding.object_entry(clip, id)
    return with_id(entry, id, layout["ids"]) | lists


def _write_video(clip: Annotations) -> Record:
    video = folding.measured(len(clip.frames), clip.layout["video_length"], _LENGTH) | clip.metadata["video"]
    if "file_name" in clip.frames[0].facts:
        video["file_names"] = [frame.facts["file_name"] for frame in clip.frames]
    return video | {PLACE: clip.layout["video_place"]}


def write(clips: Sequence[Annotations]) -> Any:
    videos, tracks = [], []
    for clip in clips:
        own = folding.with_places(
            (_write_track(clip, id) for id in sorted(clip.objects)), clip.layout["first"]
        )
        if "video_place" in clip.layout:
            videos.append(_write_video(clip))
            for track in own:  # objects may have been stacked on from another video
                if "video_id" in track and key_of(track["video_id"]) != key_of(videos[-1].get("id")):
                    track["video_id"] = videos[-1]["id"]
        tracks += own
    tracks, layout = folding.in_order(tracks), clips[0].layout
    if layout["numbered"] and not are_unique(tracks):
        tracks = [track | {"id": number} for number, track in enumerate(tracks, 1)]
    if layout["is_list"]:
        return tracks
    if not videos:
        return clips[0].metadata | {"annotations": tracks}
    return without(clips[0].metadata, "video") | {"videos": folding.in_order(videos), "annotations": tracks}
