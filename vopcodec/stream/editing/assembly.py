"""Put an edit's result together, a group at a time."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, cast

from vopcodec.base.clip import THE_FRAME, Facts
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import MAX_GROUP_FRAMES, MAX_SHEETS
from vopcodec.base.vop import Box
from vopcodec.stream.byte_source import StreamLike
from vopcodec.stream.editing.dropping import without, without_background
from vopcodec.stream.editing.inputs import Edit, Input, open_inputs
from vopcodec.stream.editing.recoding import Recoder
from vopcodec.stream.editing.result import result_header
from vopcodec.stream.group import Group, default_name, filled_names
from vopcodec.stream.group_decoder import labels_in
from vopcodec.stream.header import StreamHeader
from vopcodec.stream.placing import moved
from vopcodec.stream.reader import frames_within, some_of
from vopcodec.stream.sheet import NAMELESS, Placement, Sheet
from vopcodec.stream.vop.fact_columns import pack_facts, unpack_facts
from vopcodec.stream.vop.file import VopFile
from vopcodec.stream.vop.packer import VopPacker

Names = list[str | None]


def _overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


def _texture_bytes(sheet: Sheet) -> int:
    return sum(len(stage) for stages in sheet.payloads.values() for stage in stages)


def _group_starts(each: Input) -> list[int]:
    return [each.start + span.first for span in each.reader.file.spans]


def _spans(inputs: list[Input], chosen: range) -> list[range]:
    """The result's groups. They are those of the first stream that is still running."""
    starts, covered = {chosen.start}, 0
    for each in inputs:
        starts.update(start for start in _group_starts(each) if start >= covered and start in chosen)
        covered = max(covered, each.stop)
    return [
        range(start, min(start + MAX_GROUP_FRAMES, stop))
        for first, stop in itertools.pairwise([*sorted(starts), chosen.stop])
        for start in range(first, stop, MAX_GROUP_FRAMES)
    ]


def _groups(each: Input, span: range) -> range:
    own = _overlap(span, range(each.start, each.stop))
    group_of = each.reader.group_of
    return range(group_of(own[0] - each.start), group_of(own[-1] - each.start) + 1) if own else range(0)


def _read(each: Input, index: int) -> Group:
    with each.reader.explaining_damage():
        group = cast(VopFile, each.reader.file).read_group(index)
    return replace(group, first_frame=each.start + group.first_frame)


def _names(inputs: list[Input], chosen: range) -> list[Names]:
    """Of the frames, and of the masks."""
    kinds: list[Names] = [[None] * len(chosen), [None] * len(chosen)]
    for each in reversed(inputs):
        for group in map(functools.partial(_read, each), _groups(each, chosen)):
            for names, own in zip(kinds, (group.names, group.mask_names), strict=True):
                for frame, name in enumerate(own or (), group.first_frame):
                    if frame in chosen:
                        names[frame - chosen.start] = name
    for names in kinds if len(inputs) > 1 else ():
        if len({name or default_name(frame) for frame, name in enumerate(names)}) < len(names):
            notify("the frames' names repeat, so the result's frames are numbered instead")
            return [[None] * len(chosen)] * len(kinds)
    return kinds


class _Feed:
    """One input's share of each of the result's groups, which come in order."""

    def __init__(self, each: Input, header: StreamHeader) -> None:
        self._input, self._header = each, header
        self._loaded = functools.lru_cache(1)(self._load)
        self._recoded: set[int] = set()  # frames
        self._growth = 0  # in bytes, by dropping objects
        self._masks_alone_went = self._has_odd_move = False

    def _chosen(self, sheet: Sheet) -> Sheet | None:
        each, budget = self._input, self._input.reader.budget()
        if not each.keeps_background:
            if sheet.header.format.mask is None:
                return None
            sheet = without_background(sheet)
        if not (each.edit.keep or each.edit.drop or self._header.lists_sheets):
            return sheet
        listed = labels_in(sheet, budget)
        sheet = replace(sheet, labels=listed) if self._header.lists_sheets else sheet
        named = [label for label in listed if sheet.id_of(label) != NAMELESS]
        dropped = [label for label in named if not each.keeps(sheet.id_of(label))]
        shows_nothing = dropped == named and (sheet.is_cut_out or not sheet.header.is_opaque)
        if shows_nothing and self._header.lists_sheets:
            return None
        self._masks_alone_went |= bool(dropped) and sheet.header.whole_picture
        rest = without(sheet, listed, dropped, budget)
        self._growth += _texture_bytes(rest) - _texture_bytes(sheet) if sheet.header.is_layered else 0
        return rest

    def _load(self, index: int) -> tuple[int, list[tuple[Sheet, Recoder]], Sequence[Mapping[int, Facts]]]:
        """A group's first frame, its sheets and its facts."""
        group, new_budget = _read(self._input, index), self._input.reader.budget
        sheets = [(sheet, Recoder(sheet, new_budget)) for sheet in map(self._chosen, group.sheets) if sheet]
        return group.first_frame, sheets, unpack_facts(group.facts, group.frames) if group.facts else []

    def _placed(self, sheet: Sheet) -> Sheet:
        each, size = self._input, self._header.frame_size
        ids = {label: each.id_of(sheet.id_of(label)) for label in sheet.labels or ()}
        sheet = replace(sheet, ids={label: key for label, key in ids.items() if key != label})
        if not each.is_upper:
            return sheet
        clip, unmoved = sheet.header.format, Placement(0, 0, Box(0, 0, *sheet.header.frame_size))
        assert clip.mask is not None
        sheet.header = replace(sheet.header, format=replace(clip, mask=replace(clip.mask, ignored=())))
        place = moved(sheet.placement or unmoved, each.edit.move or (0, 0), size)
        sheet.placement = None if place == unmoved and sheet.header.frame_size == size else place
        down, across = clip.samples.shifts[-1] if clip.planes else (0, 0)
        self._has_odd_move |= bool(place.across & across or place.down & down)
        return sheet

    def add_to(self, group: Group, span: range, tables: list[dict[int, Facts]]) -> None:
        """`tables` has the facts of each frame of the span."""
        each = self._input
        for first_frame, sheets, facts in map(self._loaded, _groups(each, span)):
            for frame, table in enumerate(facts, first_frame):
                for key, told in table.items() if frame in span else ():
                    if key == THE_FRAME or each.keeps(key):
                        known = tables[frame - span.start].get(each.id_of(key), {})
                        tables[frame - span.start][each.id_of(key)] = {**known, **told, **known}
            for sheet, recoder in sheets:
                first = first_frame + sheet.start
                part = _overlap(span, range(first, first + sheet.frames))
                if 0 < len(part) < sheet.frames:
                    sheet = recoder.piece(part.start - first, part.stop - first)
                    self._recoded.update(() if recoder.is_exact else part)
                if part:
                    group.sheets.append(self._placed(replace(sheet, start=part.start - span.start)))

    def tell(self) -> None:
        each, recoded = self._input, self._recoded
        if recoded:
            starts = sorted(frame - each.start for frame in recoded if frame - 1 not in recoded)
            stops = sorted(frame + 1 - each.start for frame in recoded if frame + 1 not in recoded)
            frames = some_of([f"{start}:{stop}" for start, stop in zip(starts, stops, strict=True)])
            cure = "streams of one --gop stack exactly, and " * each.is_upper
            notify(
                f"frames {frames} of {each.name} were re-encoded, with a little loss, since their groups "
                f"had to be cut; {cure}cuts are exact at its frames "
                + some_of([span.first for span in each.reader.file.spans])
            )
        if self._masks_alone_went:
            notify(
                f"{each.name} is coded as a whole picture: "
                "only the masks of the dropped objects are gone, and their pixels stay"
            )
        if self._growth > 0:
            notify(
                f"the texture of {each.name} grows by {self._growth:,} bytes: pixels that dropped objects "
                "shared with others are now stored without loss; encode --object makes a smaller file"
            )
        if self._has_odd_move:
            notify(f"an odd --move resamples the chroma of {each.name}; an even one leaves it as it is")


def edit_streams(
    streams: Sequence[StreamLike], file: IO[bytes], edit: Edit, max_memory: int | None = None
) -> None:
    inputs = open_inputs(streams, edit, max_memory)
    name = inputs[0].name if len(inputs) == 1 else "the result"
    chosen = frames_within(name, max(each.stop for each in inputs), *(edit.frames or (0, None)))
    spans = _spans(inputs, chosen)
    edges = {chosen.stop, *(span.start for span in spans)}
    cuts = (edges.difference(_group_starts(each)) for each in inputs)
    recodes = any(each.start < cut < each.stop for each, own in zip(inputs, cuts, strict=True) for cut in own)
    header = result_header(inputs, recodes)
    feeds, all_names = [_Feed(each, header) for each in inputs], _names(inputs, chosen)
    with ExitStack() as cleanup:
        packer = VopPacker(file, header, len(spans) == len(chosen), cleanup)
        for span in spans:
            group, tables = Group(span.start - chosen.start, len(span)), [dict[int, Facts]() for _ in span]
            for each, feed in zip(inputs, feeds, strict=True):
                with each.reader.explaining_damage():
                    feed.add_to(group, span, tables)
            if len(group.sheets) > MAX_SHEETS:
                raise VopError(
                    f"more than {MAX_SHEETS} groups would lie in one; stack fewer streams, or of one --gop"
                )
            group.names, group.mask_names = (
                filled_names(names[group.first_frame : span.stop - chosen.start], group.first_frame)
                for names in all_names
            )
            group.facts = pack_facts(tables) if any(tables) else b""
            packer.add(group, last=span is spans[-1])
        packer.close()
    for feed in feeds:
        feed.tell()
