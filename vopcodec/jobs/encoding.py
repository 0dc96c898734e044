"""Encode an opened clip to a file, with its reconstruction and statistics if they are asked for."""

import csv
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import notify
from vopcodec.base.outputs import new_plain_file
from vopcodec.base.samples import SampleFormat
from vopcodec.base.settings import Settings
from vopcodec.base.vop import BIT_KINDS, BlockCounts, Box
from vopcodec.jobs.measurements import Measurements
from vopcodec.media import ClipSource, ReadOptions, open_video_output
from vopcodec.stream.compose import compose_frame, compose_mask
from vopcodec.stream.group_encoder import Observer
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.ledger import PARSE_ONLY, summarise, vop_rows
from vopcodec.stream.reader import StreamReader
from vopcodec.stream.scene import Scene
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
    reduced_from: SampleFormat | None  # the source's form, if the stream has another


def reading_for(settings: Settings, options: ReadOptions) -> ReadOptions:
    """Read no less than the stream will keep. MPEG-4's lossy shape knows no overlap."""
    return replace(options, layers=not settings.shape_error, keep_format=settings.keeps_format)


def write_stream(
    source: ClipSource,
    path: Path,
    settings: Settings,
    observer: Observer | None = None,
    advance: Callable[[], None] = lambda: None,
) -> None:
    with path.open("wb") as file, StreamWriter(file, source.format, settings, observer) as writer:
        if source.has_sound:
            notify("the input's sound is dropped: the stream holds only pictures and masks")
        for picture in source:
            writer.write(picture)
            advance()
        writer.finish()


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
    """The ledger of the file as it was written. It is only parsed: no picture is made a second time."""
    reader = StreamReader(path, PARSE_ONLY, (clip.width, clip.height), max_memory=sys.maxsize)
    rows = vop_rows(reader)
    if reader.file.container == "m4v":  # it keeps no id, so the source's is put back
        reader.format = clip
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
    measured = Measurements(clip, settings, by_vop=outputs.stats is not None)
    is_opaque = settings.background is not None or settings.picture == "whole"
    with ExitStack() as stack:
        path = stack.enter_context(new_plain_file(outputs.stream))
        stats = recon = None
        if outputs.stats is not None:
            stats = stack.enter_context(
                stack.enter_context(new_plain_file(outputs.stats)).open("w", newline="")
            )
        if outputs.recon is not None:
            shown = replace(clip, mask=None) if is_opaque else clip
            shown = replace(shown, chroma_siting="left") if settings.container == "m4v" else shown
            recon = stack.enter_context(open_video_output(outputs.recon, shown, source.frame_count))

        def observe(picture: Picture, scene: Scene) -> None:
            result = picture._replace(frame=compose_frame(clip, scene), mask=compose_mask(clip, scene))
            measured.add(picture, result, scene)
            if recon is not None:
                recon.write(result._replace(mask=None) if is_opaque else result)

        is_exact = not (clip.planes or clip.grey_alpha or measured.shape)
        is_watched = not is_exact or recon is not None or settings.container == "m4v"
        write_stream(source, path, settings, observe if is_watched else None, advance)
        result = EncodeResult(_summary(path, clip, stats, measured), measured, source.reduced_from)
        if stats is not None:
            stats.flush()
    return result
