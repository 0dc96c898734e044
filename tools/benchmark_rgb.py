"""Time `.rgb()` beside PyAV's conversion of the same frames, on one thread.

python tools/benchmark_rgb.py
"""

import time
import timeit

import av
import numpy as np
from measuring import print_head, print_row

import vopcodec


def main() -> None:
    rng, converter = np.random.default_rng(0), av.video.reformatter.VideoReformatter()
    print_head("size", "ours, frames/s", "PyAV", "ratio")
    for width, height in ((352, 288), (854, 480), (1920, 1080)):
        packed = rng.integers(0, 256, (height * 3 // 2, width), np.uint8)
        ours = vopcodec.Frame(packed[:height], *packed[height:].reshape(2, height // 2, -1))
        theirs = av.VideoFrame.from_ndarray(packed, format="yuv420p")
        rates = [
            20 / min(timeit.repeat(convert, timer=time.process_time, number=20, repeat=7))
            for convert in (ours.rgb, lambda f=theirs: converter.reformat(f, format="rgb24").to_ndarray())
        ]
        print_row(f"{width}x{height}", *map(round, rates), f"{rates[0] / rates[1]:.2f}")


if __name__ == "__main__":
    main()
