"""A motion is one integer that packs a reference's number and a vector in quarter samples."""

from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import clip

NO_MOTION = -1  # its reference is -1 too
MAX_REFERENCES = 4
MAX_VECTOR = 1 << 17
_FIELD_BITS = 20
_FIELD_ZERO = 1 << (_FIELD_BITS - 1)
_FIELD = (1 << _FIELD_BITS) - 1


def packed(reference: int, x: int, y: int) -> int:
    """`pack` for Python, of a vector that is in range."""
    return (reference << (2 * _FIELD_BITS)) | ((y + _FIELD_ZERO) << _FIELD_BITS) | (x + _FIELD_ZERO)


_pack = inlined(packed)


@inlined
def pack(reference: int, x: int, y: int) -> int:
    return _pack(reference, clip(x, -MAX_VECTOR, MAX_VECTOR), clip(y, -MAX_VECTOR, MAX_VECTOR))


@inlined
def reference_of(motion: int) -> int:
    return motion >> (2 * _FIELD_BITS)


@inlined
def vector_of(motion: int) -> tuple[int, int]:
    return (motion & _FIELD) - _FIELD_ZERO, ((motion >> _FIELD_BITS) & _FIELD) - _FIELD_ZERO


@inlined
def moved(motion: int, across: int, down: int) -> int:
    x, y = vector_of(motion)
    return pack(reference_of(motion), x + across, y + down)
