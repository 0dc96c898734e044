"""Label maps for the tests of the mask coder."""

import numpy as np

from vopcodec.modern.masks import MaskEncoder


def encoded(clip, **options):
    encoder = MaskEncoder(clip.shape[2], clip.shape[1], **options)
    for labels in clip:
        encoder.add(labels)
    return encoder.finish()


def blob(x, y, shape=(120, 160)):
    """A lobed shape, drawn in integers so that it is the same on every machine."""
    rows, columns = np.indices(shape)
    labels = np.zeros(shape, np.uint8)
    for k in range(24):
        labels[(columns - x - k * 37 % 61) ** 2 + (rows - y - k * 23 % 47) ** 2 < 30 + k * 53 % 90] = 1
    return labels


def scene(rng, shape, ids):
    """Discs, boxes and specks that overlap, move, and cross the frame's edges."""
    clip = np.full(shape, rng.choice([0, ids[0]]), ids.dtype)
    frames, rows, columns = np.indices(shape)
    for label in rng.choice(ids, rng.integers(12)):
        x = abs(columns - rng.integers(shape[2]) - frames * rng.integers(-20, 21))
        y = abs(rows - rng.integers(shape[1]) - frames * rng.integers(-4, 5))
        clip[(np.hypot(x, y) if rng.random() < 0.6 else np.maximum(x, 3 * y)) < rng.integers(1, 30)] = label
    specks = rng.random(shape) < rng.choice([0, 0.005, 0.04, 0.5])
    clip[specks] = rng.choice(ids, specks.sum())
    return clip


def stored_clip():
    """Two objects in motion, a repeated frame and a dense one."""
    clip = np.stack([blob(5 * k - 9, 20) + 300 * blob(70, 9 * k).astype(np.uint16) for k in range(7)])
    clip[3], clip[5] = clip[2], np.arange(120 * 160).reshape(120, 160) % 3
    return clip
