"""A page that steps through a stream."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import to_eight_bits
from vopcodec.base.errors import notify
from vopcodec.base.video import Frame
from vopcodec.base.vop import BIT_KINDS, VopDetail
from vopcodec.classic.decoder import Wanted
from vopcodec.stream.group import DecodedFrame, Request
from vopcodec.stream.ledger import PARSE_ONLY, summarise, vop_row, vop_rows
from vopcodec.stream.reader import StreamReader
from vopcodec.studies.error_maps import ERROR_COLOURS, ErrorMap
from vopcodec.studies.overlays import block_columns, block_paths, outline
from vopcodec.studies.pages import data_url, render

EVERYTHING = Request(Wanted(texture=True, records=True, detail=True))

# Of all frames together. These keep a page to a size that browsers open with ease.
_MOST_LOSSLESS_PIXELS = 10_000_000
_MOST_PIXELS = 100_000_000
_ID_COLOURS = np.array(
    [
        (86, 180, 233),
        (230, 159, 0),
        (0, 158, 115),
        (240, 228, 66),
        (0, 114, 178),
        (213, 94, 0),
        (204, 121, 167),
    ],
    np.uint8,
)


def frames_that_fit(reader: StreamReader) -> range:
    room = max(1, _MOST_PIXELS // (reader.format.width * reader.format.height))
    if reader.frame_count > room:
        notify(f"the page shows the first {room} of {reader.frame_count} frames; --frames A:B chooses others")
    return range(min(room, reader.frame_count))


def _frame_pixels(frame: Frame) -> Array:
    return to_eight_bits(frame.y if frame.u is None else frame.rgb(), frame.depth)


def _pixels(clip: ClipFormat, picture: Picture) -> Array:
    if picture.frame is not None:
        return _frame_pixels(picture.frame)
    mask = np.asarray(picture.mask)
    if clip.grey_alpha:
        return mask
    return _ID_COLOURS[mask.astype(int) % len(_ID_COLOURS)] * (mask != 0)[..., None]


def _shape(picture: Picture, label: int) -> dict[str, Any] | None:
    if picture.layers is None or label not in picture.layers:
        return None
    box, mask = picture.layers[label]
    return {"box": list(map(int, box)), "path": outline(mask)}


def _blocks(detail: VopDetail | None) -> dict[str, Any]:
    """What the VOP's coder really has: a list of blocks, macroblocks, or neither."""
    if detail is not None and detail.blocks is not None:
        return {"block_list": block_columns(detail.blocks)}
    if detail is not None and detail.macroblock_bits.any():
        return {"paths": block_paths(detail), "macroblock_bits": detail.macroblock_bits.tolist()}
    return {}


def _frame(
    reader: StreamReader, number: int, decoded: DecodedFrame, source: Frame | None, lossless: bool
) -> dict[str, Any]:
    picture = reader.picture(decoded)
    pictures = {"decoded": _pixels(reader.format, picture)}
    vops = {
        label: {**vop_row(number, label, record), "shape": _shape(picture, label), **_blocks(record.detail)}
        for label, record in sorted(decoded.records.items())
    }
    if source is not None and picture.frame is not None:
        errors = ErrorMap(source, picture.frame)
        for label, vop in decoded.scene.vops.items():
            if vop.planes and (decibels := errors.add(vop)) is not None and label in vops:
                vops[label]["psnr"] = "exact" if math.isinf(decibels) else f"{decibels:.2f}"
        pictures |= {"source": _frame_pixels(source), "error": errors.picture()}
    return {
        "number": number,
        "name": decoded.name or decoded.mask_name,
        "pictures": {name: data_url(pixels, lossless) for name, pixels in pictures.items()},
        # Ids may be larger than JavaScript's numbers hold.
        "vops": [row | {"object": str(row["object"])} for row in vops.values()],
    }


def _summary(reader: StreamReader) -> dict[str, Any]:
    """Of the whole stream, though the page may show a part."""
    parser = copy.copy(reader)
    parser.request = PARSE_ONLY
    return summarise(parser, vop_rows(parser))


def inspection_page(
    name: str,
    reader: StreamReader,
    chosen: range,
    sources: Iterable[Frame] | None,
    advance: Callable[[], None],
) -> str:
    """`reader` must ask for EVERYTHING. `sources` go with the chosen frames. `advance` is called for each."""
    clip = reader.format
    is_small = len(chosen) == 1 or len(chosen) * clip.width * clip.height <= _MOST_LOSSLESS_PIXELS
    lossless = is_small or clip.planes == 0
    frames = []
    originals = [None] * len(chosen) if sources is None else sources
    for number, source, decoded in zip(
        chosen, originals, reader.frames(chosen.start, chosen.stop), strict=True
    ):
        frames.append(_frame(reader, number, decoded, source, lossless))
        advance()
    vops = [vop for frame in frames for vop in frame["vops"]]
    return render(
        "inspect.html",
        name=name,
        info=_summary(reader),
        frames=frames,
        kinds=[kind for kind in BIT_KINDS if any(vop["bits"][kind] for vop in vops)],
        objects=sorted({vop["object"] for vop in vops}, key=int),
        lossless=lossless,
        error_colours=None if sources is None else ERROR_COLOURS,
    )
