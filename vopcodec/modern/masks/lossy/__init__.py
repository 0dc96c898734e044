"""Moving outlines, within a tolerance, to where they are cheap. Only the encoder knows of it."""

from vopcodec.modern.masks.lossy.group import LayerSimplifier, MaskSimplifier, guide_for

__all__ = ["LayerSimplifier", "MaskSimplifier", "guide_for"]
