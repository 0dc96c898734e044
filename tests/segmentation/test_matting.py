import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from skimage import data

from tools.measure_segmentation import SCREENS
from vopcodec.base.errors import VopWarning
from vopcodec.base.video import Frame, Video
from vopcodec.segmentation import segment
from vopcodec.segmentation.matting import _FLATNESS, Matter, _window_fits
from vopcodec.segmentation.unmixing import recoloured, unmixed

RADII = np.hypot(*np.indices((120, 120)) - 60)
ALPHA = gaussian_filter((RADII < 40) * 1.0, 1.5)
EDGE = (ALPHA > 0.1) & (ALPHA < 0.9)
FRONT, BACK = data.chelsea()[100:220, 150:270], data.rocket()[200:320, 100:220]


def over(back, front=FRONT, noise=0, seed=0):
    rgb = ALPHA[..., None] * front + (1 - ALPHA[..., None]) * back
    return np.clip(np.rint(np.random.default_rng(seed).normal(rgb, noise)), 0, 255).astype(np.uint8)


def test_the_fits_give_the_papers_laplacian():
    colours = np.random.default_rng(0).random((4, 5, 3))
    expected = np.zeros((20, 20))
    for row, column in np.ndindex(2, 3):
        members = np.arange(20).reshape(4, 5)[row : row + 3, column : column + 3].ravel()
        deviations = colours.reshape(-1, 3)[members] - colours.reshape(-1, 3)[members].mean(axis=0)
        inverse = np.linalg.inv(deviations.T @ deviations / 9 + _FLATNESS * np.eye(3))
        expected[np.ix_(members, members)] += np.eye(9) - (1 + deviations @ inverse @ deviations.T) / 9
    fits, counts = _window_fits(colours, np.ones((4, 5), bool))
    assert_allclose(np.diag(counts) - (fits.T @ fits).toarray(), expected, atol=1e-9)


@pytest.mark.parametrize("radius", [39, 40, 41])
def test_the_matte_follows_the_picture_and_not_the_mask(radius):
    mask = radius > RADII
    error = np.abs(Matter().matte(over(BACK), mask) / 255 - ALPHA)
    assert error[EDGE].mean() < min(0.12, np.abs(mask - ALPHA)[EDGE].mean() / 2)
    assert error[np.abs(RADII - 40) > 8].max() < 1e-6


def test_the_frame_before_steadies_a_shaking_mask():
    frames = [(over(BACK, noise=2, seed=k), 39 + 2 * (k % 2) > RADII) for k in range(6)]
    together = np.stack([*map(Matter().matte, *zip(*frames, strict=True))])
    apart = np.stack([Matter().matte(*frame) for frame in frames])
    flicker = [np.abs(np.diff(mattes.astype(int), axis=0)).sum() for mattes in (together, apart)]
    assert flicker[0] < 0.8 * flicker[1]


def test_a_thin_part_stays():
    mask = RADII < 30
    mask[59:62] = True
    rgb = np.random.default_rng(0).normal(120, 4, (120, 120, 3)).astype(np.uint8)
    assert Matter().matte(rgb, mask)[60].min() > 127


@pytest.mark.parametrize("shape", [(1, 1), (2, 70), (3, 3), (9, 7)])
def test_tiny_empty_and_full_frames(shape):
    matter, rgb = Matter(), np.zeros((*shape, 3), np.uint8)
    corner = np.zeros(shape, bool)
    corner[0, 0] = True
    mattes = [
        matter.matte(rgb, mask) for mask in (corner, np.zeros(shape, bool), corner, np.ones(shape, bool))
    ]
    assert not mattes[1].any() and (mattes[3] == 255).all()


def test_the_background_leaves_the_edge_and_nothing_else_changes():
    alpha, frame = np.rint(255 * ALPHA).astype(np.uint8), Frame.from_rgb(over((255, 0, 255))).reduced()
    clean = recoloured(frame, frame.rgb(), unmixed(frame.rgb(), alpha), alpha)
    before, after = (np.abs(each.rgb() - FRONT.astype(int))[EDGE].mean() for each in (frame, clean))
    assert after < before / 4
    assert_array_equal(clean.y[alpha % 255 == 0], frame.y[alpha % 255 == 0])


@pytest.mark.parametrize(("screen", "channel"), [("green", 1), ("blue", 2)])
def test_key_removes_spill(screen, channel):
    lit = np.full(3, 150) + 25 * np.eye(3)[channel]
    cutout = segment(over(SCREENS[screen], lit)[None], "key", soft=True, cutout=True)[0]
    shown = cutout[cutout[..., 3] > 64, :3].astype(int)
    assert len(shown) > 4000
    assert (shown[:, channel] - np.delete(shown, channel, 1).max(axis=1)).max() <= 3


@pytest.mark.filterwarnings("ignore:--soft gives")
@pytest.mark.parametrize("is_grey", [False, True])
def test_track_gives_a_soft_cutout(is_grey):
    rgb = np.stack([over((10, 20, 30), (220, 200, 180))] * 2)
    video = Video(rgb[..., 1].copy(), full_range=True) if is_grey else rgb
    first = (RADII < 40) * np.where(np.arange(120) < 60, 1, 2)
    cutout = segment(video, "track", first=first, soft=True, cutout=True)
    assert_array_equal(cutout[..., 3], segment(video, "track", first=first, soft=True))
    assert np.abs(cutout[1, ..., 3] / 255 - ALPHA)[EDGE].mean() < 0.12
    assert np.abs(cutout[1, ..., 1][EDGE] - 200.0).mean() < 15


def test_deep_samples_get_a_matte_and_keep_their_colours():
    video = Video(over(BACK)[None, ..., 1].astype(np.uint16) * 4, depth=10, full_range=True)
    with pytest.warns(VopWarning, match="keep the background's colour"):
        cutout = segment(video, "track", first=RADII < 40, soft=True, cutout=True)[0]
    assert np.abs(cutout[..., 3] / 255 - ALPHA)[EDGE].mean() < 0.2
