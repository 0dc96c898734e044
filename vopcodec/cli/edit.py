"""The `edit` verb."""

from typing import Annotated

import typer

from vopcodec.base.errors import VopError
from vopcodec.base.outputs import STANDARD_OUTPUT, new_plain_file
from vopcodec.cli.common import Plugin, refuse_same_file, say
from vopcodec.cli.decode import stream_of
from vopcodec.cli.encode import container_for
from vopcodec.cli.flags import with_groups
from vopcodec.cli.summaries import format_lines
from vopcodec.jobs.editing import EditOptions


@with_groups
def edit(
    *,
    streams: Annotated[
        list[str], typer.Argument(metavar="IN...", help="Streams, which are joined in time or stacked.")
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="A .vop file, or - for a pipe.")
    ],
    options: EditOptions,
    plugin: Plugin = None,
) -> None:
    """Keep or drop objects, trim, join or stack streams, without coding their pictures again."""
    from vopcodec.stream.ledger import PARSE_ONLY, outline
    from vopcodec.stream.reader import StreamReader

    refuse_same_file(streams, [output])
    if container_for(output) != "vop":
        raise VopError(f"edit writes only .vop, since an .m4v cannot hold every result; rename {output}")
    if streams.count(STANDARD_OUTPUT) > 1:
        raise VopError("standard input holds one stream; name the others as files")
    with new_plain_file(output) as path:
        with path.open("wb") as file:
            options.apply(list(map(stream_of, streams)), file)
        made = outline(StreamReader(path, PARSE_ONLY, max_memory=options.budget))
    say(*format_lines(output, made), beside=[output])
