"""Decode a `.vop` group: in each sheet the masks first, then each part's texture."""

import itertools
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from vopcodec.base.clip import THE_FRAME
from vopcodec.base.threads import read_ahead, spread
from vopcodec.base.vop import Shape, VopRecord
from vopcodec.stream.budget import Budget
from vopcodec.stream.group import DecodedFrame, Group, Request
from vopcodec.stream.header import BACKGROUND, StreamHeader
from vopcodec.stream.kept import Kept, keep
from vopcodec.stream.layouts import Layout, SharedLayouts, decode_layouts
from vopcodec.stream.objects import remainder, whole_frame
from vopcodec.stream.placing import placed_record
from vopcodec.stream.profiles.interface import Coded, Outline
from vopcodec.stream.scene import key_of, scene_of, stacked
from vopcodec.stream.shape_records import add_shape_records
from vopcodec.stream.sheet import Sheet
from vopcodec.stream.vop.fact_columns import unpack_facts


class SheetFrame(NamedTuple):
    """By label, in the sheet's own coordinates."""

    vops: dict[int, Kept]
    records: dict[int, VopRecord]
    layout: Layout | None


def needed_parts(sheet: Sheet, chosen: frozenset[int] | None) -> list[int]:
    """The labels whose payloads may hold pixels of these objects."""
    if chosen is None:
        return list(sheet.payloads)
    order = sheet.owners or sheet.labels or []
    own = [label for label in order if sheet.id_of(label) in chosen]
    if own and sheet.header.whole_picture:
        return [BACKGROUND]
    if own and sheet.header.is_layered:
        own = order[order.index(own[0]) :]
    return [label for label in own if label in sheet.payloads]


def _shapes(
    sheet: Sheet, label: int, layouts: SharedLayouts | None, vops: dict[int, Kept]
) -> Iterator[Shape | None]:
    """`vops` are those of the frame that is being decoded."""
    outline, size = sheet.part(label).outline, sheet.header.frame_size
    if outline is not Outline.GIVEN:
        return itertools.repeat(whole_frame(*size) if outline is Outline.WHOLE else None, sheet.frames)

    def shape(index: int) -> Shape | None:
        if layouts is None:
            return remainder(*size, (kept() for other, kept in vops.items() if sheet.covers(other)))
        parts = layouts.at(index).parts
        if label == BACKGROUND:
            return remainder(*size, (parts[other] for other in parts if sheet.covers(other)))
        return parts.get(label)

    return map(shape, range(sheet.frames))


def decode_sheet(
    sheet: Sheet, labels: Iterable[int], request: Request, budget: Budget
) -> Iterator[SheetFrame]:
    wanted, layouts = request.wanted, None
    if sheet.header.has_label_map:
        coming = read_ahead(decode_layouts(sheet, budget.account(sheet)), request.ahead)
        layouts = SharedLayouts(coming, sheet.header.frame_size)
    needed = range(sheet.frames)[
        max(0, request.needed.start - sheet.start) : request.needed.stop - sheet.start
    ]
    vops: dict[int, Kept] = {}
    records: dict[int, VopRecord] = {}
    decoders = {}
    for label in sorted(labels):
        part = sheet.part(label)
        if wanted.texture or wanted.records or part.outline is Outline.OWN:
            shapes = partial(_shapes, sheet, label, layouts, vops)
            coded = Coded(part, sheet.payloads[label], sheet.frames, shapes, needed, request.threads)
            decoders[label] = sheet.profile_of(label).decode(coded, wanted, budget.account(sheet))

    def advance(label: int) -> None:
        vop, record = next(decoders[label])
        if vop is not None:
            vops[label] = keep(vop, len(decoders))
        if record is not None and wanted.records:
            records[label] = record

    # Without a label map, the background's shape follows from the objects' VOPs.
    later = [BACKGROUND] if layouts is None and BACKGROUND in decoders else []
    turns = list(filter(None, ([label for label in decoders if label not in later], later)))
    for index in range(sheet.frames):
        vops.clear()
        records = {}
        for turn in turns:
            spread(advance, turn, request.threads)
        layout = None if layouts is None else layouts.pop()
        if layout is not None and wanted.records:
            add_shape_records(records, layout, sheet.labels or [], is_first=index == 0, detail=wanted.detail)
        yield SheetFrame(dict(vops), records, layout)


def labels_in(sheet: Sheet, budget: Budget) -> list[int]:
    if sheet.labels is not None:
        return sheet.labels
    return sorted({label for layout in decode_layouts(sheet, budget.account()) for label in layout.layers})


def ids_in(sheet: Sheet, budget: Budget) -> set[int]:
    return set(map(sheet.id_of, labels_in(sheet, budget)))


def decode_group(
    header: StreamHeader, group: Group, request: Request, budget: Budget
) -> Iterator[DecodedFrame]:
    chosen = request.objects
    facts = unpack_facts(group.facts, group.frames) if group.facts and request.facts else None
    decoders = {
        depth: decode_sheet(sheet, needed_parts(sheet, chosen), request, budget)
        for depth, sheet in enumerate(group.sheets)
    }
    for index in range(group.frames):
        scenes, records = [], {}
        for depth, sheet in enumerate(group.sheets):
            if index == sheet.start + sheet.frames:
                del decoders[depth]
                budget.release(sheet)
            elif index >= sheet.start and depth in decoders:
                frame = next(decoders[depth])
                scenes.append(scene_of(sheet, frame.vops, frame.layout, chosen, depth))
                for label, record in frame.records.items():
                    records[key_of(sheet, label, depth)] = placed_record(record, sheet.placement)
        name = group.names[index] if group.names else None
        mask_name = group.mask_names[index] if group.mask_names else None
        known = None
        if facts is not None:
            known = {
                k: told for k, told in facts[index].items() if chosen is None or k in chosen or k == THE_FRAME
            }
        yield DecodedFrame(stacked(scenes, *header.frame_size), records, name, mask_name, known or None)
