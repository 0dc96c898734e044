"""Data sets' annotation files, in and out: masks as overlapping layers, with ids and facts."""

from vopcodec.media.annotations.object_folders import is_object_folder
from vopcodec.media.annotations.reading import (
    SUFFIXES,
    clip_name,
    is_annotation_file,
    is_labelme_folder,
    videos_in,
)
from vopcodec.media.annotations.track import open_annotations

__all__ = [
    "SUFFIXES",
    "clip_name",
    "is_annotation_file",
    "is_labelme_folder",
    "is_object_folder",
    "open_annotations",
    "videos_in",
]
