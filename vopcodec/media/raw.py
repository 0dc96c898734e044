"""Frames with no header. The flags, or else the file's name, say what they are."""

from collections.abc import Iterable, Iterator
from io import BufferedReader
from itertools import takewhile

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError
from vopcodec.media.byte_input import ByteInput, read_bytes
from vopcodec.media.layouts import LAYOUTS, find_layout
from vopcodec.media.options import parse_size
from vopcodec.media.raw_names import USUAL_RATES, format_in_name, rate_in_name, sizes_in_name
from vopcodec.media.track import Stored, Track, pick

# The pixel format that each extension stands for, unless something says otherwise.
RAW_SUFFIXES = {
    **dict.fromkeys((".yuv", ".i420", ".raw", ".qcif", ".sif", ".cif"), "yuv420p"),
    **dict.fromkeys((".seg", ".y", ".gray", ".grey"), "gray"),
    **{".nv12": "nv12", ".nv21": "nv21", ".yv12": "yv12", ".rgb": "rgb24"},
}
_COMMON_FORMATS = ("yuv420p", "yuv422p", "yuv444p", "gray", "yuv420p10le")
_SAMPLED_BYTES = 1 << 16


class RawTrack(Track):
    def __init__(self, source: ByteInput, size: tuple[int, int] | None, pix_fmt: str | None) -> None:
        super().__init__(source.label)
        self._source = source
        name = source.path.name.lower()
        self._pix_fmt = pix_fmt or self._guess_format(name)
        self._layout = find_layout(self._pix_fmt)
        self.width, self.height = size = size or self._guess_size(name)
        self.fps, is_marked = rate_in_name(name)
        self.doubts_rate = bool(self.fps) and not is_marked and round(self.fps or 0) not in USUAL_RATES
        if "[yuyv]" in self._layout.order or "[uyvy]" in self._layout.order:
            self._check_even_width()
        self.adopt_layout(self._layout)
        # Deep grey of under 16 bits is mostly the luma of test sequences; other grey is pictures.
        self.colour = Colour(full_range=self.is_grey and self._layout.depth in (8, 16))
        self._frame_bytes = self._layout.frame_bytes(*size)
        if source.length is not None:
            self.count = self._whole_frames(source.length)
            if pix_fmt is None and self._pix_fmt == "yuv420p" and self.count:
                self._doubt_format(source.length)

    def _guess_format(self, name: str) -> str:
        usual = RAW_SUFFIXES.get(self._source.path.suffix.lower(), "yuv420p")
        if named := format_in_name(name, usual):
            self.cautions.append(
                f"{self.label} is read as {named}, going by its name; --pix-fmt overrides that"
            )
        return named or usual

    def _guess_size(self, name: str) -> tuple[int, int]:
        sizes, length = sizes_in_name(name), self._source.length or 0
        if not sizes:
            raise VopError(
                f"{self.label} is raw and its name gives no size; add --size WxH, qcif, sif or cif"
            )
        fitting = [size for size in sizes if min(size) and length % self._layout.frame_bytes(*size) == 0]
        width, height = parse_size((fitting or sizes)[0])
        if len(sizes) > 1:
            self.cautions.append(
                f"{self.label} has several sizes in its name, and is read as {width}x{height}; --size sets it"
            )
        return width, height

    def _check_even_width(self) -> None:
        if self.width % 2:
            raise VopError(f"{self._pix_fmt} needs an even width, not {self.width}; check --size")

    def _fits(self, pix_fmt: str, length: int) -> bool:
        return length % LAYOUTS[pix_fmt].frame_bytes(self.width, self.height) == 0

    def _whole_frames(self, length: int) -> int:
        if length % self._frame_bytes:
            fitting = [name for name in _COMMON_FORMATS if self._fits(name, length)]
            hint = f" (the length would fit {' or '.join(fitting)})" if fitting else ""
            raise VopError(
                f"{self.label} has {length:,} bytes, which is {length / self._frame_bytes:.2f} frames of "
                f"{self.width}x{self.height} {self._pix_fmt}, not a whole number; "
                f"check --size and --pix-fmt{hint}, or whether the file was cut short"
            )
        return length // self._frame_bytes

    def _luma_at(self, offset: int) -> Array:
        with self._source.opened(offset) as file:
            return read_bytes(file, min(self.width * self.height, _SAMPLED_BYTES)).astype(np.int16)

    def _doubt_format(self, length: int) -> None:
        first = self._luma_at(0)
        # The high bytes of 10-bit samples are 0 to 3, while the low ones take any value.
        if first[1::2].max(initial=0) <= 3 < first[::2].max():
            self._warn_of("10-bit", "yuv420p10le")
            return
        # In the right layout, the second frame starts much like the first.
        for pix_fmt, kind in (("yuv422p", "4:2:2"), ("yuv444p", "4:4:4"), ("gray", "grey")):
            step = LAYOUTS[pix_fmt].frame_bytes(self.width, self.height)
            if length % step == 0 and length >= 2 * max(step, self._frame_bytes):
                theirs, ours = (np.abs(self._luma_at(at) - first).mean() for at in (step, self._frame_bytes))
                if 2 * theirs < ours:
                    self._warn_of(kind, pix_fmt)
                    return

    def _warn_of(self, kind: str, pix_fmt: str) -> None:
        self.cautions.append(
            f"{self.label} is read as 8-bit 4:2:0, but looks {kind}; if it is, add --pix-fmt {pix_fmt}"
        )

    def _piped_frames(self, pipe: BufferedReader) -> Iterator[Array]:
        while len(data := read_bytes(pipe, self._frame_bytes)):
            yield data

    def _frames_at(self, file: BufferedReader, indices: Iterable[int]) -> Iterator[Array]:
        for index in takewhile(range(self.count or 0).__contains__, indices):
            file.seek(index * self._frame_bytes)
            yield read_bytes(file, self._frame_bytes)

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        with self._source.opened() as file:
            piped = self.count is None
            for data in pick(self._piped_frames(file), indices) if piped else self._frames_at(file, indices):
                if len(data) < self._frame_bytes:
                    raise VopError(f"{self.label} ends within a frame; check --size and --pix-fmt")
                yield self.store_planes(self._layout.split(data, self.width, self.height), self._layout)

    def close(self) -> None:
        self._source.close()
