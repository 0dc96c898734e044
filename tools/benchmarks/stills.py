"""The intra coders beside Pillow's JPEG 2000."""

from functools import partial
from pathlib import Path

import numpy as np
from measuring import print_head, print_row
from PIL import Image
from still_peers import jpeg_2000, opened

import vopcodec
from benchmarks.timing import Result, race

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
ROUNDS = 7


def against_jpeg_2000(data: Path) -> list[Result]:
    """From the array of `lena512` to a whole file's bytes, and back. JPEG 2000 runs at the coder's rate."""
    grey = np.array(Image.open(data / "stills" / "lena512.png").convert("L"))
    video, ratios = vopcodec.Video(grey[None]), []
    print_head("coder", "bpp", "encode, ms", "JPEG 2000", "ratio", "decode, ms", "JPEG 2000", "ratio")
    for coder in CODERS:
        encode = partial(vopcodec.encode, video, None, intra_coder=coder)
        bpp = 8 * len(stream := encode()) / grey.size
        peer_encode = partial(jpeg_2000, grey, bpp)
        cells = [f"`{coder}`", f"{bpp:.2f}"]
        for jobs in (
            (encode, peer_encode),
            (partial(vopcodec.decode, stream), partial(opened, peer_encode())),
        ):
            ours, peer = race(jobs, ROUNDS)[0]
            ratios.append(ours / peer)
            cells += [f"{1000 * ours:.1f}", f"{1000 * peer:.1f}", f"{ours / peer:.1f}"]
        print_row(*cells)
    return [Result("the slowest intra coder, time over JPEG 2000's", max(ratios), 10, is_limit=True)]
