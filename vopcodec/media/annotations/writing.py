"""Gather decoded masks and facts, and write them in the layout that they came from."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np

from vopcodec.base.clip import THE_FRAME, ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.media.annotations import coco, frame_lists, mots, plain, runs, sa_1b, sa_v, youtube_vis
from vopcodec.media.annotations.fields import key_of, without
from vopcodec.media.annotations.model import LAYOUT, AnnotatedFrame, Annotations, Mark, MisfitError

_OF_ONE_CLIP: dict[str, Callable[[Annotations], Any]] = {
    module.NAME: module.write for module in (sa_v, sa_1b, frame_lists)
}
_OF_A_SPLIT: dict[str, Callable[[Sequence[Annotations]], Any]] = {
    module.NAME: module.write for module in (coco, youtube_vis)
}


class Collector:
    """Keeps outlines only, since these layouts cannot be written frame by frame."""

    def __init__(self, format: ClipFormat) -> None:
        if format.mask is None or format.mask.grey_alpha:
            held = "soft alpha" if format.mask else "no masks"
            raise VopError(f"the clip has {held}, and run lengths hold only objects; name a folder for PNGs")
        self._masks = format.mask
        layout = format.metadata.get(LAYOUT)
        self.clip = Annotations(
            runs.Size(format.width, format.height),
            [],
            {id: dict(facts) for id, facts in format.objects.items()},
            without(dict(format.metadata), LAYOUT),
            layout if isinstance(layout, dict) and isinstance(layout.get("name"), str) else {},
        )

    def add(self, picture: Picture) -> None:
        if self._masks.layered and picture.layers is not None:
            edges = {id: runs.edges_of_shape(shape, self.clip.size) for id, shape in picture.layers.items()}
        else:
            edges = runs.edges_of_labels(np.asarray(picture.mask))
        facts = {id: dict(own) for id, own in (picture.facts or {}).items()}
        frame = AnnotatedFrame(picture.mask_name or picture.name, facts.pop(THE_FRAME, {}))
        for id in sorted({*edges, *facts}):
            frame.marks[id] = Mark(edges.get(id, runs.NO_EDGES), facts.get(id, {}))
            self.clip.objects.setdefault(id, {"iscrowd": 1} if id in self._masks.ignored else {})
        self.clip.frames.append(frame)


def _as_annotated(clip: Annotations) -> Annotations:
    """Without the frames that --fill-gaps added: empty ones have no facts, and held ones repeat them."""
    frames: list[AnnotatedFrame] = []
    for frame in clip.frames:
        if not frame.facts and frame.marks:
            raise MisfitError
        if frame.facts and not (frames and _is_repeat(frame, frames[-1])):
            frames.append(frame)
    if not frames:
        raise MisfitError
    return replace(clip, frames=frames)


def _is_repeat(frame: AnnotatedFrame, before: AnnotatedFrame) -> bool:
    return (
        frame.facts == before.facts
        and frame.marks.keys() == before.marks.keys()
        and all(np.array_equal(mark.edges, before.marks[id].edges) for id, mark in frame.marks.items())
    )


def _check_alike(clips: Sequence[Annotations]) -> None:
    """They must be different videos of one file, and stacked objects must have a category as the rest do."""
    shared = {repr((clip.layout.get("name"), without(clip.metadata, "video"))) for clip in clips}
    videos = [key_of(clip.metadata["video"].get("id")) for clip in clips if "video_place" in clip.layout]
    classed = (facts for clip in clips if clip.layout.get("classed") for facts in clip.objects.values())
    if len(shared) > 1 or len(set(videos)) < len(videos) or any("category_id" not in own for own in classed):
        raise MisfitError


def _document(clips: Mapping[str, Annotations], label: object) -> Any:
    names = {clip.layout.get("name", "") for clip in clips.values()} & {*_OF_ONE_CLIP, *_OF_A_SPLIT}
    if not names:
        return plain.write(clips)
    name = min(names)
    if name in _OF_ONE_CLIP and len(clips) > 1:
        notify(
            f"a file of {name} holds one clip, so {label} has YouTube-VIS's layout; "
            "--mask-out 'FOLDER/{}.json' gives each clip back its own file"
        )
        return plain.write(clips)
    try:
        annotated = list(map(_as_annotated, clips.values()))
        if name in _OF_ONE_CLIP:
            return _OF_ONE_CLIP[name](annotated[0])
        _check_alike(annotated)
        return _OF_A_SPLIT[name](annotated)
    except _MISFITS:
        notify(f"the masks no longer fit their {name} file, so {label} has YouTube-VIS's layout")
        return plain.write(clips)


# Facts come from a stream, so edits or a user's own `metadata` may have left them in any state.
_MISFITS = (MisfitError, VopError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def write_json(clips: Mapping[str, Annotations], file: IO[bytes], label: object) -> None:
    """`clips` are by name. Several make one file, as a split is."""
    file.write(json.dumps(_document(clips, label)).encode())


def write_mots(clip: Annotations, file: IO[bytes]) -> None:
    try:
        text = mots.write(_as_annotated(clip) if clip.layout.get("name") == mots.NAME else clip)
    except _MISFITS:
        text = mots.write(replace(clip, layout={}))
    file.write(text.encode())
