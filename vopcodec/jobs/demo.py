"""The demo: a built-in clip, coded with padding and with merging and then edited, in pictures."""

import itertools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from vopcodec.base.arrays import Array
from vopcodec.base.description import Description
from vopcodec.base.errors import VopWarning
from vopcodec.base.in_memory import as_clip
from vopcodec.base.outputs import PathLike, new_folder
from vopcodec.base.settings import Settings
from vopcodec.base.vop import BOUNDARY, VopRecord
from vopcodec.classic.decoder import Wanted
from vopcodec.jobs.editing import EditOptions
from vopcodec.media.synthetic import sample_clip
from vopcodec.stream.group import Request
from vopcodec.stream.in_memory import decode_frames, encode_pictures
from vopcodec.stream.ledger import PARSE_ONLY, describe
from vopcodec.stream.reader import StreamReader, open_reader
from vopcodec.studies.metrics import object_psnr
from vopcodec.studies.overlays import BLOCK, merged_pairs

WIDTH, HEIGHT, FRAMES, QP = 352, 288, 20, 4
CASES = {"I only": 1, "I and P": FRAMES}  # the frames in a group
MOVE = (96, 48)
_ZOOM = 3
_BOUNDARY_COLOUR, _MERGED_COLOUR = (255, 200, 0, 255), (0, 220, 255, 255)


class DemoRow(NamedTuple):
    case: str
    tool: str
    info: dict[str, Any]
    psnr: float
    masks_exact: bool


def _merge_picture(rgb: Array, record: VopRecord) -> Image.Image:
    """Boundary blocks in yellow; merged pairs in blue, joined by a line."""
    assert record.box is not None and record.detail is not None
    picture = Image.fromarray(rgb).resize((WIDTH * _ZOOM, HEIGHT * _ZOOM), Image.Resampling.NEAREST)
    draw, side, corner = ImageDraw.Draw(picture, "RGBA"), BLOCK * _ZOOM, np.array(record.box[:2]) * _ZOOM

    def square(row: int, column: int) -> Array:
        return corner + side * np.array([[column, row], [column + 1, row + 1]])

    for row, column in np.argwhere(record.detail.kinds == BOUNDARY):
        draw.rectangle(square(row, column).ravel().tolist(), outline=_BOUNDARY_COLOUR)
    for pair in merged_pairs(record.detail):
        squares = [square(*pair[:2]), square(*pair[2:])]
        for each in squares:
            draw.rectangle(each.ravel().tolist(), fill=(*_MERGED_COLOUR[:3], 70), outline=_MERGED_COLOUR)
        draw.line(np.mean(squares, axis=1).ravel().tolist(), fill=_MERGED_COLOUR, width=_ZOOM)
    return picture


def _show_edit(folder: Path, shown: int) -> None:
    """The object twice, from copies of its coded bytes."""
    path = folder / "edited.vop"
    with warnings.catch_warnings(action="ignore", category=VopWarning):  # of the new id, and the overlap
        with path.open("wb") as file:
            EditOptions(stack=True, move=MOVE).apply([folder / "bbm.vop"] * 2, file)
        video, masks = decode_frames(open_reader(path), range(shown, shown + 1), with_video=True)
    assert video is not None and masks is not None
    Image.fromarray(np.dstack([video[0].rgb(), (masks[0] != 0) * np.uint8(255)])).save(folder / "edited.png")


def run_demo(folder: PathLike) -> list[DemoRow]:
    with new_folder(folder) as partial:
        video, masks = sample_clip(WIDTH, HEIGHT, FRAMES)
        rows = []
        for (case, gop), tool in itertools.product(CASES.items(), ("pad", "bbm")):
            data = encode_pictures(
                *as_clip(video, masks, Description()), Settings(qp=QP, gop=gop, boundary=tool)
            )
            decoded, decoded_masks = decode_frames(open_reader(data), range(FRAMES), with_video=True)
            assert decoded is not None and decoded_masks is not None
            info, psnr = describe(StreamReader(data, PARSE_ONLY)), object_psnr(video, decoded, masks)
            rows.append(DemoRow(case, tool, info, psnr, np.array_equal(masks, decoded_masks)))
            (partial / f"{tool}.vop").write_bytes(data)
        assert decoded is not None and decoded_masks is not None
        shown = FRAMES // 2
        records = next(StreamReader(data, Request(Wanted(False, True, detail=True))).frames(shown)).records
        Image.fromarray(video[shown].rgb()).save(partial / "source.png")
        Image.fromarray(masks[shown]).save(partial / "mask.png")
        Image.fromarray(np.dstack([decoded[shown].rgb(), decoded_masks[shown]])).save(partial / "decoded.png")
        _merge_picture(decoded[shown].rgb(), *records.values()).save(partial / "merged.png")
        _show_edit(partial, shown)
    return rows
