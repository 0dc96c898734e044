"""YUV4MPEG2: a line of tags, then each frame's planes behind a line that starts with FRAME."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from io import BufferedReader
from itertools import count

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat
from vopcodec.base.colour import MATRICES, UNSPECIFIED, Colour
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import check_frame_size
from vopcodec.media.byte_input import ByteInput, read_bytes
from vopcodec.media.layouts import DEPTHS, SUBSAMPLING, Layout, expand_video_levels
from vopcodec.media.track import Stored, Track, pick

MAGIC = b"YUV4MPEG2"
FRAME_LINE = b"FRAME\n"
_LONGEST_LINE = 1 << 20
_SITING_TAGS = {"centre": "420jpeg", "left": "420mpeg2", "top-left": "420paldv"}


def _chroma_tags() -> dict[str, Layout]:
    tags = {"mono": Layout(None, 8, "y"), "444alpha": Layout("444", 8, "yuva")}
    tags |= {tag: Layout() for tag in _SITING_TAGS.values()}
    tags |= {chroma: Layout(chroma) for chroma in SUBSAMPLING}
    for depth in DEPTHS:
        tags |= {f"{chroma}p{depth}": Layout(chroma, depth) for chroma in SUBSAMPLING}
        tags[f"mono{depth}"] = Layout(None, depth, "y")
    return tags


_CHROMA_TAGS = _chroma_tags()


def _chroma_tag(clip: ClipFormat) -> str:
    layout, depth = clip.samples.layout, clip.samples.depth
    if layout == "grey":
        return "mono" if depth == 8 else f"mono{depth}"
    if depth > 8:
        return f"{layout}p{depth}"
    return _SITING_TAGS[clip.chroma_siting] if layout == "420" else layout


def header_line(clip: ClipFormat) -> bytes:
    tags = [
        f"W{clip.width} H{clip.height} F{clip.fps.numerator}:{clip.fps.denominator} Ip",
        f"A{clip.pixel_aspect.numerator}:{clip.pixel_aspect.denominator}",
        f"C{_chroma_tag(clip)}",
    ]
    if clip.colour.full_range:
        tags.append("XCOLORRANGE=FULL")
    for name in ("matrix", "primaries", "transfer"):  # our own: Y4M has no tags for them
        if getattr(clip.colour, name) != getattr(Colour(), name):
            tags.append(f"X{name}={getattr(clip.colour, name)}".upper())
    return MAGIC + f" {' '.join(tags)}\n".encode()


def _is_limited(plane: Array) -> bool:
    return bool(plane.min() >= 16 and plane.max() <= 235)


class Y4mTrack(Track):
    _alpha_is_limited: bool | None = None

    def __init__(self, source: ByteInput) -> None:
        super().__init__(source.label)
        self._source = source
        with source.opened() as file:
            line = file.readline(_LONGEST_LINE)
            self._header_bytes = len(line)
            self._parse_header(line)
            if source.length is not None:
                self._count_frames(file, source.length)

    def _refusal(self, cause: str) -> VopError:
        return VopError(f"{self.label} is not valid Y4M: {cause}; write it again, for example with FFmpeg")

    def _parse_header(self, line: bytes) -> None:
        if not line.startswith(MAGIC) or not line.endswith(b"\n"):
            raise self._refusal("it does not start with a whole YUV4MPEG2 line")
        words = line[len(MAGIC) :].decode("latin-1").split()
        tags = {word[0]: word[1:] for word in words}
        extras = dict(word[1:].upper().partition("=")[::2] for word in words if word[0] == "X")
        self.width, self.height = self._side(tags, "W"), self._side(tags, "H")
        check_frame_size(self.width, self.height)
        self.fps = self._ratio(tags, "F")
        self.pixel_aspect = self._ratio(tags, "A") or Fraction(1)
        matrix = extras.get("MATRIX", "").lower()
        self.colour = Colour(matrix if matrix in MATRICES else "bt601", extras.get("COLORRANGE") == "FULL")
        codes = (extras.get(name, "") for name in ("PRIMARIES", "TRANSFER"))
        self.primaries, self.transfer = (
            int(code) if re.fullmatch("[0-9]{1,2}", code) else UNSPECIFIED for code in codes
        )
        self._set_chroma(tags.get("C", extras.get("YSCSS", "420jpeg")).lower())
        if tags.get("I") in ("t", "b", "m"):
            self.notes.append(f"{self.label} is interlaced; its frames are taken as progressive")

    def _side(self, tags: dict[str, str], letter: str) -> int:
        if not re.fullmatch("[0-9]{1,9}", tags.get(letter, "")):
            raise self._refusal(f"its header has no number for {letter}")
        return int(tags[letter])

    def _ratio(self, tags: dict[str, str], letter: str) -> Fraction | None:
        """None where the tag is absent or says "unknown" with a zero."""
        match = re.fullmatch(r"([0-9]{1,10}(?:\.[0-9]{1,6})?)(?::([0-9]{1,10}))?", tags.get(letter, "0"))
        if not match:
            raise self._refusal(f"its {letter} tag is {tags[letter][:20]!r}, not a ratio such as 30:1")
        above, below = Fraction(match[1]), int(match[2] or 1)
        return above / below if above and below else None

    def _set_chroma(self, tag: str) -> None:
        if tag not in _CHROMA_TAGS:
            raise self._refusal(f"its colour space {tag[:20]!r} is unknown")
        self._layout = _CHROMA_TAGS[tag]
        self._frame_bytes = self._layout.frame_bytes(self.width, self.height)
        self.adopt_layout(self._layout)
        sitings = {name: siting for siting, name in _SITING_TAGS.items()}
        self.chroma_siting = sitings.get(tag, "left" if self._layout.chroma == "422" else "centre")

    def _cut_short(self, index: int) -> str:
        cure = f"--frames {index} takes the whole frames before that" if index else "write it again"
        return f"{self.label} is cut short or damaged at frame {index}; {cure}"

    def _starts_frame(self, file: BufferedReader, index: int) -> bool:
        line = file.readline(_LONGEST_LINE)
        if not line.strip() and not file.peek(1):
            return False
        if not re.fullmatch(rb"FRAME( .*|\r)?\n", line):
            raise VopError(self._cut_short(index))
        return True

    def _count_frames(self, file: BufferedReader, length: int) -> None:
        self.count = 0
        try:
            while self._starts_frame(file, self.count):
                if file.seek(self._frame_bytes, 1) > length:
                    raise VopError(self._cut_short(self.count))
                self.count += 1
        except VopError as error:
            self.damage = str(error)

    def _frames(self, file: BufferedReader) -> Iterator[Array]:
        for index in count() if self.count is None else range(self.count):
            if not self._starts_frame(file, index):
                return
            data = read_bytes(file, self._frame_bytes)
            if len(data) < self._frame_bytes:
                raise VopError(self._cut_short(index))
            yield data

    def _planes(self, indices: Iterable[int]) -> Iterator[dict[str, Array]]:
        with self._source.opened(self._header_bytes) as file:
            for data in pick(self._frames(file), indices):
                yield self._layout.split(data, self.width, self.height)

    def _opacity(self, alpha: Array) -> Array:
        """Y4M has alpha from 16 to 235, but FFmpeg writes 0 to 255. Of a pipe, the first frame tells."""
        if self._alpha_is_limited is None:
            alphas = (
                [alpha] if self.count is None else (each["a"] for each in self._planes(range(self.count)))
            )
            self._alpha_is_limited = not self.colour.full_range and all(map(_is_limited, alphas))
        if self._alpha_is_limited and not _is_limited(alpha):
            notify(
                f"the alpha of {self.label} leaves the range of 16 to 235 that it began in, and is clipped"
            )
        return expand_video_levels(alpha) if self._alpha_is_limited else alpha

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        for planes in self._planes(indices):
            if self.has_alpha:
                planes["a"] = self._opacity(planes["a"])
            yield self.store_planes(planes, self._layout)

    def close(self) -> None:
        self._source.close()
