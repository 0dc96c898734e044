"""`vopcodec segment`: masks from plain video."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from vopcodec.base.errors import VopError
from vopcodec.base.outputs import new_file
from vopcodec.base.video import DEFAULT_FPS
from vopcodec.cli.common import Plugin, progress, refuse_same_file, say
from vopcodec.cli.flags import Shown, with_groups
from vopcodec.cli.summaries import count
from vopcodec.media import ClipSource, ReadOptions, open_mask_output, open_source, open_video_output
from vopcodec.segmentation import SegmentOptions, segment_source

METHOD_HELP = (
    "sam: follow objects with SAM 2.1. track: follow them with no model. "
    "key: a green or blue screen. motion: a still camera."
)


def segmented(
    clip: str, method: str, choices: SegmentOptions, options: ReadOptions, for_masks_alone: bool = False
) -> ClipSource:
    """Of the reading `options`, those about masks describe `--first`."""
    plain = replace(options, grey_alpha=False, mask_kind="auto", mask_threshold=None, ignore_label=())
    if options.grey_alpha:
        choices, options = replace(choices, soft=True), replace(options, grey_alpha=False, mask_kind="auto")
    return segment_source(
        lambda: open_source(clip, "none", plain), method, choices, options, progress, for_masks_alone
    )


@with_groups
def segment(
    *,
    input: Annotated[
        str, typer.Argument(metavar="INPUT", help="A clip or a folder of frames; - for a pipe.")
    ],
    method: Annotated[str, typer.Option("--method", metavar="METHOD", help=METHOD_HELP)],
    output: Annotated[str, typer.Option("-o", "--output", metavar="DIR", help="The folder for the masks.")],
    cutout: Annotated[
        str | None,
        typer.Option(
            "--cutout",
            metavar="OUT",
            help="Also write the objects with alpha: .webm, .mov, .webp, .gif, .apng or a folder.",
        ),
    ] = None,
    choices: Annotated[SegmentOptions, Shown("Making masks")],
    options: Annotated[ReadOptions, Shown("Reading", without=("fill_gaps", "video"))],
    plugin: Plugin = None,
) -> None:
    """Make masks for a clip that has none, and a contact sheet to check them by."""
    from vopcodec.segmentation.contact_sheet import ContactSheet

    sheet_path = _sheet_beside(output, input, cutout)
    refuse_same_file([input, choices.first], [output, cutout, str(sheet_path)])
    if cutout is None:  # masks have no rate, so an assumed one is not worth a note
        options = replace(options, fps=options.fps or DEFAULT_FPS)
    covered = 0.0
    with ExitStack() as stack:
        source = stack.enter_context(segmented(input, method, choices, options, cutout is None))
        clip, frames = source.format, source.frame_count or 0
        sheet = ContactSheet(clip, frames)
        outputs = [stack.enter_context(open_mask_output(output, clip, frames))]
        if cutout is not None:
            outputs.append(stack.enter_context(open_video_output(cutout, clip, frames)))
        with progress("Segmenting", frames) as advance:
            for index, picture in enumerate(source):
                for each in outputs:
                    each.write(picture)
                sheet.add(index, picture)
                covered += 0 if picture.mask is None else (picture.mask > 0).mean() / frames
                advance()
    with new_file(sheet_path) as partial:
        sheet.save(partial)
    say(f"{output}: {count(frames, 'mask')}, covering {covered:.1%} of the clip. Check them in {sheet_path}")
    if clip.grey_alpha and cutout is None:
        say("Code them with --grey-alpha. For edges without the background's colour, add --cutout OUT here")


def _sheet_beside(output: str, input: str, cutout: str | None) -> Path:
    if "-" in (output, cutout):
        raise VopError("segment cannot write to standard output; name a file or a folder")
    place = Path(output).resolve()
    if place == Path(input).resolve():
        raise VopError(f"the masks would replace the frames in {input}; name another place with -o")
    named = Path(output) if Path(output).name == place.name else place
    return named.parent / f"{named.name}-sheet.png"
