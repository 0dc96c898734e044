"""The `decode` and `info` verbs."""

import json
import sys
from dataclasses import replace
from typing import Annotated

import typer

from vopcodec.base.errors import VopError
from vopcodec.cli.common import Plugin, progress, refuse_same_file, say
from vopcodec.cli.flags import Shown, with_groups
from vopcodec.cli.summaries import count, fact_lines, format_lines, ledger_lines
from vopcodec.jobs.decode_options import DecodeOptions, Look, Opening

Stream = Annotated[str, typer.Argument(metavar="IN", help="A .vop or .m4v file, or - for standard input.")]


def stream_of(path: str) -> str | bytes:
    if path == "-" and sys.stdin.isatty():
        raise VopError("standard input is a terminal; pipe a stream into it, or name a file")
    return sys.stdin.buffer.read() if path == "-" else path


@with_groups
def decode(
    *,
    stream: Stream,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help=".y4m, .yuv, .rgb, .tif, .npy, .webm, .mov, .mp4, .webp, .gif, .apng, .png, "
            "a folder for PNGs, or -.",
        ),
    ] = None,
    mask_out: Annotated[
        str | None,
        typer.Option(
            metavar="OUT", help="For the masks: a folder for PNGs, .json, .npy, .npz, .tif or .seg."
        ),
    ] = None,
    options: DecodeOptions,
    look: Annotated[Look, Shown("Output")],
    recursive: Annotated[
        bool,
        typer.Option(
            "--recursive",
            help="IN is a tree of streams; the outputs are folders, or patterns such as 'out/{}.y4m'.",
        ),
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="With --recursive: a Dask cluster.")
    ] = None,
    plugin: Plugin = None,
) -> None:
    """Decode a stream to pictures, masks, or both."""
    if output is None and mask_out is None:
        raise VopError(
            "there is nothing to write; give -o for the pictures, --mask-out for the masks, or both"
        )
    from vopcodec.jobs.decoding import DecodeOutputs, decode_file

    refuse_same_file([stream, look.over], [output, mask_out], recursive)
    outputs = DecodeOutputs(output, mask_out, look)
    options = replace(options, masks_only=output is None)
    if recursive:
        from vopcodec.cli.trees import decode_tree, workers_for

        decode_tree(stream, outputs, options, workers_for(options.jobs, scheduler, plugin))
        return
    if scheduler is not None:
        raise VopError("--scheduler spreads the files of a tree; add --recursive, or leave it out")
    reader = options.open(stream_of(stream))
    frames = options.chosen(reader)
    with progress("Decoding", len(frames)) as advance:
        clip = decode_file(reader, frames, outputs, advance)
    written = " and ".join(path for path in (output, mask_out) if path)
    size = f"{clip.width}x{clip.height}"
    say(f"wrote {count(len(frames), 'frame')} of {size} to {written}", beside=[output, mask_out])


@with_groups
def info(
    *,
    stream: Stream,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print everything, with a row for each VOP.")
    ] = False,
    opening: Opening,
    plugin: Plugin = None,
) -> None:
    """Describe a stream and what is known about it, and show where its bits go."""
    from vopcodec.stream.ledger import PARSE_ONLY, describe, summarise, vop_rows

    reader = opening.reader(stream_of(stream), PARSE_ONLY)
    if as_json:
        say(json.dumps(describe(reader)))
        return
    fact_names: dict[str, None] = {}
    summary = summarise(reader, vop_rows(reader, fact_names))
    tools = (
        f"{name}: {', '.join(value) if isinstance(value, list) else value}"
        for name, value in summary["tools"].items()
        if value != []
    )
    blocks = "luma blocks: {object:,} on the object, {boundary:,} on its boundary, {merged:,} merged away"
    lines = [
        *format_lines(stream, summary),
        *fact_lines(summary, list(fact_names)),
        *(tools if summary["picture"] else ()),
        blocks.format(**summary["blocks"]),
    ]
    say(*lines, *ledger_lines(summary))
