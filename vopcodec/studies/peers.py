"""The built-in peers: encoders that PyAV brings, and VVenC's program. Importing this loads PyAV."""

import functools
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import NEUTRAL_CHROMA, chroma_shape, to_eight_bits
from vopcodec.base.errors import VopError
from vopcodec.base.video import Frame, Video
from vopcodec.studies.backgrounds import with_planes
from vopcodec.studies.peer_registry import Peer

VVENC = "vvencapp"
_FPS = Fraction(25)  # told to the peers for every clip, since the meaning of a CRF shifts with the rate
_SMALLEST_SIDE = 64  # x265 can crash on less than one of its largest blocks
_VVENC_GROUP = 32  # its key frames lie a whole number of these apart
_X264_SEI = re.compile(rb"\x00?\x00\x00\x01\x06.*?(?=\x00?\x00\x00\x01|\Z)", re.DOTALL)

Coded = tuple[int, Callable[[], Video]]  # the bytes of the bare stream, and what decodes those bytes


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


def _size(packed: Array) -> tuple[int, int]:
    return packed.shape[1], 2 * len(packed) // 3


def _plane(picture: Any, index: int, shape: tuple[int, ...]) -> Array:
    plane, depth = picture.planes[index], picture.format.components[index].bits
    rows = np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size).view("u1" if depth == 8 else "u2")
    return to_eight_bits(rows[: shape[0], : shape[1]], depth, full_range=False)


def _decode(name: str, payloads: Iterable[bytes], like: Video, is_one_piece: bool = False) -> Video:
    decoder: Any = av.CodecContext.create(name, "r")
    decoder.thread_count = 1
    try:
        if is_one_piece:
            packets = [packet for piece in (*payloads, None) for packet in decoder.parse(piece)]
        else:
            packets = list(map(av.Packet, payloads))
        pictures = [picture for packet in (*packets, None) for picture in decoder.decode(packet)]
    except av.FFmpegError as error:
        raise VopError(
            f"FFmpeg's {name} cannot decode the stream ({error}); choose other --codecs"
        ) from error
    if len(pictures) != len(like):
        raise VopError(f"FFmpeg's {name} gave back {len(pictures)} of {len(like)} frames; update PyAV")
    planes = [
        np.stack([_plane(picture, index, model.shape[1:]) for picture in pictures])
        for index, model in enumerate(like.planes)
    ]
    return with_planes(like, planes)


def _require(codec: str) -> None:
    if codec not in av.codecs_available:
        raise VopError(f"this PyAV has no {codec}; install its newest wheel, or choose other --codecs")


def _x264(gop: int, b_frames: bool = False) -> dict[str, str]:
    own = f"keyint={gop}:scenecut=0" + ("" if b_frames else ":bframes=0")
    return {"preset": "medium", "tune": "psnr", "x264-params": own}


def _x265(gop: int, b_frames: bool = False) -> dict[str, str]:
    own = f"keyint={gop}:scenecut=0:info=0:log-level=none:pools=1:frame-threads=1"
    # The entry points of wavefronts cost several percent where most rows are empty.
    own += ":wpp=0" if b_frames else ":bframes=0"
    return {"preset": "medium", "tune": "psnr", "x265-params": own}


def _vp9(gop: int) -> dict[str, str]:
    return {"b": "0", "g": str(gop), "cpu-used": "2", "deadline": "good", "tune": "psnr"}


def _svt_av1(_gop: int) -> dict[str, str]:
    os.environ.setdefault("SVT_LOG", "1")  # errors only; it has no option for this
    return {"preset": "4", "svtav1-params": "keyint=-1:scd=0:tune=1:lp=1"}


class _Library(NamedTuple):
    """An encoder inside PyAV. Options on its name are FFmpeg's for that encoder."""

    encoder: str
    decoder: str
    usual_options: Callable[[int], dict[str, str]]

    def _encode(self, pictures: list[Array], crf: float, given: dict[str, str]) -> list[bytes]:
        options = {"crf": str(crf), **self.usual_options(len(pictures) + 1)}
        for name, value in given.items():
            options[name] = (
                f"{options[name]}:{value}" if name.endswith("-params") and name in options else value
            )
        encoder: Any = av.CodecContext.create(self.encoder, "w")
        encoder.width, encoder.height = _size(pictures[0])
        encoder.pix_fmt, encoder.framerate, encoder.time_base = "yuv420p", _FPS, 1 / _FPS
        encoder.thread_count, encoder.options = 1, options
        encoder.open()
        if unknown := sorted(given.keys() & encoder.options.keys()):  # opening takes those that it knows
            raise VopError(f"{self.encoder} has no option {unknown[0]}; FFmpeg's manual lists its options")
        packets = []
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture, "yuv420p")
            frame.pts = index
            packets += encoder.encode(frame)
        payloads = [bytes(packet) for packet in (*packets, *encoder.encode(None))]
        if self.encoder == "libx264":  # it writes 600 bytes of text that no decoder needs
            payloads[0] = _X264_SEI.sub(b"", payloads[0])
        return payloads

    def round_trip(self, video: Video, crf: float, /, **options: str) -> Coded:
        _require(self.encoder)
        _require(self.decoder)
        try:
            payloads = self._encode(list(map(_packed, video)), crf, options)
        except av.FFmpegError as error:
            what = "the clip or an option" if options else "the clip"
            raise VopError(f"{self.encoder} refused {what} ({error}); choose other --codecs") from error
        return sum(map(len, payloads)), lambda: _decode(self.decoder, payloads, video)


def _run_vvenc(*arguments: str) -> str:
    if shutil.which(VVENC) is None:
        raise VopError(f"vvc needs {VVENC} on PATH; install VVenC, or give its points with --recorded")
    done = subprocess.run(
        [VVENC, *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).split())[-300:]
        raise VopError(f"{VVENC} failed ({said}); check the options on its name, or choose other --codecs")
    return done.stdout


def _vvenc(video: Video, qp: float, /, **given: str) -> Coded:
    """Options on its name are the program's flags. It works in 10 bits, which are rounded back to 8."""
    _require("vvc")
    pictures = list(map(_packed, video))
    with tempfile.TemporaryDirectory() as folder:
        source, stream = Path(folder, "source.yuv"), Path(folder, "stream.266")
        source.write_bytes(b"".join(picture.tobytes() for picture in pictures))
        options = {
            "preset": "medium",
            "qpa": 0,
            "threads": 0,
            "intraperiod": (len(video) // _VVENC_GROUP + 1) * _VVENC_GROUP,
            **given,
            "qp": qp,
            "size": "{}x{}".format(*_size(pictures[0])),
            "format": "yuv420",
            "framerate": _FPS,
            "input": source,
            "output": stream,
        }
        _run_vvenc(*(word for name, value in options.items() for word in (f"--{name}", str(value))))
        data = stream.read_bytes()
    return len(data), lambda: _decode("vvc", [data], video, is_one_piece=True)


def version_of(name: str) -> str:
    """Refuses a peer that is not installed."""
    library = f"PyAV {av.__version__}"
    return f"{' '.join(_run_vvenc('--version').split()):.60}, {library}" if name == "vvc" else library


def _peer(description: str, steps: Iterable[int], *library: Any) -> Peer:
    return Peer(f"{description}, tuned for PSNR", _Library(*library).round_trip, tuple(steps))


_CRFS, _WIDE_CRFS = range(20, 41, 5), range(20, 61, 10)
_x264_b, _x265_b = (functools.partial(options, b_frames=True) for options in (_x264, _x265))
PEERS = {
    "x264": _peer("H.264 by x264, preset medium, no B-frames", _CRFS, "libx264", "h264", _x264),
    "x264-b": _peer("H.264 by x264, preset medium, with B-frames", _CRFS, "libx264", "h264", _x264_b),
    "x265": _peer("H.265 by x265, preset medium, no B-frames", _CRFS, "libx265", "hevc", _x265),
    "x265-b": _peer(
        "H.265 by x265, preset medium, with B-frames, no wavefronts", _CRFS, "libx265", "hevc", _x265_b
    ),
    "vp9": _peer("VP9 by libvpx, cpu-used 2", _WIDE_CRFS, "libvpx-vp9", "vp9", _vp9),
    "av1": _peer("AV1 by SVT-AV1, preset 4, random access", _WIDE_CRFS, "libsvtav1", "libdav1d", _svt_av1),
    "vvc": Peer(
        "H.266 by VVenC, preset medium, random access, no perceptual adaptation", _vvenc, (19, 25, 31, 37, 43)
    ),
}
