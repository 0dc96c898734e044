"""Edit streams in memory."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from vopcodec.api.keywords import called_as
from vopcodec.base.errors import VopError
from vopcodec.jobs.editing import EditOptions
from vopcodec.stream.byte_source import StreamLike


@dataclass(frozen=True)
class _Arguments(EditOptions):
    streams: Sequence[StreamLike] | StreamLike


@called_as(_Arguments)
def edit(given: _Arguments) -> bytes:
    """Make a `.vop` from a list of streams, each bytes or a path, by copying their coded pictures.

    Several are joined in time, or with `stack` laid over one another, the later on top and shifted by
    `move` (right, down). `object` keeps some ids and `drop` takes some out; 0 is the background.
    `frames` is a count, a pair (start, stop) or a slice. A `VopWarning` tells of ids that are renumbered,
    and of groups that had to be coded again.
    """
    streams: Any = given.streams if isinstance(given.streams, list | tuple) else [given.streams]
    if not streams:
        raise VopError("there is nothing to edit; give a list of one stream or more")
    file = io.BytesIO()
    given.apply(streams, file)
    return file.getvalue()
