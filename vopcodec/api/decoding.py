"""Decode a stream whole or a frame at a time, or describe it."""

from collections.abc import Sequence
from typing import Any

from vopcodec.api.clip import Clip
from vopcodec.base.arrays import Array
from vopcodec.base.limits import DEFAULT_MAX_DECODED_BYTES
from vopcodec.base.video import Video
from vopcodec.jobs.decode_options import DecodeOptions, Opening
from vopcodec.stream.byte_source import StreamLike
from vopcodec.stream.in_memory import check_room, decode_frames
from vopcodec.stream.ledger import PARSE_ONLY, describe

Size = tuple[int, int] | str | None


def decode(
    stream: StreamLike,
    *,
    object: int | Sequence[int] | None = None,
    frames: Any = None,
    size: Size = None,
    stages: int | None = None,
    salvage: bool = False,
    masks_only: bool = False,
    layers: bool = False,
    jobs: int = 1,
    max_bytes: int = DEFAULT_MAX_DECODED_BYTES,
) -> tuple[Video | None, Array | None]:
    """Decode a `.vop` or `.m4v` stream, given as bytes or a path, to its video and its masks.

    A part that the stream lacks is None. The masks are a label map, or with `layers` they are bool
    (frames, objects, rows, columns), in the order of the ids. `object` picks one id or a list; `frames` is
    a count, a pair (start, stop) or a slice; `size` (width, height) is the frame of a shaped `.m4v`;
    `stages` stops a progressive picture early. With `salvage`, lost frames are black, and a `VopWarning`
    lists them. `jobs` is the number of threads. `max_bytes` limits the result, and the working memory.
    """
    options = DecodeOptions(
        object=object,
        frames=frames,
        size=size,
        stages=stages,
        salvage=salvage,
        masks_only=masks_only,
        layers=layers,
        jobs=jobs,
        max_bytes=max_bytes,
    )
    reader = options.open(stream)
    chosen = options.chosen(reader)
    check_room(reader, len(chosen), not options.masks_only, options.max_bytes)
    return decode_frames(reader, chosen, not options.masks_only)


def info(
    stream: StreamLike, *, size: Size = None, max_bytes: int = DEFAULT_MAX_DECODED_BYTES
) -> dict[str, Any]:
    """What `vopcodec info --json` prints: the stream's format, its facts and its ledger of bits."""
    return describe(Opening(size=size, max_bytes=max_bytes).reader(stream, PARSE_ONLY))


def open(
    stream: StreamLike,
    *,
    object: int | Sequence[int] | None = None,
    size: Size = None,
    stages: int | None = None,
    salvage: bool = False,
    masks_only: bool = False,
    layers: bool = False,
    jobs: int = 1,
    max_bytes: int = DEFAULT_MAX_DECODED_BYTES,
) -> Clip:
    """Open a stream of any length for reading in any order; the keywords are those of `decode`.

    `clip[k]` is (frame, mask), and decodes only from the start of that frame's group. A slice is a
    list of such pairs, and `clip.window(a, b)` gives two arrays; each is at most `max_bytes`. With
    `masks_only` each frame is None, and no texture is reconstructed.
    """
    options = DecodeOptions(
        object=object,
        size=size,
        stages=stages,
        salvage=salvage,
        masks_only=masks_only,
        layers=layers,
        jobs=jobs,
        max_bytes=max_bytes,
    )
    return Clip(options.open(stream), options.masks_only, options.max_bytes)
