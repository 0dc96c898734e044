"""How a group lists its sheets, their labels and their parts, and what makes such a list impossible."""

import itertools

import numpy as np

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.limits import MAX_ID, MAX_LABEL, MAX_SHEETS, MAX_SHIFT, MAX_VOP_OBJECTS
from vopcodec.base.varints import ByteReader, signed_varints, sized, varints
from vopcodec.base.vop import Box
from vopcodec.stream.group import Group
from vopcodec.stream.header import BACKGROUND, GREY_OBJECT, StreamHeader
from vopcodec.stream.profiles.interface import needs_newer_version
from vopcodec.stream.sheet import NAMELESS, Placement, Sheet
from vopcodec.stream.vop.header_chunk import pack_header, pack_profile, unpack_header, unpack_profile

_OWN_HEADER, _SHORT, _UNLISTED, _IDS, _OWNERS, _SHARED, _PLACED, _CUT_OUT = (1 << bit for bit in range(8))


def pack_labels(sheet: Sheet) -> bytes:
    if sheet.labels is None:
        return b""
    return varints(len(sheet.labels), *(b - a - 1 for a, b in itertools.pairwise([-1, *sheet.labels])))


def read_labels(reader: ByteReader) -> list[int]:
    count = reader.number()
    if count > MAX_LABEL + 1:
        raise DamagedStreamError(f"a group lists {count} objects, and the limit is {MAX_LABEL}")
    return list(itertools.accumulate((reader.number() + 1 for _ in range(count)), initial=-1))[1:]


def _pack_sheet(header: StreamHeader, frames: int, sheet: Sheet) -> bytes:
    labels, own, place = sheet.labels or [], sheet.header.bare(), sheet.placement
    index = {label: k for k, label in enumerate(labels)}
    fields = {
        _OWN_HEADER: sized(pack_header(own)) if own != header.bare() else None,
        _SHORT: varints(sheet.start, sheet.frames) if sheet.frames < frames else None,
        _UNLISTED: b"" if sheet.labels is None else None,
        0: pack_labels(sheet),
        _IDS: varints(*map(sheet.id_of, labels)) if sheet.ids else None,
        _OWNERS: varints(len(sheet.owners), *(index[label] for label in sheet.owners))
        if sheet.owners
        else None,
        _SHARED: varints(len(sheet.shared))
        + b"".join(varints(index[label]) + pack_profile(profile) for label, profile in sheet.shared.items())
        if sheet.shared
        else None,
        _PLACED: None if place is None else signed_varints(place.across, place.down) + varints(*place.window),
        _CUT_OUT: b"" if sheet.is_cut_out else None,
    }
    present = {flag: field for flag, field in fields.items() if field is not None}
    return varints(sum(present)) + b"".join(present.values())


def pack_sheets(header: StreamHeader, group: Group) -> bytes:
    return varints(len(group.sheets)) + b"".join(
        _pack_sheet(header, group.frames, own) for own in group.sheets
    )


def _read_sheet(header: StreamHeader, frames: int, reader: ByteReader) -> Sheet:
    flags = reader.number()
    if flags >= 2 * _CUT_OUT:
        raise needs_newer_version(f"sheet flag {flags.bit_length() - 1}")
    sheet = Sheet(unpack_header(reader.sized()) if flags & _OWN_HEADER else header)
    sheet.start, sheet.frames = (reader.number(), reader.number()) if flags & _SHORT else (0, frames)
    if not sheet.start < sheet.start + sheet.frames <= frames:
        raise DamagedStreamError("a sheet has frames that its group lacks")
    sheet.labels = None if flags & _UNLISTED else read_labels(reader)
    labels = sheet.labels or []

    def listed() -> int:
        index = reader.number()
        if index >= len(labels) or labels[index] == BACKGROUND:
            raise DamagedStreamError("a sheet speaks of an object that it does not list")
        return labels[index]

    if flags & _IDS:
        sheet.ids = {label: reader.number() for label in labels}
    if flags & _OWNERS:
        sheet.owners = [listed() for _ in range(reader.number())]
    for _ in range(reader.number() if flags & _SHARED else 0):
        label = listed()
        sheet.shared[label] = unpack_profile(reader, sheet.header.format)
    if flags & _PLACED:
        sheet.placement = Placement(
            reader.signed(), reader.signed(), Box(*(reader.number() for _ in range(4)))
        )
    sheet.is_cut_out = bool(flags & _CUT_OUT)
    return sheet


def read_sheets(header: StreamHeader, frames: int, reader: ByteReader) -> list[Sheet]:
    count = reader.number()
    if count > (MAX_SHEETS if header.is_layered else 1):
        raise DamagedStreamError(f"a group has {count} sheets, which is too many")
    return [_read_sheet(header, frames, reader) for _ in range(count)]


def _largest_id(header: StreamHeader) -> int:
    mask = header.format.mask
    if mask is None:
        return BACKGROUND
    return GREY_OBJECT if mask.grey_alpha or mask.dtype == "bool" else int(np.iinfo(mask.dtype).max)


def _has_possible_labels(header: StreamHeader, sheet: Sheet) -> bool:
    own = sheet.header
    if sheet.labels is None:
        is_map_alone = own.has_label_map and not own.is_layered and not own.has_texture(BACKGROUND)
        return is_map_alone and min(_largest_id(own), MAX_LABEL) <= _largest_id(header)
    objects = [label for label in sheet.labels if label != BACKGROUND]
    return (
        (BACKGROUND in sheet.labels) == own.is_opaque
        and sheet.id_of(BACKGROUND) == BACKGROUND
        and max(objects, default=0) <= (MAX_ID if own.is_layered else min(_largest_id(own), MAX_LABEL))
        and max(map(sheet.id_of, objects), default=0) <= _largest_id(header)
        and (sheet.owners is None or sorted(sheet.owners) == objects)
        and (not sheet.shared or (own.is_layered and own.format.planes > 0))
        and all(sheet.id_of(label) == NAMELESS for label in sheet.shared)
    )


def _fits(header: StreamHeader, sheet: Sheet) -> bool:
    clip, own, place = header.format, sheet.header.format, sheet.placement
    if (own.planes, own.samples) != (clip.planes, clip.samples) or (own.mask and not clip.mask):
        return False
    if clip.grey_alpha and not own.grey_alpha:
        return False
    if place is None:
        return sheet.header.frame_size == header.frame_size
    left, top, width, height = place.window
    is_inside = left + width <= clip.width and top + height <= clip.height
    return header.is_layered and is_inside and max(abs(place.across), abs(place.down)) <= MAX_SHIFT


def _check(header: StreamHeader, sheets: list[Sheet]) -> None:
    if not all(_has_possible_labels(header, sheet) for sheet in sheets):
        raise DamagedStreamError("a group lists an impossible object")
    if not all(_fits(header, sheet) for sheet in sheets):
        raise DamagedStreamError("a sheet does not fit its stream")
    taken_until: dict[int, int] = {}
    for sheet in sorted(sheets, key=lambda sheet: sheet.start):
        for key in map(sheet.id_of, sheet.labels or []):
            if key != NAMELESS and taken_until.get(key, 0) > sheet.start:
                raise DamagedStreamError("a group lists an object twice")
            taken_until[key] = sheet.start + sheet.frames


def pack_parts(sheets: list[Sheet]) -> bytes:
    parts = []
    for sheet in sheets:
        parts += [sheet.masks] * sheet.header.has_label_map + [
            stages[0] for stages in sheet.payloads.values()
        ]
    return b"".join([*map(sized, parts[:-1]), *parts[-1:]])


def read_parts(header: StreamHeader, sheets: list[Sheet], reader: ByteReader) -> None:
    _check(header, sheets)
    coded = [list(filter(sheet.has_payload, sheet.labels or [])) for sheet in sheets]
    if max(map(len, coded), default=0) > MAX_VOP_OBJECTS + 1:
        raise DamagedStreamError(f"a group codes more objects than the limit of {MAX_VOP_OBJECTS}")
    count = sum(map(len, coded)) + sum(sheet.header.has_label_map for sheet in sheets)
    parts = (reader.sized() if k < count - 1 else reader.rest() for k in range(count))
    for sheet, labels in zip(sheets, coded, strict=True):
        sheet.masks = next(parts) if sheet.header.has_label_map else b""
        sheet.payloads = {label: [next(parts)] for label in labels}
