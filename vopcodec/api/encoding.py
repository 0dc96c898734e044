"""Encode a clip in memory."""

from dataclasses import dataclass

from vopcodec.api.keywords import called_as
from vopcodec.base.arrays import Array
from vopcodec.base.in_memory import Description, as_clip
from vopcodec.base.options import part_of
from vopcodec.base.settings import Settings
from vopcodec.base.video import Video
from vopcodec.stream.in_memory import encode_pictures


@dataclass(frozen=True, kw_only=True)
class Keywords(Description, Settings):
    """What `encode` and `Writer` take."""

    def __post_init__(self) -> None:
        """Each part is checked when it is taken out."""


@dataclass(frozen=True)
class _Arguments(Keywords):
    video: Video | Array | None
    masks: Array | None = None


@called_as(_Arguments)
def encode(given: _Arguments) -> bytes:
    """Encode a clip, its masks, or both, and return the stream.

    `video` is a `Video`, or uint8 RGB (frames, rows, columns, 3). In `masks` (frames, rows, columns)
    each non-zero value is an object's id, unless `grey_alpha` makes the values one object's opacity.
    Values in `ignore_label` are kept in the mask but get no texture. Without masks, whole frames are
    coded. `fps` replaces the video's rate, which is 30 for arrays.

    The other keywords are the flags of `vopcodec encode`. `container="m4v"` gives a standard MPEG-4 stream.
    """
    settings = part_of(given, Settings)
    return encode_pictures(*as_clip(given.video, given.masks, part_of(given, Description)), settings)
