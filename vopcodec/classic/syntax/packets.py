"""Video packets: the points within a VOP, each behind a resync marker, where prediction starts afresh."""

from vopcodec.classic.layer import VopHeader
from vopcodec.coding.bits import Bits, get, peek, skip, tell
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length

_INTRA_MARKER_BITS = 17


@inlined
def skip_marker(bits: Bits, header: VopHeader) -> bool:
    """Pass stuffing and a resync marker, if they come next."""
    stuffing = 8 - (tell(bits) & 7)
    marker = _INTRA_MARKER_BITS + (header.fcode - 1 if header.predicted and header.has_texture else 0)
    if peek(bits, stuffing + marker) != ((1 << (stuffing - 1)) - 1) << marker | 1:
        return False
    skip(bits, stuffing + marker)
    return True


@helper
def get_packet_qp(bits: Bits, header: VopHeader, time_bits: int, expected_index: int) -> int:
    """Read a rectangular VOP's packet header. Gives its quantiser, or 0 if it is damaged."""
    index = get(bits, max(1, bit_length(header.columns * header.rows - 1)))
    qp = get(bits, 5)
    if get(bits, 1):  # a copy of the VOP's header, for decoders that have lost it
        while get(bits, 1):
            pass
        skip(bits, 1 + time_bits + 1 + 2 + 3 + (3 if header.predicted else 0))
    return qp if index == expected_index else 0
