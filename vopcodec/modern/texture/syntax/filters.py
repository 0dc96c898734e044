"""The syntax of the loop filters, which follows a VOP's blocks. Taps last from one VOP to the next."""

from vopcodec.compiler.decorators import entry
from vopcodec.compiler.integers import clip
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.syntax import contexts as c
from vopcodec.modern.texture.syntax.model import HEADER_BITS, Coder, charge, code_signed, code_unary
from vopcodec.modern.texture.tools.wiener import EVERYWHERE, FILTER_TAPS, INNER, MAX_TAP, OUTLINE, Taps

OFF, KEPT, CHANGED = range(3)
_KINDS = tuple((INNER, OUTLINE, EVERYWHERE).index(region) for region in range(3))


class Filter(Struct):
    plane: int
    region: int
    use: int
    taps: Taps = inline(Taps)
    wanted: Taps = inline(Taps)  # what a writer changes them to


def new_filters(plane_count: int) -> list[Filter]:
    """Luma has a filter of its own for the outline."""
    others = [(plane, EVERYWHERE) for plane in range(1, plane_count)]
    return [Filter(plane=plane, region=region) for plane, region in [(0, INNER), (0, OUTLINE), *others]]


@entry
def code_filter(coder: Coder, layer: int, slot: Filter) -> None:
    rows = (c.FILTER_KIND + _KINDS[slot.region], c.FILTER_LAYER + layer)
    slot.use = code_unary(coder, rows, CHANGED, slot.use)
    if slot.use == CHANGED:
        taps = slot.taps.values
        for tap in range(FILTER_TAPS):
            rows = (c.FILTER_TAP + tap, c.FILTER_TAP_SHARED)
            change = code_signed(coder, rows, slot.wanted.values[tap] - taps[tap])
            taps[tap] = clip(taps[tap] + change, -MAX_TAP, MAX_TAP)
    charge(coder, HEADER_BITS)
