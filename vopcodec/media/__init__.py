"""Clips and masks in files: everything that is read before the codec, or written after it."""

from vopcodec.media.backdrop import Backdrop
from vopcodec.media.mask_output import open_mask_output
from vopcodec.media.options import ReadOptions, parse_frames, parse_size
from vopcodec.media.source import ClipSource, open_source
from vopcodec.media.video_output import open_video_output
from vopcodec.media.whole_clips import read_masks, read_video

__all__ = [
    "Backdrop",
    "ClipSource",
    "ReadOptions",
    "open_mask_output",
    "open_source",
    "open_video_output",
    "parse_frames",
    "parse_size",
    "read_masks",
    "read_video",
]
