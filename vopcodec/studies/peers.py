"""Ordinary video codecs, given an object as fairly as they can take one. Importing this loads PyAV."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np
from scipy import ndimage

from vopcodec.base.arrays import Array
from vopcodec.base.colour import NEUTRAL_CHROMA, chroma_mask, chroma_shape
from vopcodec.base.errors import VopError
from vopcodec.base.video import Frame

# How many pixels a fill takes to fade to a flat colour; None leaves the background as it is.
FILLS = {"smooth": 24, "flat": 0, "untouched": None}
_FPS = Fraction(25)  # told to the peers for every clip, since the meaning of a CRF shifts with the rate
_SMALLEST_SIDE = 64  # x265 can crash on less than one of its largest blocks
_SMOOTHING = 1 / 6  # the blur's width, as a share of the fade
_X264_SEI = re.compile(rb"\x00?\x00\x00\x01\x06.*?(?=\x00?\x00\x00\x01|\Z)", re.DOTALL)


def fill_background(plane: Array, inside: Array, colour: float, fade: float) -> Array:
    """Continue the object's edge outwards, blurred, and fade it to `colour` over `fade` samples."""
    if not fade or not inside.any():
        return np.where(inside, plane, np.uint8(round(colour)))
    distance, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
    continued = ndimage.gaussian_filter(plane[tuple(nearest)].astype(np.float32), _SMOOTHING * fade)
    share = np.minimum(distance / fade, 1)
    return np.where(inside, plane, np.rint(continued + share * (colour - continued)).astype(np.uint8))


def filled_clip(frames: list[Frame], objects: list[Array], fill: str) -> list[Frame]:
    """The flat colour is the object's mean over the clip, so that it never changes."""
    fade = FILLS[fill]
    if fade is None:
        return frames
    filled = []
    for index, planes in enumerate(zip(*(frame.planes for frame in frames), strict=True)):
        pairs = list(zip(planes, map(chroma_mask, objects) if index else objects, strict=True))
        colour = np.concatenate([plane[inside] for plane, inside in pairs]).mean()
        filled.append([fill_background(*pair, colour, fade / 2 if index else fade) for pair in pairs])
    return [Frame(*planes) for planes in zip(*filled, strict=True)]


def _x264(crf: int, gop: int, b_frames: bool) -> dict[str, str]:
    own = f"keyint={gop}:scenecut=0" + ("" if b_frames else ":bframes=0")
    return {"crf": str(crf), "preset": "medium", "tune": "psnr", "x264-params": own}


def _x265(crf: int, gop: int, b_frames: bool) -> dict[str, str]:
    own = f"keyint={gop}:scenecut=0:info=0:log-level=none:pools=1:frame-threads=1"
    # The entry points of wavefronts cost several percent where most rows are empty.
    own += ":wpp=0" if b_frames else ":bframes=0"
    return {"crf": str(crf), "preset": "medium", "tune": "psnr", "x265-params": own}


def _vp9(crf: int, gop: int, _b_frames: bool) -> dict[str, str]:
    return {"crf": str(crf), "b": "0", "g": str(gop), "cpu-used": "2", "deadline": "good", "tune": "psnr"}


class Peer(NamedTuple):
    description: str
    encoder: str
    decoder: str
    options: Callable[[int, int, bool], dict[str, str]]
    b_frames: bool = False
    crfs: tuple[int, ...] = (20, 25, 30, 35, 40)

    def _encode(self, pictures: list[Array], crf: int) -> list[bytes]:
        encoder: Any = av.CodecContext.create(self.encoder, "w")
        encoder.height, encoder.width = 2 * len(pictures[0]) // 3, pictures[0].shape[1]
        encoder.pix_fmt, encoder.framerate, encoder.time_base = "yuv420p", _FPS, 1 / _FPS
        encoder.thread_count = 1
        encoder.options = self.options(crf, len(pictures) + 1, self.b_frames)
        packets = []
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture, "yuv420p")
            frame.pts = index
            packets += encoder.encode(frame)
        payloads = [bytes(packet) for packet in (*packets, *encoder.encode(None))]
        if self.encoder == "libx264":  # it writes 600 bytes of text that no decoder needs
            payloads[0] = _X264_SEI.sub(b"", payloads[0])
        return payloads

    def round_trip(self, frames: list[Frame], crf: int) -> tuple[int, list[Frame]]:
        """The bytes of the bare stream, and the frames that decoding those bytes gives."""
        if self.encoder not in av.codecs_available:
            raise VopError(f"this PyAV has no {self.encoder}; install its wheel, or choose other --codecs")
        try:
            payloads = self._encode([_packed(frame) for frame in frames], crf)
            decoder: Any = av.CodecContext.create(self.decoder, "r")
            decoder.thread_count = 1
            pictures = [
                each for packet in (*map(av.Packet, payloads), None) for each in decoder.decode(packet)
            ]
        except av.FFmpegError as error:
            raise VopError(f"{self.encoder} refused the clip ({error}); choose other --codecs") from error
        decoded = [_unpacked(picture, frame) for picture, frame in zip(pictures, frames, strict=True)]
        return sum(map(len, payloads)), decoded


def _packed(frame: Frame) -> Array:
    """As one array of 4:2:0, grown to a size that every peer takes."""
    height, width = (max(_SMALLEST_SIDE, side + side % 2) for side in frame.y.shape)
    neutral = np.full((1, 1), NEUTRAL_CHROMA, np.uint8)
    sizes = [(height, width), *[chroma_shape(height, width)] * 2]
    grown = [
        np.pad(plane, [(0, rows - plane.shape[0]), (0, columns - plane.shape[1])], "edge").ravel()
        for plane, (rows, columns) in zip((*frame.planes, neutral, neutral), sizes, strict=False)
    ]
    return np.concatenate(grown).reshape(-1, width)


def _unpacked(picture: Any, like: Frame) -> Frame:
    planes: list[Any] = [
        np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)[: len(model), : model.shape[1]].copy()
        for plane, model in zip(picture.planes, like.planes, strict=False)
    ]
    return Frame(*planes)


PEERS = {
    "x264": Peer("H.264 by x264, preset medium, no B-frames", "libx264", "h264", _x264),
    "x264-b": Peer("H.264 by x264, preset medium, with B-frames", "libx264", "h264", _x264, b_frames=True),
    "x265": Peer("H.265 by x265, preset medium, no B-frames", "libx265", "hevc", _x265),
    "x265-b": Peer(
        "H.265 by x265, preset medium, with B-frames, no wavefronts", "libx265", "hevc", _x265, b_frames=True
    ),
    "vp9": Peer("VP9 by libvpx, cpu-used 2", "libvpx-vp9", "vp9", _vp9, crfs=(20, 30, 40, 50, 60)),
}
