import functools

import numpy as np
import pytest
from skimage.metrics import structural_similarity

from tests.studies.support import small_clip
from vopcodec import Video, VopError, bd_rate, object_psnr
from vopcodec.studies.metrics import object_ssim


@pytest.mark.parametrize("seed", range(8))
def test_bd_rate_agrees_with_the_bjontegaard_package(seed):
    bjontegaard = pytest.importorskip("bjontegaard")
    random = np.random.default_rng(seed)
    first, second = (
        (100 * np.cumprod(random.uniform(1.3, 2.5, count)), 28 + np.cumsum(random.uniform(1, 4, count)))
        for count in (5, 4 + seed % 3)
    )
    expected = bjontegaard.bd_rate(
        *first, *second, method="pchip", require_matching_points=False, min_overlap=0
    )
    assert bd_rate(random.permutation(np.transpose(first)), np.transpose(second)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        ([(10, 30)], "needs 2 or more"),
        ([(10, 50), (20, 60)], "share no range"),
        ([(0, 30), (20, 35)], "no bits"),
        ([(10, 30), (20, np.inf)], "no error"),
        ([(10, 33), (20, 33)], "two rates for one quality"),
    ],
)
def test_bd_rate_says_why_there_is_no_figure(test, reason):
    with pytest.raises(VopError, match=reason):
        bd_rate([(10, 30), (40, 40)], test)


def direct_psnr(first, second, inside):
    return 10 * np.log10(255**2 / np.mean((first[inside].astype(float) - second[inside]) ** 2))


@pytest.mark.parametrize("lossy_shape", [False, True])
def test_object_psnr_follows_its_formula(lossy_shape):
    random = np.random.default_rng(0)
    shapes = [(3, 9, 11), (3, 5, 6), (3, 5, 6)]
    first, second = ([random.integers(0, 256, shape, np.uint8) for shape in shapes] for _ in range(2))
    masks, decoded_masks = random.random((2, *shapes[0])) < np.reshape([0.1, 0.4, 0.8], (3, 1, 1))
    inside = masks & decoded_masks if lossy_shape else masks
    halved = np.pad(inside, [(0, 0), (0, 1), (0, 1)]).reshape(3, 5, 2, 6, 2).any(axis=(2, 4))
    y, u, v = map(direct_psnr, first, second, (inside, halved, halved))
    given = (masks, decoded_masks) if lossy_shape else (masks,)
    measured = object_psnr(Video(*first), Video(*second), *given)
    assert (measured, measured.y, measured.u, measured.v) == pytest.approx(((6 * y + u + v) / 8, y, u, v))
    assert object_psnr(Video(first[0]), Video(second[0]), *given) == pytest.approx(y)


def test_ssim_is_scikit_images_on_the_object():
    video, masks = small_clip()
    noisy = np.clip(video.y + np.random.default_rng(1).normal(0, 6, video.y.shape), 0, 255).astype(np.uint8)
    theirs = functools.partial(
        structural_similarity, data_range=255, gaussian_weights=True, use_sample_covariance=False, full=True
    )
    whole = np.mean([theirs(*pair)[0] for pair in zip(video.y, noisy, strict=True)])
    assert object_ssim(video.y, noisy, np.ones(masks.shape, bool)) == pytest.approx(whole, abs=1e-9)
    inside = masks == 2
    maps = np.stack(
        [theirs(*pair)[1] for pair in zip(video.y, np.where(inside, noisy, video.y), strict=True)]
    )
    expected = maps[:, 5:-5, 5:-5][inside[:, 5:-5, 5:-5]].mean()
    assert object_ssim(video.y, noisy * inside, inside) == pytest.approx(expected, abs=1e-9)
    assert object_ssim(video.y[:, :10], noisy[:, :10], np.ones((3, 10, 64), bool)) is None
