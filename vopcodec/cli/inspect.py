"""The `inspect` verb."""

from pathlib import Path
from typing import Annotated

import typer

from vopcodec.base.outputs import new_plain_file
from vopcodec.cli import reading
from vopcodec.cli.common import Plugin, progress, refuse_same_file, say
from vopcodec.cli.decode import FrameSize, Stream, stream_of
from vopcodec.cli.summaries import count


def inspect(
    stream: Stream,
    output: Annotated[str, typer.Option("--output", "-o", metavar="PAGE.html", help="The page to write.")],
    frames: reading.Frames = None,
    size: FrameSize = None,
    plugin: Plugin = None,
) -> None:
    """Write a web page that steps through a stream's VOPs, with their blocks, vectors and bits."""
    from vopcodec.media import parse_frames, parse_size
    from vopcodec.stream.reader import StreamReader
    from vopcodec.studies.inspection import EVERYTHING, frames_that_fit, inspection_page

    refuse_same_file([stream], [output])
    reader = StreamReader(stream_of(stream), EVERYTHING, None if size is None else parse_size(size))
    chosen = frames_that_fit(reader) if frames is None else reader.chosen(*parse_frames(frames))
    name = "standard input" if stream == "-" else Path(stream).name
    with new_plain_file(output) as page, progress("Decoding", len(chosen)) as advance:
        page.write_text(inspection_page(name, reader, chosen, advance), "utf-8", "replace")
    say(f"wrote {count(len(chosen), 'frame')} to {output}; open it in a browser", beside=[output])
