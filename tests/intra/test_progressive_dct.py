import numpy as np
import pytest
from scipy import fft

from tests.intra.stills import decode, encode, psnr
from vopcodec.intra import STAGE_OVERHEAD_BYTES
from vopcodec.intra.blocks import cut, paste
from vopcodec.intra.progressive_dct.transform import ZIGZAG


def pictures_so_far(stages, shape):
    return [decode("progressive-dct", stages[: n + 1], shape) for n in range(len(stages))]


def test_the_scan_is_jpegs():
    assert [*ZIGZAG[:10], *ZIGZAG[-3:]] == [0, 1, 8, 16, 9, 2, 3, 10, 17, 24, 55, 62, 63]


def test_each_stage_shows_the_coefficients_from_its_threshold_up(photo):
    thresholds = [24, 8, 3, 1]
    stages = encode("progressive-dct:thresholds=24/8/3/1", photo)
    exact = fft.dctn(cut(photo, 8).reshape(-1, 8, 8) - 128.0, axes=(1, 2), norm="ortho")
    sixteenths = np.rint(exact * 16)
    levels = np.sign(exact) * np.floor(np.abs(sixteenths) / 64 + 0.5)
    for threshold, picture in zip(thresholds, pictures_so_far(stages, photo.shape), strict=True):
        kept = np.where(np.abs(levels) >= threshold, levels, 0)
        kept[:, 0, 0] = levels[:, 0, 0]
        expected = paste(fft.idctn(4 * kept, axes=(1, 2), norm="ortho") + 128, photo.shape, 8)
        np.testing.assert_allclose(picture, np.clip(expected, 0, 255), atol=0.6)


@pytest.mark.parametrize(("options", "count"), [("", 3), (",stages=1", 1), (",stages=4", 4), (",step=4", 3)])
def test_chosen_stages_are_3_db_apart(options, count, photo):
    stages = encode(f"progressive-dct:bpp=2{options}", photo, budget=photo.size // 4)
    qualities = [psnr(photo, picture) for picture in pictures_so_far(stages, photo.shape)]
    assert len(stages) == count
    assert (np.diff(qualities) >= 3).all()


def test_each_stage_ends_within_its_rate(photo):
    stages = encode("progressive-dct:rates=0.25/0.5,bpp=1,step=4", photo, budget=photo.size // 8)
    ends = np.cumsum([len(stage) + STAGE_OVERHEAD_BYTES for stage in stages]) - STAGE_OVERHEAD_BYTES
    shares = ends * 8 / photo.size / [0.25, 0.5, 1]
    assert ((shares > 0.8) & (shares <= 1)).all()
