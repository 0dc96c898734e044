"""Masks from plain video."""

from vopcodec.segmentation.methods import segment, segment_source
from vopcodec.segmentation.options import SegmentOptions

__all__ = ["SegmentOptions", "segment", "segment_source"]
