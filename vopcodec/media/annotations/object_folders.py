"""A numbered folder of binary pictures for each object, as in SA-V's validation and test sets."""

from pathlib import Path

import numpy as np

from vopcodec.base.errors import VopError
from vopcodec.base.layers import tight_shape
from vopcodec.media.annotations import fields, runs
from vopcodec.media.annotations.ids import identify
from vopcodec.media.annotations.model import AnnotatedFrame, Annotations, Mark
from vopcodec.media.folders import files_in, frame_files
from vopcodec.media.naming import Numbering, natural_key
from vopcodec.media.pictures import FolderTrack
from vopcodec.media.track import Stored

FOLDER = "folder"  # among an object's facts
_SUFFIXES = (".png",)


def object_folders(folder: Path) -> list[Path]:
    """Nothing unless every folder of pictures in it is named by a number."""
    inside = (path for path in folder.iterdir() if path.is_dir() and path.name[0] not in "._")
    filled = [path for path in inside if files_in(path, _SUFFIXES)]
    are_numbered = all(path.name.isascii() and path.name.isdigit() for path in filled)
    return sorted(filled, key=lambda path: int(path.name)) if are_numbered else []


def is_object_folder(folder: Path) -> bool:
    """For a walk through a tree, where numbered folders may as well be clips: only SA-V's own signs count."""
    try:
        first = min((path for path in folder.iterdir() if path.name[0] not in "._"), default=None)
        if first is None or len(first.name) != 3 or not (objects := object_folders(folder)):
            return False
        step = Numbering([path.stem for path in files_in(objects[0], _SUFFIXES)]).step
    except OSError:
        return False
    return folder.resolve().parent.name.lower().endswith("_6fps") or (step == 4 and first.name == "000")


def _edges(stored: Stored, size: runs.Size) -> runs.Edges:
    values = np.asarray(stored.samples)
    values = values.max(axis=-1) if values.ndim == 3 else values
    if stored.alpha is not None and not stored.alpha.all():
        values = stored.alpha
    if np.count_nonzero(values) != np.count_nonzero(values == max(values.max(), 1)):
        raise VopError(
            "it has several values, so its folder is no single object; if each folder is a clip, "
            "name one, or add --recursive"
        )
    return runs.edges_of_shape(tight_shape(values), size)


def read(folders: list[Path]) -> Annotations:
    """An object is absent from a frame for which it has no picture."""
    (ids,), rule = identify([[{"id": folder.name} for folder in folders]], (), ("id",))
    tracks = [FolderTrack(folder, frame_files(folder, _SUFFIXES)) for folder in folders]
    size = runs.Size(tracks[0].width, tracks[0].height)
    frames: dict[str, AnnotatedFrame] = {}
    for id, folder, track in zip(ids, folders, tracks, strict=True):
        names = track.names or []
        for name, stored in zip(names, track.read(range(len(names))), strict=True):
            with fields.located(f"frame {name}, object {folder.name}"):
                fields.check_same_size(runs.Size(*stored.size), size)
                frames.setdefault(name, AnnotatedFrame(name, {})).marks[id] = Mark(_edges(stored, size), {})
    objects = {id: {FOLDER: folder.name} for id, folder in zip(ids, folders, strict=True)}
    return Annotations(
        size, [frames[name] for name in sorted(frames, key=natural_key)], objects, {}, {"ids": rule}
    )
