"""Take objects out of a sheet, so that its other pixels stay as they are and nothing of theirs is left.

A texture is coded on its shape, so the shapes of those that stay must not change. A dropped object
therefore leaves a nameless hole in a background, and a nameless part where it held others' texture.
"""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Layers
from vopcodec.base.layers import LazyLayers, tight_shape, union_of, window_of
from vopcodec.base.limits import MAX_ID, MAX_LABEL
from vopcodec.base.settings import MIN_QP, Settings
from vopcodec.base.vop import ObjectEncoder, Shape, Source, Wanted
from vopcodec.stream.budget import Budget
from vopcodec.stream.compose import compose_planes
from vopcodec.stream.group import Request
from vopcodec.stream.group_decoder import decode_sheet, needed_parts
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.kept import Made
from vopcodec.stream.layouts import LabelMap, MasksEncoder, decode_layouts
from vopcodec.stream.profiles import lossless_profile
from vopcodec.stream.profiles.interface import Task
from vopcodec.stream.scene import scene_of, shapes_of
from vopcodec.stream.sheet import NAMELESS, Sheet


def _encoder(sheet: Sheet, label: int) -> ObjectEncoder:
    return sheet.profile_of(label).encoder(sheet.part(label), Task(Settings(), MIN_QP, MIN_QP, 0))


def _payloads(encoder: ObjectEncoder) -> list[bytes]:
    encoder.flush()
    return encoder.payloads()


def _covered(sheet: Sheet, layers: Layers, labels: Iterable[int]) -> Array:
    shapes = (layers[label] for label in labels if label in layers and sheet.covers(label))
    return union_of(shapes, *sheet.header.frame_size)


def _has_holes(sheet: Sheet) -> bool:
    return sheet.header.has_background and not sheet.header.whole_picture


def _name_hole(old: Sheet, new: Sheet, gone: Collection[int]) -> int | None:
    hole = min(filter(old.covers, gone), default=None) if _has_holes(new) else None
    if hole is not None:
        new.ids[hole] = NAMELESS
    return hole


def _from_own_shapes(old: Sheet, new: Sheet, gone: Collection[int], budget: Budget) -> None:
    hole = _name_hole(old, new, gone)
    if hole is not None:
        encoder = _encoder(new, hole)
        for frame in decode_sheet(old, gone, Request(Wanted(texture=False)), budget):
            shapes = shapes_of(Made(frame.vops), *old.header.frame_size)
            shape = tight_shape(_covered(old, shapes, gone))
            encoder.add(shape and Source(shape, ()))
        new.payloads[hole] = _payloads(encoder)


def _from_label_map(old: Sheet, new: Sheet, gone: Collection[int], budget: Budget) -> None:
    hole, table = _name_hole(old, new, gone), np.arange(MAX_LABEL + 1, dtype=np.uint16)
    for label in gone:
        table[label] = hole if hole is not None and old.covers(label) else 0
    masks = MasksEncoder(new, Settings())
    for layout in decode_layouts(old, budget.account()):
        assert layout.labels is not None
        masks.add(LabelMap(table.astype(layout.labels.dtype)[layout.labels]))
    new.masks = masks.finish()


def _lenders(old: Sheet, kept: list[int], gone: Collection[int], budget: Budget) -> tuple[set[int], set[int]]:
    """Of the parts that go, those that lie within objects that stay, and those that do so only in part."""
    inside, outside = set(), set()
    textured = [label for label in gone if label in old.payloads]
    for layout in decode_layouts(old, budget.account(old)) if textured and kept else ():
        shown = _covered(old, layout.layers, kept)
        for label in filter(layout.parts.__contains__, textured):
            box, mask = layout.parts[label]
            common = np.count_nonzero(shown[window_of(box)] & mask)
            inside.update([label] if common else [])
            outside.update([label] if common < np.count_nonzero(mask) else [])
    budget.release(old)
    return inside - outside, inside & outside


def _gathered(*choices: tuple[Layers, Iterable[int]]) -> Layers:
    sources = {label: layers for layers, labels in choices for label in labels if label in layers}
    return LazyLayers(sources, lambda label: sources[label][label])


def _from_layers(old: Sheet, new: Sheet, gone: Collection[int], budget: Budget) -> None:
    """A part within objects that stay keeps its bytes. Of the others, what shows is coded without loss."""
    listed = old.labels or []
    kept = [label for label in old.owners or listed if label != BACKGROUND and label not in gone]
    within, astride = _lenders(old, kept, gone, budget)
    for label in within:
        new.ids[label], new.shared[label] = NAMELESS, old.profile_of(label)
        new.payloads[label] = old.payloads[label]
    # The highest label is drawn last, so that the chroma samples along the rim come out as they did.
    free = itertools.chain(range(max(listed) + 1, MAX_ID + 1), itertools.count(1))
    hole, rim = itertools.islice((label for label in free if label not in listed), 2)
    ids, encoder = frozenset(map(old.id_of, kept)), None
    if astride:
        new.ids[rim], new.shared[rim] = NAMELESS, lossless_profile(old.header.format)
        encoder = _encoder(new, rim)
    masks, flat = MasksEncoder(new, Settings()), replace(old, placement=None)
    for frame in decode_sheet(old, needed_parts(old, ids) if astride else (), Request(), budget):
        assert frame.layout is not None
        layers, parts = frame.layout.layers, frame.layout.parts
        shown = _covered(old, layers, kept) if astride or _has_holes(new) else 0
        made: dict[int, Shape] = {}
        if encoder is not None:
            shape = tight_shape(_covered(old, parts, astride) & shown)
            planes = compose_planes(old.header.format, scene_of(flat, frame.vops, frame.layout, ids))
            encoder.add(shape and Source(shape, planes))
            made |= {} if shape is None else {rim: shape}
        if _has_holes(new) and (shape := tight_shape(_covered(old, layers, gone) & ~shown)):
            new.ids[hole], made[hole] = NAMELESS, shape
        masks.add(_gathered((layers, kept), (parts, within), (made, made)))
    new.masks = masks.finish()
    if encoder is not None:
        new.payloads[rim] = _payloads(encoder)
    order = kept + sorted(label for label, key in new.ids.items() if key == NAMELESS)
    new.owners = None if order == sorted(order) else order


def without_background(sheet: Sheet) -> Sheet:
    """A whole picture cannot lose it, but then only its objects show."""
    if sheet.header.whole_picture:
        return replace(sheet, is_cut_out=True)
    return replace(
        sheet,
        header=replace(sheet.header, has_background=False),
        labels=sheet.labels and [label for label in sheet.labels if label != BACKGROUND],
        payloads={label: stages for label, stages in sheet.payloads.items() if label != BACKGROUND},
    )


def without(sheet: Sheet, listed: list[int], dropped: Collection[int], budget: Budget) -> Sheet:
    """`listed` are its labels, and `dropped` some of them. What earlier edits left is made anew."""
    nameless = [label for label in listed if label != BACKGROUND and sheet.id_of(label) == NAMELESS]
    spare_holes = [] if _has_holes(sheet) else [label for label in nameless if label not in sheet.shared]
    if not dropped and not spare_holes:
        return sheet
    gone = {*dropped, *nameless}
    new = replace(
        sheet,
        payloads={label: stages for label, stages in sheet.payloads.items() if label not in gone},
        ids={label: sheet.ids[label] for label in listed if label in sheet.ids and label not in gone},
        shared={},
    )
    new.ids.pop(BACKGROUND, None)
    if sheet.header.is_layered:
        _from_layers(sheet, new, gone, budget)
    else:
        (_from_label_map if sheet.header.has_label_map else _from_own_shapes)(sheet, new, gone, budget)
    new.labels = None if sheet.labels is None else sorted(set(listed) - gone | new.ids.keys())
    new.payloads = dict(sorted(new.payloads.items()))
    return new
