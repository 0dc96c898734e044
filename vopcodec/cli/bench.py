"""The `bench` verb."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from vopcodec.base.errors import VopError, notify
from vopcodec.cli import reading
from vopcodec.cli.common import Plugin
from vopcodec.cli.savings import from_flags
from vopcodec.cli.summaries import count

if TYPE_CHECKING:
    from vopcodec.jobs.data_sets import Clip

_USUAL_ANCHOR = "x265"


def _clips(flags: dict[str, Any]) -> "list[Clip]":
    from vopcodec.jobs.data_sets import find_clips, masks_beside, without_namesakes

    if len(flags["folders"]) > 1 and flags["mask"] not in (None, "none"):
        raise VopError("--mask goes with one tree; name only one, or give clip folders that hold their masks")
    clips = []
    for folder in flags["folders"]:
        masks = flags["mask"]
        if masks is None and (beside := masks_beside(folder)):
            masks = str(beside)
            notify(f"the masks of {folder} are taken from {masks}; --mask names others")
        clips += find_clips(folder, masks, flags["output"])
    return without_namesakes(clips)


def _codecs(flags: dict[str, Any]) -> tuple[list[str], str]:
    """And the anchor, which is among them."""
    from vopcodec.base.settings import check_choice
    from vopcodec.studies.bench import DEFAULT_CODECS, own_codecs
    from vopcodec.studies.curves import parse_list
    from vopcodec.studies.peers import PEERS

    codecs = parse_list(DEFAULT_CODECS if flags["codecs"] is None else flags["codecs"], "codecs")
    for codec in codecs:
        check_choice("codecs", codec, [*own_codecs(), *PEERS])
    anchor = flags["anchor"] or (_USUAL_ANCHOR if _USUAL_ANCHOR in codecs else codecs[0])
    check_choice("anchor", anchor, codecs)
    return codecs, anchor


def _run(flags: dict[str, Any]) -> None:
    from vopcodec.cli.trees import check_folder, failure_lines, refuse_failures, run_batch
    from vopcodec.jobs.bench import REPORT_NAME, bench_job, job_name, write_results
    from vopcodec.media import ReadOptions
    from vopcodec.studies.bench_report import BenchResults
    from vopcodec.studies.curves import DEFAULT_QPS, parse_steps

    options, (codecs, anchor) = from_flags(ReadOptions, flags), _codecs(flags)
    qps = parse_steps(DEFAULT_QPS if flags["qps"] is None else flags["qps"], "qps")
    folder, clips = check_folder(flags["output"]), _clips(flags)
    jobs = [bench_job(clip, codec, options, qps) for clip in clips if not clip.problem for codec in codecs]
    batch = run_batch("Measuring", jobs, folder, flags)
    failures, curves = failure_lines(clips, batch), {}
    for clip in clips:
        found = {codec: batch.results.get(job_name(clip.name, codec)) for codec in codecs}
        if any(found.values()):
            curves[clip.name] = {codec: points for codec, points in found.items() if points}
    if curves:
        results = BenchResults(curves, codecs, anchor, failures)
        write_results(results, folder)
        print(results.table().text())
        kept = f" ({batch.kept} kept from an earlier run)" if batch.kept else ""
        print(f"{count(len(batch.results), 'curve')}{kept}; see {folder / REPORT_NAME}")
    refuse_failures(failures)


def bench(
    folders: Annotated[
        list[str],
        typer.Argument(
            metavar="CLIP_FOLDER...", help="Folders with a clip and its masks, or trees of clips."
        ),
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="For the CSV, the JSON and the report.")
    ],
    mask: reading.Mask = None,
    codecs: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,...",
            help="Default: classic-TOOL for each boundary tool, modern, x264, x265, x265-b and vp9.",
        ),
    ] = None,
    anchor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="BD-rates are against this. Default: x265, or the first."),
    ] = None,
    qps: Annotated[
        str | None, typer.Option(metavar="QP,...", help="The points of our curves. Default: 2,4,7,12,22.")
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Curves measured at a time.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the jobs to this Dask cluster.")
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
    """Compare both profiles with x264, x265 and VP9 on your clips. A second run resumes the first."""
    _run(locals())
