"""WebM and MOV with alpha, and MP4 without, through PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

import av
import numpy as np
from scipy.ndimage import uniform_filter

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import NEUTRAL_CHROMA, chroma_mask, chroma_shape
from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import PathLike, new_file
from vopcodec.media.containers import FULL_RANGE, LIMITED_RANGE, plane_view
from vopcodec.media.writing import Output, opacity


class _Recipe(NamedTuple):
    codec: str
    opaque_pix_fmt: str
    alpha_pix_fmt: str | None
    options: dict[str, str]


# The qualities are high, so that this second coding adds little to the first.
_RECIPES = {
    ".webm": _Recipe("libvpx-vp9", "yuv420p", "yuva420p", {"crf": "10", "b": "0", "cpu-used": "4"}),
    ".mov": _Recipe("prores_ks", "yuv444p10le", "yuva444p10le", {"profile": "4444"}),
    ".mp4": _Recipe("libx264", "yuv420p", None, {"crf": "14", "preset": "fast"}),
}
_EXTENSION_WINDOW = 5
_MATRIX_CODES = {"bt601": 6, "bt709": 1, "bt2020": 9}  # ITU-T H.273


def _planes_420(picture: Picture, clip: ClipFormat) -> list[Array]:
    assert picture.frame is not None
    neutral = np.full(chroma_shape(clip.height, clip.width), NEUTRAL_CHROMA, np.uint8)
    return [*picture.frame.planes, neutral, neutral][:3]


def _extended(chroma: Array, covered: Array) -> Array:
    """Chroma carried past the outline. Players interpolate it, and would draw a grey fringe."""
    weight = covered.astype(np.float32)
    total, share = (uniform_filter(plane, _EXTENSION_WINDOW) for plane in (chroma * weight, weight))
    beside = ~covered & (share > 0.5 / _EXTENSION_WINDOW**2)
    extended = chroma.copy()
    extended[beside] = np.rint(total[beside] / share[beside])
    return extended


def _for_prores(planes: list[Array], full_range: bool) -> list[Array]:
    """Ten bits, 4:4:4 and limited range, which is all that ProRes players expect."""
    y, u, v, *alpha = (plane.astype(np.float32) for plane in planes)
    if full_range:
        y = 16 + y * (219 / 255)
        u, v = (NEUTRAL_CHROMA + (plane - NEUTRAL_CHROMA) * (224 / 255) for plane in (u, v))
    u, v = (plane.repeat(2, 0).repeat(2, 1)[: y.shape[0], : y.shape[1]] for plane in (u, v))
    scaled = [4 * y, 4 * u, 4 * v, *(plane * (1023 / 255) for plane in alpha)]
    return [np.rint(plane).astype(np.uint16) for plane in scaled]


def _add_stream(container: Any, recipe: _Recipe, clip: ClipFormat, size: tuple[int, int]) -> Any:
    stream = container.add_stream(
        recipe.codec, clip.fps.limit_denominator(65535), options=dict(recipe.options)
    )
    stream.width, stream.height = size
    stream.pix_fmt = (clip.mask and recipe.alpha_pix_fmt) or recipe.opaque_pix_fmt
    codec = stream.codec_context
    codec.sample_aspect_ratio = Fraction(clip.pixel_aspect).limit_denominator(65535)
    codec.colorspace = _MATRIX_CODES[clip.colour.matrix]
    codec.color_range = (
        FULL_RANGE if clip.colour.full_range and recipe.codec != "prores_ks" else LIMITED_RANGE
    )
    return stream


def _video_frame(planes: list[Array], stream: Any) -> Any:
    frame = av.VideoFrame(stream.width, stream.height, stream.pix_fmt)
    frame.colorspace, frame.color_range = stream.codec_context.colorspace, stream.codec_context.color_range
    for samples, plane in zip(planes, frame.planes, strict=True):
        padding = (0, plane.height - samples.shape[0]), (0, plane.width - samples.shape[1])
        plane_view(plane, samples.dtype)[...] = np.pad(samples, padding, mode="edge")
    return frame


def _output_size(path: PathLike, kind: str, clip: ClipFormat) -> tuple[int, int]:
    if kind != ".mp4" or not (clip.width % 2 or clip.height % 2):
        return clip.width, clip.height
    width, height = clip.width + clip.width % 2, clip.height + clip.height % 2
    notify(f"MP4 needs an even size, so {path} is padded from {clip.width}x{clip.height} to {width}x{height}")
    return width, height


@contextmanager
def open_container(path: PathLike, kind: str, clip: ClipFormat) -> Iterator[Output]:
    recipe = _RECIPES[kind]
    if recipe.codec not in av.codecs_available:
        raise VopError(
            f"this PyAV has no {recipe.codec} encoder for {path}; install its wheel, or write .y4m"
        )
    if clip.mask and not recipe.alpha_pix_fmt:
        notify(f"MP4 has no alpha, so {path} shows the objects on black; .webm, .mov and PNG frames keep it")
    if kind == ".webm" and clip.pixel_aspect != 1:
        notify(f"PyAV cannot mark the pixel aspect of {clip.pixel_aspect} in {path}; .mov and .mp4 keep it")
    times = count()

    def write(picture: Picture) -> None:
        planes, alpha = _planes_420(picture, clip), opacity(picture, clip)
        if alpha is not None and recipe.alpha_pix_fmt:
            planes = [planes[0], *(_extended(plane, chroma_mask(alpha)) for plane in planes[1:]), alpha]
        frame = _video_frame(
            _for_prores(planes, clip.colour.full_range) if kind == ".mov" else planes, stream
        )
        frame.pts = next(times)
        container.mux(stream.encode(frame))

    try:
        with new_file(path) as partial, av.open(f"file:{partial}", "w", format=kind[1:]) as container:
            stream = _add_stream(container, recipe, clip, _output_size(path, kind, clip))
            yield Output(write)
            container.mux(stream.encode(None))
    except (av.FFmpegError, OverflowError) as error:
        raise VopError(
            f"{recipe.codec} cannot write this clip to {path} ({error}); write .y4m instead"
        ) from error
