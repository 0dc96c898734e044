"""Walk a tree, and tell which of its files and folders are clips or sets of masks."""

from collections import defaultdict
from collections.abc import Iterator, Set
from pathlib import Path
from typing import NamedTuple

from vopcodec.base.errors import notify
from vopcodec.media import annotations
from vopcodec.media.array_files import array_count
from vopcodec.media.naming import listing, natural_key, series_of
from vopcodec.media.opening import STREAM_SUFFIX
from vopcodec.media.pictures import ANIMATION_SUFFIXES, PICTURE_SUFFIXES, TIFF_SUFFIXES, picture_count
from vopcodec.media.raw import RAW_SUFFIXES

_CLIP_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".qt", ".3gp", ".3g2", ".webm", ".mkv", ".avi", ".wmv", ".asf", ".flv", ".f4v"),
    *(".ts", ".mts", ".m2ts", ".m2t", ".mpg", ".mpeg", ".m1v", ".m2v", ".vob", ".mxf", ".dv", ".nut", ".ogv"),
    *(".h263", ".h264", ".h265", ".h266", ".263", ".264", ".265", ".266", ".avc", ".hevc", ".vvc", ".ivf"),
    *(".obu", ".mjpeg", ".mjpg", ".mj2", ".rm", ".rmvb", ".divx", ".y4m", ".npz", *RAW_SUFFIXES),
}
_FRAME_SUFFIXES = {*PICTURE_SUFFIXES, ".npy"}
_PAPER_SUFFIXES = {"", ".md", ".rst", ".pdf", ".html", ".csv", ".tsv", ".yaml", ".yml", ".ini", ".db", ".log"}
_SKIPPED_FOLDERS = ("__MACOSX",)
_MOST_SPLITS = 8  # among more annotation files than this, each is of one clip, and need not be parsed yet


class Found(NamedTuple):
    name: str  # its place in the tree, with / and no extension
    path: Path
    part: str | None = None  # which video, if `path` describes many


def entries_of(folder: Path) -> list[Path]:
    shown = (path for path in folder.iterdir() if path.name[0] != "." and path.name not in _SKIPPED_FOLDERS)
    return sorted(shown, key=lambda path: natural_key(path.name))


def walk(folder: Path, skipped: Set[Path], above: tuple[Path, ...] = ()) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder with its entries, which the caller may shorten. Links are followed, but not in circles."""
    try:
        entries = entries_of(folder)
    except OSError:
        entries = []  # it passes for a clip, whose failure is then listed with its cause
    yield folder, entries
    above = (*above, folder.resolve())
    for path in entries:
        if path.is_dir() and (target := path.resolve()) not in skipped and target not in above:
            yield from walk(path, skipped, above)


def is_clip_file(path: Path) -> bool:
    return path.suffix.lower() in _CLIP_SUFFIXES and not path.is_dir()


def holds_frames(folder: Path) -> bool:
    entries = entries_of(folder)
    return any(p.suffix.lower() in _FRAME_SUFFIXES for p in entries) and not any(map(is_clip_file, entries))


def name_in(path: Path, root: Path) -> str:
    place = Path(root.resolve().name) if path == root else path.relative_to(root)
    return (place if path.is_dir() else place.with_suffix("")).as_posix()


def _holds_many_frames(path: Path) -> bool:
    if path.suffix.lower() == ".npy":
        return array_count(path) > 1
    return path.suffix.lower() in ANIMATION_SUFFIXES + TIFF_SUFFIXES and picture_count(path) > 1


def _whole_clips(files: list[Path], is_root: bool) -> set[Path]:
    """The pictures and arrays of one folder that are not its frames. The first of each series tells."""
    series = defaultdict(list)
    for path in files:
        series[series_of(path.name)].append(path)
    whole = set()
    for first, *others in series.values():
        # Numbered arrays in a clip's folder hold each frame's layers.
        may_be_layers = first.suffix.lower() == ".npy" and not is_root and first.stem.isdecimal()
        if not may_be_layers and _holds_many_frames(first):
            whole |= {first, *others}
        elif others:
            return set()  # an animation beside a series of frames is its preview
    return whole


class Tree:
    """The clips, or the sets of masks, under a root."""

    def __init__(self, root: Path, skipped: Set[Path], as_masks: bool) -> None:
        self.root, self._as_masks = root, as_masks
        self.found: list[Found] = []
        self.loose: list[Path] = []  # pictures in no folder of frames
        self.annotation_files: list[Path] = []
        self._streams: list[Path] = []
        self._unknown: list[Path] = []
        if not root.is_dir():
            self._add_file(root, may_be_split=as_masks)
            return
        for folder, entries in walk(root, skipped):
            self._add_folder(folder, entries)
        if not self.found and not self.loose:  # beside other clips, streams are what an earlier run made
            self.found, self._streams = [Found(name_in(path, root), path) for path in self._streams], []

    def _add_file(self, path: Path, may_be_split: bool = False) -> None:
        parts = annotations.videos_in(path) if may_be_split else []
        self.found += [Found(part, path, part) for part in parts] or [Found(name_in(path, self.root), path)]

    def _add_folder(self, folder: Path, entries: list[Path]) -> None:
        is_root, own = folder == self.root, Found(name_in(folder, self.root), folder)
        files = [path for path in entries if not path.is_dir()]
        has_folders = len(files) < len(entries)
        if self._as_masks and self._is_one_set(folder, files, has_folders):
            self.found.append(own)
            entries.clear()
            return
        frames = [path for path in files if path.suffix.lower() in _FRAME_SUFFIXES]
        whole = _whole_clips(frames, is_root)
        frames = [path for path in frames if path not in whole]
        clips = [path for path in files if path in whole or is_clip_file(path)]
        described = [path for path in files if annotations.is_annotation_file(path)]
        self.annotation_files += described
        described = described if self._as_masks else []
        for path in clips:
            self._add_file(path)
        for path in described:
            self._add_file(path, may_be_split=is_root and len(described) <= _MOST_SPLITS)
        has_more = clips or has_folders or described
        if frames and has_more and (is_root or len(frames) == 1 == bool(clips or described)):
            self.loose += frames
        elif frames or (not entries and not is_root):  # an empty folder too, so that it is not passed over
            self.found.append(own)
        self._streams += [path for path in files if path.suffix.lower() == STREAM_SUFFIX]
        known = {*_CLIP_SUFFIXES, *_FRAME_SUFFIXES, *_PAPER_SUFFIXES, *annotations.SUFFIXES, STREAM_SUFFIX}
        self._unknown += [path for path in files if path.suffix.lower() not in known]

    @staticmethod
    def _is_one_set(folder: Path, files: list[Path], has_folders: bool) -> bool:
        has_json = any(path.suffix.lower() == ".json" for path in files)
        return (has_folders and annotations.is_object_folder(folder)) or (
            has_json and annotations.is_labelme_folder(folder)
        )

    def tell_of_the_rest(self, used: Set[Path] = frozenset()) -> None:
        for paths, what in (
            (self.loose, "loose pictures in {} belong to no clip"),
            (self._streams, "streams in {} lie among other clips"),
            (self._unknown, "other files in {} are of no known kind"),
        ):
            if names := [path.relative_to(self.root).as_posix() for path in paths if path not in used]:
                notify(f"the {what.format(self.root)}, and are left out: {listing(names)}")
