"""Lossless coding of masks and label maps, as docs/modern-masks.md specifies it."""

from vopcodec.modern.masks.group import MaskEncoder, decode_masks

__all__ = ["MaskEncoder", "decode_masks"]
