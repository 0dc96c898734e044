"""The payloads of group chunks and of stage chunks."""

from vopcodec.base.varints import ByteReader, varints
from vopcodec.stream.group import Group
from vopcodec.stream.header import StreamHeader
from vopcodec.stream.sheet import Sheet
from vopcodec.stream.vop.names import pack_names, unpack_names
from vopcodec.stream.vop.sheets import (
    pack_labels,
    pack_parts,
    pack_sheets,
    read_labels,
    read_parts,
    read_sheets,
)

_NAMES, _MASK_NAMES, _SAME_MASK_NAMES, _IDS_UNLISTED = 1, 2, 4, 8
_STAGES_SHIFT = 4


def pack_group(header: StreamHeader, group: Group) -> bytes:
    flags, listing = (group.stages - 1) << _STAGES_SHIFT, b""
    if group.names is not None:
        flags, listing = flags | _NAMES, pack_names(group.names)
    if group.mask_names is not None and group.mask_names == group.names:
        flags |= _SAME_MASK_NAMES
    elif group.mask_names is not None:
        flags, listing = flags | _MASK_NAMES, listing + pack_names(group.mask_names)
    if header.lists_sheets:
        listing += pack_sheets(header, group)
    else:
        (sheet,) = group.sheets
        flags |= _IDS_UNLISTED * (sheet.labels is None)
        listing += pack_labels(sheet)
    return varints(group.first_frame, group.frames, flags) + listing + pack_parts(group.sheets)


def pack_stage(group: Group, number: int) -> bytes:
    """Stage 2 or later. Each object has its length plus one, or 0 if it has no such stage."""
    parts = (
        varints(len(stages[number - 1]) + 1) + stages[number - 1] if number <= len(stages) else varints(0)
        for stages in group.payloads
    )
    return varints(group.first_frame, number) + b"".join(parts)


def unpack_group(header: StreamHeader, payload: bytes) -> tuple[Group, int]:
    """The group with its first stage, and how many stages it has in all."""
    reader = ByteReader(payload)
    group, flags = Group(reader.number(), reader.number()), reader.number()
    if flags & _NAMES:
        group.names = unpack_names(reader, group.frames)
    if flags & (_MASK_NAMES | _SAME_MASK_NAMES):
        group.mask_names = unpack_names(reader, group.frames) if flags & _MASK_NAMES else group.names
    if header.lists_sheets:
        group.sheets = read_sheets(header, group.frames, reader)
    else:
        group.sheets = [Sheet(header, group.frames, None if flags & _IDS_UNLISTED else read_labels(reader))]
    read_parts(header, group.sheets, reader)
    return group, (flags >> _STAGES_SHIFT) + 1


def add_stage(group: Group, payload: bytes) -> None:
    reader = ByteReader(payload)
    reader.number(), reader.number()
    for stages in group.payloads:
        if length := reader.number():
            stages.append(reader.take(length - 1))
