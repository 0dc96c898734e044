"""What a user may ask of the decoder. A field here is a flag of `decode`, and its check."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from vopcodec.base.limits import DEFAULT_MAX_DECODED_BYTES
from vopcodec.base.options import Bytes, Option, Several, Switch, Text, Values, Whole, check_options
from vopcodec.base.settings import JOBS, OBJECT_ID
from vopcodec.media import parse_frames, parse_size

if TYPE_CHECKING:  # Numba is slow to load, and --help needs none
    from vopcodec.stream.byte_source import StreamLike
    from vopcodec.stream.group import Request
    from vopcodec.stream.reader import StreamReader

_LEAST_BUDGET = 64 * 2**20  # so that a tight limit on a small result leaves room to decode it


class _Frames(Values):
    def check(self, name: str, value: Any) -> tuple[int, int | None]:
        return parse_frames(value)


class _Size(Values):
    def check(self, name: str, value: Any) -> tuple[int, int]:
        return parse_size(value)


FRAMES = Option(_Frames("N|A:B"), "The first N frames, or A up to but not B.")


@dataclass(frozen=True, kw_only=True)
class Budgeted:
    max_bytes: Annotated[
        int,
        Option(
            Bytes("SIZE"),
            f"The working memory that a stream may ask for. Default: {DEFAULT_MAX_DECODED_BYTES >> 30}G.",
            panel="Limits",
        ),
    ] = DEFAULT_MAX_DECODED_BYTES

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def budget(self) -> int:
        return max(self.max_bytes, _LEAST_BUDGET)


@dataclass(frozen=True, kw_only=True)
class Opening(Budgeted):
    size: Annotated[Any, Option(_Size("WxH"), "The frame of a shaped .m4v, which has none.")] = None

    def reader(self, stream: "StreamLike", request: "Request") -> "StreamReader":
        from vopcodec.stream.reader import StreamReader

        return StreamReader(stream, request, self.size, max_memory=self.budget)


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(Opening):
    object: Annotated[int | Sequence[int] | None, Option(Several(OBJECT_ID), "Decode only this object.")] = ()
    frames: Annotated[Any, FRAMES] = None
    stages: Annotated[
        int | None, Option(Whole("N", 1, 255), "Stop a progressive picture after this stage.")
    ] = None
    salvage: Annotated[bool, Option(Switch(), "Keep the intact groups of a damaged file.")] = False
    jobs: Annotated[int, Option(JOBS, "Threads; with --recursive, files at a time.")] = 1
    masks_only: Annotated[bool, Option(Switch(), None)] = False
    layers: Annotated[bool, Option(Switch(), None)] = False

    def open(self, stream: "StreamLike") -> "StreamReader":
        from vopcodec.stream.reader import open_reader

        return open_reader(
            stream,
            object=self.object,
            size=self.size,
            stages=self.stages,
            salvage=self.salvage,
            masks_only=self.masks_only,
            layers=self.layers,
            max_memory=self.budget,
            jobs=self.jobs,
        )

    def chosen(self, reader: "StreamReader") -> range:
        return reader.chosen(*(self.frames or (0, None)))


@dataclass(frozen=True)
class Look:
    """How decoded pictures and masks are written."""

    over: Annotated[str | None, Option(Text("PICTURE_OR_CLIP"), "Put the objects on this background.")] = None
    crop: Annotated[bool, Option(Switch(), "Cut to the box that holds the objects in all frames.")] = False
    layers: Annotated[
        bool, Option(Switch(), "Write a mask for each object: a folder each, or an axis of .npy and .npz.")
    ] = False
    quality: Annotated[
        int | None,
        Option(
            Whole("0..100", 0, 100),
            "For .webm, .mov, .mp4, .webp and .gif: higher is better and larger. Default: 85; for GIF, 100.",
        ),
    ] = None

    def __post_init__(self) -> None:
        check_options(self)
