"""The paddings that users add."""

import re
from collections.abc import Callable

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError

Padding = Callable[[Array, Array, bool], Array]

BUILT_IN_TOOLS = ("pad", "bbm", "fit", "sadct", "best")
MERGING_SUFFIX = "+bbm"
PADDINGS: dict[str, Padding] = {}


def register_padding(name: str, fn: Padding) -> None:
    """Make `name` and `name+bbm` values of `boundary`, and tools of `savings`.

    `fn(block, mask, intra)` gets an 8x8 int16 block that is 0 outside the object, its bool mask, and
    whether it holds pixels (intra) or a prediction error. It returns the block with the outside
    filled; those values are rounded and held to 0..255, or -255..255 for errors. Files decode
    without the function.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[\w.-]+", name) or name in BUILT_IN_TOOLS:
        raise VopError(
            f"a padding cannot be called {name!r}: use letters, digits, '.', '-' and '_', "
            f"and none of {', '.join(BUILT_IN_TOOLS)}"
        )
    if not callable(fn):
        raise VopError(f"the padding {name!r} must be a function fn(block, mask, intra)")
    PADDINGS[name] = fn


def boundary_tools() -> list[str]:
    return [*BUILT_IN_TOOLS, *(name + suffix for name in PADDINGS for suffix in ("", MERGING_SUFFIX))]
