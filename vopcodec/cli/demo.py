"""The `demo` verb."""

from typing import Annotated

import typer

from vopcodec.cli.common import Plugin


def demo(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="Where the pictures go.")
    ] = "vopcodec-demo",
    plugin: Plugin = None,
) -> None:
    """Code a built-in clip beside x265, merge its boundary blocks, edit it, and draw what happened."""
    from vopcodec.jobs.demo import run_demo

    print(*(table.text() for table in run_demo(output)), sep="\n\n")
    print(f"\nIn {output}: the streams, source.png, mask.png, decoded.png, merged.png and edited.png")
