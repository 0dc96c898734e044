"""What a user may ask of the encoder, checked before any work starts. None means "not given"."""

import dataclasses
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_GROUP_FRAMES, MAX_OBJECT_ID
from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.paddings import boundary_tools

MIN_QP, DEFAULT_QP, MAX_QP = 1, 8, 31
OWN_INTRA_CODER = "dct"
MODERN_TOOLS = {str(tool.name).lower().replace("_", "-"): tool for tool in ModernTool}

_RANGES = {
    "qp": (MIN_QP, MAX_QP),
    "alpha_qp": (MIN_QP, MAX_QP),
    "background": (MIN_QP, MAX_QP),
    "gop": (1, MAX_GROUP_FRAMES),
    "search_range": (0, 1024),
    "object": (1, MAX_OBJECT_ID),
    "shape_error": (0, 255),
    "jobs": (1, 1024),
}
_CHOICES = {
    "container": ("vop", "m4v"),
    "profile": ("classic", "modern"),
    "preset": ("fast", "medium", "slow"),
    "quantizer": ("h263", "mpeg"),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise VopError(f"{flag(name)} is {value!r}; it must be a whole number from {low} to {high}")
    return int(value)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if value not in choices:
        raise VopError(f"{flag(name)} is {value!r}; it must be one of {', '.join(choices)}")


@dataclass(frozen=True)
class Settings:
    container: str = "vop"
    profile: str | None = None
    qp: int | None = None
    bitrate: float | None = None  # in kbit/s
    gop: int = 64
    search_range: int = 16
    background: int | None = None
    object: int | None = None
    alpha_qp: int | None = None
    jobs: int = 1
    # The classic profile's.
    boundary: str | None = None
    quantizer: str | None = None
    intra_coder: str | None = None
    shape_error: int = 0
    dc_ac_prediction: bool = True
    # The modern profile's.
    preset: str | None = None
    disable: Sequence[str] = ()

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "Settings":
        known = [field.name for field in dataclasses.fields(cls)]
        for name in keywords:
            if name not in known:
                raise VopError(f"there is no setting {name!r}; the settings are {', '.join(known)}")
        return cls(**{name: value for name, value in keywords.items() if value is not None})

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        for name, choices in {**_CHOICES, "boundary": boundary_tools()}.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        tools = self.disable.split(",") if isinstance(self.disable, str) else self.disable
        object.__setattr__(self, "disable", tuple(tools))
        for tool in self.disable:
            check_choice("disable", tool, list(MODERN_TOOLS))
        if not isinstance(self.intra_coder, str | None):
            raise VopError(f"--intra-coder is {self.intra_coder!r}; it must be text: NAME or NAME:key=value")
        if self.bitrate is not None:
            if not (isinstance(self.bitrate, numbers.Real) and 0 < self.bitrate < math.inf):
                raise VopError(f"--bitrate is {self.bitrate!r}; it must be a positive number of kbit/s")
            if self.qp is not None:
                raise VopError("--qp and --bitrate both set the rate; give one of them")

    @property
    def other_intra_coder(self) -> str | None:
        return None if self.intra_coder == OWN_INTRA_CODER else self.intra_coder

    def classic_flags(self) -> list[str]:
        """Those given that only the classic profile has."""
        given = [
            flag(name)
            for name in ("boundary", "quantizer", "intra_coder", "shape_error")
            if getattr(self, name)
        ]
        return given if self.dc_ac_prediction else [*given, "--no-dc-ac-prediction"]

    def modern_flags(self) -> list[str]:
        return [flag(name) for name in ("preset", "disable") if getattr(self, name)]
