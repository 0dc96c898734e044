"""The `encode` verb."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from vopcodec.base.errors import VopError
from vopcodec.base.options import Option, Text, given_flags
from vopcodec.base.outputs import STANDARD_OUTPUT, is_pipe, is_standard_output
from vopcodec.base.settings import Settings
from vopcodec.cli.common import Plugin, note, progress, refuse_same_file, say
from vopcodec.cli.flags import Shown, with_groups
from vopcodec.cli.reading import Mask, Reading
from vopcodec.cli.segment import METHOD_HELP, segmented
from vopcodec.cli.summaries import format_lines, ledger_lines, quality_lines
from vopcodec.media import ClipSource, ReadOptions, open_source
from vopcodec.segmentation import SegmentOptions


@dataclass(frozen=True, eq=False)
class MaskMaking(SegmentOptions):
    segment: Annotated[str | None, Option(Text("METHOD"), f"Make the masks. {METHOD_HELP}")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.segment is None and (given := given_flags(self)):
            raise VopError(f"{given[0]} is for --segment METHOD; add that, or leave it out")


@dataclass(frozen=True)
class Extras:
    recon: Annotated[str | None, Option(Text("R.y4m"), "Also write the encoder's reconstruction.")] = None
    stats: Annotated[str | None, Option(Text("F.csv"), "Also write each VOP's bits and PSNR.")] = None


def container_for(output: str) -> str:
    from vopcodec.stream.writer import container_of

    if is_standard_output(output) and sys.stdout.isatty():
        raise VopError("standard output is a terminal; pipe it into a program, or name a file")
    is_nameless = output == STANDARD_OUTPUT or (is_pipe(output) and not Path(output).suffix)
    return "vop" if is_nameless else container_of(output)


def _open(clip: str | None, mask: str | None, options: ReadOptions, making: MaskMaking) -> ClipSource:
    if making.segment is None:
        return open_source(clip, mask, options)
    if clip is None or mask is not None:
        raise VopError("--segment makes the masks from a clip; name the clip, and leave out --mask")
    return segmented(clip, making.segment, making, options)


@with_groups
def encode(
    *,
    clip: Annotated[
        str | None,
        typer.Argument(
            metavar="[INPUT]",
            help="A video, picture, folder of frames, or - for Y4M. Without it, masks alone.",
        ),
    ] = None,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="OUT", help="A .vop file, a standard .m4v, or - for a pipe."),
    ],
    mask: Mask = None,
    settings: Annotated[Settings, Shown("Coding")],
    making: Annotated[MaskMaking, Shown("Making masks")],
    extras: Annotated[Extras, Shown("Outputs")],
    recursive: Annotated[
        bool,
        typer.Option(
            "--recursive", help="INPUT and MASKS are trees, and OUT a folder.", rich_help_panel="Data sets"
        ),
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Send a tree's clips to this Dask cluster.", rich_help_panel="Data sets"
        ),
    ] = None,
    options: Reading,
    plugin: Plugin = None,
) -> None:
    """Encode a clip, its masks, or both."""
    from vopcodec.jobs.encoding import EncodeOutputs, encode_file, reading_for

    options = reading_for(settings, options)
    refuse_same_file([clip, mask, making.first], [output, extras.recon, extras.stats], recursive)
    if settings.gop == 1 and given_flags(settings, ["search_range"]):
        note("--search-range has no effect with --gop 1, where no motion is sought")
    if recursive:
        from vopcodec.cli.trees import encode_tree, workers_for

        if given := given_flags(extras) + given_flags(making):
            raise VopError(f"{given[0]} is for one clip; leave it out, or leave out --recursive")
        encode_tree(clip, mask, output, options, settings, workers_for(settings.jobs, scheduler, plugin))
        return

    if scheduler is not None:
        raise VopError("--scheduler spreads the clips of a tree; add --recursive, or leave it out")
    settings = replace(settings, container=container_for(output))
    with _open(clip, mask, options, making) as source, progress("Encoding", source.frame_count) as advance:
        result = encode_file(source, EncodeOutputs(output, extras.recon, extras.stats), settings, advance)
    lines = [
        *format_lines(output, result.info),
        *quality_lines(result),
        *ledger_lines(result.info),
    ]
    say(*lines, beside=[output, extras.recon, extras.stats])
