"""Small seeded clips, and ways to look inside the streams made of them."""

import numpy as np
from scipy import ndimage

import vopcodec
from vopcodec.base.in_memory import Description, as_clip
from vopcodec.base.settings import Settings
from vopcodec.classic.decoder import Wanted
from vopcodec.stream.compose import compose_frame, compose_mask
from vopcodec.stream.group import Request
from vopcodec.stream.in_memory import encode_pictures
from vopcodec.stream.reader import StreamReader


def _drifting(rng, frames, height, width, blur, speed=(0.7, 1.3)):
    field = ndimage.gaussian_filter(rng.normal(size=(height + 40, width + 40)), blur)
    field = (field - field.mean()) / field.std()
    moved = [ndimage.shift(field, np.multiply(speed, k), order=1, mode="mirror") for k in range(frames)]
    return np.stack(moved)[:, 20:-20, 20:-20]


def moving_video(frames=5, width=64, height=48, seed=0, grey=False, **described):
    rng = np.random.default_rng(seed)
    planes = [128 + 45 * _drifting(rng, frames, height, width, 2) + rng.normal(0, 2, (frames, height, width))]
    for _ in range(0 if grey else 2):
        planes.append(128 + 20 * _drifting(rng, frames, (height + 1) // 2, (width + 1) // 2, 3, (0.35, 0.65)))
    return vopcodec.Video(*(plane.clip(0, 255).astype(np.uint8) for plane in planes), **described)


def moving_masks(frames=5, width=64, height=48, seed=0, ids=(255,), blur=7):
    rng = np.random.default_rng(seed + 1000)
    masks = np.zeros((frames, height, width), np.uint8 if max(ids) < 256 else np.uint16)
    for label in ids:
        masks[_drifting(rng, frames, height, width, blur) > (0.2 if len(ids) == 1 else 0.7)] = label
    return masks


def soft_alpha(masks):
    return ndimage.gaussian_filter((masks != 0) * 255.0, (0, 1, 1)).round().astype(np.uint8)


def encode_with_reconstruction(video, masks, grey_alpha=False, **settings):
    """The stream, and the encoder's own (frame, mask) for each picture."""
    clip, pictures = as_clip(
        video, masks, Description(grey_alpha=grey_alpha), Settings(**settings).keeps_format
    )
    seen = []

    def observe(_picture, scene):
        seen.append((compose_frame(clip, scene), compose_mask(clip, scene)))

    return encode_pictures(clip, pictures, Settings(**settings), observe), seen


def parsed_frames(data, size=None):
    return list(StreamReader(data, Request(Wanted(records=True, detail=True)), size).frames())


def assert_same_pair(first, second):
    for a, b in zip(first[0].planes if first[0] else (), second[0].planes if second[0] else (), strict=True):
        np.testing.assert_array_equal(a, b)
    np.testing.assert_array_equal(first[1], second[1])


def assert_same_clip(first, second):
    for a, b in zip(first, second, strict=True):
        assert_same_pair(a, b)


def moving_layers(frames=5, width=64, height=48, seed=0, count=3, blur=5):
    """Bool (frames, objects, rows, columns). They overlap, and the last lies within the first."""
    layers = np.stack(
        [moving_masks(frames, width, height, seed + 7 * k, blur=blur) > 0 for k in range(count)], 1
    )
    if count > 2:
        layers[:, -1] &= layers[:, 0]
    return layers


def flattened(layers, ids):
    """The label map in which later layers lie on top."""
    labels = np.zeros(layers[:, 0].shape, np.int64)
    for index, key in enumerate(ids):
        labels[layers[:, index]] = key
    return labels
