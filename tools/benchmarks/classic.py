"""The classic profile beside FFmpeg's `mpeg4`, and its boundary tools beside padding."""

from functools import partial
from pathlib import Path
from statistics import mean

import ffmpeg_mpeg4
from measuring import AT_480P, clips_in, large_clip, print_head, print_row

import vopcodec
from benchmarks.timing import Result, print_ratios, race

QP = 7
TOOLS = ("bbm", "sadct", "fit", "best")


def _ratios(video: vopcodec.Video, cases: list, rounds: int) -> list[float]:
    """For encoding and then decoding: FFmpeg's frames/s, and our ratio with each of these masks."""
    encoders = [partial(vopcodec.encode, video, masks, qp=QP) for masks in cases]
    peer = partial(ffmpeg_mpeg4.encode, ffmpeg_mpeg4.as_frames(video), QP)
    encoding, (packets, *streams) = race([peer, *encoders], rounds)
    decoders = [partial(vopcodec.decode, stream) for stream in streams]
    decoding, _ = race([partial(ffmpeg_mpeg4.decode, packets), *decoders], rounds)
    row = []
    for theirs, *ours in (encoding, decoding):
        row += [len(video) / theirs, *(theirs / own for own in ours)]
    return row


def against_ffmpeg(data: Path) -> list[Result]:
    """QP 7. FFmpeg always codes whole frames, and gets them ready-made in its own format."""
    rows = {name: _ratios(large_clip(data, name)[0], [None], 9) for name in AT_480P}
    large = print_ratios(("FFmpeg encodes, frames/s", "we", "FFmpeg decodes", "we"), rows)
    rows = {name: _ratios(video, [masks, None], 16) for name, video, masks in clips_in(data)}
    ours = "we, masked", "we, whole"
    small = print_ratios(("FFmpeg encodes, frames/s", *ours, "FFmpeg decodes", *ours), rows, mean)
    return [
        Result("classic, whole frames at 480p, encode, against FFmpeg's `mpeg4`", large[1], 0.9),
        Result("the same, decode", large[3], 0.9),
        Result("classic, the eight clips, encode, masked", small[1], 1.0),
        Result("the same, whole", small[2], 0.8),
    ]


def against_padding(data: Path) -> None:
    """QP 7, the eight clips."""
    print_head("encoding time against `pad`", *(f"`{tool}`" for tool in TOOLS))
    ratios = []
    for _, video, masks in clips_in(data):
        encoders = [partial(vopcodec.encode, video, masks, qp=QP, boundary=tool) for tool in ("pad", *TOOLS)]
        pad, *others = race(encoders, 6)[0]
        ratios.append([other / pad for other in others])
    for name, summary in (("mean of the clips", mean), ("slowest clip", max)):
        print_row(name, *(f"{summary(column):.2f}" for column in zip(*ratios, strict=True)))
