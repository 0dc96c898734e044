"""Put the masks of a tree of streams back into one file, as a data set's split is kept."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from vopcodec.jobs.decode_options import DecodeOptions
from vopcodec.media.annotations.fields import located
from vopcodec.media.annotations.writing import Collector, write_json
from vopcodec.media.writing import byte_output


def decode_split(
    streams: Mapping[str, Path], path: str, options: DecodeOptions, advance: Callable[[], None]
) -> int:
    """`streams` are by their clips' names, and `advance` is called for each. Gives the number of frames."""
    clips = {}
    with byte_output(path) as file:
        for name, stream in streams.items():
            with located(name):
                reader = replace(options, masks_only=True).open(stream)
                collector, frames = Collector(reader.format), options.chosen(reader)
                for decoded in reader.frames(frames.start, frames.stop):
                    collector.add(reader.picture(decoded, with_frame=False))
            clips[name] = collector.clip
            advance()
        write_json(clips, file, path)
    return sum(len(clip.frames) for clip in clips.values())
