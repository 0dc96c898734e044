"""FFmpeg's `mpeg4` through PyAV, on one thread at a fixed quantiser: the classic profile's peer."""

from fractions import Fraction

import av
import numpy as np

from vopcodec import Video

_LAMBDA_PER_QP = 118  # FFmpeg's own scale; without it the motion search would weigh bits for another QP


def as_frames(video: Video) -> list[av.VideoFrame]:
    frames = []
    for index, frame in enumerate(video):
        planar = np.concatenate([plane.ravel() for plane in frame.planes]).reshape(-1, video.width)
        frames.append(av.VideoFrame.from_ndarray(planar, format="yuv420p"))
        frames[-1].pts = index
    return frames


def encode(frames: list[av.VideoFrame], qp: int, **options: str) -> list[av.Packet]:
    context = av.CodecContext.create("mpeg4", "w")
    context.width, context.height, context.pix_fmt = frames[0].width, frames[0].height, "yuv420p"
    context.time_base, context.thread_count = Fraction(1, 30), 1
    fixed = {"qmin": qp, "qmax": qp, "lmin": qp * _LAMBDA_PER_QP, "lmax": qp * _LAMBDA_PER_QP, "i_qfactor": 1}
    context.options = {name: str(value) for name, value in fixed.items()} | {"g": "64", "bf": "0"} | options
    return [packet for frame in [*frames, None] for packet in context.encode(frame)]


def decode(packets: list[av.Packet]) -> list[av.VideoFrame]:
    context = av.CodecContext.create("mpeg4", "r")
    context.thread_count = 1
    return [frame for packet in [*packets, None] for frame in context.decode(packet)]


def as_video(frames: list[av.VideoFrame]) -> Video:
    planar = np.stack([frame.to_ndarray().ravel() for frame in frames])
    count, width, height = len(frames), frames[0].width, frames[0].height
    u, v = planar[:, width * height :].reshape(count, 2, height // 2, width // 2).swapaxes(0, 1)
    return Video(planar[:, : width * height].reshape(count, height, width), u, v)
