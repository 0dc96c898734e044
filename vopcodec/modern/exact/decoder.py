"""From a payload and the shapes to VOPs, or to an account of their bits."""

from collections.abc import Iterable, Iterator

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.samples import SampleFormat
from vopcodec.base.varints import ByteReader
from vopcodec.base.vop import (
    BIT_KINDS,
    BOUNDARY,
    INTERIOR,
    TRANSPARENT,
    BlockCounts,
    Shape,
    Vop,
    VopDetail,
    VopRecord,
)
from vopcodec.modern.exact.canvas import BLOCK, MARGIN, aligned
from vopcodec.modern.exact.motion import OCCUPIED, TILE, new_field
from vopcodec.modern.exact.payload import Part, check_end, damaged, read_part, reader_of
from vopcodec.modern.exact.regression import SEGMENT
from vopcodec.modern.exact.track import Track
from vopcodec.modern.exact.vectors import code_vectors

_KINDS_OF_PLANES = ("luma_interior", "chroma", "chroma", "alpha")


def _vops(
    payload: bytes, samples: SampleFormat, shapes: Iterable[Shape | None]
) -> Iterator[tuple[Shape, list[Part]] | None]:
    """Each frame's aligned shape and parts. All but the first VOP start with a part for the vectors."""
    reader = ByteReader(payload)
    for shape in shapes:
        if shape is None:
            yield None
        else:
            count = samples.planes + (reader.position > 0)
            yield aligned(shape), [read_part(reader, samples.peak) for _ in range(count)]
    if reader.remaining:
        raise damaged("it has samples for a frame without the object")


def _decode_vop(
    track: Track, shape: Shape, parts: list[Part], block_bits: Array | None = None
) -> tuple[Vop, Array]:
    """The VOP and its field of vectors."""
    field, planes = new_field(shape.mask), []
    if track.has_reference:
        channel = reader_of(parts[0])
        code_vectors(channel, field, track.vector_chances)
        check_end(channel, parts[0])
    for plane, part in enumerate(parts[-track.samples.planes :]):
        channel, canvas = reader_of(part), track.open(plane, shape)
        bits = np.zeros(0 if block_bits is None else canvas.inside.size // SEGMENT)
        planes.append(track.code(channel, canvas, field, part.lattice, bits))
        check_end(channel, part)
        if block_bits is not None:
            rows, columns = block_bits.shape
            segments = bits.reshape(canvas.outline.rows, -1)[
                MARGIN:-MARGIN, MARGIN // SEGMENT : -MARGIN // SEGMENT
            ]
            block_bits += segments.reshape(rows, len(segments) // rows, columns, -1).sum(axis=(1, 3))
    return Vop(shape.box, shape.mask, tuple(planes)), field


def decode_exact(
    payload: bytes, samples: SampleFormat, max_error: int, shapes: Iterable[Shape | None]
) -> Iterator[Vop | None]:
    """One VOP for each shape. It never reads ahead in `shapes`."""
    track = Track(samples, max_error)
    return (vop and _decode_vop(track, *vop)[0] for vop in _vops(payload, samples, shapes))


def _detail(track: Track, shape: Shape, parts: list[Part], kinds: Array) -> VopDetail:
    intra = np.full(kinds.shape, not track.has_reference)
    block_bits = np.zeros((shape.box.height // BLOCK, shape.box.width // BLOCK))
    _, field = _decode_vop(track, shape, parts, block_bits)
    vectors = field[1:-1, 1:-1, :OCCUPIED].repeat(2, axis=0).repeat(2, axis=1) / 4
    return VopDetail(
        kinds, np.full(kinds.shape, -1, np.int8), intra, vectors, np.rint(block_bits).astype(np.int64)
    )


def describe_exact(
    payload: bytes,
    samples: SampleFormat,
    max_error: int,
    shapes: Iterable[Shape | None],
    detail: bool = False,
) -> Iterator[VopRecord]:
    """One record for each shape. Their bits sum to the payload's. Only `detail` needs samples decoded."""
    track = Track(samples, max_error)
    for vop in _vops(payload, samples, shapes):
        bits = dict.fromkeys(BIT_KINDS, 0)
        if vop is None:
            yield VopRecord("-", None, None, bits, BlockCounts())
            continue
        shape, parts = vop
        is_inter = len(parts) > samples.planes
        for kind, part in zip(("motion",) * is_inter + _KINDS_OF_PLANES, parts, strict=False):
            bits[kind] += 8 * len(part.data)
            bits["headers"] += 8 * (len(part.packed()) - len(part.data))
        blocks = shape.mask.reshape(shape.box.height // TILE, TILE, -1, TILE)
        touched, filled = blocks.any(axis=(1, 3)), blocks.all(axis=(1, 3))
        kinds = np.where(filled, INTERIOR, np.where(touched, BOUNDARY, TRANSPARENT)).astype(np.uint8)
        counts = BlockCounts(int(touched.sum()), int((kinds == BOUNDARY).sum()))
        details = _detail(track, shape, parts, kinds) if detail else None
        yield VopRecord("P" if is_inter else "I", None, shape.box, bits, counts, details)
