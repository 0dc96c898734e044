"""`.rgb()` beside PyAV's conversion."""

from collections import deque
from functools import partial
from pathlib import Path

from av.video.reformatter import VideoReformatter
from ffmpeg_mpeg4 import as_frames
from measuring import AT_480P, large_clip

from benchmarks.timing import Result, print_ratios, race
from vopcodec import Frame


def _for_each(convert, frames) -> None:
    deque(map(convert, frames), maxlen=0)


def against_pyav(data: Path) -> list[Result]:
    """Frame by frame, each into a new array. PyAV keeps one converter."""
    converter, rows = VideoReformatter(), {}
    for name in AT_480P:
        video, _ = large_clip(data, name)
        theirs = partial(
            _for_each, lambda frame: converter.reformat(frame, format="rgb24").to_ndarray(), as_frames(video)
        )
        peer, ours = race([theirs, partial(_for_each, Frame.rgb, list(video))], 7)[0]
        rows[name] = len(video) / peer, peer / ours
    return [Result("`.rgb()`, against PyAV", print_ratios(("PyAV, frames/s", "we"), rows)[1], 0.4)]
