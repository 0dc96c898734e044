"""The choices that a user has wherever a clip or masks are read."""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_FRAMES, MAX_ID, MAX_LABEL, check_frame_size
from vopcodec.base.options import Option, Several, Switch, Values
from vopcodec.base.video import as_fraction
from vopcodec.media.layouts import find_layout

NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "sif": (352, 240),
    "cif": (352, 288),
    "4sif": (704, 480),
    "4cif": (704, 576),
    "16cif": (1408, 1152),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
MASK_KINDS = ("auto", "binary", "labels", "alpha")
GAP_FILLS = ("empty", "hold", "skip", "order")


def whole_number(value: Any, name: str, lowest: int, highest: int) -> int:
    try:
        number = int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        number = lowest - 1
    if not lowest <= number <= highest:
        raise VopError(f"{name} is {value!r}; it must be a whole number from {lowest} to {highest}")
    return number


def parse_size(size: Any) -> tuple[int, int]:
    """(width, height) from "WxH", a name such as "qcif", or a pair."""
    try:
        if isinstance(size, str):
            text = size.strip().lower()
            width, height = NAMED_SIZES.get(text) or map(int, re.split("[x\N{MULTIPLICATION SIGN}]", text))
        else:
            width, height = map(operator.index, size)
    except (TypeError, ValueError):
        raise VopError(
            f"--size is {size!r}; it must be a width and a height, such as 352x288, "
            f"or one of {', '.join(NAMED_SIZES)}"
        ) from None
    check_frame_size(width, height)
    return width, height


def _frame_bounds(frames: Any) -> tuple[Any, Any]:
    if isinstance(frames, str):
        first, colon, last = frames.partition(":")
        if not colon:
            return 0, int(first)
        return int(first.strip() or 0), int(last) if last.strip() else None
    if isinstance(frames, slice | range):
        if frames.step not in (None, 1):
            raise VopError(f"frames has a step of {frames.step}; give the step as frame_step instead")
        return frames.start or 0, frames.stop
    if isinstance(frames, tuple | list):
        start, stop = frames
        return start or 0, stop
    return 0, frames


def parse_frames(frames: Any) -> tuple[int, int | None]:
    """(start, stop) from "N", "A:B", a count, a pair or a slice. A stop of None is the clip's end."""
    try:
        start, stop = _frame_bounds(frames)
        start, stop = operator.index(start), None if stop is None else operator.index(stop)
    except (TypeError, ValueError):
        start, stop = -1, None
    if start < 0 or (stop is not None and stop <= start):
        raise VopError(
            f"--frames is {frames!r}; it must be a count N of 1 or more, or a range A:B with 0 <= A < B "
            "(frames count from 0, and B is left out)"
        )
    return start, stop


def _parse_labels(labels: Any) -> tuple[int, ...]:
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        labels = () if labels is None else [labels]
    parts = [part for label in labels for part in (label.split(",") if isinstance(label, str) else [label])]
    return tuple(sorted({whole_number(part, "--ignore-label", 1, MAX_ID) for part in parts}))


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags, given as on the command line or as Python values, and held as the latter."""

    size: Annotated[
        Any, Option(Values("WxH"), "The size of raw frames, or qcif, sif or cif, if the name does not say.")
    ] = None  # (width, height)
    pix_fmt: Annotated[
        str | None,
        Option(Values("NAME"), "The layout of raw frames, as FFmpeg names it (yuv420p, nv12, ...)."),
    ] = None
    fps: Annotated[Any, Option(Values("F"), "The input's frame rate, such as 25 or 30000/1001.")] = (
        None  # a Fraction
    )
    frames: Annotated[
        Any, Option(Values("N|A:B"), "The first N frames, or those from A up to, but not including, B.")
    ] = None  # (start, stop)
    frame_step: Annotated[int, Option(Values("N"), "Keep every Nth frame; the rate falls to match.")] = 1
    mask_kind: Annotated[
        str, Option(Values("KIND"), "What the masks' values mean: auto, binary, labels or alpha.")
    ] = "auto"
    mask_threshold: Annotated[
        int | None, Option(Values("T"), "Values from T up are one object: for lossy or soft masks.")
    ] = None
    ignore_label: Annotated[
        Any, Option(Several(Values("V")), "A value that is no object, such as DAVIS's 255.")
    ] = ()  # a tuple of values
    grey_alpha: Annotated[bool, Option(Switch(), "Masks are opacity, not ids.")] = False
    fill_gaps: Annotated[
        str | None,
        Option(
            Values("HOW"),
            "For frames with no mask: empty, hold (the mask before) or skip. "
            "'order' pairs frames and masks as sorted, whatever their numbers.",
        ),
    ] = None
    video: Annotated[
        str | None, Option(Values("NAME_OR_ID"), "Which video of an annotation file that describes many.")
    ] = None
    keep_format: bool = False
    layers: bool = False  # whether masks that are layers stay so

    def __post_init__(self) -> None:
        parsers: dict[str, Any] = {
            "size": parse_size,
            "fps": lambda fps: as_fraction(fps, "--fps"),
            "frames": parse_frames,
            "video": str,
            "mask_threshold": lambda value: whole_number(value, "--mask-threshold", 1, MAX_LABEL),
        }
        for name, parse in parsers.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, parse(getattr(self, name)))
        object.__setattr__(self, "frame_step", whole_number(self.frame_step, "--frame-step", 1, MAX_FRAMES))
        object.__setattr__(self, "ignore_label", _parse_labels(self.ignore_label))
        object.__setattr__(self, "grey_alpha", bool(self.grey_alpha) or self.mask_kind == "alpha")
        if self.pix_fmt is not None:
            find_layout(self.pix_fmt)
        self._check_mask_choices()

    def _check_mask_choices(self) -> None:
        if self.mask_kind not in MASK_KINDS:
            raise VopError(f"--mask-kind is {self.mask_kind!r}; it must be one of {', '.join(MASK_KINDS)}")
        if self.fill_gaps not in (None, *GAP_FILLS):
            raise VopError(f"--fill-gaps is {self.fill_gaps!r}; it must be one of {', '.join(GAP_FILLS)}")
        if self.grey_alpha and self.mask_kind in ("binary", "labels"):
            raise VopError(f"--grey-alpha contradicts --mask-kind {self.mask_kind}; give one of them")
        if self.grey_alpha and self.ignore_label:
            raise VopError("grey alpha holds opacities, not labels; leave out --ignore-label")
        if self.mask_threshold is not None and (self.grey_alpha or self.mask_kind == "labels"):
            other = "grey alpha" if self.grey_alpha else "--mask-kind labels"
            raise VopError(
                f"--mask-threshold makes one binary object, which {other} does not; give one of them"
            )

    @property
    def wants_labels(self) -> bool:
        """Whether masks may hold several objects."""
        return self.mask_kind != "binary" and self.mask_threshold is None and not self.grey_alpha

    def chosen(self, count: int | None) -> range:
        """The indices of the wanted frames among `count`, which is None if the length is unknown."""
        start, stop = self.frames or (0, None)
        return range(start, min(stop or MAX_FRAMES, MAX_FRAMES if count is None else count), self.frame_step)
