"""Encode a clip in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from vopcodec.api.keywords import called_as
from vopcodec.base.arrays import Array
from vopcodec.base.clip import Facts
from vopcodec.base.description import Description
from vopcodec.base.in_memory import as_clip
from vopcodec.base.options import part_of
from vopcodec.base.settings import Settings
from vopcodec.base.video import Video
from vopcodec.stream.in_memory import encode_pictures


@dataclass(frozen=True, kw_only=True)
class Keywords(Description, Settings):
    """What `encode` and `Writer` take."""

    object: int | Sequence[int] = ()  # type: ignore[assignment]  # `Settings` makes a tuple of either

    def __post_init__(self) -> None:
        """Each part is checked when it is taken out."""


@dataclass(frozen=True)
class _Arguments(Keywords):
    video: Video | Array | None
    masks: Array | None = None
    facts: Sequence[Mapping[int, Facts]] | None = field(default=None, kw_only=True)


@called_as(_Arguments)
def encode(given: _Arguments) -> bytes:
    """Encode a clip, its masks, or both, and return the stream.

    `video` is a `Video`, or uint8 RGB (frames, rows, columns, 3). In `masks` (frames, rows, columns)
    each non-zero value is an object's id, unless `grey_alpha` makes the values one object's opacity.
    Values in `ignore_label` are kept in the mask but get no texture. Without masks, whole frames are
    coded. `fps` replaces the video's rate, which is 30 for arrays.

    Objects that overlap are layers: bool `masks` (frames, objects, rows, columns), with `ids` from 1 unless
    given. Whatever JSON can hold may be kept: `metadata` of the clip, `objects` by id, and `facts` with a
    dict by id for each frame, in which 0 stands for the frame itself.

    The other keywords are the flags of `vopcodec encode`. `container="m4v"` gives a standard MPEG-4 stream.
    """
    settings = part_of(given, Settings)
    clip = as_clip(given.video, given.masks, part_of(given, Description), settings.keeps_format, given.facts)
    return encode_pictures(*clip, settings)
