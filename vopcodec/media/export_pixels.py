"""A picture's samples as the formats for other players take them. All have 8 bits."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import NEUTRAL_CHROMA, chroma_mask, chroma_shape, halve_chroma, to_eight_bits
from vopcodec.base.video import Frame
from vopcodec.media.filling import filled


def blend(front: Array, back: Array | int, alpha: Array) -> Array:
    weight = alpha.astype(np.uint32)
    return ((front * weight + back * (255 - weight) + 127) // 255).astype(front.dtype)


def own_opacity(frame: Frame, alpha: Array | None) -> Array | None:
    """The mask's opacity, with that of an RGBA frame laid on it."""
    if frame.alpha is None:
        return alpha
    own = to_eight_bits(frame.alpha, frame.depth)
    return own if alpha is None else np.where(alpha > 0, own, np.uint8(0))


def rgba(frame: Frame, alpha: Array | None) -> Array:
    """(rows, columns, 4), black where it is clear."""
    rgb = to_eight_bits(frame.rgb(), frame.depth)
    alpha = np.full(frame.y.shape, 255, np.uint8) if alpha is None else alpha
    return np.dstack([rgb * (alpha > 0)[..., None], alpha])


def _yuv(frame: Frame) -> list[Array]:
    neutral = np.full(chroma_shape(*frame.y.shape), NEUTRAL_CHROMA, np.uint8)
    return [*frame.planes, neutral, neutral][:3]


def on_black(frame: Frame, alpha: Array | None) -> list[Array]:
    """Y, U and V in 4:2:0."""
    y, u, v = _yuv(frame)
    if alpha is None:
        return [y, u, v]
    chroma = (blend(plane, NEUTRAL_CHROMA, halve_chroma(alpha)) for plane in (u, v))
    return [blend(y, frame.colour.black, alpha), *chroma]


def with_alpha(frame: Frame, alpha: Array | None) -> list[Array]:
    """Y, U and V in 4:2:0, filled where they are clear, and alpha if there is any."""
    y, u, v = _yuv(frame)
    if alpha is None:
        return [y, u, v]
    return [filled(y, alpha > 0), *(filled(plane, chroma_mask(alpha)) for plane in (u, v)), alpha]


def for_prores(frame: Frame, alpha: Array | None) -> list[Array]:
    """Widened to ten bits, 4:4:4 and limited range, which is all that ProRes players expect."""
    y, u, v, *opacity = (plane.astype(np.float32) for plane in with_alpha(frame, alpha))
    if frame.full_range:
        y = 16 + y * (219 / 255)
        u, v = (NEUTRAL_CHROMA + (plane - NEUTRAL_CHROMA) * (224 / 255) for plane in (u, v))
    u, v = (plane.repeat(2, 0).repeat(2, 1)[: y.shape[0], : y.shape[1]] for plane in (u, v))
    scaled = [4 * y, 4 * u, 4 * v, *(plane * (1023 / 255) for plane in opacity)]
    return [np.rint(plane).astype(np.uint16) for plane in scaled]
