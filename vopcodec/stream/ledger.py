"""Where a stream's bits go, worked out by parsing it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from vopcodec.base.vop import BIT_KINDS, BlockCounts, VopRecord
from vopcodec.classic.decoder import Wanted
from vopcodec.stream.group import Request
from vopcodec.stream.header import ClassicTools
from vopcodec.stream.reader import StreamReader

PARSE_ONLY = Request(Wanted(texture=False, records=True))
_TRANSFORM_NAMES = ("dct", "merged-dct", "sadct", "per-macroblock")


def vop_row(frame: int, label: int, record: VopRecord) -> dict[str, Any]:
    return {
        "frame": frame,
        "object": label,
        "type": record.type,
        "qp": record.qp,
        "box": None if record.box is None else list(map(int, record.box)),
        "bits": {kind: int(record.bits.get(kind, 0)) for kind in BIT_KINDS},
        "blocks": {name: int(count) for name, count in record.blocks._asdict().items()},
    }


def vop_rows(reader: StreamReader) -> Iterator[dict[str, Any]]:
    for frame, decoded in enumerate(reader.frames()):
        for label, record in sorted(decoded.records.items()):
            yield vop_row(frame, label, record)


def _tools(reader: StreamReader) -> dict[str, Any]:
    tools = reader.header.tools
    if not isinstance(tools, ClassicTools):
        return {"enabled": [str(tool.name).lower().replace("_", "-") for tool in tools]}
    return {
        "boundary_transform": _TRANSFORM_NAMES[tools.transform],
        "quantizer": "mpeg" if tools.mpeg_quantiser else "h263",
        "dc_ac_prediction": tools.intra_prediction,
        "intra_coder": tools.intra_coder or "dct",
    }


def summarise(reader: StreamReader, rows: Iterator[dict[str, Any]]) -> dict[str, Any]:
    """All that `info` says but the rows themselves, which it uses up."""
    bits, blocks = Counter(dict.fromkeys(BIT_KINDS, 0)), Counter(BlockCounts()._asdict())
    for row in rows:
        bits.update(row["bits"])
        blocks.update(row["blocks"])
    with reader.explaining_damage():
        bits.update(reader.file.overhead(bits))
    clip = reader.format
    return {
        "container": reader.file.container,
        "profile": reader.header.profile,
        "width": clip.width,
        "height": clip.height,
        "frames": reader.frame_count,
        "fps": float(clip.fps),
        "picture": {0: None, 1: "grey", 3: "4:2:0"}[clip.planes],
        "mask": None if clip.mask is None else "alpha" if clip.grey_alpha else "labels",
        "object_ids": reader.object_ids,
        "background": reader.header.has_background,
        "groups": len(reader.file.spans),
        "tools": _tools(reader),
        "bytes": reader.source.size,
        "kbit_per_s": float(8 * reader.source.size * clip.fps / reader.frame_count / 1000),
        "bits": dict(bits),
        "blocks": dict(blocks),
    }


def describe(reader: StreamReader) -> dict[str, Any]:
    rows = list(vop_rows(reader))
    return {**summarise(reader, iter(rows)), "vops": rows}
