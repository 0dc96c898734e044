"""Time the modern profile at QP 7 beside x265 medium at CRF 27, on one thread. Run it on a quiet machine.

python tools/benchmark_modern.py DATA [--preset medium] [--repeats 3]

Our times are those of `vopcodec.encode` and `vopcodec.decode`, masks and container included. x265 gets
frames whose background is already filled, codes no masks, and is opened before its clock starts.
"""

import argparse
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path

import av
import numpy as np
from ffmpeg_mpeg4 import as_frames
from measuring import clips_in, print_head, print_row
from scipy import ndimage

import vopcodec
from vopcodec import Video
from vopcodec.base.arrays import Array
from vopcodec.base.colour import chroma_mask

X265_PARAMETERS = "crf=27:bframes=0:pools=none:frame-threads=1:log-level=none"
FADE = 24  # luma pixels from the object's edge to a flat background


def filled(plane: Array, inside: Array, fade: int) -> Array:
    """The object's edge continued outwards, fading to grey: the kind of fill that serves x265 best."""
    if not inside.any():
        return np.full_like(plane, 128)
    distance, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
    continued = ndimage.gaussian_filter(plane[tuple(nearest)].astype(float), fade / 12)
    background = continued + (128 - continued) * np.minimum(distance / fade, 1)
    return np.where(inside, plane, np.rint(background)).astype(np.uint8)


def filled_frames(video: Video, masks: Array) -> list[av.VideoFrame]:
    halved = list(map(chroma_mask, masks))
    planes = ((video.y, masks, FADE), (video.u, halved, FADE // 2), (video.v, halved, FADE // 2))
    y, u, v = (
        np.stack(list(map(partial(filled, fade=fade), frames, inside))) for frames, inside, fade in planes
    )
    return as_frames(Video(y, u, v))


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def x265_seconds(frames: list[av.VideoFrame]) -> float:
    codec = av.CodecContext.create("libx265", "w")
    codec.width, codec.height, codec.pix_fmt = frames[0].width, frames[0].height, "yuv420p"
    codec.time_base, codec.framerate = Fraction(1, 30), Fraction(30)
    codec.options = {"preset": "medium", "tune": "psnr", "x265-params": X265_PARAMETERS}
    codec.open()
    return seconds(lambda: [codec.encode(frame) for frame in (*frames, None)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with clips/")
    parser.add_argument("--preset", default="medium", choices=("fast", "medium", "slow"))
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs counts")
    arguments = parser.parse_args()
    print_head("clip", "x265, frames/s", "encode", "decode", "encode / x265", "decode / encode")
    ratios = []
    for name, video, masks in clips_in(arguments.data):
        encode = partial(vopcodec.encode, video, masks, profile="modern", qp=7, preset=arguments.preset)
        decode = partial(vopcodec.decode, encode())
        decode()  # both are now compiled
        frames = filled_frames(video, masks)
        runs = [(x265_seconds(frames), seconds(encode), seconds(decode)) for _ in range(arguments.repeats)]
        rates = len(video) / np.min(runs, axis=0)
        ratios.append(rates[1:] / rates[:-1])
        print_row(name, *(f"{rate:.0f}" for rate in rates), *(f"{ratio:.2f}" for ratio in ratios[-1]))
    print_row("**mean**", "", "", "", *(f"{ratio:.2f}" for ratio in np.mean(ratios, axis=0)))


if __name__ == "__main__":
    main()
