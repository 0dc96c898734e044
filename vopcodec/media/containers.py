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
from vopcodec.base.colour import UNSPECIFIED, Colour
from vopcodec.base.errors import VopError
from vopcodec.base.limits import check_frame_size
from vopcodec.media.layouts import LAYOUTS, Layout
from vopcodec.media.timing import RATE_TOLERANCE, UNEQUAL_TIMES, mean_rate, rate_of
from vopcodec.media.track import Stored, Track, pick

FULL_RANGE, LIMITED_RANGE = 2, 1
# By the codes of ITU-T H.273. SMPTE 240M (7) is all but BT.709.
_MATRICES = {1: "bt709", 7: "bt709", 9: "bt2020", 10: "bt2020"}
_FOREIGN_MATRICES = {8: "YCgCo", 11: "YDzDx", 14: "ICtCp", 15: "IPT", 16: "YCgCo", 17: "YCgCo"}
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


def _exact_name(pixels: Any) -> str:
    """The planar format that takes these samples as they are."""
    bits = max(component.bits for component in pixels.components)
    depth = "" if bits <= 8 else f"{min(bits + bits % 2, 16)}le"
    nearest = LAYOUTS[_planar_name(pixels).replace("yuvj", "yuv")]
    alpha = "a" * ("a" in nearest.order)
    if nearest.is_rgb:
        return f"gbr{alpha}p{depth}" if depth else _planar_name(pixels)
    if _planar_name(pixels) == pixels.name:
        return str(pixels.name)
    if nearest.chroma is None:
        return f"gray{depth}"
    chroma = "422" if nearest.chroma == "444" and pixels.chroma_width(4) == 2 else nearest.chroma
    return f"yuv{alpha}{chroma}p{depth}"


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
    def __init__(self, path: Path, keep_format: bool = False) -> None:
        super().__init__(str(path))
        self._path, self._is_exact = path, keep_format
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
            self.cautions.append(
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
        self._exact_pix_fmt = _exact_name(frame.format)
        self._pix_fmt = self._exact_pix_fmt if self._is_exact else _planar_name(frame.format)
        if self._orientation.swaps_sides and "411" in self._pix_fmt:
            self._pix_fmt = "yuv444p"
        self._layout = LAYOUTS[self._pix_fmt.replace("yuvj", "yuv")]
        self.adopt_layout(self._orientation.layout(self._layout))
        self.has_fractions = "f32" in frame.format.name or "f16" in frame.format.name
        if not self._layout.is_rgb:
            is_full = frame.color_range == FULL_RANGE or "yuvj" in self._pix_fmt
            is_full |= self.is_grey and frame.color_range != LIMITED_RANGE
            self.colour = Colour(_MATRICES.get(frame.colorspace, "bt601"), is_full)
            if matrix := _FOREIGN_MATRICES.get(frame.colorspace):
                self.notes.append(
                    f"{self.label} has {matrix} colours, but is taken as BT.601, so they will look wrong; "
                    "convert it first"
                )
        else:
            self.sample_format = LAYOUTS[self._exact_pix_fmt].sample_format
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
        codes = (codec.color_primaries, codec.color_trc)
        self.primaries, self.transfer = (int(code) if 0 < code < 256 else UNSPECIFIED for code in codes)

    def recount(self) -> None:
        with self._opened() as (container, stream):
            self.count = sum(1 for _ in self._decode(container, stream))

    def _store(self, frame: Any, pix_fmt: str) -> Stored:
        layout = LAYOUTS[pix_fmt.replace("yuvj", "yuv")]
        if frame.format.name != pix_fmt:
            frame = frame.reformat(format=pix_fmt)
        if "[" in layout.order:
            views = np.moveaxis(frame.to_ndarray(), -1, 0)
        else:
            views = [plane_view(plane, layout.dtype) for plane in frame.planes]
        planes = dict(zip(layout.order.strip("[]"), map(self._orientation.upright, views), strict=False))
        return self.store_planes(planes, self._orientation.layout(layout))

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        with self._opened() as (container, stream):
            for frame in pick(self._decode(container, stream), indices):
                stored = self._store(frame, self._pix_fmt)
                if self._layout.depth < self.sample_format.depth:
                    stored = stored._replace(deep=self._store(frame, self._exact_pix_fmt).deep)
                yield stored
