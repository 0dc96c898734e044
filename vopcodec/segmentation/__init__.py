"""Masks from plain video."""

from vopcodec.segmentation.methods import segment, segment_source

__all__ = ["segment", "segment_source"]
