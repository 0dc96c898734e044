"""Encode an opened clip to a file, with its reconstruction and statistics if they are asked for."""

import csv
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import notify
from vopcodec.base.outputs import new_plain_file
from vopcodec.base.settings import Settings
from vopcodec.base.vop import BIT_KINDS, BlockCounts, Box, Vop
from vopcodec.jobs.measurements import Measurements
from vopcodec.media import ClipSource, open_video_output
from vopcodec.stream.compose import Scene, compose_frame, compose_mask
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.ledger import PARSE_ONLY, summarise, vop_rows
from vopcodec.stream.reader import StreamReader
from vopcodec.stream.windows import clip_to_frame
from vopcodec.stream.writer import StreamWriter

_COLUMNS = [
    *("frame", "object", "type", "qp", *Box._fields, "bits"),
    *(f"bits_{kind}" for kind in BIT_KINDS),
    *(f"blocks_{kind}" for kind in BlockCounts._fields),
    *("psnr", "psnr_y", "psnr_u", "psnr_v"),
]


@dataclass(frozen=True)
class EncodeOutputs:
    stream: str
    recon: str | None = None
    stats: str | None = None


@dataclass(frozen=True)
class EncodeResult:
    info: dict[str, Any]  # as `vopcodec.info` gives it, without the rows
    measured: Measurements


def _in_frame(clip: ClipFormat, vop: Vop) -> Array:
    shape = np.zeros((clip.height, clip.width), bool)
    in_frame, in_box = clip_to_frame(vop.box, shape.shape)
    shape[in_frame] = vop.mask[in_box]
    return shape


def _written(
    rows: Iterator[dict[str, Any]], file: IO[str], measured: Measurements
) -> Iterator[dict[str, Any]]:
    table = csv.writer(file)
    table.writerow(_COLUMNS)
    for row in rows:
        psnr = measured.vop_psnr.get((row["frame"], row["object"]))
        figures = [None] * 4 if psnr is None else [psnr, psnr.y, psnr.u, psnr.v]
        table.writerow(
            [
                row["frame"],
                row["object"],
                row["type"],
                row["qp"],
                *(row["box"] or [None] * 4),
                sum(row["bits"].values()),
            ]
            + [*row["bits"].values(), *row["blocks"].values()]
            + [None if figure is None else round(figure, 4) for figure in figures]
        )
        yield row


def _summary(path: Path, clip: ClipFormat, stats: IO[str] | None, measured: Measurements) -> dict[str, Any]:
    """The ledger of the file as it was written."""
    reader = StreamReader(path, PARSE_ONLY, (clip.width, clip.height))
    reader.format, rows = clip, vop_rows(reader)
    if reader.file.container == "m4v":  # it keeps no id, so the source's is put back
        reader.object_ids = sorted(measured.ids - {BACKGROUND})
        rows = ({**row, "object": max(measured.ids, default=row["object"])} for row in rows)
    if stats is not None:
        rows = _written(rows, stats, measured)
    elif reader.header.has_label_map and not reader.header.has_texture(BACKGROUND):
        rows = iter(())  # the label map is all there is, and rows for thousands of ids are slow
    return summarise(reader, rows)


def encode_file(
    source: ClipSource, outputs: EncodeOutputs, settings: Settings, advance: Callable[[], None]
) -> EncodeResult:
    """`advance` is called for each frame read. If anything fails, none of the outputs appears."""
    clip = source.format
    measured = Measurements(clip, by_vop=outputs.stats is not None)
    with ExitStack() as stack:
        path = stack.enter_context(new_plain_file(outputs.stream))
        stats = recon = None
        if outputs.stats is not None:
            stats = stack.enter_context(
                stack.enter_context(new_plain_file(outputs.stats)).open("w", newline="")
            )
        if outputs.recon is not None:
            shown = replace(clip, mask=None) if settings.background else clip
            shown = replace(shown, chroma_siting="left") if settings.container == "m4v" else shown
            recon = stack.enter_context(open_video_output(outputs.recon, shown, source.frame_count))

        def observe(picture: Picture, scene: Scene) -> None:
            result = picture._replace(frame=compose_frame(clip, scene), mask=compose_mask(clip, scene))
            measured.ids.update(scene.vops)
            needs_shapes = stats is not None or clip.grey_alpha
            measured.add(
                picture,
                result,
                {k: _in_frame(clip, vop) for k, vop in scene.vops.items() if needs_shapes and vop.planes},
            )
            if recon is not None:
                recon.write(result._replace(mask=None) if settings.background else result)

        with path.open("wb") as file, StreamWriter(file, clip, settings, observe) as writer:
            if source.has_sound:
                notify("the input's sound is dropped: the stream holds only pictures and masks")
            for picture in source:
                writer.write(picture)
                advance()
            writer.finish()
        result = EncodeResult(_summary(path, clip, stats, measured), measured)
        if stats is not None:
            stats.flush()
    return result
