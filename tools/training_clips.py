"""Short clips for training the texture coder, made from a folder of camera footage.

The footage is compressed already, so it is shrunk. It gets a moving camera, noise, and often the JPEG coding
in which data sets keep their frames. Most clips are an object that is cut from one shot and laid over
another, with a mask that misses its edge a little, as a drawn one does.
"""

import io
import itertools
from pathlib import Path

import av
import numpy as np
from PIL import Image
from scipy import ndimage

from vopcodec import Video
from vopcodec.base.arrays import Array
from vopcodec.base.vop import INSIDE, Box, Shape, Source

FRAMES, WIDTH, HEIGHT = 17, 288, 224
_LATEST_START = 150


def _bit_rate(path: Path) -> int:
    with av.open(str(path)) as file:
        return file.bit_rate


def _frames(path: Path, rng: np.random.Generator) -> list[Image.Image]:
    with av.open(str(path)) as file:
        skip, stream = int(rng.integers(1, 4)), file.streams.video[0]
        start = int(rng.integers(max(min((stream.frames or 60) - skip * FRAMES, _LATEST_START), 1)))
        chosen = itertools.islice(file.decode(stream), start, start + skip * FRAMES, skip)
        frames = [frame.to_image() for frame in chosen]
    return (frames + frames[-2::-1] + frames[1:])[:FRAMES]


def _filmed(frames: list[Image.Image], rng: np.random.Generator) -> Array:
    """A window that drifts and zooms, set where much happens."""
    size = np.array(frames[0].size)
    most = min(size / (WIDTH, HEIGHT)) * 0.9
    scale = np.exp(rng.uniform(*np.log([min(1.5, most), most])))
    first, last = (np.asarray(frames[at].reduce(16).convert("L"), float) for at in (0, -1))
    action = (abs(first - last) + 2 * ndimage.gaussian_gradient_magnitude(first, 1)).ravel() ** 3 + 1e-3
    centre = (
        16.0 * np.array(np.unravel_index(rng.choice(action.size, p=action / action.sum()), first.shape))[::-1]
    )
    unrest = rng.choice([0, 0.3, 1, 3])
    speeds = unrest * (rng.normal(size=3) + 0.25 * rng.normal(size=(FRAMES, 3)).cumsum(axis=0))
    windows = []
    for frame, (x, y, zoom) in zip(frames, speeds.cumsum(axis=0) - speeds.sum(axis=0) / 2, strict=True):
        half = np.minimum(np.array([WIDTH, HEIGHT]) / 2 * scale * np.exp(zoom / 300), size / 2)
        middle = np.clip(centre + scale * np.array([x, y / 2]), half, size - half)
        box = np.clip([*(middle - half), *(middle + half)], 0, [*size, *size])
        windows.append(np.asarray(frame.resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS, tuple(box))))
    return np.array(windows, np.float32)


def _depths(rng: np.random.Generator, blur: float) -> Array:
    """A smooth random field that changes slowly, with a spread of 1."""
    field = ndimage.gaussian_filter(rng.normal(size=(FRAMES, HEIGHT // 4, WIDTH // 4)), (blur, blur, blur))
    return np.array(
        [
            np.asarray(Image.fromarray(np.float32(plane / field.std())).resize((WIDTH, HEIGHT)))
            for plane in field
        ]
    )


def _as_stored(rgb: Array, quality: int) -> Array:
    file = io.BytesIO()
    Image.fromarray(rgb).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def _shape_of(mask: Array) -> Shape:
    rows, columns = ndimage.find_objects(mask.astype(np.uint8))[0]
    box = Box(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
    return Shape(box, mask[rows, columns] * np.uint8(INSIDE))


def training_clip(folder: Path, seed: int) -> list[Source]:
    rng, paths = np.random.default_rng(seed), sorted(folder.iterdir())
    odds = np.sqrt(list(map(_bit_rate, paths)))  # dull footage teaches little
    frames = _frames(paths[rng.choice(len(paths), p=odds / odds.sum())], rng)
    pictures, masks = _filmed(frames, rng), np.ones((FRAMES, HEIGHT, WIDTH), bool)
    if rng.random() < 0.6:
        down, across = np.ogrid[-1 : 1 : HEIGHT * 1j, -1 : 1 : WIDTH * 1j]
        depth = 100 * (rng.uniform(0.5, 0.95) - np.hypot(across, down)) + 22 * _depths(rng, 5)  # in pixels
        opacity = np.clip(0.5 + depth / rng.uniform(1.5, 4), 0, 1)[..., None]
        pictures = opacity * pictures + (1 - opacity) * _filmed(frames, rng)[:, ::-1]
        masks = depth + rng.uniform(0.2, 1) * _depths(rng, 1) > rng.uniform(-0.5, 1)
        masks[:, HEIGHT // 2, WIDTH // 2] = True
    pictures = 128 + (pictures - 128) * rng.uniform(0.7, 1.1)
    pictures += rng.uniform(0, 2) * rng.standard_normal((FRAMES, HEIGHT, WIDTH, 1), np.float32)
    rgb, quality = np.rint(pictures).clip(0, 255).astype(np.uint8), int(rng.integers(85, 108))
    video = Video.from_rgb(np.array([_as_stored(each, quality) for each in rgb]) if quality < 100 else rgb)
    return [
        Source(_shape_of(mask), tuple(map(np.ascontiguousarray, frame.reduced().planes)))
        for frame, mask in zip(video, masks, strict=True)
    ]


def training_qp(seed: int) -> float:
    """Spread evenly from 1.5 to 20, on a scale of logarithms."""
    return float(1.5 * (20 / 1.5) ** (seed * 0.618 % 1))
