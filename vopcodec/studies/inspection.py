"""A page that steps through a stream."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import to_eight_bits
from vopcodec.base.errors import notify
from vopcodec.base.vop import BIT_KINDS
from vopcodec.classic.decoder import Wanted
from vopcodec.stream.compose import Scene
from vopcodec.stream.group import DecodedFrame, Request
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.ledger import PARSE_ONLY, summarise, vop_row, vop_rows
from vopcodec.stream.reader import StreamReader
from vopcodec.studies.overlays import block_paths, outline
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


def _pixels(clip: ClipFormat, picture: Picture) -> Array:
    if picture.frame is not None:
        return to_eight_bits(picture.frame.y if clip.planes == 1 else picture.frame.rgb(), clip.samples.depth)
    mask = np.asarray(picture.mask)
    if clip.grey_alpha:
        return mask
    return _ID_COLOURS[mask.astype(int) % len(_ID_COLOURS)] * (mask != 0)[..., None]


def _shape(scene: Scene, label: int) -> dict[str, Any] | None:
    if label in scene.vops:
        box, mask, _ = scene.vops[label]
        return {"left": int(box.left), "top": int(box.top), "path": outline(mask)}
    if scene.labels is None or label == BACKGROUND:
        return None
    return {"left": 0, "top": 0, "path": outline(scene.labels == label)}  # a label map without texture


def _vops(number: int, decoded: DecodedFrame) -> list[dict[str, Any]]:
    return [
        {
            **vop_row(number, label, record),
            "shape": _shape(decoded.scene, label),
            "paths": {} if record.detail is None else block_paths(record.detail),
            "macroblock_bits": [] if record.detail is None else record.detail.macroblock_bits.tolist(),
        }
        for label, record in sorted(decoded.records.items())
    ]


def _summary(reader: StreamReader) -> dict[str, Any]:
    """Of the whole stream, though the page may show a part."""
    parser = copy.copy(reader)
    parser.request = PARSE_ONLY
    return summarise(parser, vop_rows(parser))


def inspection_page(name: str, reader: StreamReader, chosen: range, advance: Callable[[], None]) -> str:
    """`reader` must ask for EVERYTHING. `advance` is called for each frame."""
    clip = reader.format
    is_small = len(chosen) == 1 or len(chosen) * clip.width * clip.height <= _MOST_LOSSLESS_PIXELS
    lossless = is_small or clip.planes == 0
    frames: list[dict[str, Any]] = []
    for number, decoded in zip(chosen, reader.frames(chosen.start, chosen.stop), strict=True):
        picture = data_url(_pixels(clip, reader.picture(decoded)), lossless)
        place = {"number": number, "name": decoded.name or decoded.mask_name}
        frames.append({**place, "picture": picture, "vops": _vops(number, decoded)})
        advance()
    vops = [vop for frame in frames for vop in frame["vops"]]
    return render(
        "inspect.html",
        name=name,
        info=_summary(reader),
        frames=frames,
        kinds=[kind for kind in BIT_KINDS if any(vop["bits"][kind] for vop in vops)],
        objects=sorted({vop["object"] for vop in vops}),
        lossless=lossless,
    )
