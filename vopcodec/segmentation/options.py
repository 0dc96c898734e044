"""What the user asks of a segmentation, declared once for `segment` and `encode --segment`."""

import os
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_FRAMES
from vopcodec.base.options import Option, Repeated, Switch, Text, Values, Whole, check_options, flag
from vopcodec.segmentation.sam_model import DEFAULT_MODEL

METHODS = ("sam", "track", "key", "motion")
_FOLLOWERS = ("sam", "track")
_METHODS_OF = {
    "first": _FOLLOWERS,
    "box": _FOLLOWERS,
    "point": ("sam",),
    "at": _FOLLOWERS,
    "soft": (*_FOLLOWERS, "key"),
    "model": ("sam",),
    "model_size": ("sam",),
}
_SIZE_STEP = 32  # the image encoder's windows must tile the picture


class _Places(Repeated):
    """One box or point or several, each as text or as numbers."""

    def check(self, name: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str) or not np.iterable(value):
            return (value,)
        items = tuple(value)
        return items if all(map(np.iterable, items)) else (items,)


class _NameOrPath(Text):
    def check(self, name: str, value: Any) -> str:
        return super().check(name, os.fspath(value) if isinstance(value, os.PathLike) else value)


@dataclass(frozen=True, eq=False)
class SegmentOptions:
    box: Annotated[Any, Option(_Places(Values("X,Y,W,H")), "A close box round an object.")] = ()
    point: Annotated[
        Any,
        Option(
            _Places(Values("X,Y[,N]")),
            "For sam: a point on a new object, or one more on object N, or one beside it with -N.",
        ),
    ] = ()
    first: Annotated[Any, Option(Values("MASK.png"), "The objects of one frame, as a mask.")] = None
    at: Annotated[
        int,
        Option(
            Whole("N", 0, MAX_FRAMES),
            "The frame that --box, --point or --first shows, counted from 0 among those that are read.",
        ),
    ] = 0
    soft: Annotated[bool, Option(Switch(), "Soft edges, with the background's colour taken out.")] = False
    model: Annotated[
        str | None,
        Option(
            _NameOrPath("NAME|DIR"), f"For sam: a Hugging Face name or a folder. Default: {DEFAULT_MODEL}."
        ),
    ] = None
    model_size: Annotated[
        int | None,
        Option(Whole("N", 128, 2048), "For sam: the side of what it sees. Default: 512, or 1024 on a GPU."),
    ] = None

    def __post_init__(self) -> None:
        check_options(self)
        if self.model_size and self.model_size % _SIZE_STEP:
            raise VopError(f"--model-size is {self.model_size}; it must be a multiple of {_SIZE_STEP}")

    def given(self) -> list[str]:
        """The names of those that are set."""
        is_set = {"first": self.first is not None, "model": self.model is not None}
        return [name for name in _METHODS_OF if (is_set[name] if name in is_set else getattr(self, name))]

    def check_for(self, method: str) -> None:
        if not isinstance(method, str) or method not in METHODS:
            raise VopError(f"the segmentation method is {method!r}; it must be one of {', '.join(METHODS)}")
        for name in self.given():
            if method not in _METHODS_OF[name]:
                owners = " or ".join(", ".join(_METHODS_OF[name]).rsplit(", ", 1))
                raise VopError(f"{flag(name)} belongs to the {owners} method; leave it out for {method}")
        if method in _FOLLOWERS and (self.first is not None) == bool(self.box or self.point):
            hints = "--box X,Y,W,H" + " and --point X,Y" * (method == "sam")
            raise VopError(
                f"the {method} method starts either from {hints}, or from --first MASK.png; give one"
            )
