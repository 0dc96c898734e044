"""Leave out the facts that follow exactly from others, and put them back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from vopcodec.base.vop import Box
from vopcodec.media.annotations import runs
from vopcodec.media.annotations.fields import key_of, records, without
from vopcodec.media.annotations.model import FORM, PLACE, AnnotatedFrame, Annotations, Record

# For each key, the ways in which data sets work it out. Streams name them, so none may change or go.
Measures: TypeAlias = Mapping[str, Mapping[str, Callable[[Any], Any]]]
_AS_FLOATS = ", floats"

AREAS: Mapping[str, Callable[[Any], Any]] = {"pixels": lambda extent: extent[0]}
BOXES: Mapping[str, Callable[[Any], Any]] = {
    "xywh": lambda extent: list(extent[1]),
    "xywh less 1": lambda extent: [*extent[1][:2], *(max(side - 1, 0) for side in extent[1][2:])],
    "xyxy": lambda extent: [*extent[1][:2], extent[1][0] + extent[1][2], extent[1][1] + extent[1][3]],
}


def extent_of(edges: runs.Edges, size: runs.Size) -> tuple[int, Box]:
    """What AREAS and BOXES are worked out from."""
    return runs.area_of(edges), runs.box_of(edges, size)


def same(one: Any, other: Any) -> bool:
    """Unlike ==, this tells 1 from 1.0, and holds for NaN."""
    return repr(one) == repr(other)


def _as_floats(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_floats, value))
    return float(value) if isinstance(value, int) else value


def measure(ways: Mapping[str, Callable[[Any], Any]], way: str, subject: Any) -> Any:
    value = ways[way.removesuffix(_AS_FLOATS)](subject)
    return _as_floats(value) if way.endswith(_AS_FLOATS) else value


def fold_measures(entries: Sequence[tuple[Record, Any]], measures: Measures) -> dict[str, str]:
    """Each entry comes with what it is measured on. Gives, for each key, the way that fits most of them."""
    chosen = {}
    for key, ways in measures.items():
        if not all(key in facts for facts, _ in entries):
            continue
        best: list[Record] = []
        for way in (name + ending for name in ways for ending in ("", _AS_FLOATS)):
            fitting = [facts for facts, subject in entries if same(facts[key], measure(ways, way, subject))]
            if len(fitting) > len(best):
                best, chosen[key] = fitting, way
            if len(best) == len(entries):
                break
        for facts in best:
            del facts[key]
    return chosen


def measured(subject: Any, chosen: Mapping[str, str], measures: Measures) -> Record:
    return {key: measure(measures[key], way, subject) for key, way in chosen.items()}


def fold_places(entries: Sequence[Record]) -> int:
    """Entries that stand one after another need only the first one's place, which this gives."""
    places = [entry[PLACE] for entry in entries]
    first = min(places, default=0)
    if places == list(range(first, first + len(places))):
        for entry in entries:
            del entry[PLACE]
    return int(first)


def with_places(entries: Iterable[Record], first: int) -> list[Record]:
    return [{PLACE: place} | entry for place, entry in enumerate(entries, first)]


def in_order(entries: Iterable[Record]) -> list[Record]:
    return [without(entry, PLACE) for entry in sorted(entries, key=lambda entry: entry[PLACE])]


def lift_constants(frames: Sequence[AnnotatedFrame]) -> dict[int, Record]:
    """Move to the objects those facts that stay the same from frame to frame in all of them."""
    histories: dict[int, list[Record]] = {}
    for frame in frames:
        for id, mark in frame.marks.items():
            histories.setdefault(id, []).append(mark.facts)
    objects: dict[int, Record] = {id: {} for id in sorted(histories)}
    present = dict.fromkeys(key for history in histories.values() for facts in history for key in facts)
    for key in present:
        values = ({(key in facts, repr(facts.get(key))) for facts in own} for own in histories.values())
        if key != FORM and all(len(distinct) == 1 for distinct in values):
            for id, history in histories.items():
                for facts in history:
                    if key in facts:
                        objects[id][key] = facts.pop(key)
    return objects


def name_categories(clip: Annotations) -> None:
    """Give each object its category's name, which the file keeps in a table."""
    clip.layout["classed"] = all("category_id" in facts for facts in clip.objects.values())
    table = records(clip.metadata.get("categories") or [], '"categories"')
    names = {key_of(entry.get("id")): entry["name"] for entry in table if "name" in entry}
    marks = (mark.facts for frame in clip.frames for mark in frame.marks.values())
    if any("category" in facts for facts in (*clip.objects.values(), *marks)):
        return
    for facts in clip.objects.values():
        if "category_id" in facts and key_of(facts["category_id"]) in names:
            facts["category"] = names[key_of(facts["category_id"])]
            clip.layout["named"] = True


def object_entry(clip: Annotations, id: int) -> Record:
    """An object's facts as its file had them."""
    return without(clip.objects.get(id, {}), *["category"] * clip.layout.get("named", False))
