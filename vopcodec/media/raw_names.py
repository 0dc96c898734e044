"""What the name of a raw file says of its size, rate and pixel format."""

import re
from fractions import Fraction

from vopcodec.media.layouts import LAYOUTS, PACKED_ALIASES
from vopcodec.media.options import NAMED_SIZES

_SPELLED_SIZE = r"(?<![0-9])([0-9]{1,9})[x\N{MULTIPLICATION SIGN}]([0-9]{1,9})"
_NAMED_SIZE = rf"(?<![a-z])({'|'.join(name for name in NAMED_SIZES if 'if' in name)})(?![a-z])"
_LINES = rf"(?<![0-9x])({'|'.join(name for name in NAMED_SIZES if name.endswith('p'))})(?![a-z])"
_SIZE = f"(?:{_SPELLED_SIZE}|{_NAMED_SIZE}|{_LINES})"
# 25, 29.97, 29,97, 29_97, 2997, 30000_1001
_BROADCAST_RATE = "[0-9]{2,3}000[_-]1001|(?:23|29|59)[_p-]?(?:976|9[478]0?)"
_RATE = rf"(?P<rate>{_BROADCAST_RATE}|[0-9]{{1,6}}(?:[.,][0-9]{{1,6}})?)(?![0-9])"
_MARKED_RATES = (rf"(?<![0-9x]){_RATE}[_ -]?(?:fps|hz)", rf"(?<![a-z0-9])fps[_=-]?{_RATE}(?!x)")
_BARE_RATE = rf"{_SIZE}(?:[_@p-]|(?<=p))(?!0){_RATE}p?(?=[_.-]|$)(?![_-]?(?:bit|frames))"
_BARE_RATES = range(5, 241)  # a smaller or larger number is a take's, or a count of frames
_HIGHEST_RATE = 100_000
USUAL_RATES = (15, 20, 24, 25, 30, 50, 60, 100, 120)
_SMALLEST_SIDE = 8  # "2x2" is a mosaic or a binning


def sizes_in_name(name: str) -> list[tuple[int, int]]:
    """Those of the most telling kind that the name has, in their order."""
    spelled = [(int(width), int(height)) for width, height in re.findall(_SPELLED_SIZE, name)]
    named, lines = ([NAMED_SIZES[word] for word in re.findall(kind, name)] for kind in (_NAMED_SIZE, _LINES))
    likely = [size for size in spelled if min(size) >= _SMALLEST_SIDE]
    return list(dict.fromkeys(likely or named or lines or spelled))


def _parse_rate(text: str) -> Fraction:
    if match := re.fullmatch("([0-9]+000)[_-]1001", text):
        return Fraction(int(match[1]), 1001)
    rate = Fraction(re.sub("^(23|29|59)[_p-]?(?=9[0-9])", r"\1.", text).replace(",", "."))
    broadcast = Fraction(round(rate) * 1000, 1001)
    return broadcast if rate.denominator > 1 and abs(rate - broadcast) < 0.01 else rate


def rate_in_name(name: str) -> tuple[Fraction | None, bool]:
    """A number marked as a rate, or one that follows the size; and whether it was marked."""
    for pattern in _MARKED_RATES:
        if (match := re.search(pattern, name)) and 0 < _parse_rate(match["rate"]) <= _HIGHEST_RATE:
            return _parse_rate(match["rate"]), True
    match = re.search(_BARE_RATE, name)
    return (
        _parse_rate(match["rate"]) if match and int(_parse_rate(match["rate"])) in _BARE_RATES else None
    ), False


def format_in_name(name: str, usual: str) -> str | None:
    """`usual` is the format that the extension stands for."""
    words = [PACKED_ALIASES.get(word, word) for word in re.split("[^a-z0-9]+", re.sub(_SIZE, "", name))]
    spelled = [word for word in words if word in LAYOUTS and not word.isalpha() and word != "yuv420p"]
    deep = re.search("(?<![0-9])(10|12|14|16)[_-]?(?:bits?|b)(?![a-z])|4[024][024]p(10|12|14|16)", name)
    depth = f"{deep[1] or deep[2]}le" if deep else ""
    if usual == "gray":
        return next((word for word in spelled if word.startswith(usual)), depth and usual + depth) or None
    if usual == "rgb24":
        return next(
            (word for word in spelled if LAYOUTS[word].is_rgb), "rgb48le" if depth == "16le" else None
        )
    if usual != "yuv420p" or spelled:
        return spelled[0] if usual == "yuv420p" else None
    pattern = "(?:yuv|p|i)?(422|444)(?:p(?:1[0246])?)?|(?:yuv|p|i)(400)p?"
    chroma = [match[1] or match[2] for word in words if (match := re.fullmatch(pattern, word))]
    if not chroma and not depth:
        return None
    return ("gray" if chroma == ["400"] else f"yuv{chroma[0] if chroma else 420}p") + depth
