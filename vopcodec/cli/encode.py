"""The `encode` verb."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vopcodec.base.errors import VopError
from vopcodec.cli import reading
from vopcodec.cli.common import Plugin, progress, refuse_same_file
from vopcodec.cli.summaries import format_lines, ledger_lines, quality_lines

if TYPE_CHECKING:
    from vopcodec.media import ClipSource, ReadOptions


def _option(metavar: str | None, text: str, panel: str = "Coding") -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def _classic(metavar: str | None, text: str) -> Any:
    return _option(metavar, text, "Classic profile")


def _picked(kind: Any, flags: dict[str, Any]) -> dict[str, Any]:
    return {
        field.name: flags[field.name]
        for field in dataclasses.fields(kind)
        if flags.get(field.name) is not None
    }


def _open(flags: dict[str, Any], options: "ReadOptions") -> "ClipSource":
    from vopcodec.media import open_source

    clip, mask, method = flags["clip"], flags["mask"], flags["segment"]
    if method is None:
        if any(flags[name] is not None for name in ("first", "box", "at")):
            raise VopError("--first, --box and --at are for --segment track; add that, or leave them out")
        return open_source(clip, mask, options)
    if clip is None or mask is not None:
        raise VopError("--segment makes the masks from a clip; name the clip, and leave out --mask")
    from vopcodec.segmentation import segment_source

    plain = dataclasses.replace(
        options, grey_alpha=False, mask_kind="auto", mask_threshold=None, ignore_label=()
    )
    return segment_source(
        lambda: open_source(clip, "none", plain),
        method,
        first=flags["first"],
        box=flags["box"],
        at=flags["at"] or 0,
        soft=options.grey_alpha,
        options=options,
    )


def _run(flags: dict[str, Any]) -> None:
    from vopcodec.base.settings import Settings
    from vopcodec.media import ReadOptions

    options = ReadOptions(**_picked(ReadOptions, flags))
    settings = Settings(**_picked(Settings, flags))
    output = flags["output"]
    refuse_same_file([flags["clip"], flags["mask"]], [output, flags["recon"], flags["stats"]])
    if flags["recursive"]:
        from vopcodec.cli.trees import encode_tree

        encode_tree(flags, options, settings)
        return

    from vopcodec.jobs.encoding import EncodeOutputs, encode_file
    from vopcodec.stream.writer import container_of

    if flags["scheduler"] is not None:
        raise VopError("--scheduler spreads the clips of a tree; add --recursive, or leave it out")
    settings = dataclasses.replace(settings, container=container_of(output))
    with _open(flags, options) as source, progress("Encoding", source.frame_count) as advance:
        result = encode_file(source, EncodeOutputs(output, flags["recon"], flags["stats"]), settings, advance)
    lines = [
        *format_lines(output, result.info),
        *quality_lines(result, settings.shape_error > 0),
        *ledger_lines(result.info),
    ]
    typer.echo("\n".join(lines), err=flags["recon"] == "-")


def encode(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="A .vop file, or a standard .m4v.")
    ],
    clip: Annotated[
        str | None,
        typer.Argument(
            metavar="[INPUT]",
            help="A video, picture, folder of frames, or - for Y4M. Without it, masks alone.",
        ),
    ] = None,
    mask: reading.Mask = None,
    qp: Annotated[
        int | None, _option("1..31", "The quantiser: lower is better and larger. Default: 8.")
    ] = None,
    bitrate: Annotated[float | None, _option("KBPS", "Meet this rate within 5 %, instead of --qp.")] = None,
    profile: Annotated[
        str | None,
        _option("NAME", "classic (MPEG-4; the default) or modern (smaller; the default for masks alone)."),
    ] = None,
    gop: Annotated[int, _option("N", "Frames from one I-VOP to the next; 1 is all intra.")] = 64,
    search_range: Annotated[int, _option("N", "How far motion is sought, in pixels.")] = 16,
    background: Annotated[int | None, _option("QP", "Also code what no object covers.")] = None,
    object: Annotated[int | None, _option("ID", "Code only this object.")] = None,
    grey_alpha: Annotated[
        bool, typer.Option("--grey-alpha", help="Masks are opacity, not ids.", rich_help_panel="Coding")
    ] = False,
    alpha_qp: Annotated[
        int | None, _option("QP", "The quantiser of grey alpha. Default: the picture's.")
    ] = None,
    jobs: Annotated[int, _option("N", "Threads; the bytes are the same for any number.")] = 1,
    boundary: Annotated[
        str | None, _classic("TOOL", "pad, bbm, fit, sadct or best. Default: bbm, or pad for .m4v.")
    ] = None,
    quantizer: Annotated[str | None, _classic("NAME", "h263 (the default) or mpeg.")] = None,
    intra_coder: Annotated[
        str | None, _classic("NAME[:key=value,...]", "See vopcodec coders. Default: dct.")
    ] = None,
    shape_error: Annotated[int, _classic("0..255", "Lossy shape: MPEG-4's alphaTH.")] = 0,
    dc_ac_prediction: Annotated[bool, _classic(None, "Predict intra levels from their neighbours.")] = True,
    preset: Annotated[
        str | None, _option("NAME", "fast, medium (the default) or slow.", "Modern profile")
    ] = None,
    disable: Annotated[
        list[str] | None, _option("TOOL", "Switch a coding tool off.", "Modern profile")
    ] = None,
    segment: Annotated[
        str | None, _option("METHOD", "Make the masks: motion, key or track.", "Making masks")
    ] = None,
    first: Annotated[
        str | None, _option("MASK.png", "For track: the objects of one frame.", "Making masks")
    ] = None,
    box: Annotated[
        str | None, _option("X,Y,W,H", "For track: a box round the object.", "Making masks")
    ] = None,
    at: Annotated[
        int | None, _option("N", "The frame that --first or --box describes.", "Making masks")
    ] = None,
    recon: Annotated[
        str | None, _option("R.y4m", "Also write the encoder's reconstruction.", "Outputs")
    ] = None,
    stats: Annotated[str | None, _option("F.csv", "Also write each VOP's bits and PSNR.", "Outputs")] = None,
    recursive: Annotated[
        bool,
        typer.Option(
            "--recursive", help="INPUT and MASKS are trees, and OUT a folder.", rich_help_panel="Data sets"
        ),
    ] = False,
    scheduler: Annotated[
        str | None, _option("ADDRESS", "Send a tree's clips to this Dask cluster.", "Data sets")
    ] = None,
    size: reading.Size = None,
    pix_fmt: reading.PixFmt = None,
    fps: reading.Fps = None,
    frames: reading.Frames = None,
    frame_step: reading.FrameStep = 1,
    mask_kind: reading.MaskKind = "auto",
    mask_threshold: reading.MaskThreshold = None,
    ignore_label: reading.IgnoreLabel = None,
    fill_gaps: reading.FillGaps = None,
    plugin: Plugin = None,
) -> None:
    """Encode a clip, its masks, or both."""
    _run(locals())
