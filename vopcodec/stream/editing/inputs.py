"""What an edit is asked for, and what that means for each of its streams."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import MAX_FRAMES, MAX_SHIFT
from vopcodec.stream.byte_source import StreamLike
from vopcodec.stream.group import Request
from vopcodec.stream.header import BACKGROUND
from vopcodec.stream.reader import StreamReader, check_ids_exist, some_of


@dataclass(frozen=True)
class Edit:
    """Ids are those of the inputs, with 0 for a background. Frames are those of the result."""

    keep: Sequence[int] = ()
    drop: Sequence[int] = ()
    frames: tuple[int, int | None] | None = None
    stack: bool = False
    move: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        if both := set(self.keep) & set(self.drop):
            raise VopError(f"--object and --drop both name the id {min(both)}; leave it out of one")
        if self.move is not None and not self.stack:
            raise VopError("--move shifts the objects that are laid on top; add --stack, or leave it out")
        if self.move is not None and max(map(abs, self.move)) > MAX_SHIFT:
            raise VopError(f"--move goes beyond {MAX_SHIFT:,} pixels; give a smaller shift")


@dataclass
class Input:
    reader: StreamReader
    edit: Edit
    name: str
    start: int  # its first frame in the result, before any trim
    is_upper: bool
    new_ids: dict[int, int] = field(default_factory=dict)

    @property
    def format(self) -> ClipFormat:
        return self.reader.header.format

    @property
    def stop(self) -> int:
        return self.start + self.reader.frame_count

    @property
    def ignored(self) -> tuple[int, ...]:
        return () if self.format.mask is None else self.format.mask.ignored

    @property
    def ids(self) -> set[int]:
        """Of its objects, also of those that have only facts."""
        return {*self.reader.object_ids, *self.format.objects}.difference(self.ignored)

    @property
    def is_one_picture(self) -> bool:
        return self.format.mask is None or self.reader.header.whole_picture

    @property
    def keeps_background(self) -> bool:
        return not self.is_upper and (self.is_one_picture or self.keeps(BACKGROUND))

    def keeps(self, key: int) -> bool:
        if key in self.edit.drop or (self.is_upper and key in self.ignored):
            return False
        return key in self.edit.keep or not self.edit.keep

    def id_of(self, key: int) -> int:
        return self.new_ids.get(key, key)


def _open(streams: Sequence[StreamLike], edit: Edit, max_memory: int | None) -> list[Input]:
    inputs: list[Input] = []
    for number, stream in enumerate(streams, 1):
        reader = StreamReader(stream, Request(), max_memory=max_memory)
        if len(streams) > 1 and isinstance(stream, bytes | bytearray | memoryview):
            reader.source.name = f"stream {number}"
        name = reader.source.name
        if reader.file.container != "vop":
            raise VopError(f"{name} is an .m4v stream, and only a .vop can be edited; encode it as one")
        start = inputs[-1].stop if inputs and not edit.stack else 0
        inputs.append(Input(reader, edit, name, start, edit.stack and bool(inputs)))
    if inputs[-1].stop > MAX_FRAMES:
        raise VopError(f"a stream holds at most {MAX_FRAMES:,} frames; join fewer")
    return inputs


def _check_choice(inputs: list[Input], edit: Edit) -> None:
    ids = set().union(*(each.ids.union(each.ignored) for each in inputs))
    name = inputs[0].name if len(inputs) == 1 else "the input"
    check_ids_exist(name, {*edit.keep, *edit.drop} - {BACKGROUND}, sorted(ids))
    opaque = [each for each in inputs if each.reader.header.is_opaque and not each.is_upper]
    if BACKGROUND in (*edit.keep, *edit.drop) and not opaque:
        raise VopError(f"the id 0 is the background, and {name} has none; leave it out")
    for each in opaque:
        if BACKGROUND in edit.drop and each.is_one_picture:
            raise VopError(f"{each.name} is coded as whole frames, which cannot lose their background")
        if BACKGROUND not in edit.drop and not each.keeps_background:
            notify(f"the background of {each.name} is left out; --object 0 keeps it")


def _clashes(each: Input, earlier: list[Input]) -> list[int]:
    """In a join, one id is one object unless the facts about it differ."""
    own = set(filter(each.keeps, each.ids))
    if each.is_upper:
        taken = (other.id_of(key) for other in earlier for key in other.ids if other.keeps(key))
        return sorted(own & {*taken, *earlier[0].ignored})
    known = {
        other.id_of(key): told for other in earlier for key, told in other.format.objects.items() if told
    }
    return sorted(
        key
        for key, told in each.format.objects.items()
        if key in own and told and known.get(key, told) != told
    )


def _renumber(inputs: list[Input]) -> None:
    """New ids follow the highest, as far as the masks' type allows, and then fill the gaps."""
    used = set().union(*(each.ids.union(each.ignored) for each in inputs))
    types = {each.format.mask.dtype for each in inputs if each.format.mask} - {"bool"}
    room = max(int(np.iinfo(dtype).max) for dtype in {"uint8", *types})
    for count, each in enumerate(inputs[1:], 1):
        clashes = _clashes(each, inputs[:count])
        following = range(max(used, default=0) + 1, room + 1)
        free = (key for key in itertools.chain(following, itertools.count(1)) if key not in used)
        for key in clashes:
            each.new_ids[key] = next(free)
            used.add(each.new_ids[key])
        if clashes:
            changes = some_of([f"{old} becomes {new}" for old, new in each.new_ids.items()])
            notify(f"ids of {each.name} clash with earlier ones, and are renumbered: {changes}")


def open_inputs(streams: Sequence[StreamLike], edit: Edit, max_memory: int | None) -> list[Input]:
    if not streams:
        raise VopError("there is nothing to edit; give at least one stream")
    if edit.stack and len(streams) == 1:
        raise VopError("--stack lays later streams over the first; give two or more, or leave it out")
    inputs = _open(streams, edit, max_memory)
    if edit.keep or edit.drop:
        _check_choice(inputs, edit)
    if len(inputs) > 1:
        _renumber(inputs)
    return inputs
