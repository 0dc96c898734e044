"""WebM, MOV, WebP and APNG with alpha, and MP4 without, through PyAV."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

import av
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import PathLike, new_file
from vopcodec.base.video import Frame
from vopcodec.media import export_pixels
from vopcodec.media.containers import FULL_RANGE, LIMITED_RANGE, plane_view
from vopcodec.media.writing import Output, opacity

_DEFAULT_QUALITY = 85  # high, so that this second coding adds little to the first
_MATRIX_CODES = {"bt601": 6, "bt709": 1, "bt2020": 9}  # ITU-T H.273
_LAMBDA_PER_QUANTISER = 118  # FFmpeg's FF_QP2LAMBDA


def _scaled(quality: int, worst: int, middle: int, default: int, best: int) -> int:
    return round(float(np.interp(quality, (0, 50, _DEFAULT_QUALITY, 100), (worst, middle, default, best))))


def _vp9(quality: int) -> dict[str, object]:
    # From cpu-used 4 up, alpha takes twice the bytes.
    return {"crf": _scaled(quality, 63, 32, 10, 0), "b": 0, "cpu-used": 1, "row-mt": 1}


def _prores(quality: int) -> dict[str, object]:
    return {"profile": 4444, "global_quality": _LAMBDA_PER_QUANTISER * _scaled(quality, 64, 12, 2, 1)}


def _h264(quality: int) -> dict[str, object]:
    # CRF 0 would choose a profile that few players have.
    return {"crf": _scaled(quality, 45, 25, 14, 1), "preset": "fast"}


def _webp(quality: int) -> dict[str, object]:
    return {"lossless": 1} if quality == 100 else {"quality": quality}


class _Recipe(NamedTuple):
    codec: str
    options: Callable[[int], dict[str, object]]
    opaque_pix_fmt: str
    alpha_pix_fmt: str | None
    planes: Callable[[Frame, Array | None], list[Array]] | None = None  # None if the codec takes RGBA
    endless_loop: str | None = None  # the muxer's option that does it when 0


_RECIPES = {
    ".webm": _Recipe("libvpx-vp9", _vp9, "yuv420p", "yuva420p", export_pixels.with_alpha),
    ".mov": _Recipe("prores_ks", _prores, "yuv444p10le", "yuva444p10le", export_pixels.for_prores),
    ".mp4": _Recipe("libx264", _h264, "yuv420p", None, export_pixels.on_black),
    ".webp": _Recipe("libwebp_anim", _webp, "bgra", "bgra", endless_loop="loop"),
    ".apng": _Recipe("apng", lambda _: {"pred": "paeth"}, "rgb24", "rgba", endless_loop="plays"),
}


def _tag_colour(target: Any, colour: Colour, may_be_full: bool) -> None:
    target.colorspace = _MATRIX_CODES[colour.matrix]
    target.color_range = FULL_RANGE if colour.full_range and may_be_full else LIMITED_RANGE


class _Encoder:
    """One video stream, which takes its colour tags from the first picture."""

    def __init__(self, container: Any, recipe: _Recipe, clip: ClipFormat, quality: int) -> None:
        self._container, self._recipe, self._clip = container, recipe, clip
        options = {name: str(value) for name, value in recipe.options(quality).items()}
        self._stream = container.add_stream(recipe.codec, clip.fps.limit_denominator(65535), options=options)
        self._codec = codec = self._stream.codec_context
        codec.width, codec.height = _coded_size(recipe, clip)
        codec.sample_aspect_ratio = Fraction(clip.pixel_aspect).limit_denominator(65535)
        self._times = count()

    def _describe(self, frame: Frame, has_alpha: bool) -> None:
        recipe, codec = self._recipe, self._codec
        codec.pix_fmt = (has_alpha and recipe.alpha_pix_fmt) or recipe.opaque_pix_fmt
        if recipe.planes:
            _tag_colour(codec, frame.reduced().colour, recipe.codec != "prores_ks")
            codec.color_primaries, codec.color_trc = frame.primaries, frame.transfer

    def _converted(self, frame: Frame, alpha: Array | None) -> Any:
        codec = self._codec
        if self._recipe.planes is None:
            return av.VideoFrame.from_ndarray(export_pixels.rgba(frame, alpha), "rgba")
        converted = av.VideoFrame(codec.width, codec.height, codec.pix_fmt)
        converted.colorspace, converted.color_range = codec.colorspace, codec.color_range
        for samples, plane in zip(self._recipe.planes(frame.reduced(), alpha), converted.planes, strict=True):
            padding = (0, plane.height - samples.shape[0]), (0, plane.width - samples.shape[1])
            plane_view(plane, samples.dtype)[...] = np.pad(samples, padding, mode="edge")
        return converted

    def write(self, picture: Picture) -> None:
        assert picture.frame is not None
        alpha = export_pixels.own_opacity(picture.frame, opacity(picture, self._clip))
        time = next(self._times)
        if time == 0:
            self._describe(picture.frame, alpha is not None)
        converted = self._converted(picture.frame, alpha)
        converted.pts = time
        self._container.mux(self._stream.encode(converted))

    def finish(self) -> None:
        self._container.mux(self._stream.encode(None))


def _coded_size(recipe: _Recipe, clip: ClipFormat) -> tuple[int, int]:
    if recipe.codec != "libx264":
        return clip.width, clip.height
    return clip.width + clip.width % 2, clip.height + clip.height % 2


def _tell_of_losses(path: PathLike, kind: str, clip: ClipFormat) -> None:
    recipe = _RECIPES[kind]
    if clip.mask and not recipe.alpha_pix_fmt:
        notify(f"MP4 has no alpha, so {path} shows the objects on black; .webm, .mov and PNG frames keep it")
    width, height = _coded_size(recipe, clip)
    if (width, height) != (clip.width, clip.height):
        notify(
            f"MP4 needs an even size, so {path} is padded from {clip.width}x{clip.height} to {width}x{height}"
        )


@contextmanager
def open_container(path: PathLike, kind: str, clip: ClipFormat, quality: int | None) -> Iterator[Output]:
    recipe = _RECIPES[kind]
    if recipe.codec not in av.codecs_available:
        raise VopError(
            f"this PyAV has no {recipe.codec} encoder for {path}; install its newest wheel, or write .y4m"
        )
    _tell_of_losses(path, kind, clip)
    looping = {recipe.endless_loop: "0"} if recipe.endless_loop else {}
    try:
        with (
            new_file(path) as partial,
            av.open(f"file:{partial}", "w", format=kind[1:], container_options=looping) as container,
        ):
            encoder = _Encoder(container, recipe, clip, _DEFAULT_QUALITY if quality is None else quality)
            yield Output(encoder.write)
            encoder.finish()
    except (av.FFmpegError, OverflowError) as error:
        raise VopError(
            f"{recipe.codec} cannot write this clip to {path} ({error}); write .y4m instead"
        ) from error
