"""Time random windows of frames with their masks, read as a training loop reads them, on one thread.

python tools/measure_windows.py DATA

DATA/large holds clips, each with its JPEG frames/ and PNG masks/; those of 480 rows are used. Each reader
opens its files for every window and gives RGB arrays. x265 has the same key frames, in closed groups. Our
file has the coarsest QP whose PSNR is at least x265's, and its size at equal PSNR is interpolated.
"""

import functools
import math
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import av
import numpy as np
from measuring import print_head, print_row
from PIL import Image

import vopcodec
from vopcodec import Video
from vopcodec.base.arrays import Array

ROWS, WINDOW, GOP, CRF, FPS = 480, 8, 8, 25, 25
WINDOWS, ROUNDS, FIRST_QP = 16, 3, 5
SETTINGS: dict[str, Any] = {"profile": "modern", "picture": "whole", "preset": "fast", "gop": GOP}
X265 = f"keyint={GOP}:min-keyint={GOP}:scenecut=0:open-gop=0:info=0:log-level=none:wpp=0"


def write_mp4(video: Video, path: Path) -> float:
    """Gives the PSNR of what the file decodes to."""
    with av.open(str(path), "w") as file:
        options = {"crf": str(CRF), "preset": "medium", "tune": "psnr", "x265-params": X265}
        stream: Any = file.add_stream("libx265", FPS, options)
        stream.width, stream.height, stream.pix_fmt = video.width, video.height, "yuv420p"
        for frame in video:
            packed = np.concatenate([plane.ravel() for plane in frame.planes]).reshape(-1, video.width)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(packed, "yuv420p")))
        file.mux(stream.encode())
    decoded = vopcodec.read_video(path)
    tags = {"matrix": video.matrix, "full_range": video.full_range}
    return float(vopcodec.object_psnr(video, Video(*decoded.planes, **tags)))  # type: ignore[arg-type]


def write_vop(video: Video, masks: Array, psnr: float, path: Path) -> float:
    """Gives the bytes at exactly this PSNR."""

    @functools.cache
    def point(qp: int) -> tuple[float, bytes]:
        data = vopcodec.encode(video, masks, qp=qp, **SETTINGS)
        return float(vopcodec.object_psnr(video, vopcodec.decode(data)[0])), data

    qp = FIRST_QP
    while not point(qp)[0] >= psnr > point(qp + 1)[0]:
        qp += 1 if point(qp)[0] >= psnr else -1
    (high, finer), (low, coarser) = point(qp), point(qp + 1)
    path.write_bytes(finer)
    return math.exp(np.interp(psnr, [low, high], np.log([len(coarser), len(finer)])))


def from_pictures(paths: list[Path], start: int) -> Array:
    return np.stack([np.asarray(Image.open(path)) for path in paths[start : start + WINDOW]])


def from_mp4(path: Path, start: int) -> Array:
    with av.open(str(path)) as file:
        stream = file.streams.video[0]
        stream.thread_count = 1
        assert stream.time_base is not None
        ticks, frames = round(1 / (FPS * stream.time_base)), []
        file.seek(start * ticks, stream=stream)
        for frame in file.decode(stream):
            if (frame.pts or 0) >= start * ticks:
                frames.append(frame.to_ndarray(format="rgb24"))
            if len(frames) == WINDOW:
                break
    return np.stack(frames)


def from_vop(path: Path, start: int) -> tuple[Any, Any]:
    with vopcodec.open(path) as clip:
        return clip.window(start, start + WINDOW)


def milliseconds(readers: list[Callable[[int], tuple[Array, Array]]], video: Video, masks: Array) -> Array:
    """Each reader's mean over the windows, of its best time for each. They take turns."""
    starts = np.random.default_rng(0).integers(0, len(video) - WINDOW + 1, WINDOWS).tolist()
    best = np.full((len(readers), WINDOWS), np.inf)
    for place, start in enumerate(starts):
        source = video[start : start + WINDOW].rgb()
        for number, read in list(enumerate(readers)) * ROUNDS:
            before = time.process_time()
            rgb, labels = read(start)
            best[number, place] = min(best[number, place], time.process_time() - before)
            is_near = np.abs(rgb[:, ::8, ::8].astype(int) - source[:, ::8, ::8]).mean() < 16
            if not (is_near and np.array_equal(labels, masks[start : start + WINDOW])):
                raise SystemExit(f"reader {number} gave other frames for the window at {start}")
    return 1000 * best.mean(axis=1)


def measure_clip(folder: Path, scratch: Path) -> tuple[float, float]:
    jpegs, pngs = (sorted((folder / part).iterdir()) for part in ("frames", "masks"))
    video = vopcodec.read_video(folder / "frames", fps=FPS)
    masks = np.stack([np.asarray(Image.open(path)) for path in pngs])
    mp4, vop = scratch / "clip.mp4", scratch / "clip.vop"
    psnr = write_mp4(video, mp4)
    our_bytes = write_vop(video, masks, psnr, vop)
    png_bytes, jpeg_bytes = (sum(path.stat().st_size for path in paths) for paths in (pngs, jpegs))
    sizes = [our_bytes, mp4.stat().st_size + png_bytes, jpeg_bytes + png_bytes]
    times = milliseconds(
        [
            functools.partial(from_vop, vop),
            lambda start: (from_mp4(mp4, start), from_pictures(pngs, start)),
            lambda start: (from_pictures(jpegs, start), from_pictures(pngs, start)),
        ],
        video,
        masks,
    )
    cells = (f"{ms:.0f} ms, {size / 1000:,.0f} kB" for ms, size in zip(times, sizes, strict=True))
    speed, size = times[1] / times[0], sizes[0] / sizes[1]
    print_row(folder.name, f"{psnr:.2f}", *cells, f"{speed:.2f}", f"{size:.2f}")
    return speed, size


def measure(data: Path) -> tuple[float, float]:
    """Our speed and our bytes over those of x265 with PNG, as geometric means."""
    folders = sorted((data / "large").iterdir())
    chosen = [folder for folder in folders if Image.open(min((folder / "masks").iterdir())).height == ROWS]
    print_head("clip", "dB", "vopcodec", "x265 + PNG", "JPEG + PNG", "speed / x265's", "bytes / x265's")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        ratios = [measure_clip(folder, Path(scratch)) for folder in chosen]
    speed, size = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print_row("geometric mean", "", "", "", "", f"{speed:.2f}", f"{size:.2f}")
    return speed, size


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    measure(Path(sys.argv[1]))
