"""Choose the reader for a path."""

import os
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError, notify
from vopcodec.media import annotations
from vopcodec.media.array_files import ARRAY_SUFFIXES, ArrayTrack
from vopcodec.media.byte_input import STANDARD_STREAM, ByteInput
from vopcodec.media.folders import files_in, frame_files
from vopcodec.media.naming import listing
from vopcodec.media.options import ReadOptions
from vopcodec.media.pictures import PICTURE_SUFFIXES, FolderTrack, PictureTrack, picture_count
from vopcodec.media.raw import RAW_SUFFIXES, RawTrack
from vopcodec.media.track import Track, explaining_read_errors
from vopcodec.media.y4m import MAGIC, Y4mTrack

STREAM_SUFFIX = ".vop"


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise VopError(f"{path!r:.60} is not a path; name a file or a folder")
    return Path(path)


def stream_parts(location: Any) -> tuple[Any, Any] | None:
    """For a .vop file, that path as the clip and as the masks, each if it has them."""
    path = None if location is None else as_path(location)
    if path is None or path.suffix.lower() != STREAM_SUFFIX or not path.is_file():
        return None
    from vopcodec.media.stream_track import StreamTrack  # the codec is slow to load

    track = StreamTrack(path, as_masks=False)
    return location if track.has_pictures else None, location if track.stated_masks else None


def open_track(location: Any, options: ReadOptions | None = None, as_masks: bool = False) -> Track:
    """Of the options, `size` and `pix_fmt` describe raw frames; other formats describe themselves."""
    options = options or ReadOptions()
    path = as_path(location)
    with explaining_read_errors(path):
        if str(path) != STANDARD_STREAM and not path.exists():
            hint = (
                "download it first: only local files are read" if "://" in str(location) else "check the path"
            )
            raise VopError(f"{location} does not exist; {hint}")
        track = _open_annotations(path, options, as_masks)
        track = track or (_open_folder if path.is_dir() else _open_file)(path, options, as_masks)
    if track.count == 0:
        track.close()
        raise VopError(track.damage or f"{track.label} holds no frames; check how it was made")
    if not (track.has_pictures or as_masks):
        raise VopError(f"{track.label} holds masks and no pictures; give it with --mask, or to read_masks")
    return track


def _open_annotations(path: Path, options: ReadOptions, as_masks: bool) -> Track | None:
    is_described = path.suffix.lower() in annotations.SUFFIXES and path.is_file()
    if is_described and not as_masks:
        raise VopError(f"{path} is no clip; if it holds annotations, give it with --mask, or to read_masks")
    if not as_masks:
        return None
    track = (
        annotations.open_annotations(path, options.video, options.size)
        if is_described or path.is_dir()
        else None
    )
    if track is None and options.video is not None:
        notify(f"--video picks a clip from an annotation file, and has no effect on {path}")
    return track


def video_named_like(clip: Any, masks: Any) -> str | None:
    """The video that has the clip's name, if the masks are a file of many."""
    clip_path, path = as_path(clip), as_path(masks)
    names = annotations.videos_in(path) if path.is_file() else []
    own = clip_path.resolve().name if clip_path.is_dir() else clip_path.stem
    matches = [name for name in names if name.rpartition("/")[2] == own]
    return matches[0] if len(matches) == 1 else None


def _open_folder(folder: Path, options: ReadOptions, as_masks: bool) -> Track:
    pictures, arrays = files_in(folder, PICTURE_SUFFIXES), files_in(folder, [".npy"])
    if pictures and len(arrays) >= len(pictures):
        others = arrays if len(arrays) == len(pictures) else pictures
        notify(f"{folder} holds both pictures and arrays; left out {listing([path.name for path in others])}")
    if len(arrays) > len(pictures):
        return ArrayTrack(folder, frame_files(folder, [".npy"]), as_masks)
    if files := frame_files(folder, PICTURE_SUFFIXES):
        is_clip = len(files) == 1 and picture_count(files[0]) > 1
        return PictureTrack(files[0], as_masks) if is_clip else FolderTrack(folder, files, as_masks)
    inside = sorted(path.name for path in folder.iterdir() if path.name[0] != ".")
    if not inside:
        raise VopError(f"{folder} holds no pictures; it is empty")
    raise VopError(
        f"{folder} holds no pictures of a kind that can be read, such as PNG, JPEG or TIFF; "
        f"name the clip or folder in it that you mean ({listing(inside)})"
    )


def _open_file(path: Path, options: ReadOptions, as_masks: bool) -> Track:
    source, suffix, size, pix_fmt = ByteInput(path), path.suffix.lower(), options.size, options.pix_fmt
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
        return PictureTrack(path, as_masks)
    if suffix in ARRAY_SUFFIXES:
        return ArrayTrack(path, None, as_masks)
    if suffix == STREAM_SUFFIX:
        from vopcodec.media.stream_track import StreamTrack  # the codec is slow to load

        return StreamTrack(path, as_masks)
    if size and pix_fmt:
        return RawTrack(source, size, pix_fmt)
    from vopcodec.media.containers import ContainerTrack  # PyAV is slow to load

    return ContainerTrack(path, options.keep_format and not as_masks)
