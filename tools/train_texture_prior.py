"""Make the weights from which the modern profile's texture model starts. It takes a few minutes.

The weights are part of the format: other ones make stored files unreadable. The clips are the project's
own samples, cut from public-domain photos and roughened to look like footage with drawn masks.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import preset_tools
from vopcodec.base.vop import INSIDE, Box, Shape, Source
from vopcodec.media.synthetic import sample_clip
from vopcodec.modern.texture import TextureEncoder, TextureHeader, TextureSettings
from vopcodec.modern.texture.prior import LATEST_PRIOR, PRIOR_SHIFT, prior_file

FRAMES = 18
SIZES = ((96, 80), (128, 96), (176, 144), (240, 192))
CARRIED_EVIDENCE = 40 << 16  # of what earlier clips taught


def wobble(rng: np.random.Generator, shape: tuple[int, ...], size: float) -> Array:
    """Smooth random displacements of about `size` pixels."""
    field = ndimage.gaussian_filter(rng.normal(size=(2, *shape)), (0, 7, 7))
    return field * size / field.std()


def warped(plane: Array, field: Array, order: int) -> Array:
    scale = field.shape[1] // len(plane)
    places = np.indices(plane.shape) + field[:, ::scale, ::scale] / scale
    return ndimage.map_coordinates(plane.astype(float), places, order=order, mode="nearest")


def rough_clip(seed: int) -> list[Source]:
    """A sample clip with its own speed, bending, noise and unsteady outline."""
    rng = np.random.default_rng(seed)
    skip, (width, height) = rng.integers(1, 3), SIZES[rng.integers(len(SIZES))]
    video, masks = sample_clip(width, height, FRAMES * skip, seed)
    bending, noise, contrast = rng.uniform(0.05, 0.5), rng.uniform(0.3, 3), rng.uniform(0.3, 1)
    field, sources = np.zeros((2, height, width)), []
    for frame, mask in zip(video[::skip], masks[::skip] > 0, strict=True):
        field = 0.95 * field + wobble(rng, mask.shape, bending)
        luma, *chroma = (warped(plane, field, 3) for plane in frame.planes)
        planes = [
            luma + rng.normal(0, noise, luma.shape),
            *(128 + (part - 128) * contrast for part in chroma),
        ]
        mask = warped(mask, field + wobble(rng, mask.shape, 0.7), 1) > 0.5
        rows, columns = ndimage.find_objects(mask.astype(np.uint8))[0]
        box = Box(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
        shape = Shape(box, mask[rows, columns] * np.uint8(INSIDE))
        sources.append(Source(shape, tuple(np.rint(plane).clip(0, 255).astype(np.uint8) for plane in planes)))
    return sources


def train(clips: int) -> Array:
    """Let the model learn from clip after clip, and average its weights over the later ones."""
    history, evidence = [], 0
    for seed in range(clips):
        sources = rough_clip(seed)
        height, width = sources[0].planes[0].shape
        qp = (3.0, 9.0, 5.0, 14.0)[seed % 4]
        header = TextureHeader(width, height, 3, False, preset_tools("medium"))
        encoder = TextureEncoder(header, TextureSettings(qp, qp, "medium", 16))
        model = encoder.syntax.model
        model.weights[:] = history[-1] if history else 0
        model.evidence[:] = np.clip(evidence, np.asarray(model.evidence), CARRIED_EVIDENCE)
        for source in sources:
            encoder.add(source)
        encoder.flush()
        history.append(np.asarray(model.weights).copy())
        evidence = np.asarray(model.evidence).copy()
    return np.mean(history[clips // 3 :], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=int, default=48)
    parser.add_argument("--output", type=Path, default=prior_file(LATEST_PRIOR + 1))
    arguments = parser.parse_args()
    weights = np.rint(train(arguments.clips) / (1 << PRIOR_SHIFT))
    np.save(arguments.output, weights.clip(-127, 127).astype(np.int8))


if __name__ == "__main__":
    main()
