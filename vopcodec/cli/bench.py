"""The `bench` verb."""

from typing import Annotated

import typer

from vopcodec.base.outputs import protect
from vopcodec.cli import reading
from vopcodec.cli.common import Plugin, say
from vopcodec.cli.flags import with_groups
from vopcodec.cli.summaries import count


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
        str, typer.Option("--output", "-o", metavar="DIR", help="For the report, tables, plots and points.")
    ],
    mask: reading.Mask = None,
    listed: Annotated[
        str | None,
        typer.Option(
            "--codecs",
            metavar="NAME,...",
            help="Default: classic-TOOL for each boundary tool, modern, x264, x265, x265-b and vp9. "
            "There are also av1 and vvc. A name takes options, as in modern:preset=slow.",
        ),
    ] = None,
    anchor: Annotated[
        str | None,
        typer.Option(metavar="NAME,...", help="BD-rates are against these. Default: x265, or the first."),
    ] = None,
    qps: Annotated[
        str | None, typer.Option(metavar="QP,...", help="The points of our curves. Default: 2,4,7,12,22.")
    ] = None,
    metrics: Annotated[str, typer.Option(metavar="NAME,...", help="psnr, ssim or both.")] = "psnr",
    recorded: Annotated[
        list[str] | None,
        typer.Option(metavar="F.json", help="Curves measured elsewhere, as peers. May be repeated."),
    ] = None,
    also_whole: Annotated[
        bool, typer.Option("--also-whole", help="Compare on the whole frames too, without their masks.")
    ] = False,
    jobs: Annotated[int, typer.Option(metavar="N", help="Curves measured at a time.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the jobs to this Dask cluster.")
    ] = None,
    options: reading.Reading,
    plugin: Plugin = None,
) -> None:
    """Compare both profiles with other codecs on your clips. A second run resumes the first."""
    from vopcodec.cli.trees import check_folder, failure_lines, refuse_failures, run_batch, workers_for
    from vopcodec.jobs.bench import plan_bench, write_results
    from vopcodec.jobs.data_sets import clips_named
    from vopcodec.jobs.trees import files_of
    from vopcodec.studies.bench_report import REPORT_NAME
    from vopcodec.studies.bench_results import BenchResults

    scopes = ["whole"] if mask == "none" else ["objects", "whole"] if also_whole else ["objects"]
    plan = plan_bench(listed, anchor, qps, metrics, recorded or (), scopes)
    folder, clips = check_folder(output), clips_named(folders, mask, output)
    protect([*(recorded or ()), *(path for clip in clips for path in files_of(clip))])
    batch = run_batch("Measuring", plan.jobs(clips, options), folder, workers_for(jobs, scheduler, plugin))
    failures = failure_lines(clips, batch)
    if parts := plan.comparisons(clips, batch.results):
        descriptions = {name: codec.description for name, codec in plan.codecs.items()}
        results = BenchResults(parts, descriptions, plan.anchors, failures, jobs > 1 or bool(scheduler))
        write_results(results, folder)
        print(*(table.text() for table in results.tables()), sep="\n\n")
        kept = f" ({batch.kept} kept from an earlier run)" if batch.kept else ""
        say(f"{count(len(batch.results), 'curve')}{kept}; see {folder / REPORT_NAME}")
    refuse_failures(failures)
