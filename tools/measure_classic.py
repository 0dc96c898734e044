"""The classic profile's sizes against the ISO reference encoder's and FFmpeg's, as BD-rates.

python tools/measure_classic.py DATA
"""

import statistics
import sys
from pathlib import Path

import ffmpeg_mpeg4
from measuring import Curve, clips_in, our_curve, print_head, print_row, recorded

from vopcodec import Video, bd_rate, object_psnr
from vopcodec.studies.curves import DEFAULT_QPS

FFMPEG_AT_ITS_BEST = {"flags": "+mv4+aic", "mbd": "rd", "trellis": "1", "cmp": "2", "subcmp": "2"}


def ffmpeg_curve(video: Video, **options: str) -> Curve:
    streams = [ffmpeg_mpeg4.encode(ffmpeg_mpeg4.as_frames(video), qp, **options) for qp in DEFAULT_QPS]
    return [
        (
            sum(packet.size for packet in packets),
            object_psnr(video, ffmpeg_mpeg4.as_video(ffmpeg_mpeg4.decode(packets))),
        )
        for packets in streams
    ]


def main(data: Path) -> None:
    reference = recorded("iso-reference")["codecs"]
    print_head(
        "clip",
        *("`pad` against ISO", "`pad` as `.m4v`", "`sadct` against ISO's SA-DCT"),
        *("whole frames against FFmpeg", "their bytes at equal QP", "against FFmpeg at its best"),
    )
    rows = []
    for name, video, masks in clips_in(data):
        iso, iso_sadct = (
            [point[1:] for point in reference[key]["objects"][name]] for key in ("iso", "iso-sadct")
        )
        whole, ffmpeg = our_curve(video, None), ffmpeg_curve(video)
        rows.append(
            [
                bd_rate(iso, our_curve(video, masks, boundary="pad")),
                bd_rate(iso, our_curve(video, masks, container="m4v")),
                bd_rate(iso_sadct, our_curve(video, masks, boundary="sadct")),
                bd_rate(ffmpeg, whole),
                statistics.mean(
                    100 * (ours[0] / theirs[0] - 1) for ours, theirs in zip(whole, ffmpeg, strict=True)
                ),
                bd_rate(ffmpeg_curve(video, **FFMPEG_AT_ITS_BEST), whole),
            ]
        )
        print_row(name, *(f"{value:+.1f} %" for value in rows[-1]))
    print_row("mean", *(f"**{statistics.mean(column):+.1f} %**" for column in zip(*rows, strict=True)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
