"""The payloads of group chunks and of stage chunks."""

import itertools

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.limits import MAX_LABEL, MAX_VOP_OBJECTS
from vopcodec.base.varints import ByteReader, sized, varints
from vopcodec.stream.group import Group
from vopcodec.stream.header import BACKGROUND, GREY_OBJECT, StreamHeader
from vopcodec.stream.vop.names import pack_names, unpack_names

_NAMES, _MASK_NAMES, _SAME_MASK_NAMES, _IDS_UNLISTED = 1, 2, 4, 8
_STAGES_SHIFT = 4
_LARGEST_ID = {"bool": 1, "uint8": 255, "uint16": MAX_LABEL}


def pack_group(header: StreamHeader, group: Group) -> bytes:
    flags, listing = (group.stages - 1) << _STAGES_SHIFT, b""
    if group.names is not None:
        flags, listing = flags | _NAMES, pack_names(group.names)
    if group.mask_names is not None and group.mask_names == group.names:
        flags |= _SAME_MASK_NAMES
    elif group.mask_names is not None:
        flags, listing = flags | _MASK_NAMES, listing + pack_names(group.mask_names)
    if group.ids is None:
        flags |= _IDS_UNLISTED
    else:
        listing += varints(len(group.ids), *(b - a - 1 for a, b in itertools.pairwise([-1, *group.ids])))
    parts = [group.label_map] * header.has_label_map + [stages[0] for stages in group.payloads.values()]
    return (
        varints(group.first_frame, group.frames, flags)
        + listing
        + b"".join([*map(sized, parts[:-1]), *parts[-1:]])
    )


def pack_stage(group: Group, number: int) -> bytes:
    """Stage 2 or later. Each object has its length plus one, or 0 if it has no such stage."""
    parts = (
        varints(len(stages[number - 1]) + 1) + stages[number - 1] if number <= len(stages) else varints(0)
        for stages in group.payloads.values()
    )
    return varints(group.first_frame, number) + b"".join(parts)


def _read_ids(header: StreamHeader, reader: ByteReader) -> list[int]:
    mask, count = header.format.mask, reader.number()
    if count > MAX_VOP_OBJECTS + 1:
        raise DamagedStreamError(f"a group lists {count} objects, and the limit is {MAX_VOP_OBJECTS}")
    ids = list(itertools.accumulate((reader.number() + 1 for _ in range(count)), initial=-1))[1:]
    largest = BACKGROUND if mask is None else GREY_OBJECT if mask.grey_alpha else _LARGEST_ID[mask.dtype]
    if max(ids, default=0) > largest or (BACKGROUND in ids) != (mask is None or header.has_background):
        raise DamagedStreamError("a group lists an impossible object")
    return ids


def unpack_group(header: StreamHeader, payload: bytes) -> tuple[Group, int]:
    """The group with its first stage, and how many stages it has in all."""
    reader = ByteReader(payload)
    group, flags = Group(reader.number(), reader.number()), reader.number()
    if flags & _NAMES:
        group.names = unpack_names(reader, group.frames)
    if flags & (_MASK_NAMES | _SAME_MASK_NAMES):
        group.mask_names = unpack_names(reader, group.frames) if flags & _MASK_NAMES else group.names
    if not flags & _IDS_UNLISTED:
        group.ids = _read_ids(header, reader)
    elif header.has_payload(BACKGROUND):
        raise DamagedStreamError("a group does not list its objects")
    labels = [label for label in group.ids or [] if header.has_payload(label)]
    count = header.has_label_map + len(labels)
    parts = [reader.sized() if k < count - 1 else reader.rest() for k in range(count)]
    if header.has_label_map:
        group.label_map = parts.pop(0)
    group.payloads = {label: [part] for label, part in zip(labels, parts, strict=True)}
    return group, (flags >> _STAGES_SHIFT) + 1


def add_stage(group: Group, payload: bytes) -> None:
    reader = ByteReader(payload)
    reader.number(), reader.number()
    for stages in group.payloads.values():
        if length := reader.number():
            stages.append(reader.take(length - 1))
