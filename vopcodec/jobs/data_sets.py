"""Find the clips of a data set, and pair them with their masks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from vopcodec.base.errors import VopError, notify
from vopcodec.media.naming import listing, natural_key
from vopcodec.media.pictures import PICTURE_SUFFIXES
from vopcodec.media.raw import RAW_SUFFIXES
from vopcodec.media.source import NO_MASK

STREAM_SUFFIXES = (".vop", ".m4v")
_CLIP_SUFFIXES = {".y4m", ".mp4", ".mov", ".webm", ".mkv", ".avi", ".mpg", ".m4v", ".npz", *RAW_SUFFIXES}
_FRAME_SUFFIXES = {*PICTURE_SUFFIXES, ".npy"}
# In lower case, and in order of preference.
_FRAME_FOLDERS = ("jpegimages", "sequences", "frames", "images", "input")
_MASK_FOLDERS = ("masks", "annotations", "shapes", "labels", "groundtruth")
_SKIPPED_FOLDERS = ("__MACOSX",)


class Clip(NamedTuple):
    name: str  # its place in the tree, with / and no extension
    video: Path | None
    masks: Path | str | None  # as --mask takes them
    problem: str | None = None


def _entries(folder: Path) -> list[Path]:
    shown = (path for path in folder.iterdir() if path.name[0] != "." and path.name not in _SKIPPED_FOLDERS)
    return sorted(shown, key=lambda path: natural_key(path.name))


def _walk(folder: Path, skipped: set[Path]) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder with its entries, which the caller may shorten. Links are followed, but not in circles."""
    try:
        entries = _entries(folder)
    except OSError:
        entries = []  # it passes for a clip, whose failure is then listed with its cause
    yield folder, entries
    above = skipped | {folder.resolve()}
    for path in entries:
        if path.is_dir() and path.resolve() not in above:
            yield from _walk(path, above)


def _is_clip_file(path: Path) -> bool:
    return path.suffix.lower() in _CLIP_SUFFIXES and not path.is_dir()


def _name(path: Path, root: Path) -> str:
    place = Path(root.resolve().name) if path == root else path.relative_to(root)
    return (place if path.is_dir() else place.with_suffix("")).as_posix()


def _clips_in(root: Path, skipped: set[Path]) -> Iterator[tuple[str, Path]]:
    """Video files, and folders of frames. An empty folder counts too, so that it is not passed over."""
    if not root.is_dir():
        yield _name(root, root), root
        return
    for folder, entries in _walk(root, skipped):
        files = [path for path in entries if _is_clip_file(path)]
        yield from ((_name(path, root), path) for path in files)
        has_frames = any(path.suffix.lower() in _FRAME_SUFFIXES for path in entries)
        if has_frames and folder == root and (files or any(path.is_dir() for path in entries)):
            notify(f"the loose pictures in {root} belong to no clip, and are left out")
        elif has_frames or (not entries and folder != root):
            yield _name(folder, root), folder


def _paired(videos: Path, masks: Path, skipped: set[Path]) -> list[Clip]:
    clips = list(_clips_in(videos, skipped | {masks.resolve()}))
    found = list(_clips_in(masks, skipped | {videos.resolve()}))
    if [path for _, path in clips] == [videos] and [path for _, path in found] == [masks]:
        return [Clip(clips[0][0], videos, masks)]
    paired = []
    for name, video in clips:
        own = [path for other, path in found if other == name]
        if len(own) == 1:
            paired.append(Clip(name, video, own[0]))
        else:
            problem = f"{masks} holds {len(own) or 'no'} sets of masks named {name}; it needs exactly one"
            paired.append(Clip(name, video, None, problem))
    if unused := [name for name, _ in found if name not in dict(clips)]:
        notify(f"{masks} also holds {listing(unused)}, for which {videos} has no clip")
    return paired


def _named(entries: list[Path], names: Sequence[str]) -> Path | None:
    return next((path for name in names for path in entries if path.stem.lower() == name), None)


def _clip_folder(entries: list[Path]) -> tuple[Path, Path] | None:
    """The video and the masks, if a folder holds one of each: clips, or whole trees."""
    masks = _named(entries, _MASK_FOLDERS) or next((p for p in entries if p.suffix.lower() == ".seg"), None)
    files = [path for path in entries if _is_clip_file(path) and path != masks]
    video = files[0] if len(files) == 1 else _named(entries, _FRAME_FOLDERS)
    return None if masks is None or video is None else (video, masks)


def _with_own_masks(root: Path, skipped: set[Path]) -> list[Clip]:
    """Clip folders and data sets bring their masks; any other clip comes without."""
    clips, taken = [], set()
    for folder, entries in _walk(root, skipped) if root.is_dir() else ():
        if pair := _clip_folder(entries):
            prefix = "" if folder == root else f"{_name(folder, root)}/"
            clips += [
                clip._replace(name=_name(folder, root) if clip.video == pair[0] else prefix + clip.name)
                for clip in _paired(*pair, skipped)
            ]
            taken.add(folder.resolve())
            entries.clear()
    if root.resolve() not in taken:
        clips += [Clip(name, path, None) for name, path in _clips_in(root, skipped | taken)]
    return clips


def _existing(path: str) -> Path:
    if not Path(path).exists():
        raise VopError(f"{path} does not exist; check the path")
    return Path(path).absolute()


def masks_beside(videos: str) -> Path | None:
    """Annotations for JPEGImages, shapes for sequences."""
    folder = Path(videos).resolve()
    pair = _clip_folder(_entries(folder.parent)) if folder.name.lower() in _FRAME_FOLDERS else None
    return pair[1] if pair and pair[0] == folder else None


def find_clips(videos: str | None, masks: str | None, output: str) -> list[Clip]:
    """`videos` and `masks` are as INPUT and --mask. Nothing is sought in the folder `output`."""
    skipped = {Path(output).resolve()}
    if videos is None:
        if masks is None or masks == NO_MASK:
            raise VopError("there is nothing to read; name a tree of clips, or of masks with --mask, or both")
        clips = [Clip(name, None, path) for name, path in _clips_in(_existing(masks), skipped)]
    elif masks is None or masks == NO_MASK:
        clips = _with_own_masks(_existing(videos), skipped)
        clips = clips if masks is None else [Clip(clip.name, clip.video, NO_MASK) for clip in clips]
    else:
        clips = _paired(_existing(videos), _existing(masks), skipped)
    if not clips:
        raise VopError(f"{videos or masks} holds no clips; name a folder of videos, or of folders of frames")
    return clips


def find_streams(tree: str) -> list[Clip]:
    root = _existing(tree)
    if not root.is_dir():
        raise VopError(f"{tree} is one file; name a folder of streams, or leave out --recursive")
    paths = (path for _, entries in _walk(root, set()) for path in entries if not path.is_dir())
    streams = [
        Clip(_name(path, root), path, None) for path in paths if path.suffix.lower() in STREAM_SUFFIXES
    ]
    if not streams:
        raise VopError(f"{tree} holds no .vop or .m4v files; name the folder that encode --recursive wrote")
    return streams


def without_namesakes(clips: list[Clip]) -> list[Clip]:
    """Clips that share a name would share an output, so none of them may run."""
    counts = Counter(clip.name for clip in clips)
    problem = "{} clips have this name; rename them, or run them apart"
    marked = (c if counts[c.name] == 1 else c._replace(problem=problem.format(counts[c.name])) for c in clips)
    return list({clip.name: clip for clip in marked}.values())
