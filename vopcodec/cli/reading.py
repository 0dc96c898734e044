"""The flags of every verb that reads a clip or masks."""

from typing import Annotated

import typer

from vopcodec.cli.flags import Shown
from vopcodec.media import ReadOptions

Reading = Annotated[ReadOptions, Shown("Reading")]
Mask = Annotated[
    str | None,
    typer.Option(
        "--mask",
        metavar="MASKS",
        help="A folder of pictures, .seg, .npy, .npz, .vop, a mask video, or annotations: .json, .xml or "
        "MOTS .txt. Without it the input's alpha is the mask; 'none' takes whole frames.",
        rich_help_panel="Reading",
    ),
]
