"""Video files through PyAV."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import av
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError
from vopcodec.base.limits import check_frame_size
from vopcodec.media.layouts import LAYOUTS, Layout
from vopcodec.media.timing import RATE_TOLERANCE, UNEQUAL_TIMES, mean_rate, rate_of
from vopcodec.media.track import Stored, Track, pick

FULL_RANGE, LIMITED_RANGE = 2, 1
# By the codes of ITU-T H.273. SMPTE 240M (7) is all but BT.709.
_MATRICES = {1: "bt709", 7: "bt709", 9: "bt2020", 10: "bt2020"}
_HDR_TRANSFERS = (16, 18)
# FFmpeg's own decoders pass over the alpha that WebM keeps beside each frame.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_LEFT_SITED_CODECS = ("h264", "hevc", "mpeg2video", "mpeg4")
_TEXT_FORMATS = ("tty", "bin")  # FFmpeg would film any text file scrolling by
# Before version 19, PyAV refuses a file with a tag that is not UTF-8 unless it is told not to.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def _fraction(ratio: Any) -> Fraction | None:
    """A ratio from any version of PyAV, or None where the file does not give it."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio and ratio.denominator else None


def plane_view(plane: Any, dtype: Any = np.uint8) -> Array:
    """The samples of a PyAV plane, without the padding at the end of each row."""
    rows = np.frombuffer(plane, np.uint8, plane.line_size * plane.height).reshape(plane.height, -1)
    return rows.view(dtype)[:, : plane.width]


def _planar_name(pixels: Any) -> str:
    """The nearest pixel format that has a layout."""
    name = pixels.name.replace("yuvj", "yuv")
    if name in LAYOUTS and LAYOUTS[name].order in ("y", "yuv", "yuva"):
        return str(pixels.name)
    has_alpha = pixels.has_palette or any(component.is_alpha for component in pixels.components)
    if pixels.is_rgb or pixels.has_palette or name.startswith("ya"):
        return "rgba" if has_alpha else "rgb24"
    if len(pixels.components) == 1:
        return "gray16le" if pixels.components[0].bits > 8 else "gray"
    chroma = "420" if pixels.chroma_height(4) == 2 else "444"
    return f"yuv{'a' * has_alpha}{chroma}p{'16le' * (pixels.components[0].bits > 8)}"


class _Orientation:
    """The quarter turns and mirrors that a player applies."""

    def __init__(self, frame: Any) -> None:
        stored = frame.side_data.get("DISPLAYMATRIX")
        a, b, _, c, d = np.frombuffer(stored, np.int32)[:5].tolist() if stored else (1, 0, 0, 0, 1)
        self.swaps_sides = abs(b) > abs(a)
        across, down = (c, b) if self.swaps_sides else (a, d)
        self._steps = slice(None, None, -1 if down < 0 else 1), slice(None, None, -1 if across < 0 else 1)

    def upright(self, plane: Array) -> Array:
        return np.array((plane.T if self.swaps_sides else plane)[self._steps], order="C")

    def layout(self, layout: Layout) -> Layout:
        turned = {"422": "440", "440": "422"}.get(layout.chroma or "") if self.swaps_sides else None
        return Layout(turned, layout.depth, layout.order) if turned else layout


class ContainerTrack(Track):
    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self._path = path
        with self._opened() as (container, stream):
            self.has_sound = bool(container.streams.audio)
            first = next(self._decode(container, stream), None)
            if first is None:
                raise VopError(f"{path} holds no frame that can be decoded; check that it plays")
            self._describe_pictures(first)
            self._describe_stream(stream)
        with self._opened() as (container, stream):
            self._count_packets(container, stream)

    def _count_packets(self, container: Any, stream: Any) -> None:
        times, seconds, is_cut = [], 0.0, False
        for packet in container.demux():
            if packet.stream is stream and packet.size > 0 and not packet.is_discard:
                times.append(packet.pts)
            if packet.size:
                is_cut = packet.is_corrupt
            if packet.pts is not None:
                seconds = max(seconds, (packet.pts + (packet.duration or 0)) * float(packet.time_base))
        self.count = len(times)
        longest_frame = self._time_frames(stream, times)
        if index := getattr(stream, "index_entries", None):  # older versions of PyAV lack it
            is_cut = index[-1].pos + index[-1].size > self._path.stat().st_size
        if stream.frames and is_cut:
            self.damage = f"{self.label} is cut short near frame {self.count}; --frames takes the start of it"
        promised = (container.duration or 0) / av.time_base
        # Matroska has no count of frames, and a cut file just ends.
        if "matroska" in container.format.name and promised - seconds > 1.5 * longest_frame:
            self.notes.append(
                f"{self.label} ends after {seconds:.2f} of {promised:.2f} s; it may be cut short"
            )

    def _time_frames(self, stream: Any, times: list[Any]) -> float:
        """Set the rate, and return how many seconds a frame is shown at most."""
        average, tick = _fraction(stream.average_rate), _fraction(stream.time_base)
        self.fps, is_even = _fraction(stream.guessed_rate) or average, True
        longest = 1 / float(self.fps or 1)
        if stream.frames and average and self.fps and abs(average / self.fps - 1) > RATE_TOLERANCE:
            self.fps, is_even = mean_rate(1, 1 / average), False
        # Bare streams have no times, joined ones repeat them, and interlaced ones may time each field.
        elif tick and None not in times and 1 < len(set(times)) == len(times) and not self._is_interlaced:
            times.sort()
            self.fps, is_even = rate_of(times, tick, self.fps)
            longest = float(tick * max(b - a for a, b in pairwise(times)))
        if not is_even:
            self.notes.append(UNEQUAL_TIMES.format(self.label))
        return longest

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        try:
            # The whitelist also keeps a playlist from fetching anything.
            only_files = {"protocol_whitelist": "file"}
            with av.open(f"file:{self._path}", container_options=only_files, **_LENIENT_TAGS) as container:
                if not container.streams.video or container.format.name in _TEXT_FORMATS:
                    raise VopError(
                        f"{self.label} holds no video; name a clip, a picture or a folder of pictures"
                    )
                stream = container.streams.best("video") or container.streams.video[0]
                if stream.codec_context is None:
                    raise VopError(f"PyAV has no decoder for {self.label}; convert it to Y4M")
                yield container, stream
        except av.FFmpegError as error:
            raise VopError(
                f"cannot read {self.label} as video ({error.strerror}); it is damaged or of an unknown kind. "
                "For raw frames, give --size and --pix-fmt"
            ) from error

    def _decode(self, container: Any, stream: Any) -> Iterator[Any]:
        decoder = stream.codec_context
        tags = {key.lower(): value for key, value in stream.metadata.items()}
        if tags.get("alpha_mode") == "1" and decoder.name in _ALPHA_DECODERS:
            decoder = av.CodecContext.create(_ALPHA_DECODERS[decoder.name], "r")
        for packet in container.demux(stream):
            yield from decoder.decode(packet)

    def _describe_pictures(self, frame: Any) -> None:
        check_frame_size(frame.width, frame.height)
        self._orientation = _Orientation(frame)
        self.width, self.height = (frame.width, frame.height)[:: -1 if self._orientation.swaps_sides else 1]
        self._pix_fmt = _planar_name(frame.format)
        if self._orientation.swaps_sides and "411" in self._pix_fmt:
            self._pix_fmt = "yuv444p"
        self._layout = LAYOUTS[self._pix_fmt.replace("yuvj", "yuv")]
        self.adopt_layout(self._layout)
        if not self._layout.is_rgb:
            is_full = frame.color_range == FULL_RANGE or "yuvj" in self._pix_fmt
            is_full |= self.is_grey and frame.color_range != LIMITED_RANGE
            self.colour = Colour(_MATRICES.get(frame.colorspace, "bt601"), is_full)
        elif frame.format.components[0].bits > 8:
            self.notes.append(
                f"{self.label}: {frame.format.components[0].bits} bits a sample are reduced to 8"
            )
        self._is_interlaced = bool(frame.interlaced_frame)
        if self._is_interlaced:
            self.notes.append(f"{self.label} is interlaced; its frames are taken as progressive")

    def _describe_stream(self, stream: Any) -> None:
        codec = stream.codec_context
        self.is_lossy = codec.codec.lossy
        aspect = _fraction(stream.sample_aspect_ratio) or Fraction(1)
        self.pixel_aspect = 1 / aspect if self._orientation.swaps_sides else aspect
        if codec.name in _LEFT_SITED_CODECS and self._layout.chroma == "420":
            self.chroma_siting = "left"
        if codec.color_trc in _HDR_TRANSFERS:
            self.notes.append(
                f"{self.label} is HDR, which is not kept; tone-map it first, or it will look pale"
            )

    def recount(self) -> None:
        with self._opened() as (container, stream):
            self.count = sum(1 for _ in self._decode(container, stream))

    def _planes(self, frame: Any) -> dict[str, Array]:
        if frame.format.name != self._pix_fmt:
            frame = frame.reformat(format=self._pix_fmt)
        if self._layout.is_rgb:
            return dict(zip("rgba", np.moveaxis(frame.to_ndarray(), -1, 0), strict=False))
        views = (plane_view(plane, self._layout.dtype) for plane in frame.planes)
        return dict(zip(self._layout.order, views, strict=False))

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        layout = self._orientation.layout(self._layout)
        with self._opened() as (container, stream):
            for frame in pick(self._decode(container, stream), indices):
                planes = {
                    name: self._orientation.upright(plane) for name, plane in self._planes(frame).items()
                }
                yield self.store_planes(planes, layout)
