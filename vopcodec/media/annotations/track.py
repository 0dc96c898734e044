"""Annotations as a track of layers."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path

from vopcodec.base.clip import THE_FRAME
from vopcodec.base.layers import LazyLayers
from vopcodec.media.annotations.model import LAYOUT, AnnotatedFrame, Annotations
from vopcodec.media.annotations.reading import read_annotations
from vopcodec.media.annotations.runs import shape_of
from vopcodec.media.track import Stored, Track


class AnnotationTrack(Track):
    is_grey = holds_ids = is_layered = True

    def __init__(self, label: str, clip: Annotations) -> None:
        super().__init__(label)
        self._clip = clip
        self.width, self.height = clip.size
        self.count, self.fps, self.gaps_are_empty = len(clip.frames), clip.fps, clip.gaps_are_empty
        self.names = [frame.name for frame in clip.frames if frame.name is not None] or None
        self.metadata = clip.metadata | ({LAYOUT: clip.layout} if "name" in clip.layout else {})
        self.objects = dict(sorted(clip.objects.items()))

    def _stored(self, frame: AnnotatedFrame) -> Stored:
        marks = frame.marks
        visible = (id for id in sorted(marks) if len(marks[id].edges))
        layers = LazyLayers(visible, lambda id: shape_of(marks[id].edges, self._clip.size))
        facts = {THE_FRAME: frame.facts} | {id: mark.facts for id, mark in marks.items()}
        return Stored(layers, facts={id: own for id, own in facts.items() if own})

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        frames = self._clip.frames
        return (self._stored(frames[index]) for index in takewhile(range(len(frames)).__contains__, indices))


def open_annotations(path: Path, video: str | None, size: tuple[int, int] | None) -> Track | None:
    """None for a folder that holds no annotations."""
    clip = read_annotations(path, video, size)
    return None if clip is None else AnnotationTrack(str(path), clip)
