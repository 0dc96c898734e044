"""Coding of masks, label maps and overlapping layers, as docs/modern-masks.md specifies it."""

from vopcodec.modern.masks.coder import prior_of
from vopcodec.modern.masks.group import MaskEncoder, decode_masks
from vopcodec.modern.masks.layers import LayerEncoder, decode_layers
from vopcodec.modern.masks.prior import prior_for

__all__ = ["LayerEncoder", "MaskEncoder", "decode_layers", "decode_masks", "prior_for", "prior_of"]
