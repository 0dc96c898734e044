"""Decode a `.vop` group of the modern profile: the label map first, then each object's texture."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import BlockCounts, Box, Shape, Vop, VopRecord
from vopcodec.stream.compose import Scene
from vopcodec.stream.group import DecodedFrame, Group, Request
from vopcodec.stream.header import BACKGROUND, StreamHeader
from vopcodec.stream.objects import find_boxes, remainder, shape_of, whole_frame
from vopcodec.stream.shape_records import add_shape_records

if TYPE_CHECKING:
    from vopcodec.modern.texture import TextureHeader


class _Layout(NamedTuple):
    labels: Array | None
    bits: int
    boxes: dict[int, Box]


def texture_header(header: StreamHeader, label: int) -> "TextureHeader":
    from vopcodec.modern.texture import TextureHeader

    assert isinstance(header.tools, ModernTool)
    return TextureHeader(
        *header.frame_size, max(1, header.format.planes), header.has_alpha(label), header.tools
    )


def _layouts(header: StreamHeader, group: Group, with_boxes: bool) -> Iterator[_Layout]:
    if header.format.mask is None:
        yield from itertools.repeat(_Layout(None, 0, {}), group.frames)
        return
    from vopcodec.modern.masks import decode_masks

    dtype = np.uint16 if header.format.mask.dtype == "uint16" else np.uint8
    exact, counted = 0.0, 0
    for labels, bits in decode_masks(group.label_map, *header.frame_size, group.frames, dtype):
        exact += bits
        whole = min(int(exact), 8 * len(group.label_map)) - counted
        counted += whole
        boxes = find_boxes(labels) if with_boxes else {}
        if group.ids is not None and not boxes.keys() <= set(group.ids):
            raise DamagedStreamError("a label map has an object that its group does not list")
        yield _Layout(labels, whole, boxes)


def _shape(header: StreamHeader, layout: _Layout, label: int) -> Shape | None:
    labels, _, boxes = layout
    if labels is None:
        return whole_frame(*header.frame_size)
    if label == BACKGROUND:
        return remainder(
            *header.frame_size, (shape_of(labels, k, box) for k, box in boxes.items() if header.is_object(k))
        )
    return shape_of(labels, label, boxes[label]) if label in boxes else None


class _SharedLayouts:
    """Texture decoders read ahead, each at its own pace. Unlike `tee`, this frees each frame at once."""

    def __init__(self, layouts: Iterator[_Layout], frames: int) -> None:
        self._layouts, self._frames = layouts, frames
        self._kept: deque[_Layout] = deque()
        self._first = 0

    def _at(self, index: int) -> _Layout:
        while self._first + len(self._kept) <= index:
            self._kept.append(next(self._layouts))
        return self._kept[index - self._first]

    def shapes(self, header: StreamHeader, label: int) -> Iterator[Shape | None]:
        return (_shape(header, self._at(index), label) for index in range(self._frames))

    def pop(self) -> _Layout:
        self._at(self._first)
        self._first += 1
        return self._kept.popleft()


def decode_modern_group(header: StreamHeader, group: Group, request: Request) -> Iterator[DecodedFrame]:
    wanted = request.wanted
    labels = [label for label in group.payloads if request.object in (None, label)]
    layouts = _SharedLayouts(
        _layouts(header, group, wanted.records or (wanted.texture and bool(labels))), group.frames
    )
    vops: dict[int, Iterator[Vop | None]] = {}
    records: dict[int, Iterator[VopRecord]] = {}
    for label in labels if wanted.texture or wanted.records else []:
        from vopcodec.modern.texture import decode_texture, describe_texture

        payload, texture = group.payloads[label][0], texture_header(header, label)
        if wanted.texture:
            vops[label] = decode_texture(payload, texture, layouts.shapes(header, label))
        if wanted.records:
            records[label] = describe_texture(payload, texture, layouts.shapes(header, label), wanted.detail)
    for index in range(group.frames):
        present = {label: vop for label, decoded in vops.items() if (vop := next(decoded)) is not None}
        described = {label: next(record) for label, record in records.items()}
        mask, bits, boxes = layouts.pop()
        if mask is not None and wanted.records:
            add_shape_records(described, mask, boxes, bits, is_first=index == 0, detail=wanted.detail)
            for label in group.ids or []:
                described.setdefault(label, VopRecord("-", None, None, {}, BlockCounts()))
        if mask is not None and request.object is not None:
            mask = np.where(mask == request.object, mask, 0)
        yield DecodedFrame(Scene(present, mask), described)
