"""Find the clips of a data set, and pair them with their masks."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence, Set
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from vopcodec.base.errors import VopError, notify
from vopcodec.jobs.tree_walk import Found, Tree, entries_of, is_clip_file, name_in, walk
from vopcodec.media import ReadOptions, annotations
from vopcodec.media.array_files import ARRAY_SUFFIXES
from vopcodec.media.folders import files_in
from vopcodec.media.naming import listing
from vopcodec.media.opening import STREAM_SUFFIX
from vopcodec.media.pictures import PICTURE_SUFFIXES
from vopcodec.media.source import NO_MASK

STREAM_SUFFIXES = (STREAM_SUFFIX, ".m4v")
# In lower case, and in order of preference.
_FRAME_FOLDERS = ("jpegimages", "jpegimages_24fps", "sequences", "frames", "images", "input")
_MASK_FOLDERS = ("masks", "annotations", "annotations_6fps", "shapes", "labels", "groundtruth", "instances")


class Clip(NamedTuple):
    name: str  # its place in the tree, with / and no extension
    video: Path | None
    masks: Path | str | None  # as --mask takes them
    problem: str | None = None
    part: str | None = None  # which video, if `masks` describes many

    def options(self, options: ReadOptions) -> ReadOptions:
        if self.part is not None and options.video is not None:
            raise VopError(
                f"--video picks one clip of {self.masks}, and a tree takes all; give one of the two"
            )
        return options if self.part is None else replace(options, video=self.part)


def _is_annotation(path: Path) -> bool:
    return path.suffix.lower() in annotations.SUFFIXES and not path.is_dir()


class _MaskIndex:
    """Sets of masks by the name of the clip that they belong to."""

    def __init__(self, root: Path, found: Iterable[Found]) -> None:
        self._root = root
        self._named: dict[str, list[Found]] = defaultdict(list)
        self._parts: dict[str, list[Found]] = defaultdict(list)
        for each in found:
            name = each.name
            if each.part is None and _is_annotation(each.path):
                name = str(PurePosixPath(name).with_name(annotations.clip_name(each.path)))
            (self._named if each.part is None else self._parts)[name].append(each)

    def of(self, clip: Found) -> list[Found]:
        """A split names its videos from a folder of its own, which may lie above or below the tree's root."""
        steps = clip.path.parent.parts + PurePosixPath(clip.name).parts[-1:] if self._parts else ()
        endings = ("/".join(steps[start:]) for start in range(len(steps)))
        own = self._named.get(clip.name) or next(filter(None, map(self._parts.get, endings)), [])
        return [each for each in own if each.path != clip.path] or own

    def at_the_place_of(self, clip: Found) -> list[Found]:
        """What did not look like a set of masks by itself, such as one picture."""
        place = self._root / clip.name
        paths = [
            place,
            *(place.with_name(place.name + suffix) for suffix in (".npy", ".png", ".tif", ".vop")),
        ]
        return [Found(clip.name, path) for path in paths if path != clip.path and path.exists()]


def _with(clip: Found, own: list[Found], masks: Path) -> list[Clip]:
    if len(own) == 1 or (own and len({each.name for each in own}) == len(own)):
        # SA-V has two annotation files for a video, and each makes a stream.
        names = [clip.name if each.part else each.name for each in own]
        return [
            Clip(name, clip.path, each.path, None, each.part) for name, each in zip(names, own, strict=True)
        ]
    problem = f"{masks} holds {len(own) or 'no'} sets of masks named {clip.name}; it needs exactly one"
    return [Clip(clip.name, clip.path, None, problem)]


def _stills(videos: Tree, index: _MaskIndex) -> dict[Path, list[Found]]:
    """The pictures that have annotations of their own, as in SA-1B and COCO, by their folder."""
    bare = (each.path for each in videos.found if all(own.path == each.path for own in index.of(each)))
    folders = [path for path in bare if path.is_dir()]
    pictures = [*videos.loose, *(path for folder in folders for path in files_in(folder, PICTURE_SUFFIXES))]
    stills = defaultdict(list)
    for path in pictures:
        stills[path.parent].append(Found(name_in(path, videos.root), path))
    return {
        folder: found
        for folder, found in stills.items()
        if any(_is_annotation(each.path) for still in found for each in index.of(still))
        and not annotations.is_labelme_folder(folder)
    }


def _paired(videos: Path, masks: Path, skipped: Set[Path]) -> list[Clip]:
    ours = Tree(videos, skipped | {masks.resolve()}, as_masks=False)
    theirs = Tree(masks, skipped | {videos.resolve()}, as_masks=True)
    is_one_set = [each.path for each in theirs.found] == [masks]
    if len(ours.found) == 1 and is_one_set and (ours.found[0].path == videos or not masks.is_dir()):
        return [Clip(ours.found[0].name, ours.found[0].path, masks)]
    index = _MaskIndex(masks, theirs.found)
    stills = _stills(ours, index)
    clips = [each for each in ours.found if each.path not in stills] + [s for f in stills.values() for s in f]
    paired = [pair for c in clips for pair in _with(c, index.of(c) or index.at_the_place_of(c), masks)]
    used = {path for clip in paired for path in (clip.video, clip.masks) if isinstance(path, Path)}
    parts = {clip.part for clip in paired}
    unused = [
        each.name
        for each in theirs.found
        if (each.part not in parts if each.part else used.isdisjoint([each.path, *each.path.parents]))
    ]
    ours.tell_of_the_rest(used)
    if masks != videos:
        theirs.tell_of_the_rest(used)
    if unused and masks != videos:
        notify(f"{masks} also holds {listing(unused)}, for which {videos} has no clip")
    return paired


def _named(entries: list[Path], names: Sequence[str]) -> Path | None:
    """A list of class names may well be called labels.txt."""
    found = (path for name in names for path in entries if path.stem.lower() == name)
    readable = (*PICTURE_SUFFIXES, *ARRAY_SUFFIXES, STREAM_SUFFIX)
    for path in found:
        is_media = path.is_dir() or is_clip_file(path) or path.suffix.lower() in readable
        if is_media or annotations.is_annotation_file(path):
            return path
    return None


def _clip_folder(entries: list[Path]) -> tuple[Path, Path] | None:
    """The video and the masks, if a folder holds one of each: clips, or whole trees."""
    masks = _named(entries, _MASK_FOLDERS) or next((p for p in entries if p.suffix.lower() == ".seg"), None)
    files = [path for path in entries if is_clip_file(path) and path != masks]
    video = files[0] if len(files) == 1 else _named(entries, _FRAME_FOLDERS)
    return None if masks is None or video is None else (video, masks)


def _with_annotations_beside(tree: Tree) -> list[Clip]:
    root = tree.root
    index = _MaskIndex(root, (Found(name_in(path, root), path) for path in tree.annotation_files))
    labelled = {
        folder
        for folder in {p.parent for p in tree.annotation_files}
        if annotations.is_labelme_folder(folder)
    }
    stills = _stills(tree, index) if tree.annotation_files else {}
    clips = []
    for each in [*(f for f in tree.found if f.path not in stills), *(s for f in stills.values() for s in f)]:
        own = [each] if each.path in labelled else index.of(each)
        clips += _with(each, own, root) if own else [Clip(each.name, each.path, None)]
    if any(clip.masks for clip in clips):
        notify(f"clips in {root} take their masks from the annotations beside them; --mask none takes none")
    tree.tell_of_the_rest({clip.video for clip in clips if clip.video})
    return clips


def _with_own_masks(root: Path, skipped: Set[Path], wants_masks: bool) -> list[Clip]:
    """Clip folders and data sets bring their masks; any other clip comes without."""
    clips, taken = [], set()
    for folder, entries in walk(root, skipped) if root.is_dir() else ():
        if pair := _clip_folder(entries):
            prefix = "" if folder == root else f"{name_in(folder, root)}/"
            clips += [
                clip._replace(name=name_in(folder, root) if clip.video == pair[0] else prefix + clip.name)
                for clip in _paired(*pair, skipped)
            ]
            taken.add(folder.resolve())
            entries.clear()
    if root.resolve() not in taken:
        tree = Tree(root, skipped | taken, as_masks=False)
        tree.annotation_files = tree.annotation_files if wants_masks else []
        clips += _with_annotations_beside(tree)
    return clips if wants_masks else [Clip(clip.name, clip.video, NO_MASK) for clip in clips]


def _existing(path: str) -> Path:
    if not Path(path).exists():
        raise VopError(f"{path} does not exist; check the path")
    return Path(path).absolute()


def _masks_beside(videos: str) -> Path | None:
    """Annotations for JPEGImages, shapes for sequences."""
    folder = Path(videos).resolve()
    pair = _clip_folder(entries_of(folder.parent)) if folder.name.lower() in _FRAME_FOLDERS else None
    return pair[1] if pair and pair[0] == folder else None


def find_clips(videos: str | None, masks: str | None, output: str) -> list[Clip]:
    """`videos` and `masks` are as INPUT and --mask. Nothing is sought in the folder `output`."""
    skipped = {Path(output).resolve()}
    if videos is None:
        if masks is None or masks == NO_MASK:
            raise VopError("there is nothing to read; name a tree of clips, or of masks with --mask, or both")
        tree = Tree(_existing(masks), skipped, as_masks=True)
        tree.tell_of_the_rest()
        clips = [Clip(each.name, None, each.path, None, each.part) for each in tree.found]
    elif masks is None or masks == NO_MASK:
        clips = _with_own_masks(_existing(videos), skipped, wants_masks=masks is None)
    else:
        clips = _paired(_existing(videos), _existing(masks), skipped)
    if not clips:
        raise VopError(f"{videos or masks} holds no clips; name a folder of videos, or of folders of frames")
    return clips


def clips_named(folders: Sequence[str], mask: str | None, output: str) -> list[Clip]:
    """For a study: from one tree, or any number of clip folders."""
    if len(folders) > 1 and mask not in (None, NO_MASK):
        raise VopError("--mask goes with one tree; name only one, or give clip folders that hold their masks")
    clips = []
    for folder in folders:
        masks = mask
        if masks is None and (beside := _masks_beside(folder)):
            masks = str(beside)
            notify(f"the masks of {folder} are taken from {masks}; --mask names others")
        clips += find_clips(folder, masks, output)
    return without_namesakes(clips)


def find_streams(tree: str) -> list[Clip]:
    root = _existing(tree)
    if not root.is_dir():
        raise VopError(f"{tree} is one file; name a folder of streams, or leave out --recursive")
    paths = (path for _, entries in walk(root, set()) for path in entries if not path.is_dir())
    streams = [
        Clip(name_in(path, root), path, None) for path in paths if path.suffix.lower() in STREAM_SUFFIXES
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
