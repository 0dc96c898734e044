"""Time each intra coder beside Pillow's JPEG 2000, and print a Markdown table.

    python tools/benchmark_stills.py DATA/stills/lena512.png

Each time is the best of several, from an array to a whole file's bytes or back. JPEG 2000 runs at the
rate that the coder reached. The exit status is 1 if a coder takes over ten times as long either way.
"""

import argparse
import sys
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from still_peers import jpeg_2000, opened

import vopcodec

CODERS = (
    "ambtc",
    "ebtc3",
    "ebtc4",
    "ebtc4:vq=both",
    "hc-btc",
    "progressive-dct",
    "progressive-dct:bpp=0.5",
    "wavelet-pvq",
    "wavelet-pvq:bpp=0.24",
    "wavelet-pvq:bpp=1",
)
REPEATS = 7
MOST_TIMES_SLOWER = 10


def milliseconds(job: partial) -> float:
    return 1000 * min(timeit.repeat(job, number=1, repeat=REPEATS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path)
    grey = np.array(Image.open(parser.parse_args().picture).convert("L"))
    video, ratios = vopcodec.Video(grey[None]), []
    print(
        "| coder | bpp | encode, ms | JPEG 2000 | ratio | decode, ms | JPEG 2000 | ratio |\n"
        + "|---" * 8
        + "|"
    )
    for coder in CODERS:
        encode = partial(vopcodec.encode, video, None, intra_coder=coder)
        bpp = 8 * len(data := encode()) / grey.size
        peer_encode = partial(jpeg_2000, grey, bpp)
        cells = [f"`{coder}`", f"{bpp:.2f}"]
        for jobs in ((encode, peer_encode), (partial(vopcodec.decode, data), partial(opened, peer_encode()))):
            ours, peer = map(milliseconds, jobs)
            ratios.append(ours / peer)
            cells += [f"{ours:.1f}", f"{peer:.1f}", f"{ours / peer:.1f}"]
        print(f"| {' | '.join(cells)} |")
    sys.exit(max(ratios) > MOST_TIMES_SLOWER)


if __name__ == "__main__":
    main()
