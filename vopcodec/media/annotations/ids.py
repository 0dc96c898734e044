"""Which object each annotation belongs to. One rule holds for the whole clip."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from vopcodec.base.limits import MAX_ID
from vopcodec.media.annotations.fields import as_whole, key_of
from vopcodec.media.annotations.model import Record

TRACK_KEYS = ("track_id", "object_id", "obj_id", "instance_id", "attributes.track_id")


def _value(entry: Record, key: str) -> Any:
    outer, _, inner = key.rpartition(".")
    holder = entry.get(outer) if outer else entry
    value = holder.get(inner) if isinstance(holder, dict) else None
    return None if (as_whole(value) or 0) < 0 else value  # trackers write -1 for no track


def _by_key(frames: Sequence[Sequence[Record]], key: str) -> tuple[list[list[int]], Record]:
    values = [[_value(entry, key) for entry in frame] for frame in frames]
    names = dict.fromkeys(key_of(value) for frame in values for value in frame if value is not None)
    numbers = [name for name in names if isinstance(name, int) and name <= MAX_ID // 2]
    ids: dict[Any, int] = dict(zip(names, count(1)))
    rule: Record = {}
    if len(numbers) == len(names):
        rule = {"key": key, "raised": int(0 in numbers)}  # 0 is the background here
        ids = {number: number + rule["raised"] for number in numbers}
    highest = max(ids.values())
    found = []
    for frame in values:
        spare = count(highest + 1)
        found.append([next(spare) if value is None else ids[key_of(value)] for value in frame])
    return found, rule


def _tells_apart(frames: Sequence[Sequence[Record]], key: str) -> bool:
    values = [[_value(entry, key) for entry in frame] for frame in frames]
    return all(None not in frame and len(set(map(key_of, frame))) == len(frame) for frame in values)


def identify(
    frames: Sequence[Sequence[Record]], tracks: Sequence[str], unique: Sequence[str]
) -> tuple[list[list[int]], Record]:
    """Each entry's id, and the rule for `with_id`.

    Ids come from a key of `tracks`; else from one of `unique`, if no frame repeats a value; else they are
    1, 2, 3... in each frame. Entries with no track get ids above the others, and names are numbered.
    """
    entries = [entry for frame in frames for entry in frame]
    uses = {key: sum(_value(entry, key) is not None for entry in entries) for key in tracks}
    if any(uses.values()):
        return _by_key(frames, max(uses, key=uses.__getitem__))
    if entries and (key := next((key for key in unique if _tells_apart(frames, key)), None)):
        ids, rule = _by_key(frames, key)
        return ids, {"raised": rule.get("raised", 0)} if key == "category_id" else rule
    return [list(range(1, len(frame) + 1)) for frame in frames], {}


def with_id(entry: Record, id: int, rule: Record) -> Record:
    """The entry with the id that its object has now, since an edit may have renumbered it."""
    if "key" not in rule:
        return entry
    value, number = _value(entry, rule["key"]), id - rule["raised"]
    if value is None or as_whole(value) == number:
        return entry
    outer, _, inner = rule["key"].rpartition(".")
    return entry | ({outer: entry[outer] | {inner: number}} if outer else {inner: number})


def are_unique(entries: Sequence[Record]) -> bool:
    return len({key_of(entry["id"]) for entry in entries if "id" in entry}) == len(entries)
