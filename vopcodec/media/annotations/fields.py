"""Take values out of a file that may hold anything, and say where it is at fault."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PureWindowsPath
from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_SIDE, check_frame_size
from vopcodec.media.annotations.model import Record
from vopcodec.media.annotations.runs import Size

_WHOLE = re.compile(r"\s*(-?[0-9]{1,30})(\.0*)?\s*")
_FARTHEST_POINT = 4 * MAX_SIDE  # drawing takes memory for the whole outline, outside the frame too


@contextmanager
def located(place: object) -> Iterator[None]:
    """Nested, these put the file, the frame and the object before a refusal."""
    try:
        yield
    except VopError as error:
        raise VopError(f"{place}: {error}") from None


def _refusal(name: str, value: Any, wanted: str) -> VopError:
    return VopError(f"{name} is {'missing' if value is None else f'{value!r:.40}'}; it must be {wanted}")


def as_whole(value: Any) -> int | None:
    """Tools also write 26 as 26.0 or "26"."""
    if isinstance(value, str):
        return int(match[1]) if (match := _WHOLE.fullmatch(value)) else None
    if isinstance(value, float):
        return int(value) if value.is_integer() else None
    return value if isinstance(value, int) and not isinstance(value, bool) else None


def whole(value: Any, name: str, highest: int) -> int:
    number = as_whole(value)
    if number is None or not 0 <= number <= highest:
        raise _refusal(name, value, f"a whole number from 0 to {highest}")
    return number


def coordinate(value: Any, name: str = "a coordinate") -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) <= _FARTHEST_POINT:
        raise _refusal(name, value, f"a number from -{_FARTHEST_POINT} to {_FARTHEST_POINT}")
    return number


def key_of(value: Any) -> int | str:
    """What an id is matched by, since one list may have 3 where another has "3"."""
    number = as_whole(value)
    return str(value) if number is None else number


def listed(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise _refusal(name, value, "a list")
    return value


def record(value: Any, name: str) -> Record:
    if not isinstance(value, dict):
        raise _refusal(name, value, "an entry such as {...}")
    return value


def records(value: Any, name: str) -> list[Record]:
    return [record(entry, f"entry {place} of {name}") for place, entry in enumerate(listed(value, name))]


def without(entry: Record, *keys: str) -> Record:
    return {key: value for key, value in entry.items() if key not in keys}


def frame_size(width: Any, height: Any) -> Size:
    size = Size(whole(width, "the width", MAX_SIDE), whole(height, "the height", MAX_SIDE))
    check_frame_size(*size)
    return size


def stated_size(entry: Record, width: str = "width", height: str = "height") -> Size | None:
    """Exports that never saw the pictures leave the size out, or write zeros."""
    return frame_size(entry[width], entry[height]) if entry.get(width) and entry.get(height) else None


def check_same_size(size: Size, first: Size) -> None:
    if size != first:
        raise VopError(f"it is {size}, but the clip is {first}; give all masks of a clip one size")


def stem_of(path: Any) -> str:
    return PureWindowsPath(str(path)).stem  # which knows both kinds of slash


def folder_of(path: Any) -> str:
    return PureWindowsPath(str(path)).parent.as_posix().removeprefix(".").strip("/")
