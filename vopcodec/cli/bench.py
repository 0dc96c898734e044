"""The `bench` verb."""

from typing import TYPE_CHECKING, Annotated

import typer

from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import protect
from vopcodec.cli import reading
from vopcodec.cli.common import Plugin, say
from vopcodec.cli.flags import with_groups
from vopcodec.cli.summaries import count

if TYPE_CHECKING:
    from vopcodec.jobs.data_sets import Clip

_USUAL_ANCHOR = "x265"


def _clips(folders: list[str], mask: str | None, output: str) -> "list[Clip]":
    from vopcodec.jobs.data_sets import find_clips, masks_beside, without_namesakes

    if len(folders) > 1 and mask not in (None, "none"):
        raise VopError("--mask goes with one tree; name only one, or give clip folders that hold their masks")
    clips = []
    for folder in folders:
        masks = mask
        if masks is None and (beside := masks_beside(folder)):
            masks = str(beside)
            notify(f"the masks of {folder} are taken from {masks}; --mask names others")
        clips += find_clips(folder, masks, output)
    return without_namesakes(clips)


def _codecs(listed: str | None, anchor: str | None) -> tuple[list[str], str]:
    """And the anchor, which is among them."""
    from vopcodec.base.settings import check_choice
    from vopcodec.studies.bench import DEFAULT_CODECS, own_codecs
    from vopcodec.studies.curves import parse_list
    from vopcodec.studies.peers import PEERS

    codecs = parse_list(DEFAULT_CODECS if listed is None else listed, "codecs")
    for codec in codecs:
        check_choice("codecs", codec, [*own_codecs(), *PEERS])
    anchor = anchor or (_USUAL_ANCHOR if _USUAL_ANCHOR in codecs else codecs[0])
    check_choice("anchor", anchor, codecs)
    return codecs, anchor


@with_groups
def bench(
    *,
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
    listed: Annotated[
        str | None,
        typer.Option(
            "--codecs",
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
    options: reading.Reading,
    plugin: Plugin = None,
) -> None:
    """Compare both profiles with x264, x265 and VP9 on your clips. A second run resumes the first."""
    from vopcodec.cli.trees import check_folder, failure_lines, refuse_failures, run_batch, workers_for
    from vopcodec.jobs.bench import REPORT_NAME, bench_job, job_name, write_results
    from vopcodec.jobs.trees import files_of
    from vopcodec.studies.bench_report import BenchResults
    from vopcodec.studies.curves import DEFAULT_QPS, parse_steps

    codecs, anchor = _codecs(listed, anchor)
    steps = parse_steps(DEFAULT_QPS if qps is None else qps, "qps")
    folder, clips = check_folder(output), _clips(folders, mask, output)
    protect(path for clip in clips for path in files_of(clip))
    curve_jobs = [
        bench_job(clip, codec, options, steps) for clip in clips if not clip.problem for codec in codecs
    ]
    batch = run_batch("Measuring", curve_jobs, folder, workers_for(jobs, scheduler, plugin))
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
        say(f"{count(len(batch.results), 'curve')}{kept}; see {folder / REPORT_NAME}")
    refuse_failures(failures)
