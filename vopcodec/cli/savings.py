"""The `savings` verb."""

import json
from contextlib import ExitStack
from typing import Annotated, Any

import typer

from vopcodec.base.errors import VopError
from vopcodec.base.outputs import new_plain_file
from vopcodec.cli import reading
from vopcodec.cli.common import Plugin, progress, refuse_same_file, say
from vopcodec.cli.flags import with_groups


def _output(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Outputs")


@with_groups
def savings(
    *,
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help="A video, picture or folder of frames; or clip folders with masks, or trees of them.",
        ),
    ],
    mask: reading.Mask = None,
    qps: Annotated[
        str | None, typer.Option(metavar="QP,...", help="The points of a curve. Default: 2,4,7,12,22.")
    ] = None,
    tools: Annotated[
        str | None,
        typer.Option(metavar="TOOL,...", help="What to compare with pad. Default: bbm,fit,sadct,best."),
    ] = None,
    conditions: Annotated[
        str,
        typer.Option(metavar="NAME", help="paper (MPEG quantiser, no DC/AC prediction) or default."),
    ] = "paper",
    shape_error: Annotated[int, typer.Option(metavar="0..255", help="Lossy shape; the paper tried 96.")] = 0,
    search_range: Annotated[
        int, typer.Option(metavar="N", help="In pixels; the paper took 32 for fast motion.")
    ] = 16,
    jobs: Annotated[int, typer.Option(metavar="N", help="Points measured at a time.")] = 1,
    json_file: Annotated[str | None, _output("--json", "F.json", "Every point, and the settings.")] = None,
    csv: Annotated[str | None, _output("--csv", "F.csv", "A row for each point.")] = None,
    latex: Annotated[str | None, _output("--latex", "F.tex", "The tables.")] = None,
    plot: Annotated[str | None, _output("--plot", "F.pdf", "The curves, as PDF, SVG or PNG.")] = None,
    report: Annotated[str | None, _output("--report", "F.html", "One self-contained page.")] = None,
    options: reading.Reading,
    plugin: Plugin = None,
) -> None:
    """Measure the bits that each boundary tool saves, as the merging paper did."""
    from vopcodec.jobs.savings import studies_of
    from vopcodec.studies import savings_report
    from vopcodec.studies.plots import plot_bytes, plot_format
    from vopcodec.studies.savings import Experiment
    from vopcodec.studies.tables import latex_text

    experiment = Experiment(qps, tools, conditions, shape_error, search_range, jobs)
    named = {"json_file": json_file, "csv": csv, "latex": latex, "plot": plot, "report": report}
    outputs = {name: path for name, path in named.items() if path is not None}
    refuse_same_file([*inputs, mask], list(outputs.values()))
    plot_kind = plot_format(outputs["plot"]) if "plot" in outputs else None
    studies, clips, example = studies_of(inputs, mask, options, experiment), {}, None
    with ExitStack() as stack:
        # Claimed first, so that a bad path is refused before the long run.
        files = {name: stack.enter_context(new_plain_file(path)) for name, path in outputs.items()}
        with progress("Measuring", len(studies) * len(experiment.runs)) as advance:
            for name, read in studies.items():
                try:
                    study = read()
                    clips[name] = study.run(advance)
                except VopError as error:
                    raise VopError(f"{name}: " * (len(studies) > 1) + str(error)) from error
                if report and example is None:
                    example = savings_report.example_vop(name, study)
        tables = savings_report.tables(clips)
        texts = {
            "json_file": lambda: json.dumps(savings_report.document(clips), indent=1, allow_nan=False) + "\n",
            "csv": lambda: savings_report.points_csv(clips),
            "latex": lambda: latex_text(tables),
            "report": lambda: savings_report.report_page(clips, example),
        }
        for name in texts.keys() & files.keys():
            files[name].write_text(texts[name](), "utf-8", "replace")
        if plot_kind is not None:
            files["plot"].write_bytes(plot_bytes(savings_report.boundary_panels(clips), plot_kind))
    say(*"\n\n".join(table.text() for table in tables).splitlines(), beside=outputs.values())
