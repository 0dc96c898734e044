"""The flags of every verb that reads a clip or masks. `ReadOptions` checks their values."""

from typing import Annotated, Any

import typer

from vopcodec.cli.flags import Shown
from vopcodec.media import ReadOptions

Reading = Annotated[ReadOptions, Shown("Reading")]


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading")


Mask = Annotated[
    str | None,
    _flag(
        "--mask",
        "MASKS",
        "A folder of pictures, .seg, .npy, .npz, COCO .json or a mask video. "
        "Without it the input's alpha is the mask; 'none' takes whole frames.",
    ),
]
Size = Annotated[
    str | None,
    _flag("--size", "WxH", "The size of raw frames, or qcif, sif or cif, if the name does not say."),
]
PixFmt = Annotated[
    str | None,
    _flag("--pix-fmt", "NAME", "The layout of raw frames, as FFmpeg names it (yuv420p, nv12, ...)."),
]
Fps = Annotated[str | None, _flag("--fps", "F", "The input's frame rate, such as 25 or 30000/1001.")]
Frames = Annotated[
    str | None, _flag("--frames", "N|A:B", "The first N frames, or those from A up to, but not including, B.")
]
FrameStep = Annotated[int, _flag("--frame-step", "N", "Keep every Nth frame; the rate falls to match.")]
MaskKind = Annotated[
    str, _flag("--mask-kind", "KIND", "What the masks' values mean: auto, binary, labels or alpha.")
]
MaskThreshold = Annotated[
    int | None, _flag("--mask-threshold", "T", "Values from T up are one object: for lossy or soft masks.")
]
IgnoreLabel = Annotated[
    list[int] | None,
    _flag("--ignore-label", "V", "A value that is no object, such as DAVIS's 255. May be given many times."),
]
