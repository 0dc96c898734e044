"""Lossless, bounded-error and deep pictures, from `encode` to `decode`."""

import numpy as np
import pytest

import vopcodec
from tests.clips import (
    assert_same_clip,
    encode_with_reconstruction,
    moving_masks,
    moving_video,
    soft_alpha,
)
from vopcodec.base.colour import Colour
from vopcodec.base.samples import DEPTHS, LAYOUTS, SampleFormat, plane_mask
from vopcodec.base.video import video_of

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")

HDR = Colour("bt2020", primaries=9, transfer=16)


def clip_in(samples, frames=5, width=45, height=35, seed=0):
    """Smooth and moving, with noise in the lowest bits and both ends of the range."""
    rng, planes = np.random.default_rng(seed), []
    for k, (rows, columns) in enumerate(samples.shapes(height, width)):
        plane = (moving_video(frames, columns, rows, seed + k, grey=True).y / 255 - 0.1) * 1.25
        planes.append(plane * samples.peak + rng.normal(0, 1, plane.shape))
    return video_of([plane.clip(0, samples.peak).astype(samples.dtype) for plane in planes], samples, HDR)


def errors(video, decoded, masks=None):
    """For each plane, on the objects."""
    assert (decoded.samples, decoded.colour) == (video.samples, video.colour)
    masks = np.ones(video.y.shape, bool) if masks is None else masks
    return [
        np.abs(a.astype(int) - b)[np.stack([plane_mask(mask, shifts) for mask in masks])]
        for a, b, shifts in zip(video.planes, decoded.planes, video.samples.shifts, strict=True)
    ]


def worst(video, decoded, masks=None):
    return max(plane.max() for plane in errors(video, decoded, masks))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("depth", DEPTHS)
def test_the_bound_holds_in_every_form(layout, depth):
    rng = np.random.default_rng([depth, *layout.encode()])
    for bound in (0, int(rng.integers(1, 1 << depth - 4))):
        (width, height), seed = map(int, rng.integers(17, 50, 2)), int(rng.integers(1000))
        video = clip_in(SampleFormat(layout, depth), 4, width, height, seed)
        masks = moving_masks(4, width, height, seed, ids=(1, 2, 3), blur=3) if rng.random() < 0.7 else None
        decoded, back = vopcodec.decode(vopcodec.encode(video, masks, max_error=bound, gop=3))
        assert np.array_equal(back, masks)
        assert bound // 2 <= worst(video, decoded, masks) <= bound


def test_an_rgb_array_comes_back_as_it_was():
    rgb, masks = clip_in(SampleFormat("rgb")).rgb(), moving_masks(5, 45, 35)
    data = vopcodec.encode(rgb, masks, lossless=True)
    assert np.array_equal(vopcodec.decode(data)[0].rgb(), rgb * (masks[..., None] > 0))
    assert data == vopcodec.encode(rgb, masks, max_error=0)
    assert np.array_equal(
        vopcodec.decode(vopcodec.encode(rgb, masks, lossless=True, picture="whole"))[0].rgb(), rgb
    )


def test_overlapping_objects_are_each_exact():
    video = clip_in(SampleFormat("420", 10))
    layers = np.stack([moving_masks(5, 45, 35, seed) > 0 for seed in (0, 1)], axis=1)
    assert layers.all(axis=1).any()
    data = vopcodec.encode(video, layers, lossless=True)
    for k in range(2):
        assert worst(video, vopcodec.decode(data, object=k + 1)[0], layers[:, k]) == 0


@pytest.mark.parametrize(
    "form", [("420", 10), ("420", 16), ("grey", 14), ("422", 8), ("444", 12), ("rgba", 16)]
)
def test_a_background_is_lossy_and_the_objects_stay_exact(form):
    samples, masks = SampleFormat(*form), moving_masks(5, 45, 35)
    video = clip_in(samples)
    data, seen = encode_with_reconstruction(video, masks, lossless=True, background=3)
    decoded, back = vopcodec.decode(data)
    assert_same_clip(seen, zip(decoded, back, strict=True))
    assert worst(video, decoded, masks) == 0
    assert all(0 < plane.mean() < 0.1 * samples.peak for plane in errors(video, decoded, masks == 0)[:3])
    assert all(not plane.any() for plane in errors(video, decoded)[3:])
    assert len(data) < len(vopcodec.encode(video, lossless=True))


@pytest.mark.parametrize("settings", [{"lossless": True}, {"max_error": 3}, {"keep_format": True}])
def test_seeking_editing_and_threads(settings):
    video, masks = clip_in(SampleFormat("420", 10), 9), moving_masks(9, 45, 35, ids=(1, 2), blur=4)
    data = vopcodec.encode(video, masks, gop=3, **settings)
    assert data == vopcodec.encode(video, masks, gop=3, jobs=3, **settings)
    whole = vopcodec.decode(data)[0]
    assert worst(whole[4:8], vopcodec.decode(data, frames=(4, 8))[0]) == 0
    cut = vopcodec.decode(vopcodec.edit([data], object=[2], frames=(3, 9)))[0]
    assert worst(whole[3:], cut, masks[3:] == 2) == 0
    joined = vopcodec.decode(vopcodec.edit([vopcodec.encode(video, masks, max_error=9), data]))[0]
    assert worst(video, joined[:9], masks) == 9 and worst(whole, joined[9:]) == 0
    told = vopcodec.info(data)
    assert sum(told["bits"].values()) == 8 * len(data) and min(told["bits"].values()) >= 0


@pytest.mark.parametrize("layout", ["grey", "420"])
def test_a_qp_means_the_same_at_any_depth(layout):
    eight, masks, points = clip_in(SampleFormat(layout), width=80), moving_masks(5, 80, 35), []
    for depth in (8, 10, 12):
        samples = SampleFormat(layout, depth)
        video = video_of([plane.astype(samples.dtype) << depth - 8 for plane in eight.planes], samples, HDR)
        data, seen = encode_with_reconstruction(video, masks, keep_format=True, qp=5)
        decoded, back = vopcodec.decode(data)
        assert_same_clip(seen, zip(decoded, back, strict=True))
        assert decoded.depth == depth and (decoded.y % 4).any()
        points.append((len(data), vopcodec.object_psnr(video, decoded, masks)))
    for size, psnr in points[1:]:
        assert size == pytest.approx(points[0][0], rel=0.1) and psnr == pytest.approx(points[0][1], abs=0.5)


@pytest.mark.parametrize(
    ("form", "settings", "message"),
    [
        (("444", 10), {"keep_format": True}, "10-bit 4:4:4; keep it with --lossless"),
        (("grey", 16), {"keep_format": True}, "16-bit grey; keep it with --lossless"),
        (("420", 8), {"lossless": True, "qp": 3}, "--lossless and --qp"),
        (("420", 8), {"max_error": 2, "bitrate": 100}, "--max-error and --bitrate"),
    ],
)
def test_refusals_name_the_cure(form, settings, message):
    with pytest.raises(vopcodec.VopError, match=message):
        vopcodec.encode(clip_in(SampleFormat(*form)), **settings)


def alpha_of_every_kind():
    """Soft, then absent, then all opaque, then all faint, and soft again."""
    alpha = soft_alpha(moving_masks(14, 45, 35))
    alpha[3], alpha[4], alpha[5] = 0, (alpha[4] > 0) * 255, alpha[5] > 0
    return alpha


@pytest.mark.parametrize(
    ("form", "settings"),
    [
        (None, {"profile": "modern"}),
        (("420", 8), {"profile": "modern", "qp": 31, "preset": "fast"}),
        (("420", 10), {"keep_format": True, "background": 20}),
        (("rgb", 16), {"lossless": True, "alpha_qp": 12}),
    ],
)
def test_modern_alpha_keeps_clear_and_opaque(form, settings):
    video, alpha = form and clip_in(SampleFormat(*form), 14), alpha_of_every_kind()
    data, seen = encode_with_reconstruction(video, alpha, grey_alpha=True, **settings)
    decoded, back = vopcodec.decode(data)
    assert_same_clip(seen, zip(decoded or [None] * 14, back, strict=True))
    assert np.array_equal(back == 0, alpha == 0) and np.array_equal(back == 255, alpha == 255)
    assert 0 < np.abs(back.astype(int) - alpha).mean() < 8
    bits = vopcodec.info(data)["bits"]
    assert sum(bits.values()) == 8 * len(data) and bits["alpha"] > bits["container"] > 0


@pytest.mark.parametrize(
    "settings", [{"profile": "modern", "alpha_qp": 0}, {"lossless": True}, {"max_error": 5}]
)
@pytest.mark.parametrize("has_picture", [False, True])
def test_lossless_alpha(settings, has_picture):
    video, alpha = moving_video(14, 45, 35) if has_picture else None, alpha_of_every_kind()
    assert np.array_equal(
        vopcodec.decode(vopcodec.encode(video, alpha, grey_alpha=True, **settings))[1], alpha
    )


def test_classic_alpha_keeps_its_outline():
    video, alpha = moving_video(14, 45, 35), alpha_of_every_kind()
    data, seen = encode_with_reconstruction(video, alpha, grey_alpha=True, qp=20)
    decoded, back = vopcodec.decode(data)
    assert_same_clip(seen, zip(decoded, back, strict=True))
    assert np.array_equal(back == 0, alpha == 0)
    with pytest.raises(vopcodec.VopError, match="needs --profile modern"):
        vopcodec.encode(video, alpha, grey_alpha=True, alpha_qp=0)


@pytest.mark.parametrize("layout", ["420", "rgba"])
def test_a_cut_inside_a_group_keeps_the_bound(layout):
    video, masks = clip_in(SampleFormat(layout, 12)), moving_masks(5, 45, 35, ids=(1, 2), blur=4)
    data = vopcodec.encode(video, masks, max_error=20, background=10)
    cut = vopcodec.decode(vopcodec.edit([data], frames=(2, 4)))[0]
    assert worst(video[2:4], cut, masks[2:4]) == 20


@pytest.mark.parametrize("alpha_qp", [0, 8])
def test_alpha_outlasts_cuts_and_stacking(alpha_qp):
    video, alpha = clip_in(SampleFormat("444", 16), 14), alpha_of_every_kind()
    data = vopcodec.encode(video, alpha, grey_alpha=True, lossless=True, alpha_qp=alpha_qp)
    cut, back = vopcodec.decode(vopcodec.edit([data], frames=(2, 9)))
    assert worst(video[2:9], cut, back) == 0 and np.array_equal(back, alpha[2:9]) == (alpha_qp == 0)
    assert np.array_equal(back == 255, alpha[2:9] == 255) and np.array_equal(back == 0, alpha[2:9] == 0)
    under = clip_in(video.samples, 14, seed=9)
    stacked = vopcodec.decode(vopcodec.edit([vopcodec.encode(under, lossless=True), data], stack=True))[0]
    opacity = vopcodec.decode(data)[1] / 255
    assert np.abs(stacked.y - (opacity * video.y + (1 - opacity) * under.y)).max() < 0.51
