"""Choose the reader for a path."""

import os
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.media.array_files import ArrayTrack
from vopcodec.media.byte_input import STANDARD_STREAM, ByteInput
from vopcodec.media.coco import CocoTrack
from vopcodec.media.naming import listing
from vopcodec.media.pictures import PICTURE_SUFFIXES, FolderTrack, PictureTrack, frame_files
from vopcodec.media.raw import RAW_SUFFIXES, RawTrack
from vopcodec.media.track import Track, explaining_read_errors
from vopcodec.media.y4m import MAGIC, Y4mTrack

Size = tuple[int, int]


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise VopError(f"{path!r:.60} is not a path; name a file or a folder")
    return Path(path)


def open_track(location: Any, size: Size | None = None, pix_fmt: str | None = None) -> Track:
    """`size` and `pix_fmt` describe raw frames; other formats describe themselves."""
    path = as_path(location)
    with explaining_read_errors(path):
        if str(path) != STANDARD_STREAM and not path.exists():
            hint = (
                "download it first: only local files are read" if "://" in str(location) else "check the path"
            )
            raise VopError(f"{location} does not exist; {hint}")
        track = _open_folder(path) if path.is_dir() else _open_file(ByteInput(path), size, pix_fmt)
    if track.count == 0:
        track.close()
        raise VopError(track.damage or f"{track.label} holds no frames; check how it was made")
    return track


def _open_folder(folder: Path) -> Track:
    if files := frame_files(folder, PICTURE_SUFFIXES):
        return FolderTrack(folder, files)
    if files := frame_files(folder, [".npy"]):
        return ArrayTrack(folder, files)
    inside = sorted(path.name for path in folder.iterdir() if path.name[0] != ".")
    cure = f"name the clip or folder in it that you mean ({listing(inside)})" if inside else "it is empty"
    raise VopError(f"{folder} holds no pictures; {cure}")


def _open_file(source: ByteInput, size: Size | None, pix_fmt: str | None) -> Track:
    path, suffix = source.path, source.path.suffix.lower()
    is_pipe = source.length is None
    if source.length == 0:
        raise VopError(f"{path} is empty; check how it was made")
    if source.starts_with(MAGIC) or suffix == ".y4m":
        return Y4mTrack(source)
    if suffix in RAW_SUFFIXES or (is_pipe and size):
        return RawTrack(source, size, pix_fmt)
    if is_pipe:
        source.close()
        raise VopError(f"{source.label} gives no Y4M; use FFmpeg's -f yuv4mpegpipe, or --size for raw frames")
    if suffix in PICTURE_SUFFIXES:
        return PictureTrack(path)
    if suffix in (".npy", ".npz"):
        return ArrayTrack(path)
    if suffix == ".json":
        return CocoTrack(path)
    if suffix == ".vop":
        raise VopError(f"{path} is already coded; `vopcodec decode` turns it into a clip")
    if size and pix_fmt:
        return RawTrack(source, size, pix_fmt)
    from vopcodec.media.containers import ContainerTrack  # PyAV is slow to load

    return ContainerTrack(path)
