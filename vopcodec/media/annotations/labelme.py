"""LabelMe's file for each picture. Shapes get the pixels that LabelMe's own export gives them."""

import base64
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from vopcodec.base.errors import VopError
from vopcodec.base.layers import tight_shape
from vopcodec.media.annotations import fields, runs
from vopcodec.media.annotations.drawings import Drawing, gather
from vopcodec.media.annotations.fields import located
from vopcodec.media.annotations.model import AnnotatedFrame, Annotations, Record
from vopcodec.media.annotations.segmentations import find_size

_THIN = ("point", "points", "line", "linestrip")
_FILLED = ("polygon", "oriented_rectangle", "rotation")
_BY_TWO_POINTS = ("rectangle", "circle", "mask")


def _picture(text: Any, name: str) -> Image.Image:
    try:
        return Image.open(io.BytesIO(base64.b64decode(text))).convert("L")
    except (TypeError, ValueError, OSError, SyntaxError, Image.DecompressionBombError):
        raise VopError(f"{name} is not a picture in base64; save the file from LabelMe again") from None


def _point(point: Any) -> tuple[float, float]:
    if len(fields.listed(point, "a point")) != 2:
        raise VopError(f"a point is {point!r:.40}; it must be [x, y]")
    return fields.coordinate(point[0]), fields.coordinate(point[1])


def _draw(kind: str, shape: Record, size: runs.Size) -> runs.Edges:
    points = list(map(_point, fields.listed(shape.get("points"), '"points"')))
    if kind not in (*_FILLED, *_BY_TWO_POINTS):
        raise VopError(f"its shape_type is {kind!r:.40}, which is not known; draw it as a polygon")
    if len(points) < (3 if kind in _FILLED else 2):
        raise VopError(f"it is a {kind} of {len(points)} points; draw it again, or delete it")
    canvas = Image.new("L", size)
    draw, (x, y) = ImageDraw.Draw(canvas), points[0]
    if kind in _FILLED:
        draw.polygon(points, fill=1, outline=1)
    elif kind == "circle":
        radius = math.dist(points[0], points[1])
        draw.ellipse([x - radius, y - radius, x + radius, y + radius], fill=1, outline=1)
    elif kind == "rectangle":
        draw.rectangle([*np.min(points, axis=0), *np.max(points, axis=0)], fill=1, outline=1)
    else:
        canvas.paste(_picture(shape.get("mask"), '"mask"'), (int(x), int(y)))
    return runs.edges_of_shape(tight_shape(np.asarray(canvas)), size)


def _drawing(place: int, shape: Record, size: runs.Size) -> Drawing:
    kind = str(shape.get("shape_type") or "polygon")
    with located(f"object {shape.get('label')!r:.40} (shape {place})"):
        edges = None if kind in _THIN else _draw(kind, shape, size)
    others = fields.without(shape, "label", "points", "mask", "shape_type")
    facts = {key: value for key, value in others.items() if value not in (None, "", {})}
    return Drawing(kind, shape.get("label"), shape.get("group_id"), edges, facts)


def _size(document: Record, given: tuple[int, int] | None) -> runs.Size:
    stated = fields.stated_size(document, "imageWidth", "imageHeight")
    if stated is None and document.get("imageData"):
        stated = fields.frame_size(*_picture(document["imageData"], '"imageData"').size)
    return find_size((), stated, given)


def read(
    documents: Iterable[tuple[Path, Record]], source: Path, given: tuple[int, int] | None
) -> Annotations:
    frames, drawn, sizes = [], [], []
    for path, document in documents:
        with located(f"frame {path.stem}"):
            sizes.append(_size(document, given))
            fields.check_same_size(sizes[-1], sizes[0])
            shapes = fields.records(document["shapes"], '"shapes"')
            drawn.append([_drawing(place, shape, sizes[0]) for place, shape in enumerate(shapes)])
        facts = {"file_name": document.get("imagePath"), "flags": document.get("flags")}
        frames.append(AnnotatedFrame(path.stem, {key: value for key, value in facts.items() if value}))
    return gather(Annotations(sizes[0], frames), drawn, source)
