"""The modern profile beside x265 and FFmpeg's HEVC decoder. Our times include the masks and the container."""

import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from pathlib import Path
from statistics import mean

import av
import numpy as np
from ffmpeg_mpeg4 import as_frames
from measuring import AT_480P, clips_in, large_clip, recorded

import vopcodec
from benchmarks.timing import Result, print_ratios, race
from vopcodec import Video
from vopcodec.studies.recorded import rounded_once

ONE_THREAD = "pools=none:frame-threads=1:log-level=none"
SIZE_QPS = (2, 4, 8, 16)
encode = partial(vopcodec.encode, profile="modern")


def _x265(frames: list[av.VideoFrame], crf: int) -> list[av.Packet]:
    codec = av.CodecContext.create("libx265", "w")
    codec.width, codec.height, codec.pix_fmt = frames[0].width, frames[0].height, "yuv420p"
    codec.time_base, codec.framerate = Fraction(1, 25), Fraction(25)
    codec.options = {"preset": "medium", "tune": "psnr", "x265-params": f"crf={crf}:{ONE_THREAD}"}
    return [packet for frame in (*frames, None) for packet in codec.encode(frame)]


def _hevc(packets: list[av.Packet]) -> list[av.VideoFrame]:
    codec = av.CodecContext.create("hevc", "r")
    codec.thread_count = 1
    return [frame for packet in (*packets, None) for frame in codec.decode(packet)]


def _compile(video: Video, masks: np.ndarray | None, **settings: object) -> None:
    """The picture is still, so that the temporal filter is compiled too."""
    corner = Video(
        *(
            np.repeat(plane[:1, :side, :side], 9, 0)
            for plane, side in zip(video.planes, (64, 32, 32), strict=True)
        )
    )
    shapes = None if masks is None else np.tile(np.tri(64, dtype=masks.dtype), (9, 1, 1))
    vopcodec.decode(encode(corner, shapes, **settings))


def _ratios(video: Video, crf: int, cases: list[dict]) -> list[float]:
    """For encoding and then decoding: the peer's frames/s, and our ratio in each case."""
    for case in cases:
        _compile(video, **case)
    encoders = [partial(encode, video, **case) for case in cases]
    encoding, (packets, *streams) = race([partial(_x265, as_frames(video), crf), *encoders], 1)
    decoding, _ = race([partial(_hevc, packets), *(partial(vopcodec.decode, each) for each in streams)], 4)
    row = []
    for theirs, *ours in (encoding, decoding):
        row += [len(video) / theirs, *(theirs / own for own in ours)]
    return row


def against_x265(data: Path) -> list[Result]:
    """480p at QP 4, against x265 `medium` with B-frames at CRF 25, which codes the whole frame."""
    rows = {}
    for name in AT_480P:
        video, masks = large_clip(data, name)
        rows[name] = _ratios(
            video, 25, [{"masks": masks, "qp": 4}, {"masks": None, "qp": 4, "preset": "fast"}]
        )
    ours = "`medium`, objects", "`fast`, whole"
    means = print_ratios(("x265 encodes, frames/s", *ours, "FFmpeg decodes", *ours), rows)
    return [
        Result("modern `medium`, objects at 480p, encode, against x265", means[1], 3),
        Result("the same, decode, against FFmpeg's HEVC", means[4], 1),
        Result("modern `fast`, whole frames at 480p, encode, against x265", means[2], 1),
        Result("the same, decode, against FFmpeg's HEVC", means[5], 0.5),
    ]


def presets(data: Path) -> None:
    """The eight clips' objects at QP 7, against x265 `medium` with B-frames at CRF 27 on the whole frame."""
    names = ("fast", "medium", "slow")
    rows = {
        name: _ratios(video, 27, [{"masks": masks, "qp": 7, "preset": preset} for preset in names])
        for name, video, masks in clips_in(data)
    }
    print_ratios(("x265 encodes, frames/s", *names, "FFmpeg decodes", *names), rows)


def _point(video: Video, qp: int) -> tuple[int, float]:
    stream = encode(video, None, preset="fast", qp=qp)
    return len(stream), float(vopcodec.object_psnr(video, vopcodec.decode(stream)[0], None))


def fast_sizes(data: Path) -> list[Result]:
    """Whole frames with `--preset fast` at QP 2, 4, 8 and 16, against the recorded points of `x265-b`."""
    rows = {}
    for name, points in recorded("large-clips")["codecs"]["x265-b-recorded"]["whole"].items():
        frames = map(rounded_once, vopcodec.read_video(data / "large" / name / "frames", keep_format=True))
        video = Video(*map(np.stack, zip(*(frame.planes for frame in frames), strict=True)))
        with ThreadPoolExecutor() as pool:  # nothing is timed here
            curve = list(pool.map(partial(_point, video), SIZE_QPS))
        rows[name] = [vopcodec.bd_rate([(size, psnr) for _, size, psnr, _ in points], curve)]
    (change,) = print_ratios(("BD-rate, %",), rows, mean)
    return [Result("modern `fast`, whole frames, BD-rate against `x265-b`, %", change, -20, is_limit=True)]


def threads(data: Path) -> list[Result]:
    """One 1080p object in one group at QP 4, by the wall clock."""
    video, masks = large_clip(data, "car-turn")
    masks = masks > 0
    _compile(video, masks, jobs=2)
    encoders = [partial(encode, video, masks, qp=4, jobs=jobs) for jobs in (1, 2)]
    encoding, streams = race(encoders, 1, time.perf_counter)
    decoders = [partial(vopcodec.decode, streams[0], jobs=jobs) for jobs in (1, 2)]
    decoding, (alone, together) = race(decoders, 3, time.perf_counter)
    if streams[0] != streams[1] or not all(map(np.array_equal, alone[0].planes, together[0].planes)):
        raise SystemExit("two threads gave other bytes than one")
    row = [figure for one, two in (encoding, decoding) for figure in (len(video) / one, one / two)]
    print_ratios(("one thread encodes, frames/s", "two", "one decodes", "two"), {"car-turn": row})
    return [Result("`jobs=2` over `jobs=1`, encode", row[1], 1.5), Result("the same, decode", row[3], 1.5)]
