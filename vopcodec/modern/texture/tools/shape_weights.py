"""Where one of a pair of predictions reads the object and the other only its padding, trust the one more."""

from typing import NamedTuple

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.modern.texture.geometry import LANES, Area, Patch, Plane, put_row, row_at
from vopcodec.modern.texture.tools.interpolation import PHASES, locate


class MaskWindow(NamedTuple):
    mask: Array
    start: int
    stride: int


@inlined
def moved_mask(source: Plane, area: Area, motion: int) -> MaskWindow:
    """The source's mask where a motion takes an area of the frame, to the nearest sample."""
    start, phase_x, phase_y = locate(source, area, motion)
    return MaskWindow(
        source.mask, start + 2 * phase_x // PHASES + 2 * phase_y // PHASES * source.stride, source.stride
    )


@helper
def prefer_object(first: Patch, second: Patch, masks: tuple[MaskWindow, MaskWindow], area: Area) -> None:
    """Move each padded sample three quarters of the way to its partner on the object."""
    for x in range(0, area.width, LANES):
        for y in range(area.height):
            on_first = v.load(masks[0].mask, masks[0].start + y * masks[0].stride + x, LANES)
            on_second = v.load(masks[1].mask, masks[1].start + y * masks[1].stride + x, LANES)
            if v.bitmask(on_first != on_second):
                one, other = row_at(first, x, y), row_at(second, x, y)
                pull = ((one - other) * 3 + 2) >> 2
                put_row(first, x, y, v.where(on_second > on_first, one - pull, one))
                put_row(second, x, y, v.where(on_first > on_second, other + pull, other))
