"""The `prepare` verb: compile every kernel, by using each part of the codec on a tiny clip."""

import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer

import vopcodec
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.cli.common import Plugin, progress, say
from vopcodec.compiler import cache, portable


def _clip(kind: str) -> tuple[Any, Any]:
    import numpy as np

    from vopcodec.media.synthetic import sample_clip

    video, labels = sample_clip(90, 70, 9, seed=2)
    return {
        "objects": (video, labels),
        "frames": (video, None),
        "masks": (None, labels),
        "layers": (None, np.stack([labels > 0, labels == 1], axis=1)),
        "large ids": (None, labels * np.uint16(300)),
        "speckled": (None, video.y >> 3),
        "deep": (vopcodec.Video(video.y.astype(np.uint16) << 2, depth=10), labels),
    }[kind]


def _round_trip(kind: str = "objects", **settings: Any) -> None:
    data = vopcodec.encode(*_clip(kind), **settings)
    video, _ = vopcodec.decode(data)
    vopcodec.info(data)
    if video is not None:
        video.rgb()


def _modern() -> None:
    for kind in ("frames", "objects"):  # by the second, another core has compiled the mask coder
        _round_trip(kind, profile="modern", preset="slow")
    _round_trip("deep", keep_format=True)


def _modern_blocks() -> None:
    import numpy as np

    block, blocks = 50 * np.eye(8, dtype=int), vopcodec.blocks
    blocks.inverse_transform(blocks.dequantize(blocks.quantize(blocks.transform(block))))
    blocks.predict_intra(block, block > 0, (4, 4, 4, 4), 0)


def _exact() -> None:
    for kind in ("frames", "deep"):
        _round_trip(kind, lossless=True)


def _masks() -> None:
    for kind in ("masks", "layers", "large ids", "speckled"):
        _round_trip(kind)
    _round_trip("masks", preset="fast", shape_tolerance=1)


def _classic() -> None:
    import numpy as np

    _round_trip(boundary="fit", shape_error=64)
    _round_trip(container="m4v", object=1)
    block, mask, blocks = np.eye(8, dtype=int), np.tri(8, k=-1, dtype=bool), vopcodec.blocks
    blocks.can_merge(mask, mask)
    blocks.merge(blocks.lpe_pad(block, mask), mask, block, mask)
    blocks.sadct(block, mask)
    blocks.fit(block, mask)


def _intra_coders() -> None:
    for coder in ("ebtc3", "ebtc4:vq=both", "hc-btc", "progressive-dct", "wavelet-pvq:bpp=1"):
        _round_trip(intra_coder=coder)


# The longest come first, so that the cores end together.
PARTS: dict[str, Callable[[], None]] = {
    "the modern profile": _modern,
    "masks": _masks,
    "the classic profile": _classic,
    "--boundary best": partial(_round_trip, boundary="best"),
    "lossless pictures": _exact,
    "the intra coders": _intra_coders,
    "the modern tools on arrays": _modern_blocks,
}


def compile_part(name: str) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VopWarning)
        PARTS[name]()


def prepare(
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one for each core.")
    ] = None,
    is_portable: Annotated[
        bool,
        typer.Option("--portable", help="Compile for any x86 processor with AVX2, as for a container."),
    ] = False,
    plugin: Plugin = None,
) -> None:
    """Compile all of the codec now, so that no later run waits for it."""
    import joblib
    from llvmlite.binding import get_host_cpu_features

    from vopcodec.compiler.mode import PLAIN
    from vopcodec.jobs.workers import Job, Workers

    if PLAIN:
        raise VopError("in plain mode nothing is compiled; unset VOPCODEC_PLAIN and NUMBA_DISABLE_JIT")
    if (folder := cache.writable_folder()) is None:
        raise VopError("there is nowhere to keep the kernels; set NUMBA_CACHE_DIR to a writable folder")
    if is_portable:
        if not portable.runs_on(get_host_cpu_features().flatten()):
            raise VopError("--portable needs an x86 processor with AVX2; leave it out")
        os.environ.update(portable.ENVIRONMENT)
    cache.on_compile = lambda: None
    began, work = time.monotonic(), [Job(name, compile_part, (name,), ()) for name in PARTS]
    with progress("compiling", len(work)) as advance:
        for outcome in Workers(jobs or joblib.cpu_count()).outcomes(work):
            if outcome.failure:
                raise VopError(f"{outcome.name} did not compile: {outcome.failure}")
            advance()
    say(f"All kernels are in {folder}, after {time.monotonic() - began:.0f} s.")
