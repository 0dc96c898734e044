"""The `inspect` verb."""

from pathlib import Path
from typing import Annotated

import typer

from vopcodec.base.errors import VopError
from vopcodec.base.outputs import new_plain_file
from vopcodec.cli.common import Plugin, progress, refuse_same_file, say
from vopcodec.cli.decode import Stream, stream_of
from vopcodec.cli.flags import with_groups
from vopcodec.cli.summaries import count
from vopcodec.jobs.decode_options import FRAMES, Opening


@with_groups
def inspect(
    *,
    stream: Stream,
    output: Annotated[str, typer.Option("--output", "-o", metavar="PAGE.html", help="The page to write.")],
    frames: Annotated[str | None, typer.Option(metavar=FRAMES.values.metavar, help=FRAMES.help)] = None,
    source: Annotated[
        str | None, typer.Option(metavar="CLIP", help="What was encoded: adds it, an error map and PSNRs.")
    ] = None,
    source_frames: Annotated[
        str | None, typer.Option(metavar="A:B", help="The --frames that were encoded, if not the first.")
    ] = None,
    opening: Opening,
    plugin: Plugin = None,
) -> None:
    """Write a web page that steps through a stream's VOPs, with their blocks, vectors and bits."""
    from vopcodec.media import parse_frames
    from vopcodec.studies.error_maps import source_frames_of
    from vopcodec.studies.inspection import EVERYTHING, frames_that_fit, inspection_page

    refuse_same_file([stream, source], [output])
    reader = opening.reader(stream_of(stream), EVERYTHING)
    chosen = frames_that_fit(reader) if frames is None else reader.chosen(*parse_frames(frames))
    name = "standard input" if stream == "-" else Path(stream).name
    if source is None and source_frames is not None:
        raise VopError("--source-frames picks frames of the source; name that with --source")
    sources = None if source is None else source_frames_of(reader, chosen, source, source_frames)
    with new_plain_file(output) as page, progress("Decoding", len(chosen)) as advance:
        page.write_text(inspection_page(name, reader, chosen, sources, advance), "utf-8", "replace")
    say(f"wrote {count(len(chosen), 'frame')} to {output}; open it in a browser", beside=[output])
