"""The curve of one codec on one clip. Ours and the peers are scored by the same code."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import av
import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_GROUP_FRAMES
from vopcodec.base.paddings import BUILT_IN_TOOLS, boundary_tools
from vopcodec.base.settings import Settings
from vopcodec.base.video import Frame
from vopcodec.stream.in_memory import encode_pictures
from vopcodec.stream.reader import open_reader
from vopcodec.studies.curves import Point, compare, finite
from vopcodec.studies.metrics import ErrorPool
from vopcodec.studies.peers import FILLS, PEERS, Peer, filled_clip

DEFAULT_CODECS = (*(f"classic-{tool}" for tool in BUILT_IN_TOOLS), "modern", "x264", "x265", "x265-b", "vp9")


def own_codecs() -> dict[str, dict[str, str]]:
    """The settings behind each name. Users' paddings are among them."""
    return {
        "classic": {"profile": "classic"},
        **{f"classic-{tool}": {"profile": "classic", "boundary": tool} for tool in boundary_tools()},
        "modern": {"profile": "modern"},
        **{f"modern-{preset}": {"profile": "modern", "preset": preset} for preset in ("fast", "slow")},
    }


def describe_codec(name: str) -> str:
    if name in PEERS:
        return f"{PEERS[name].description}, tuned for PSNR, one key frame (PyAV {av.__version__})"
    flags = " ".join(f"--{flag} {value}" for flag, value in own_codecs()[name].items())
    return f"vopcodec encode {flags}, one group of frames"


class BenchClip:
    def __init__(self, clip: ClipFormat, pictures: Iterable[Picture]) -> None:
        if clip.grey_alpha:
            raise VopError("the peers cannot carry grey alpha; make the masks binary with --mask-threshold")
        # A peer stores no names or palette, so neither do we.
        self._clip = clip if clip.mask is None else replace(clip, mask=replace(clip.mask, palette=None))
        self._pictures = [Picture(picture.frame, picture.mask) for picture in pictures]
        self._frames = [picture.frame for picture in self._pictures if picture.frame is not None]
        self._objects = [self._on_object(picture.mask) for picture in self._pictures]
        if not any(inside.any() for inside in self._objects):
            raise VopError("the masks are empty, so there is no object to measure; check them")

    def _on_object(self, mask: Array | None) -> Array:
        if mask is None or self._clip.mask is None:
            return np.ones((self._clip.height, self._clip.width), bool)
        return ~np.isin(mask, (0, *self._clip.mask.ignored))

    def _point(self, q: int, size: int, decoded: Iterable[Frame]) -> Point:
        pool, clip, frames = ErrorPool(), self._clip, len(self._frames)
        for source, result, inside in zip(self._frames, decoded, self._objects, strict=True):
            pool.add(source, result, inside)
        psnr = pool.psnr()
        assert psnr is not None
        return {
            "q": q,
            "bytes": size,
            "bpp": 8 * size / (frames * clip.width * clip.height),
            "bitrate": float(8 * size * clip.fps / frames / 1000),
            "psnr": finite(psnr),
            **{f"psnr-{plane}": finite(getattr(psnr, plane)) for plane in "yuv"},
        }

    def _own_round_trip(self, clip: ClipFormat, **keywords: Any) -> tuple[int, list[Frame]]:
        sources = [Picture(frame if clip.planes else None, mask) for frame, mask, *_ in self._pictures]
        data = encode_pictures(clip, sources, Settings(gop=min(len(sources), MAX_GROUP_FRAMES), **keywords))
        reader = open_reader(data)
        decoded = [reader.picture(frame) for frame in reader.frames()]
        for source, result in zip(sources, decoded, strict=True):
            if not np.array_equal(np.asarray(source.mask), np.asarray(result.mask)):
                raise VopError("the masks did not come back exactly; please report this as a bug")
        return len(data), [picture.frame for picture in decoded if picture.frame is not None]

    def own_curve(self, name: str, qps: Sequence[int]) -> list[Point]:
        return [self._point(qp, *self._own_round_trip(self._clip, qp=qp, **own_codecs()[name])) for qp in qps]

    def peer_curve(self, peer: Peer) -> list[Point]:
        """With the fill that does best at two of the points. The masks cost what our best coder takes."""
        has_masks = self._clip.mask is not None
        mask_bytes = self._own_round_trip(replace(self._clip, planes=0))[0] if has_masks else 0
        filled = functools.cache(functools.partial(filled_clip, self._frames, self._objects))

        @functools.cache
        def point(fill: str, crf: int) -> Point:
            size, decoded = peer.round_trip(filled(fill), crf)
            return {**self._point(crf, size + mask_bytes, decoded), "mask_bytes": mask_bytes, "fill": fill}

        def cost(fill: str) -> float:
            usual, tried = ([point(each, crf) for crf in peer.crfs[1::2]] for each in ("smooth", fill))
            percent = compare(usual, tried, "bytes", "psnr").percent
            return math.inf if percent is None else percent

        best = min(FILLS, key=cost) if has_masks else "untouched"
        return [point(best, crf) for crf in peer.crfs]
