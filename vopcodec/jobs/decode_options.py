"""What a user may ask of the decoder. A field here is a flag of `decode`, and its check."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from vopcodec.base.limits import DEFAULT_MAX_DECODED_BYTES
from vopcodec.base.options import Bytes, Option, Several, Switch, Text, Values, Whole, check_options
from vopcodec.base.settings import OBJECT_ID
from vopcodec.media import parse_frames, parse_size

if TYPE_CHECKING:
    from vopcodec.stream.byte_source import StreamLike
    from vopcodec.stream.reader import StreamReader


@dataclass(frozen=True, kw_only=True)
class DecodeOptions:
    object: Annotated[Sequence[int], Option(Several(OBJECT_ID), "Decode only this object.")] = ()
    frames: Annotated[Any, Option(Values("N|A:B"), "The first N frames, or A up to but not B.")] = None
    size: Annotated[Any, Option(Values("WxH"), "The frame of a shaped .m4v, which has none.")] = None
    stages: Annotated[
        int | None, Option(Whole("N", 1, 255), "Stop a progressive picture after this stage.")
    ] = None
    salvage: Annotated[bool, Option(Switch(), "Keep the intact groups of a damaged file.")] = False
    max_bytes: Annotated[int, Option(Bytes("SIZE"), None)] = DEFAULT_MAX_DECODED_BYTES

    def __post_init__(self) -> None:
        check_options(self)
        for name, parse in (("frames", parse_frames), ("size", parse_size)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, parse(getattr(self, name)))

    def open(self, stream: "StreamLike", masks_only: bool) -> "StreamReader":
        from vopcodec.stream.reader import open_reader  # Numba is slow to load, and --help needs none

        return open_reader(
            stream,
            object=self.object,
            size=self.size,
            stages=self.stages,
            salvage=self.salvage,
            masks_only=masks_only,
            max_memory=self.max_bytes,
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
