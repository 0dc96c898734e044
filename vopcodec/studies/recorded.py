"""Curves that were measured elsewhere, read from a JSON file to stand as peers."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.errors import VopError
from vopcodec.base.video import Frame
from vopcodec.studies.curves import QUALITIES, RATES, SCOPES, Point
from vopcodec.studies.peer_registry import USERS_PEERS, check_codec_name

_MASKS = ("included", "left out")
_COLUMNS = ("q", *RATES, *QUALITIES)
# ITU-R BT.601 in limited range, from red, green and blue of 0 to 1.
_TO_PLANES = np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]])
_OFFSETS = (16, 128, 128)


class RecordedCurve(NamedTuple):
    points: list[Point]  # each has one of the rates
    lacks_masks: bool
    clip: dict[str, int]  # any of its frames, width and height


class RecordedCodec(NamedTuple):
    name: str
    description: str
    curves: dict[tuple[str, str], RecordedCurve]  # by scope and clip
    round_once: bool  # whether its clips came from RGB by `rounded_once`

    def curve(self, scope: str, clip: str) -> RecordedCurve | None:
        """A clip deep in a tree also goes by its last name."""
        return self.curves.get((scope, clip)) or self.curves.get((scope, clip.rpartition("/")[2]))


def rounded_once(frame: Frame) -> Frame:
    """8-bit RGB as 4:2:0, with chroma averaged before it is rounded. Our readers round it first."""
    if frame.layout != "rgb" or frame.depth != 8:
        return frame.reduced()
    red, green, blue = np.moveaxis(frame.rgb(), -1, 0)
    y, *chroma = (
        offset + (row[0] * red + row[1] * green + row[2] * blue) / 255
        for row, offset in zip(_TO_PLANES, _OFFSETS, strict=True)
    )
    even = (np.pad(plane, [(0, side % 2) for side in plane.shape], "edge") for plane in chroma)
    halved = (plane.reshape(len(plane) // 2, 2, -1, 2).mean(axis=(1, 3)) for plane in even)
    planes: list[Any] = [np.rint(plane).astype(np.uint8) for plane in (y, *halved)]
    return Frame(*planes)


def _expect(holds: Any, rule: str) -> None:
    if not holds:
        raise VopError(rule)


def _table(value: Any, what: str) -> dict[str, Any]:
    _expect(isinstance(value, dict), f"{what} must be an object, {{...}}")
    return dict(value)


def _points(rows: Any, columns: list[str], where: str) -> list[Point]:
    rule = f"{where} must be a list of points, each with a number for {', '.join(columns)}"
    _expect(isinstance(rows, list) and rows, rule)
    for row in rows:
        _expect(isinstance(row, list) and len(row) == len(columns), rule)
        _expect(all(type(value) in (int, float) and math.isfinite(value) for value in row), rule)
    points = [dict(zip(columns, row, strict=True)) for row in rows]
    _expect(
        all(point.get(rate, 1) > 0 for point in points for rate in RATES), f"{where} has a rate of 0 or less"
    )
    return points


def _codec(name: str, entry: dict[str, Any], document: dict[str, Any], file_name: str) -> RecordedCodec:
    check_codec_name(name)
    _expect(name not in USERS_PEERS, f"a plugin has a codec called {name} too; rename one")
    columns = entry.get("columns")
    _expect(
        isinstance(columns, list)
        and all(column in _COLUMNS for column in columns)
        and sum(column in RATES for column in columns) == 1
        and any(column in QUALITIES for column in columns),
        f"the columns of {name} must be one of {', '.join(RATES)}, some of {', '.join(QUALITIES)}, and "
        "perhaps q",
    )
    assert isinstance(columns, list)
    _expect(
        "objects" not in entry or entry.get("masks") in _MASKS,
        f'{name} must say whether its rates hold the masks: "masks": "included" or "left out"',
    )
    curves, clips = {}, _table(document.get("clips", {}), '"clips"')
    for scope in SCOPES:
        for clip, rows in _table(entry.get(scope, {}), f"{name}'s {scope}").items():
            curves[scope, clip] = RecordedCurve(
                _points(rows, columns, f"{name}'s {scope} curve of {clip}"),
                entry.get("masks") == "left out",
                _table(clips.get(clip, {}), f"the clip {clip}"),
            )
    _expect(curves, f'{name} has no curves; put them under "objects" or "whole", by clip')
    description = f"recorded in {file_name}: {entry.get('description', 'no description')}"
    return RecordedCodec(name, description, curves, bool(document.get("round_once")))


def read_recorded(path: str) -> list[RecordedCodec]:
    try:
        document = _table(json.loads(Path(path).read_bytes()), "the file")
        codecs = _table(document.get("codecs"), '"codecs"')
        _expect(codecs, '"codecs" is empty')
        return [_codec(name, _table(each, name), document, Path(path).name) for name, each in codecs.items()]
    except OSError as error:
        raise VopError(f"cannot read {path} ({error.strerror}); check the path") from error
    except (VopError, ValueError, OverflowError) as error:
        raise VopError(
            f"{path} is no file of recorded curves: {error}. docs/bench.md has the layout"
        ) from error
