"""`vopcodec segment`: masks from plain video."""

from pathlib import Path
from typing import Annotated

import typer

from vopcodec.base.errors import VopError
from vopcodec.cli import reading
from vopcodec.cli.common import Plugin, progress

_START_PANEL = "Where track starts"
First = Annotated[
    Path | None,
    typer.Option(
        "--first", metavar="MASK.png", help="The objects in one frame.", rich_help_panel=_START_PANEL
    ),
]
Box = Annotated[
    str | None,
    typer.Option(
        "--box", metavar="X,Y,W,H", help="A close box round one object.", rich_help_panel=_START_PANEL
    ),
]
At = Annotated[
    int,
    typer.Option(
        "--at",
        metavar="N",
        help="The frame that --first or --box shows, counted from 0 among those that are read.",
        rich_help_panel=_START_PANEL,
    ),
]


def segment(
    input: Annotated[
        str, typer.Argument(metavar="INPUT", help="A clip or a folder of frames; - for a pipe.")
    ],
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="motion|key|track",
            help="motion: a still camera. key: a green or blue screen. track: follow --first or --box.",
        ),
    ],
    output: Annotated[str, typer.Option("-o", "--output", metavar="DIR", help="The folder for the masks.")],
    soft: Annotated[bool, typer.Option("--soft", "--grey-alpha", help="With key: write soft alpha.")] = False,
    first: First = None,
    box: Box = None,
    at: At = 0,
    size: reading.Size = None,
    pix_fmt: reading.PixFmt = None,
    fps: reading.Fps = None,
    frames: reading.Frames = None,
    frame_step: reading.FrameStep = 1,
    mask_kind: reading.MaskKind = "auto",
    mask_threshold: reading.MaskThreshold = None,
    ignore_label: reading.IgnoreLabel = None,
    plugin: Plugin = None,
) -> None:
    """Make masks for a clip that has none, and a contact sheet to check them by."""
    from vopcodec.base.outputs import new_file
    from vopcodec.media import ReadOptions, open_mask_output, open_source
    from vopcodec.segmentation import segment_source
    from vopcodec.segmentation.contact_sheet import ContactSheet

    sheet_path = _sheet_beside(output, input)
    # Masks have no rate, so an assumed one is not worth a note.
    clip_options = ReadOptions(size, pix_fmt, fps or 30, frames, frame_step)
    first_options = ReadOptions(mask_kind=mask_kind, mask_threshold=mask_threshold, ignore_label=ignore_label)
    covered = 0.0
    with segment_source(
        lambda: open_source(input, "none", clip_options),
        method,
        first=first,
        box=box,
        at=at,
        soft=soft or first_options.grey_alpha,
        options=first_options,
    ) as source:
        count = source.frame_count or 0
        sheet = ContactSheet(source.format, count)
        with (
            open_mask_output(output, source.format, count) as masks,
            progress("Segmenting", count) as advance,
        ):
            for index, picture in enumerate(source):
                advance()
                masks.write(picture)
                sheet.add(index, picture)
                covered += 0 if picture.mask is None else (picture.mask > 0).mean() / count
    with new_file(sheet_path) as partial:
        sheet.save(partial)
    typer.echo(f"{output}: {count} masks, covering {covered:.1%} of the clip. Check them in {sheet_path}")


def _sheet_beside(output: str, input: str) -> Path:
    if output == "-":
        raise VopError("segment cannot write to standard output; name a folder with -o")
    place = Path(output).resolve()
    if place == Path(input).resolve():
        raise VopError(f"the masks would replace the frames in {input}; name another place with -o")
    named = Path(output) if Path(output).name == place.name else place
    return named.parent / f"{named.name}-sheet.png"
