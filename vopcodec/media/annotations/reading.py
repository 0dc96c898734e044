"""Tell which format a file or folder has, and read one clip from it."""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError, notify
from vopcodec.media.annotations import cvat, frame_lists, labelme, mots, object_folders, sa_1b, sa_v
from vopcodec.media.annotations.coco import CocoFile
from vopcodec.media.annotations.fields import located, stem_of
from vopcodec.media.annotations.model import FORM, Annotations, Record
from vopcodec.media.annotations.splits import Split
from vopcodec.media.annotations.youtube_vis import VisFile
from vopcodec.media.folders import files_in
from vopcodec.media.naming import listing
from vopcodec.media.pictures import PICTURE_SUFFIXES
from vopcodec.media.track import explaining_read_errors

SUFFIXES = (".json", ".txt", ".xml")
_MASK_KEYS = re.compile(r'"(counts|segmentations?|masklet)"\s*:|"shapes"\s*:\s*\[')
_HEAD_BYTES = 4096
_last_split: dict[tuple[Path, int, int], Split] = {}  # a worker reads one split's clips one after another


def _text(path: Path, length: int = -1) -> str:
    with explaining_read_errors(path), path.open("rb") as file:
        data = file.read(length)
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    return data.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "replace")


def is_annotation_file(path: Path) -> bool:
    """Data sets also hold notes, lists of names and other files with these extensions."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".json":
            return any(_MASK_KEYS.search(_text(path, length)) for length in (_HEAD_BYTES, -1))
        head = _text(path, _HEAD_BYTES) if suffix in SUFFIXES else ""
    except VopError:
        return True  # so that it fails with its cause
    return "<annotations" in head if suffix == ".xml" else bool(mots.LINE.match(head))


def clip_name(path: Path) -> str:
    """The name of the video that a file annotates."""
    return re.sub("_(auto|manual)$", "", path.stem)


def _parse(path: Path) -> Any:
    try:
        return json.loads(_text(path))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise VopError(f"it is not JSON from {place} on, or is cut short; export it again") from None
    except (ValueError, RecursionError):
        raise VopError("it has too long a number, or too deep a nesting; export it again") from None


def _entries(document: Any) -> list[Record]:
    entries = document.get("annotations") if isinstance(document, dict) else document
    return [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []


def _load(path: Path) -> Any:
    """A Split, or the document of any other JSON file."""
    with explaining_read_errors(path):
        status = path.stat()
    key = path.resolve(), status.st_mtime_ns, status.st_size
    if split := _last_split.get(key):
        return split
    _last_split.clear()
    document = _parse(path)
    if any("segmentations" in entry for entry in _entries(document)):
        split = VisFile(document)
    elif any("image_id" in entry for entry in _entries(document)) and not _has_one_image(document):
        split = CocoFile(document)
    if split and len(split.names) > 1:
        _last_split[key] = split
    return split or document


def _has_one_image(document: Any) -> bool:
    return (
        isinstance(document, dict) and isinstance(document.get("image"), dict) and "annotations" in document
    )


def _is_one_picture(document: Any) -> bool:
    entries = _entries(document)
    if entries and all("crop_box" in entry for entry in entries):
        return True
    if not isinstance(document, dict) or not entries:
        return _has_one_image(document)
    images = document.get("images")
    return len(images) == 1 if isinstance(images, list) else any(key.startswith("image") for key in document)


def _is_labelme(document: Any) -> bool:
    return isinstance(document, dict) and "shapes" in document and "imagePath" in document


def videos_in(path: Path) -> list[str]:
    """The names of the clips in a file that has several."""
    if path.suffix.lower() != ".json":
        return []
    with located(path):
        split = _load(path)
    return split.names if isinstance(split, Split) and len(split.names) > 1 else []


def _read_json(path: Path, document: Any, size: tuple[int, int] | None) -> Annotations:
    if isinstance(document, dict) and "masklet" in document:
        return sa_v.read(document, size)
    if _is_labelme(document):
        return labelme.read([(path, document)], path, size)
    return (sa_1b if _is_one_picture(document) else frame_lists).read(document, size)


def _labelme_files(folder: Path) -> Iterator[tuple[Path, Record]]:
    strays = []
    for path in files_in(folder, [".json"]):
        with located(path.name):
            document = _parse(path)
        if _is_labelme(document):
            yield path, document
        else:
            strays.append(path.name)
    if strays:
        notify(f"{folder}: left out {listing(strays)}, not saved by LabelMe")


def is_labelme_folder(folder: Path) -> bool:
    """Any pictures in it must be those that were labelled. Others would be masks that were made from them."""
    first = next(filter(is_annotation_file, files_in(folder, [".json"])), None)
    try:
        document: Any = first and _parse(first)
    except VopError:
        return False
    if not _is_labelme(document):
        return False
    labelled = str(document["imagePath"]).replace("\\", "/")
    is_beside = "/" not in labelled.removeprefix("./") and (folder / labelled).is_file()
    pictures = {path.stem for path in files_in(folder, PICTURE_SUFFIXES)}
    return is_beside or stem_of(labelled) not in pictures


def _read_folder(folder: Path, size: tuple[int, int] | None) -> Annotations | None:
    if is_labelme_folder(folder):
        return labelme.read(_labelme_files(folder), folder, size)
    objects = [] if files_in(folder, (*PICTURE_SUFFIXES, ".npy")) else object_folders.object_folders(folder)
    return object_folders.read(objects) if objects else None


def _check_masks(clip: Annotations, path: Path, may_be_empty: bool) -> None:
    marks = [mark for frame in clip.frames for mark in frame.marks.values()]
    bare = sum("nothing" in mark.facts.get(FORM, ()) for mark in marks) if "series" not in clip.layout else 0
    if not clip.frames or (bare == len(marks) and not may_be_empty):
        raise VopError(
            "it has no masks; export polygons or run lengths, since boxes and points are not drawn"
        )
    if bare:
        notify(
            f"{bare} annotations in {path} have no mask, such as boxes; they are kept as facts with no pixels"
        )
    if clip.layout.get("ids", {}).get("raised"):
        notify(f"the ids in {path} start at 0, which is the background here, so each is raised by 1")


def read_annotations(path: Path, video: str | None, size: tuple[int, int] | None) -> Annotations | None:
    """None for a folder in no known form. `size` is for polygons whose file gives none."""
    suffix, document = path.suffix.lower(), None
    with located(path):
        if path.is_dir():
            clip = _read_folder(path, size)
        elif suffix == ".json":
            document = _load(path)
            clip = (
                document.read(video, size)
                if isinstance(document, Split)
                else _read_json(path, document, size)
            )
        else:
            clip = mots.read(_text(path)) if suffix == ".txt" else cvat.read(path, size)
        if clip is not None:
            _check_masks(clip, path, may_be_empty=video is not None or _is_labelme(document))
    if clip is not None and video is not None and not isinstance(document, Split):
        notify(f"--video has no effect, since {path} holds one clip")
    return clip
