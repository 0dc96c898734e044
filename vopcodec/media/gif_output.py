"""Animated GIF, a frame at a time. Pillow's own writer holds the whole clip."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count

import numpy as np
from PIL import GifImagePlugin, Image

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import notify
from vopcodec.base.outputs import PathLike
from vopcodec.media.export_pixels import own_opacity, rgba
from vopcodec.media.writing import Output, byte_output, opacity

_CLEAR = 0  # the palette's index for no colour
_FEWEST_COLOURS, _MOST_COLOURS = 8, 255
_TICKS_A_SECOND = 100
_FEWEST_TICKS = Fraction(2)  # browsers show a shorter frame for a tenth of a second
_MOST_TICKS = Fraction(65535)
_ERASE_AFTERWARDS = 2
_TRAILER = b";"


def _indexed(pixels: Array, colours: int) -> Image.Image:
    """RGBA with a palette that is spent on the visible pixels alone."""
    visible = pixels[..., 3] >= 128
    indices, palette = np.full(visible.shape, _CLEAR, np.uint8), []
    if visible.any():
        row = Image.fromarray(np.ascontiguousarray(pixels[visible][None, :, :3])).quantize(colours)
        indices[visible], palette = np.asarray(row)[0] + 1, row.getpalette() or []
    image = Image.fromarray(indices)
    image.putpalette([0, 0, 0, *palette[: 3 * colours]])
    return image


@contextmanager
def open_gif(path: PathLike, clip: ClipFormat, quality: int | None) -> Iterator[Output]:
    share = 1 if quality is None else quality / 100
    colours = round(_FEWEST_COLOURS * (_MOST_COLOURS / _FEWEST_COLOURS) ** share)
    ticks = min(max(_TICKS_A_SECOND / clip.fps, _FEWEST_TICKS), _MOST_TICKS)
    if ticks * clip.fps != _TICKS_A_SECOND:
        notify(
            f"GIF cannot show {float(clip.fps):g} frames/s, so {path} plays at "
            f"{float(_TICKS_A_SECOND / ticks):g}; .webm keeps the rate"
        )
    if clip.grey_alpha:
        notify(f"GIF has no soft alpha, so {path} gets a hard outline; .webp, .apng and .webm keep it")
    indices = count()

    def write(picture: Picture) -> None:
        assert picture.frame is not None
        image = _indexed(rgba(picture.frame, own_opacity(picture.frame, opacity(picture, clip))), colours)
        index = next(indices)
        if index == 0:
            file.writelines(GifImagePlugin.getheader(image.copy(), info={"loop": 0, "optimize": False})[0])
        milliseconds = 10 * (round((index + 1) * ticks) - round(index * ticks))
        settings = {"transparency": _CLEAR, "disposal": _ERASE_AFTERWARDS, "include_color_table": True}
        file.writelines(GifImagePlugin.getdata(image, (0, 0), duration=milliseconds, **settings))

    with byte_output(path) as file:
        yield Output(write)
        file.write(_TRAILER)
