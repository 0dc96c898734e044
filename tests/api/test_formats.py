"""Deep and RGB pictures, through the public names."""

import numpy as np
import pytest

import vopcodec
from vopcodec import Video, VopError, VopWarning

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("depth", [8, 10, 16])
def test_psnr_takes_its_peak_from_the_depth(depth):
    dtype, peak = np.uint8 if depth == 8 else np.uint16, 2**depth - 1
    black, result = (np.zeros((1, 4, 4), dtype) for _ in range(2))
    result[0, 0, 0] = peak
    psnr = vopcodec.object_psnr(Video(black, depth=depth), Video(result, depth=depth))
    assert psnr == pytest.approx(10 * np.log10(16))


def test_psnr_pools_the_channels_of_rgb_and_the_objects_of_layers():
    source, result = np.zeros((2, 1, 4, 4, 3), np.uint8)
    result[0, 0, 0, 2] = result[0, 3, 3, 1] = 255
    layers = np.zeros((1, 2, 4, 4), bool)
    layers[0, 0, 0], layers[0, 1, :2, 0] = True, True
    psnr = vopcodec.object_psnr(Video.from_rgb(source), Video.from_rgb(result), layers)
    assert psnr == pytest.approx(10 * np.log10(3 * 5))


def test_psnr_refuses_two_forms():
    with pytest.raises(VopError, match="10-bit grey"):
        vopcodec.object_psnr(Video(np.zeros((1, 2, 2), "u2"), depth=10), Video(np.zeros((1, 2, 2), "u1")))


def test_a_deep_clip_is_reduced_with_a_warning():
    deep = Video(RANDOM.integers(100, 2000, (1, 16, 16), np.uint16), depth=16)
    with pytest.warns(VopWarning, match=f"from {deep.y.min()} to {deep.y.max()} only.*--keep-format"):
        assert vopcodec.decode(vopcodec.encode(deep))[0].depth == 8
    with pytest.raises(VopError, match="true depth"):
        vopcodec.encode(Video(deep.y, depth=10), lossless=True)
