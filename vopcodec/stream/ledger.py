"""Where a stream's bits go, worked out by parsing it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from vopcodec.base.clip import ClipFormat
from vopcodec.base.vop import BIT_KINDS, BlockCounts, VopRecord, Wanted
from vopcodec.stream.group import Request
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.reader import StreamReader

PARSE_ONLY = Request(Wanted(texture=False, records=True))


def vop_row(frame: int, label: int, record: VopRecord) -> dict[str, Any]:
    return {
        "frame": frame,
        "object": max(label, BACKGROUND),
        "type": record.type,
        "qp": record.qp,
        "box": None if record.box is None else list(map(int, record.box)),
        "bits": {kind: int(record.bits.get(kind, 0)) for kind in BIT_KINDS},
        "blocks": {name: int(count) for name, count in record.blocks._asdict().items()},
    }


def vop_rows(reader: StreamReader, fact_names: dict[str, None] | None = None) -> Iterator[dict[str, Any]]:
    """`fact_names` gathers the names of the frames' facts on the way."""
    for frame, decoded in enumerate(reader.frames()):
        if fact_names is not None:
            fact_names.update((name, None) for each in (decoded.facts or {}).values() for name in each)
        for label, record in sorted(decoded.records.items()):
            yield vop_row(frame, label, record)


def _picture(clip: ClipFormat) -> str | None:
    if clip.planes == 0:
        return None
    return str(clip.samples).removeprefix("8-bit ")


def known_objects(clip: ClipFormat) -> dict[int, dict[str, Any]]:
    """Without those that are listed only so that their layer is there when it is empty."""
    return {key: dict(facts) for key, facts in clip.objects.items() if facts}


def outline(reader: StreamReader) -> dict[str, Any]:
    """What is known without parsing a VOP."""
    clip = reader.format
    return {
        "container": reader.file.container,
        "profile": " and ".join(reader.profile_names),
        "width": clip.width,
        "height": clip.height,
        "frames": reader.frame_count,
        "fps": float(clip.fps),
        "picture": _picture(clip),
        "picture_mode": "whole" if reader.header.whole_picture else "objects",
        "mask": None if clip.mask is None else "alpha" if clip.grey_alpha else "labels",
        "layered": reader.header.is_layered,
        "object_ids": reader.object_ids,
        "objects": known_objects(clip),
        "metadata": dict(clip.metadata),
        "background": reader.header.has_background and not reader.header.whole_picture,
        "groups": len(reader.file.spans),
        "tools": reader.header.profile.describe(),
        "bytes": reader.source.size,
        "kbit_per_s": float(8 * reader.source.size * clip.fps / reader.frame_count / 1000),
    }


def summarise(reader: StreamReader, rows: Iterator[dict[str, Any]]) -> dict[str, Any]:
    """All that `info` says but the rows themselves, which it uses up."""
    bits, blocks = Counter(dict.fromkeys(BIT_KINDS, 0)), Counter(BlockCounts()._asdict())
    for row in rows:
        bits.update(row["bits"])
        blocks.update(row["blocks"])
    with reader.explaining_damage():
        bits.update(reader.file.overhead(bits))
    return {**outline(reader), "bits": dict(bits), "blocks": dict(blocks)}


def describe(reader: StreamReader) -> dict[str, Any]:
    rows: list[dict[str, Any]] = []
    facts = []
    for frame, decoded in enumerate(reader.frames()):
        rows += (vop_row(frame, label, record) for label, record in sorted(decoded.records.items()))
        facts.append(decoded.facts or {})
    return {**summarise(reader, iter(rows)), "facts": facts if any(facts) else None, "vops": rows}
