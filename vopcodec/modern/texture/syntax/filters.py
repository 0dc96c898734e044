"""The syntax of the loop filters, which follows a VOP's blocks."""

from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.modern.texture.coded_vop import CHANGED, CodedVop, is_chroma
from vopcodec.modern.texture.syntax import contexts as c
from vopcodec.modern.texture.syntax.model import HEADER_BITS, Coder, charge, code_signed, code_unary
from vopcodec.modern.texture.tools.wiener import FILTER_TAPS, MAX_TAP

MAX_STRENGTH = 7
_WIENER_FILTER, _NETWORK_FILTER = int(ModernTool.WIENER_FILTER), int(ModernTool.NETWORK_FILTER)


@inlined
def _code_wiener(coder: Coder, vop: CodedVop, slot: int) -> None:
    own, earlier = vop.filters.wiener[slot], vop.earlier_filters.wiener[slot].taps.values
    own.use = code_unary(coder, (c.FILTER_KIND + min(slot, 2), c.FILTER_LAYER + vop.layer), CHANGED, own.use)
    for tap in range(FILTER_TAPS):
        rows, change = (c.FILTER_TAP + tap, c.FILTER_TAP_SHARED), own.taps.values[tap] - earlier[tap]
        change = code_signed(coder, rows, change) if own.use == CHANGED else 0
        own.taps.values[tap] = clip(earlier[tap] + change, -MAX_TAP, MAX_TAP)


@helper
def code_filters(coder: Coder, vop: CodedVop) -> None:
    strengths = vop.filters.strengths
    for plane in range(1 + 2 * vop.has_chroma if vop.tools & _NETWORK_FILTER else 0):
        if plane == 0 or strengths[0]:
            rows = (c.STRENGTH + is_chroma(vop, plane), c.STRENGTH_LAYER + vop.layer)
            strengths[plane] = code_unary(coder, rows, MAX_STRENGTH, strengths[plane])
    for slot in range(vop.plane_count + 1 if vop.tools & _WIENER_FILTER else 0):
        _code_wiener(coder, vop, slot)
    charge(coder, HEADER_BITS)
