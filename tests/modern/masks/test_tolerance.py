import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.ndimage import gaussian_filter, maximum_filter

import vopcodec
from tests.data import external
from tests.modern.masks.clips import blob, scene
from vopcodec.base.settings import MAX_SHAPE_TOLERANCE
from vopcodec.media.synthetic import sample_clip
from vopcodec.modern.masks.lossy import MaskSimplifier, guide_for


def simplified(clip, tolerance, cut_out=False):
    return np.stack(list(map(MaskSimplifier(tolerance, guide_for(cut_out)).add, clip)))


def assert_within(source, result, tolerance):
    assert (result.shape, result.dtype) == (source.shape, source.dtype)
    for before, after in zip(source, result, strict=True):
        assert set(np.unique(before)) - {0} <= set(np.unique(after))
        for label in np.unique(after):
            near = maximum_filter(before == label, 2 * tolerance + 1, mode="constant")
            assert near[after == label].all()


def rough_clip(seed=0, frames=8, speed=1):
    """A shape whose outline is drawn a little differently in each frame."""
    shapes = np.stack([blob(20 + speed * k, 25) for k in range(frames)]).astype(float)
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shapes.shape), (0, 1, 1))
    return (gaussian_filter(shapes, (0, 2, 2)) + 0.25 * noise > 0.5).astype(np.uint8)


def flicker(clip):
    changes = clip[1:] != clip[:-1]
    return np.array([changes.sum(), (changes[1:] & (clip[2:] == clip[:-2])).sum()])


@settings(deadline=None, max_examples=150)
@given(
    st.integers(0, 2**32 - 1),
    st.tuples(st.integers(1, 4), st.integers(1, 80), st.integers(1, 80)),
    st.sampled_from([1, 1, 2, 3, MAX_SHAPE_TOLERANCE]),
    st.sampled_from([np.uint8, np.uint16]),
)
def test_any_label_maps_keep_the_tolerance_and_their_objects(seed, shape, tolerance, dtype):
    rng = np.random.default_rng(seed)
    clip = scene(rng, shape, rng.choice(np.array([0, 1, 2, 255, 256, 65535]).astype(dtype), 4))
    assert_within(clip, simplified(clip, tolerance, cut_out=seed % 2 == 1), tolerance)


@pytest.mark.parametrize("tolerance", [1, 3])
def test_nothing_stays_behind_of_an_object_that_leaves(tolerance):
    for left in range(95, 125):
        clip = np.stack(
            [
                blob(20, 25) | np.roll(blob(20, 25, (120, 160)), left, 1) * (np.arange(160) >= left),
                blob(20, 25),
            ]
        )
        assert_within(clip, simplified(clip, tolerance), tolerance)


@pytest.mark.parametrize("tolerance", [1, MAX_SHAPE_TOLERANCE])
def test_small_objects_keep_half_of_their_pixels(tolerance):
    clip = np.zeros((1, 60, 90), np.uint8)
    clip[0, 5, 5], clip[0, 10, 10:80], clip[0, 20:32, 20:32], clip[0, 50:53, 50:53] = 1, 2, 3, 4
    result = simplified(clip, tolerance)
    assert all((result[clip == label] == label).mean() >= 0.5 for label in range(1, 5))


@pytest.mark.parametrize("preset", ["fast", "medium"])
def test_more_tolerance_takes_fewer_bytes(preset):
    clip = rough_clip()
    exact, one, three = (
        len(vopcodec.encode(None, clip, shape_tolerance=k, preset=preset)) for k in (0, 1, 3)
    )
    assert three < one < 0.5 * exact


@pytest.mark.parametrize("tolerance", [1, 2])
@pytest.mark.parametrize(
    "clip", [rough_clip(speed=0), rough_clip(speed=2), np.stack([blob(20 + k // 2, 25) for k in range(9)])]
)
def test_outlines_flicker_no_more_than_the_source(clip, tolerance):
    assert (flicker(simplified(clip, tolerance)) <= flicker(clip)).all()


@pytest.mark.parametrize("ids", [2, 5])
def test_noise_that_no_outline_can_steady_flickers_no_more_either(ids):
    clip = np.random.default_rng(0).integers(0, ids, (5, 50, 60), np.uint8)
    result = simplified(clip, 1)
    assert_within(clip, result, 1)
    assert (flicker(result) <= flicker(clip)).all()


def test_a_still_object_stays_still_beside_one_that_moves():
    moving = rough_clip()
    result = simplified(np.concatenate([2 * moving[:1].repeat(len(moving), 0), moving], axis=2), 2)
    assert (result[..., :160] == result[0, :, :160]).all()
    assert (result[0, :, :160] != 2 * moving[0]).any()


def test_each_layer_keeps_the_tolerance():
    layers = np.stack([rough_clip(0, 5), np.roll(rough_clip(1, 5), 15, 2)], axis=1).astype(bool)
    layers[2, 1] = False
    data = vopcodec.encode(None, layers, shape_tolerance=1)
    decoded = vopcodec.decode(data, layers=True)[1]
    for layer in range(2):
        assert_within(layers[:, layer], decoded[:, layer], 1)
    assert len(data) < 0.5 * len(vopcodec.encode(None, layers))


def test_texture_is_coded_on_the_decoded_shape():
    video, labels = sample_clip(90, 70, 3, seed=2)
    decoded, masks = vopcodec.decode(vopcodec.encode(video, labels, shape_tolerance=2, qp=1))
    assert_within(labels, masks, 2)
    gained = (masks > 0) & (labels == 0)
    assert gained.sum() > 20
    assert abs(decoded.y[gained].astype(int) - video.y[gained]).mean() < 3


def test_a_cut_out_takes_in_less_background_than_masks_alone():
    labels = rough_clip(frames=3)
    video = vopcodec.Video(200 * labels)
    alone, cut_out = (
        vopcodec.decode(vopcodec.encode(v, labels, shape_tolerance=1))[1] for v in (None, video)
    )
    assert (cut_out > labels).sum() < 0.9 * (alone > labels).sum()


def test_editing_keeps_moved_outlines_and_their_size():
    clip = rough_clip()
    clip[:, :4, :4] = 2
    data = vopcodec.encode(None, clip, shape_tolerance=1)
    edited = vopcodec.edit([data], drop=2)
    np.testing.assert_array_equal(vopcodec.decode(edited)[1], vopcodec.decode(data)[1] == 1)
    assert len(edited) <= len(data)


def test_real_masks_take_under_half_of_their_bytes():
    shares = []
    for path in external("data").glob("clips/*/masks"):
        clip = np.stack([np.array(Image.open(file)) for file in sorted(path.glob("*.png"))])
        data = vopcodec.encode(None, clip, shape_tolerance=1)
        decoded = vopcodec.decode(data)[1]
        assert_within(clip, decoded, 1)
        assert (flicker(decoded) <= flicker(clip)).all()
        shares.append(len(data) / len(vopcodec.encode(None, clip)))
    assert len(shares) == 8
    assert np.mean(shares) < 0.45
