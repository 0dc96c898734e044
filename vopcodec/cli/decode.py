"""The `decode` and `info` verbs."""

import json
import sys
from typing import Annotated, Any

import typer

from vopcodec.base.errors import VopError
from vopcodec.cli.common import Plugin, progress, refuse_same_file
from vopcodec.cli.summaries import count, format_lines, ledger_lines

Stream = Annotated[str, typer.Argument(metavar="IN", help="A .vop or .m4v file, or - for standard input.")]
FrameSize = Annotated[
    str | None, typer.Option("--size", metavar="WxH", help="The frame of a shaped .m4v, which has none.")
]


def stream_of(path: str) -> str | bytes:
    return sys.stdin.buffer.read() if path == "-" else path


def _run(flags: dict[str, Any]) -> None:
    output, mask_out = flags["output"], flags["mask_out"]
    if output is None and mask_out is None:
        raise VopError(
            "there is nothing to write; give -o for the pictures, --mask-out for the masks, or both"
        )
    refuse_same_file([flags["stream"], flags["over"]], [output, mask_out])
    if flags["recursive"]:
        from vopcodec.cli.trees import decode_tree

        decode_tree(flags)
        return
    if flags["scheduler"] is not None or flags["jobs"] != 1:
        raise VopError(
            "--jobs and --scheduler spread the files of a tree; add --recursive, or leave them out"
        )

    from vopcodec.jobs.decoding import DecodeOutputs, decode_file
    from vopcodec.media import parse_frames, parse_size
    from vopcodec.stream.reader import open_reader

    reader = open_reader(
        stream_of(flags["stream"]),
        object=flags["object"],
        size=flags["size"] and parse_size(flags["size"]),
        stages=flags["stages"],
        salvage=flags["salvage"],
        masks_only=output is None,
    )
    frames = reader.chosen(*parse_frames(flags["frames"] or "0:"))
    with progress("Decoding", len(frames)) as advance:
        decode_file(reader, frames, DecodeOutputs(output, mask_out, flags["over"]), advance)
    written = " and ".join(path for path in (output, mask_out) if path)
    size = f"{reader.format.width}x{reader.format.height}"
    typer.echo(f"wrote {count(len(frames), 'frame')} of {size} to {written}", err="-" in (output, mask_out))


def decode(
    stream: Stream,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help=".y4m, .yuv, .webm, .mov, .mp4, .png, a folder for PNGs, or -.",
        ),
    ] = None,
    mask_out: Annotated[
        str | None, typer.Option(metavar="DIR|X.seg", help="Where to write the masks.")
    ] = None,
    object: Annotated[int | None, typer.Option(metavar="ID", help="Decode only this object.")] = None,
    frames: Annotated[
        str | None, typer.Option(metavar="N|A:B", help="The first N frames, or A up to but not B.")
    ] = None,
    size: FrameSize = None,
    over: Annotated[
        str | None, typer.Option(metavar="PICTURE_OR_CLIP", help="Put the objects on this background.")
    ] = None,
    stages: Annotated[
        int | None, typer.Option(metavar="N", help="Stop a progressive picture after this stage.")
    ] = None,
    salvage: Annotated[
        bool, typer.Option("--salvage", help="Keep the intact groups of a damaged file.")
    ] = False,
    recursive: Annotated[
        bool, typer.Option("--recursive", help="IN is a tree of streams, and the outputs are trees.")
    ] = False,
    jobs: Annotated[int, typer.Option(metavar="N", help="With --recursive: files at a time.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="With --recursive: a Dask cluster.")
    ] = None,
    plugin: Plugin = None,
) -> None:
    """Decode a stream to pictures, masks, or both."""
    _run(locals())


def info(
    stream: Stream,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print everything, with a row for each VOP.")
    ] = False,
    size: FrameSize = None,
    plugin: Plugin = None,
) -> None:
    """Describe a stream, and show where its bits go."""
    from vopcodec.media import parse_size
    from vopcodec.stream.ledger import PARSE_ONLY, describe, summarise, vop_rows
    from vopcodec.stream.reader import StreamReader

    reader = StreamReader(stream_of(stream), PARSE_ONLY, None if size is None else parse_size(size))
    if as_json:
        print(json.dumps(describe(reader)))
        return
    summary = summarise(reader, vop_rows(reader))
    tools = (
        f"{name}: {', '.join(value) if isinstance(value, list) else value}"
        for name, value in summary["tools"].items()
    )
    blocks = "luma blocks: {object:,} on the object, {boundary:,} on its boundary, {merged:,} merged away"
    lines = [
        *format_lines(stream, summary),
        *(tools if summary["picture"] else ()),
        blocks.format(**summary["blocks"]),
    ]
    print("\n".join([*lines, *ledger_lines(summary)]))
