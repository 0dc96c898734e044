"""What `bench` needs of another codec, and the codecs that users add."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from vopcodec.base.errors import VopError


class Peer(NamedTuple):
    description: str
    round_trip: Callable[..., Any]  # as `register_codec` describes it
    steps: tuple[float, ...] | None = None  # None: those of --qps
    codes_masks: bool = False


USERS_PEERS: dict[str, Peer] = {}


def check_codec_name(name: Any) -> None:
    from vopcodec.studies.codecs import built_in_names

    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name) or name in built_in_names():
        raise VopError(
            f"a codec cannot be called {name!r}: use letters, digits, '.', '+', '-' and '_', "
            "and no name of a built-in codec"
        )


def register_codec(
    name: str,
    round_trip: Callable[..., Any],
    *,
    steps: Iterable[float] | None = None,
    description: str | None = None,
    codes_masks: bool = False,
) -> None:
    """Make `name` a value of `bench --codecs`. Call it in a file that `--plugin` loads.

    `round_trip(video, q)` codes a `Video` at each of `steps`, by default those of `--qps`. It returns the
    stream's bytes, or their number, and the decoded `Video`. To have decoding timed apart, return a function
    that decodes in place of the video. Options on the name, as in `mine:speed=3`, come as keywords, in text.

    The codec is treated as every peer is: it gets the box round the objects with a filled background, and
    is charged for our masks. With `codes_masks` the call is `round_trip(video, masks, q)` on the untouched
    clip, nothing is added to its bytes, and what it decodes is a pair, `(video, masks)`.
    """
    check_codec_name(name)
    if not callable(round_trip):
        raise VopError(f"the codec {name!r} must be a function round_trip(video, q)")
    try:
        points = None if steps is None else tuple(int(q) if q == int(q) else float(q) for q in steps)
    except (TypeError, ValueError, OverflowError):
        points = ()
    if points == ():
        raise VopError(f"the steps of the codec {name!r} are {steps!r}; give a list of numbers")
    USERS_PEERS[name] = Peer(description or "registered by a plugin", round_trip, points, codes_masks)
