"""The curve of one codec on one clip. Ours and the peers are scored by the same code."""

import functools
import math
import numbers
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_GROUP_FRAMES
from vopcodec.base.settings import Settings
from vopcodec.base.video import Video, video_of
from vopcodec.stream.in_memory import decode_frames, encode_pictures
from vopcodec.stream.reader import open_reader
from vopcodec.studies.backgrounds import FILLS, cropped, filled, window_round, with_planes
from vopcodec.studies.codecs import Codec, all_peers
from vopcodec.studies.curves import Point, compare, finite
from vopcodec.studies.metrics import object_psnr, object_ssim, psnr, squared_error
from vopcodec.studies.peer_registry import Peer
from vopcodec.studies.recorded import RecordedCurve

_WARM_UP_FRAMES = 3  # one of each type


class _Trip(NamedTuple):
    """What a codec made of a clip."""

    size: int
    video: Any
    masks: Any
    encode_seconds: float
    decode_seconds: float | None  # None where encoding's time holds it


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def _peer_trip(peer: Peer, codec: Codec, q: float, video: Video, masks: Array | None = None) -> _Trip:
    # Copies, since the source is measured afterwards.
    given: list[Any] = [with_planes(video, [plane.copy() for plane in video.planes])]
    if peer.codes_masks:
        given.append(None if masks is None else masks.copy())
    result, encoding = _timed(lambda: peer.round_trip(*given, q, **codec.options))
    data, decoded = result if isinstance(result, tuple | list) and len(result) == 2 else (None, None)
    if not isinstance(data, bytes | bytearray | numbers.Integral):
        raise VopError(f"{codec.peer} must return a pair: its bytes or their number, and what they decode to")
    decoded, decoding = _timed(decoded) if callable(decoded) else (decoded, None)
    back, masks_back = decoded if isinstance(decoded, tuple) and len(decoded) == 2 else (decoded, None)
    if not isinstance(back, Video) or (back.y.shape, back.samples) != (video.y.shape, video.samples):
        raise VopError(f"{codec.peer} gave back {back!r:.80} for {video!r}; it must decode to the like")
    if peer.codes_masks and masks is not None and np.shape(masks_back) != masks.shape:  # type: ignore[arg-type]
        raise VopError(f"{codec.peer} codes masks, so it must decode to (video, masks), with {masks.shape}")
    size = len(data) if isinstance(data, bytes | bytearray) else int(data)
    return _Trip(size, back, masks_back if peer.codes_masks else None, encoding, decoding)


class BenchClip:
    def __init__(self, clip: ClipFormat, pictures: Iterable[Picture], metrics: Sequence[str]) -> None:
        """The pictures are 8-bit 4:2:0 or grey, whatever they were when `clip` was read."""
        frames, masks = zip(*((picture.frame, picture.mask) for picture in pictures), strict=True)
        clip = replace(clip, colour=frames[0].colour, kept_samples=None)
        # A peer stores no names, facts or palette, so neither do we.
        mask = None if clip.mask is None else replace(clip.mask, palette=None)
        self._clip, self._metrics = replace(clip, mask=mask, metadata={}, objects={}), metrics
        planes = list(map(np.stack, zip(*(frame.planes for frame in frames), strict=True)))
        self._video = video_of(planes, clip.samples, clip.colour, fps=clip.fps)
        self._masks = None if mask is None else np.stack(masks)
        self._objects = np.ones(planes[0].shape, bool) if mask is None else self._on_object(self._masks)
        if not self._objects.any():
            raise VopError("the masks are empty, so there is no object to measure; check them")

    def _on_object(self, masks: Any) -> Array:
        assert self._clip.mask is not None
        return ~np.isin(masks, (0, *self._clip.mask.ignored))

    def _rates_of_a_byte(self) -> dict[str, float]:
        return {
            "bytes": 1,
            "bpp": 8 / self._objects.size,
            "bitrate": 8 * self._clip.fps / len(self._video) / 1e3,
        }

    def _rates(self, size: float) -> Point:
        return {name: size * unit for name, unit in self._rates_of_a_byte().items()}

    def _point(self, q: float, trip: _Trip, source: Video, inside: Array) -> Point:
        measured = object_psnr(source, trip.video, inside)
        return {
            "q": q,
            **self._rates(trip.size),
            "psnr": finite(measured),
            **{f"psnr-{plane}": finite(getattr(measured, plane)) for plane in "yuv"},
            **({"ssim": self._ssim(trip.video, inside)} if "ssim" in self._metrics else {}),
            "frames": len(source),
            "encode_seconds": trip.encode_seconds,
            "decode_seconds": trip.decode_seconds,
        }

    def _ssim(self, decoded: Video, inside: Array) -> float | None:
        """In the whole frame, so that a crop's edge changes nothing."""
        luma = decoded.y
        if luma.shape != self._objects.shape:
            luma, inside = self._video.y.copy(), self._objects
            luma[:, *window_round(inside)] = decoded.y
        return object_ssim(self._video.y, luma, inside)

    def _alpha_psnr(self, source: Array, decoded: Array) -> Point:
        """Opacity that has leaked outside the object is error too."""
        error = sum(squared_error(*pair, None)[0] for pair in zip(source, decoded, strict=True))
        return {"psnr-alpha": finite(psnr(error, int(np.count_nonzero(source))))}

    def _object_codec_point(self, q: float, trip: _Trip) -> Point:
        """For a codec that carries the masks itself. Where it changed them, pixels in both count."""
        if self._masks is None:
            return self._point(q, trip, self._video, self._objects)
        if self._clip.grey_alpha:
            return self._point(q, trip, self._video, self._objects) | self._alpha_psnr(
                self._masks, trip.masks
            )
        point = self._point(q, trip, self._video, self._objects & self._on_object(trip.masks))
        return point | {"wrong_mask_pixels": int(np.count_nonzero(trip.masks != self._masks))}

    def _own_trip(self, clip: ClipFormat, settings: Settings, frames: int | None = None) -> _Trip:
        sources = [
            Picture(frame if clip.planes else None, None if self._masks is None else self._masks[index])
            for index, frame in enumerate(self._video[:frames])
        ]
        data, encoding = _timed(lambda: encode_pictures(clip, sources, settings))
        is_m4v = settings.container == "m4v"
        size = (clip.width, clip.height) if is_m4v else None
        (video, masks), decoding = _timed(
            lambda: decode_frames(open_reader(data, size=size), range(len(sources)), with_video=True)
        )
        if self._masks is not None and not clip.grey_alpha:
            if is_m4v:  # which keeps one object, and no id
                masks = (masks != 0) * self._masks.max()
            is_lossy = settings.shape_error or settings.shape_tolerance
            if not is_lossy and not np.array_equal(masks, self._masks[:frames]):
                raise VopError("the masks did not come back exactly; please report this as a bug")
        return _Trip(len(data), video, masks, encoding, decoding)

    def _settings(self, **keywords: Any) -> Settings:
        return Settings(**{"gop": min(len(self._video), MAX_GROUP_FRAMES), **keywords})

    @functools.cached_property
    def _mask_bytes(self) -> int:
        """What a peer is charged for the masks: a stream of them alone, by our best coder."""
        return (
            0 if self._masks is None else self._own_trip(replace(self._clip, planes=0), self._settings()).size
        )

    def _own_curve(self, codec: Codec) -> list[Point]:
        settings = [self._settings(qp=qp, **codec.options) for qp in codec.steps]
        self._own_trip(self._clip, settings[0], _WARM_UP_FRAMES)  # so that no point's time holds compiling
        return [
            self._object_codec_point(qp, self._own_trip(self._clip, each))
            for qp, each in zip(codec.steps, settings, strict=True)
        ]

    def _with_matte(self, trip: _Trip, matte: _Trip) -> _Trip:
        decoding = None if trip.decode_seconds is None else trip.decode_seconds + (matte.decode_seconds or 0)
        encoding = trip.encode_seconds + matte.encode_seconds
        return _Trip(trip.size + matte.size, trip.video, matte.video.y, encoding, decoding)

    def _peer_curve(self, peer: Peer, codec: Codec) -> list[Point]:
        """With the fill that does best at two of the points."""
        window = window_round(self._objects)
        source, inside = cropped(self._video, window), self._objects[:, *window]
        shown = functools.cache(functools.partial(filled, source, inside))

        @functools.cache
        def matte(q: float) -> _Trip:
            assert self._masks is not None
            return _peer_trip(peer, codec, q, with_planes(source, [self._masks[:, *window]]))

        @functools.cache
        def point(fill: str, q: float) -> Point:
            trip = _peer_trip(peer, codec, q, shown(fill))
            if self._masks is not None and self._clip.grey_alpha:  # a second stream, as in WebM
                trip = self._with_matte(trip, matte(q))
                others = self._alpha_psnr(self._masks[:, *window], trip.masks) | {"mask_bytes": matte(q).size}
            else:
                trip, others = (
                    trip._replace(size=trip.size + self._mask_bytes),
                    {"mask_bytes": self._mask_bytes},
                )
            return self._point(q, trip, source, inside) | others | {"fill": fill}

        def cost(fill: str) -> float:
            steps = codec.steps[1::2][:2] if len(codec.steps) > 3 else codec.steps[:2]
            usual, tried = ([point(each, q) for q in steps] for each in ("smooth", fill))
            percent = compare(usual, tried, "bytes", "psnr").percent
            return math.inf if percent is None else percent

        best = "untouched" if self._masks is None else codec.fill or min(FILLS, key=cost)
        return [point(best, q) for q in codec.steps]

    def _recorded_curve(self, curve: RecordedCurve) -> list[Point]:
        own = {"frames": len(self._video), "width": self._clip.width, "height": self._clip.height}
        for name in own.keys() & curve.clip.keys():
            if own[name] != curve.clip[name]:
                raise VopError(
                    f"the curve was recorded with {name} {curve.clip[name]}, but the clip has {own[name]}; "
                    "give the very clip that was recorded"
                )
        if curve.lacks_masks and self._clip.grey_alpha:
            raise VopError("the recorded rates leave out the masks, which grey alpha cannot; record them too")
        masks = {"mask_bytes": self._mask_bytes} if curve.lacks_masks else {}
        ((rate, unit),) = (item for item in self._rates_of_a_byte().items() if item[0] in curve.points[0])
        return [
            point | self._rates(round(point[rate] / unit) + sum(masks.values())) | masks
            for point in curve.points
        ]

    def curve(self, codec: Codec | RecordedCurve) -> list[Point]:
        if isinstance(codec, RecordedCurve):
            return self._recorded_curve(codec)
        if codec.peer is None:
            return self._own_curve(codec)
        peer = all_peers()[codec.peer]
        if not peer.codes_masks:
            return self._peer_curve(peer, codec)
        return [
            self._object_codec_point(q, _peer_trip(peer, codec, q, self._video, self._masks))
            for q in codec.steps
        ]
