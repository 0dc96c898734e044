"""One clip's annotations, as every format is read into them and written from them.

Whatever is about one object or one frame is kept with it, so that an edit takes it along or drops it.
Keys that start with an underscore say how the file was laid out.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from vopcodec.media.annotations.runs import Edges, Size

Record: TypeAlias = dict[str, Any]

LAYOUT = "_layout"  # in the clip's facts: the format's name, and what its writer must know
FORM = "_form"  # how a mask was written, if not as most in the file
PLACE = "_place"  # where an entry stood in its list, if that does not follow from frames and ids


class Mark(NamedTuple):
    """One object in one frame."""

    edges: Edges
    facts: Record


@dataclass
class AnnotatedFrame:
    name: str | None
    facts: Record  # never empty, and unlike the next frame's, if the frame stood in a file
    marks: dict[int, Mark] = field(default_factory=dict)


@dataclass
class Annotations:
    size: Size
    frames: list[AnnotatedFrame]
    objects: dict[int, Record] = field(default_factory=dict)
    metadata: Record = field(default_factory=dict)
    layout: Record = field(default_factory=dict)
    fps: Fraction | None = None
    gaps_are_empty: bool = False  # the format does not list frames that have no object


class MisfitError(Exception):
    """The objects and frames no longer fit the layout that they came from."""
