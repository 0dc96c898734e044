"""The demo: a built-in clip coded in several ways, an edit, and pictures of what happened."""

import bisect
import functools
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from vopcodec.base.arrays import Array
from vopcodec.base.description import Description
from vopcodec.base.errors import VopWarning
from vopcodec.base.in_memory import as_clip
from vopcodec.base.outputs import PathLike, new_folder
from vopcodec.base.settings import MAX_QP, MIN_QP, Settings
from vopcodec.base.video import Video
from vopcodec.base.vop import BOUNDARY, VopRecord, Wanted
from vopcodec.jobs.editing import EditOptions
from vopcodec.media.synthetic import sample_clip
from vopcodec.stream.group import Request
from vopcodec.stream.in_memory import decode_frames, encode_pictures
from vopcodec.stream.ledger import PARSE_ONLY, describe
from vopcodec.stream.reader import StreamReader, open_reader
from vopcodec.studies.backgrounds import cropped, filled, window_round
from vopcodec.studies.metrics import object_psnr
from vopcodec.studies.overlays import BLOCK, merged_pairs
from vopcodec.studies.peers import PEERS
from vopcodec.studies.tables import Table, percent

WIDTH, HEIGHT, FRAMES, QP = 352, 288, 20, 4
MOVE = (90, 50)
_SHOWN_FRAME = FRAMES // 2
_CRFS = range(12, 44)
_ZOOM = 3
_BOUNDARY_COLOUR, _MERGED_COLOUR = (255, 200, 0, 255), (0, 220, 255, 255)


class _Result(NamedTuple):
    size: int
    psnr: float
    masks: str  # how they came back
    stream: bytes = b""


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


def _cut_out(stream: bytes) -> Array:
    """One frame as RGBA."""
    video, masks = decode_frames(open_reader(stream), range(_SHOWN_FRAME, _SHOWN_FRAME + 1), with_video=True)
    assert video is not None and masks is not None
    return np.dstack([video[0].rgb(), np.uint8(255) * (masks[0] != 0)])


def _png_bytes(mask: Array) -> int:
    file = io.BytesIO()
    Image.fromarray(mask != 0).save(file, "png", optimize=True)
    return file.tell()


def _nearest_below(psnr: float, steps: range, code: Callable[[int], _Result]) -> _Result:
    """At the finest of the steps that gives no more than this quality, so a rival is never overcharged."""
    once = functools.cache(code)
    return once(steps[min(bisect.bisect_left(steps, -psnr, key=lambda q: -once(q).psnr), len(steps) - 1)])


class _Demo:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._video, self._masks = sample_clip(WIDTH, HEIGHT, FRAMES)

    def _encode(self, video: Video | None, **settings: Any) -> bytes:
        return encode_pictures(*as_clip(video, self._masks, Description()), Settings(**settings))

    def _ours(self, qp: int, **settings: Any) -> _Result:
        stream = self._encode(self._video, qp=qp, **settings)
        video, masks = decode_frames(open_reader(stream), range(FRAMES), with_video=True)
        assert video is not None and masks is not None
        came_back = "exact" if np.array_equal(masks, self._masks) else "DIFFERENT"
        return _Result(len(stream), object_psnr(self._video, video, self._masks), came_back, stream)

    def _x265(self, video: Video, objects: Array, mask_bytes: int, crf: int) -> _Result:
        size, decode = PEERS["x265-b"].round_trip(video, crf)
        return _Result(size + mask_bytes, object_psnr(video, decode(), objects), "beside it")

    def sizes(self) -> Table:
        modern, objects = self._ours(QP, profile="modern"), self._masks != 0
        (self._folder / "modern.vop").write_bytes(modern.stream)
        window = window_round(objects)
        boxed = filled(cropped(self._video, window), objects[:, *window], "smooth"), objects[:, *window]
        usual = functools.partial(self._x265, self._video, objects, sum(map(_png_bytes, self._masks)))
        fairest = functools.partial(self._x265, *boxed, len(self._encode(None)))
        results = {
            "x265, whole frames + PNG masks": _nearest_below(modern.psnr, _CRFS, usual),
            "x265, object alone + our masks": _nearest_below(modern.psnr, _CRFS, fairest),
            "vopcodec --profile classic": _nearest_below(modern.psnr, range(MIN_QP, MAX_QP + 1), self._ours),
            "vopcodec --profile modern": modern,
        }
        return Table(
            "An object and its masks",
            f"{FRAMES} made-up frames of {WIDTH}x{HEIGHT}. The others run at the last row's PSNR, or below.",
            ["", "bytes", "times the last", "object PSNR", "masks"],
            [
                [name, f"{size:,}", f"{size / modern.size:.2f}", f"{psnr:.2f} dB", masks]
                for name, (size, psnr, masks, _) in results.items()
            ],
            ["This clip is an easy one. `vopcodec bench` makes the full comparison on yours."],
        )

    def merging(self) -> Table:
        results = {tool: self._ours(QP, gop=1, boundary=tool) for tool in ("pad", "bbm")}
        rows, boundary_bits = [], []
        for tool, (size, psnr, masks, stream) in results.items():
            (self._folder / f"{tool}.vop").write_bytes(stream)
            info = describe(StreamReader(stream, PARSE_ONLY))
            boundary_bits.append(info["bits"]["luma_boundary"])
            merged = "{merged:,} of {boundary:,}".format(**info["blocks"])
            rows.append([tool, f"{size:,}", f"{psnr:.2f} dB", f"{boundary_bits[-1]:,}", merged, masks])
        change = percent(100 * (boundary_bits[1] / boundary_bits[0] - 1))
        return Table(
            "Boundary block merging",
            f"The classic profile at QP {QP}, all I-VOPs.",
            ["--boundary", "bytes", "object PSNR", "boundary luma bits", "blocks merged", "masks"],
            rows,
            [f"Boundary luma {change}. P-VOPs may gain less, or lose; `vopcodec savings` measures both."],
        )

    def edit(self) -> Table:
        stream, file = (self._folder / "modern.vop").read_bytes(), io.BytesIO()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VopWarning)  # that the copy gets an id of its own, and overlaps
            EditOptions(stack=True, move=MOVE).apply([stream, stream], file)
            Image.fromarray(_cut_out(file.getvalue())).save(self._folder / "edited.png")
        (self._folder / "edited.vop").write_bytes(file.getvalue())
        command = "vopcodec edit modern.vop modern.vop --stack --move {},{} -o edited.vop".format(*MOVE)
        told = f"A copy now lies over the object: {file.tell():,} bytes, and no pixel was coded again."
        return Table("An edit", command, [], [], [told])

    def draw(self) -> None:
        merged = (self._folder / "bbm.vop").read_bytes()
        records = next(
            StreamReader(merged, Request(Wanted(False, True, detail=True))).frames(_SHOWN_FRAME)
        ).records
        pictures = {
            "source": Image.fromarray(self._video[_SHOWN_FRAME].rgb()),
            "mask": Image.fromarray(self._masks[_SHOWN_FRAME]),
            "decoded": Image.fromarray(_cut_out((self._folder / "modern.vop").read_bytes())),
            "merged": _merge_picture(_cut_out(merged)[..., :3], *records.values()),
        }
        for name, picture in pictures.items():
            picture.save(self._folder / f"{name}.png")


def run_demo(folder: PathLike) -> list[Table]:
    with new_folder(folder) as partial:
        demo = _Demo(partial)
        tables = [demo.sizes(), demo.merging(), demo.edit()]
        demo.draw()
    return tables
