"""Time the classic profile beside FFmpeg's `mpeg4`, and its boundary tools beside padding.

python tools/benchmark_classic.py DATA

QP 7, one thread, frames in memory, warm. Contenders take turns, and each keeps its best time.
FFmpeg always codes whole frames, and gets them ready-made in its own format.
"""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ffmpeg_mpeg4
from measuring import clips_in, print_head, print_row

import vopcodec

QP, ROUNDS = 7, 15
TOOLS = ("bbm", "sadct", "fit", "best")


def best_times(contenders: list[Callable[[], object]], rounds: int = ROUNDS) -> list[float]:
    times = [float("inf")] * len(contenders)
    for _ in range(rounds + 1):
        for index, run in enumerate(contenders):
            start = time.perf_counter()
            run()
            times[index] = min(times[index], time.perf_counter() - start)
    return times


def against_ffmpeg(data: Path) -> None:
    print_head(
        "clip",
        "FFmpeg encodes, frames/s",
        "we, masked",
        "we, whole",
        "FFmpeg decodes",
        "we, masked",
        "we, whole",
    )
    ratios = []
    for name, video, masks in clips_in(data):
        frames = ffmpeg_mpeg4.as_frames(video)
        encoders = [
            partial(ffmpeg_mpeg4.encode, frames, QP),
            *(partial(vopcodec.encode, video, m, qp=QP) for m in (masks, None)),
        ]
        decoders = [
            partial(decode, encode())
            for decode, encode in zip(
                (ffmpeg_mpeg4.decode, vopcodec.decode, vopcodec.decode), encoders, strict=True
            )
        ]
        cells, row = [], []
        for peer, *ours in (best_times(encoders), best_times(decoders)):
            row += [peer / own for own in ours]
            cells += [f"{len(video) / peer:,.0f}", *(f"{ratio:.2f}" for ratio in row[-2:])]
        ratios.append(row)
        print_row(name, *cells)
    means = [f"**{statistics.mean(column):.2f}**" for column in zip(*ratios, strict=True)]
    print_row("mean", "", *means[:2], "", *means[2:])


def against_padding(data: Path) -> None:
    print_head("encoding time against `pad`", *(f"`{tool}`" for tool in TOOLS))
    ratios = []
    for _, video, masks in clips_in(data):
        pad, *others = best_times(
            [partial(vopcodec.encode, video, masks, qp=QP, boundary=t) for t in ("pad", *TOOLS)], 5
        )
        ratios.append([other / pad for other in others])
    for name, summary in (("mean of the clips", statistics.mean), ("slowest clip", max)):
        print_row(name, *(f"{summary(column):.2f}" for column in zip(*ratios, strict=True)))


if __name__ == "__main__":
    against_ffmpeg(Path(sys.argv[1]))
    against_padding(Path(sys.argv[1]))
