"""The switches of the modern profile's texture coder. A stream's header stores them as one integer."""

import enum


class ModernTool(enum.IntFlag):
    """docs/modern.md says what each tool does and earns."""

    B_VOPS = 1 << 0
    HALF_BLOCKS = 1 << 1
    TRELLIS_QUANTIZER = 1 << 2
    SINE_TRANSFORMS = 1 << 3
    OVERLAP = 1 << 4
    OPTICAL_FLOW = 1 << 5
    TEMPORAL_MERGE = 1 << 6
    DEBLOCKING = 1 << 7
    WIENER_FILTER = 1 << 8
    ADAPTIVE_QUANTIZER = 1 << 9
    TEMPORAL_FILTER = 1 << 10
    SHAPE_WEIGHTS = 1 << 11


def preset_tools(preset: str) -> ModernTool:
    """The tools that a preset switches on."""
    everything = ~ModernTool(0)
    if preset == "fast":
        return everything & ~(ModernTool.HALF_BLOCKS | ModernTool.SINE_TRANSFORMS)
    return everything
