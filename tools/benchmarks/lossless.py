"""The lossless coder beside x265's lossless mode."""

from functools import partial
from pathlib import Path

from measure_exact import all_clips, x265_packets

import vopcodec
from benchmarks.timing import Result, print_ratios, race


def against_x265(data: Path) -> list[Result]:
    """We code the objects and their masks, where there are any. x265 `medium` codes whole frames."""
    rows = {}
    for name, video, masks in all_clips(data):
        encode = partial(vopcodec.encode, video, masks, lossless=True)
        contenders = [partial(x265_packets, video, "lossless=1"), encode, partial(vopcodec.decode, encode())]
        peer, ours, decoding = race(contenders, 2)[0]
        rows[name] = len(video) / peer, peer / ours, len(video) / decoding
    print_ratios(("x265 encodes, frames/s", "we", "we decode, frames/s"), rows)
    return [
        Result("lossless encoding against x265, on the worst clip", min(row[1] for row in rows.values()), 1)
    ]
