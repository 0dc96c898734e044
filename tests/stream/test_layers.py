"""Overlapping objects, whole pictures and quantisers of their own, held to plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vopcodec
from tests.clips import assert_same_clip, flattened, moving_layers, moving_masks, moving_video

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
both_profiles = pytest.mark.parametrize("profile", ["classic", "modern"])
BLACK = 16


@settings(max_examples=40)
@given(
    size=st.tuples(st.integers(1, 6), st.integers(1, 60), st.integers(1, 45)),
    seed=st.integers(0, 999),
    ids=st.lists(st.sampled_from([1, 2, 255, 256, 65_536, 2**40]), min_size=1, max_size=5, unique=True).map(
        sorted
    ),
    profile=st.sampled_from(["classic", "modern"]),
    gop=st.sampled_from([1, 4, 64]),
    rest=st.sampled_from([{}, {"background": 20}, {"picture": "whole"}, {"object_qp": {1: 2, 256: 30}}]),
    jobs=st.sampled_from([1, 3]),
)
def test_layers_come_back_with_one_picture(size, seed, ids, profile, gop, rest, jobs):
    video, layers = moving_video(*size, seed), moving_layers(*size, seed, len(ids), blur=2)
    data = vopcodec.encode(video, layers, ids=ids, profile=profile, gop=gop, jobs=jobs, **rest)
    decoded, back = vopcodec.decode(data, layers=True)
    np.testing.assert_array_equal(back, layers)
    np.testing.assert_array_equal(vopcodec.decode(data)[1], flattened(layers, ids))
    assert np.abs(decoded.y.astype(int) - video.y)[layers.any(1)].max(initial=0) < 128
    for index, key in enumerate(ids):
        alone, mask = vopcodec.decode(data, object=key)
        np.testing.assert_array_equal(mask == key, layers[:, index])
        np.testing.assert_array_equal(alone.y, np.where(layers[:, index], decoded.y, BLACK))
    with vopcodec.open(data, layers=True, jobs=jobs) as clip:
        start = seed % len(clip)
        rgb, masks = clip.window(start, len(clip))
        assert_same_clip(clip, zip(decoded, layers, strict=True))
    np.testing.assert_array_equal(rgb, decoded[start:].rgb())
    np.testing.assert_array_equal(masks, layers[start:])


@both_profiles
def test_a_pixel_is_coded_once(profile):
    video, mask = moving_video(), moving_masks() > 0
    once, thrice = (
        vopcodec.info(vopcodec.encode(video, np.stack([mask] * n, 1), profile=profile)) for n in (1, 3)
    )
    assert once["bits"]["luma_boundary"] == thrice["bits"]["luma_boundary"] > 0


@both_profiles
def test_a_whole_picture_knows_nothing_of_its_masks(profile):
    video, labels = moving_video(), moving_masks(ids=(1, 2))
    plain = vopcodec.decode(vopcodec.encode(video, profile=profile))[0]
    data = vopcodec.encode(video, labels, profile=profile, picture="whole")
    assert_same_clip(vopcodec.open(data), zip(plain, labels, strict=True))


@both_profiles
def test_each_object_has_its_quantiser_and_a_shared_pixel_the_finer(profile):
    video, layers = moving_video(), moving_layers(count=2)
    first, second = layers[:, 0], layers[:, 1]

    def qualities(**chosen):
        decoded = vopcodec.decode(vopcodec.encode(video, layers, profile=profile, **chosen))[0]
        return [vopcodec.object_psnr(video, decoded, part).y for part in (first & second, second & ~first)]

    fine, coarse = qualities(qp=2)[0], qualities(qp=20)[1]
    assert qualities(object_qp={1: 2, 2: 20}) == pytest.approx([fine, coarse], abs=1.5)
    assert fine > coarse + 6


@both_profiles
@pytest.mark.parametrize("object_qp", [{1: 3}, {1: 3, 2: 12}], ids=["one", "all"])
def test_objects_keep_their_ranks_under_a_bit_rate(profile, object_qp):
    video, labels = moving_video(30), moving_masks(30, ids=(1, 2), blur=4)
    size = len(vopcodec.encode(video, labels, profile=profile, object_qp={1: 3, 2: 16}))
    data = vopcodec.encode(video, labels, profile=profile, object_qp=object_qp, bitrate=8 * size / 1000)
    assert len(data) == pytest.approx(size, rel=0.05)
    fine, coarse = (vopcodec.object_psnr(video, vopcodec.decode(data)[0], labels == key) for key in (1, 2))
    assert fine > coarse + 3


@both_profiles
@pytest.mark.parametrize("gop", [3, 64])
def test_threads_decode_alike(profile, gop):
    data = vopcodec.encode(
        moving_video(10), moving_masks(10, ids=(1, 2, 3)), profile=profile, gop=gop, background=9
    )
    expected = list(vopcodec.open(data))
    assert_same_clip(vopcodec.open(data, jobs=3), expected)
    assert_same_clip(zip(*vopcodec.decode(data, jobs=3, frames=(2, 9)), strict=True), expected[2:9])


@both_profiles
def test_every_window_is_that_of_the_whole_clip(profile):
    labels = moving_masks(20, 32, 32, ids=(1, 2))
    labels[5:7] = 0
    data = vopcodec.encode(moving_video(20, 32, 32), labels, profile=profile, gop=18, background=12)
    rgb, clip = vopcodec.decode(data)[0].rgb(), vopcodec.open(data)
    for start in range(20):
        for stop in {start + 1, min(start + 4, 20)}:
            np.testing.assert_array_equal(clip.window(start, stop)[0], rgb[start:stop])
