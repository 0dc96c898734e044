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
    TEN_BITS = 1 << 12
    WARPS = 1 << 13
    VECTOR_STEPS = 1 << 14
    CHROMA_FROM_LUMA = 1 << 15
    NETWORK_FILTER = 1 << 16


# These earn nothing beside the newer tools. Older files use them.
_RETIRED = ModernTool.OVERLAP | ModernTool.SHAPE_WEIGHTS
_ONLY_IN_SLOW = ModernTool.NETWORK_FILTER
_NOT_IN_FAST = (
    ModernTool.HALF_BLOCKS
    | ModernTool.OPTICAL_FLOW
    | ModernTool.WIENER_FILTER
    | ModernTool.WARPS
    | ModernTool.CHROMA_FROM_LUMA
)


def preset_tools(preset: str) -> ModernTool:
    """The tools that a preset switches on."""
    left_out = {"fast": _NOT_IN_FAST | _ONLY_IN_SLOW, "medium": _ONLY_IN_SLOW, "slow": ModernTool(0)}[preset]
    return ~(_RETIRED | left_out)
