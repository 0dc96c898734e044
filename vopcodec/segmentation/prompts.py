"""What the user points at in one frame: boxes and points, or a mask."""

import operator
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, MaskFormat
from vopcodec.base.errors import VopError
from vopcodec.media import ReadOptions, open_source
from vopcodec.media.number_types import narrow_values

Box = tuple[int, int, int, int]  # x, y, width, height
LONE_ID = 255
OBJECT_COLOURS = ((255, 220, 0), (0, 230, 255), (255, 80, 200), (120, 255, 80), (255, 130, 40))
_MOST_OBJECTS = 64


@dataclass
class Hint:
    """One object's box and points (x, y, whether it lies on the object)."""

    box: Box | None = None
    points: list[tuple[int, int, bool]] = field(default_factory=list)


@dataclass(frozen=True)
class Start:
    """The objects to follow. They have either `hints`, by id, or a `mask`."""

    format: MaskFormat
    ids: list[int]
    hints: dict[int, Hint] = field(default_factory=dict)
    mask: Array | None = None


def _numbers(given: Any) -> list[int]:
    """Empty if they are not all whole numbers."""
    try:
        return list(map(int, given.split(",")) if isinstance(given, str) else map(operator.index, given))
    except (TypeError, ValueError):
        return []


def _box(given: Any, clip: ClipFormat) -> Box:
    if len(numbers := _numbers(given)) != 4:
        raise VopError(f"--box is {given!r}; it must be four whole numbers: left, top, width, height")
    x, y, width, height = numbers
    if not (0 <= x < x + width <= clip.width and 0 <= y < y + height <= clip.height):
        raise VopError(
            f"--box {x},{y},{width},{height} does not lie in the {clip.width}x{clip.height} frame; "
            "give its left, top, width and height"
        )
    return x, y, width, height


def _add_point(given: Any, hints: list[Hint], clip: ClipFormat) -> None:
    if len(numbers := _numbers(given)) not in (2, 3):
        raise VopError(f"--point is {given!r}; it must be whole numbers: X,Y or X,Y,OBJECT")
    x, y, owner = [*numbers, len(hints) + 1][:3]
    if not (0 <= x < clip.width and 0 <= y < clip.height):
        raise VopError(
            f"--point {x},{y} does not lie in the {clip.width}x{clip.height} frame; give its column and row"
        )
    if owner == len(hints) + 1:
        hints.append(Hint())
    if not 1 <= abs(owner) <= len(hints):
        raise VopError(
            f"--point {x},{y},{owner} names object {abs(owner)}, but the boxes and earlier points make "
            f"{len(hints)}; count them from 1, boxes first"
        )
    hints[abs(owner) - 1].points.append((x, y, owner > 0))


def from_hints(boxes: Sequence[Any], points: Sequence[Any], clip: ClipFormat) -> Start:
    hints = [Hint(_box(box, clip)) for box in boxes]
    for point in points:
        _add_point(point, hints, clip)
    if len(hints) > _MOST_OBJECTS:
        raise VopError(f"the boxes and points make {len(hints)} objects; give at most {_MOST_OBJECTS}")
    if len(hints) == 1:
        return Start(MaskFormat(), [LONE_ID], {LONE_ID: hints[0]})
    by_id = dict(enumerate(hints, 1))
    colours = [(0, 0, 0), *(OBJECT_COLOURS[id % len(OBJECT_COLOURS)] for id in by_id)]
    return Start(MaskFormat(palette=np.array(colours, np.uint8).tobytes()), list(by_id), by_id)


def _read_first(first: Any, clip: ClipFormat, options: ReadOptions) -> tuple[Array, MaskFormat]:
    if isinstance(first, str | os.PathLike):
        size = (clip.width, clip.height) if os.fspath(first).lower().endswith(".seg") else None
        options = replace(options, size=size, pix_fmt=None, fps=clip.fps, frames=None, frame_step=1)
        with open_source(None, first, options) as source:
            if source.frame_count != 1:
                raise VopError(
                    f"--first takes one mask, and {first} has {source.frame_count}; name one picture"
                )
            return np.asarray(next(iter(source)).mask), source.format.mask or MaskFormat()
    mask = np.asarray(first)
    if mask.ndim != 2 or mask.dtype.kind not in "bui" or not mask.size:
        raise VopError(f"first is {mask.dtype} {mask.shape}; it must be a mask (rows, columns) of whole ids")
    mask = narrow_values(mask, "first")
    return mask, MaskFormat(mask.dtype.name, ignored=options.ignore_label)


def from_mask(first: Any, clip: ClipFormat, options: ReadOptions) -> Start:
    mask, masks = _read_first(first, clip, options)
    if mask.shape != (clip.height, clip.width):
        raise VopError(
            f"--first is {mask.shape[1]}x{mask.shape[0]}, but the frames are {clip.width}x{clip.height}; "
            "give a mask of the frames' size"
        )
    ids = np.setdiff1d(mask, (0, *masks.ignored)).tolist()
    if masks.grey_alpha or not 1 <= len(ids) <= _MOST_OBJECTS:
        found = "is grey alpha" if masks.grey_alpha else f"has {len(ids)} objects"
        raise VopError(f"--first {found}; give a mask with the ids of 1 to {_MOST_OBJECTS} objects")
    return Start(masks, ids, mask=mask)
