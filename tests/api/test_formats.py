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
    with pytest.warns(VopWarning, match=f"from {deep.y.min()} to {deep.y.max()}.*--keep-format"):
        assert vopcodec.decode(vopcodec.encode(deep))[0].depth == 8
    with pytest.raises(VopError, match="true depth"):
        vopcodec.encode(Video(deep.y, depth=10), lossless=True)


def test_lossless_rgb_comes_back_on_the_objects(tmp_path):
    rgb, masks = RANDOM.integers(0, 256, (2, 15, 17, 3), np.uint8), RANDOM.random((2, 15, 17)) < 0.8
    data = vopcodec.encode(rgb, masks, lossless=True)
    assert np.array_equal(vopcodec.decode(data)[0].rgb()[masks], rgb[masks])
    with vopcodec.Writer(tmp_path / "a.vop", max_error=0) as writer:
        for pair in zip(rgb, masks, strict=True):
            writer.write(*pair)
    assert (tmp_path / "a.vop").read_bytes() == data


def test_masks_alone_tell_of_flags_for_pictures():
    with pytest.warns(VopWarning, match="--max-error has no effect"):
        vopcodec.encode(None, np.ones((1, 4, 4), bool), max_error=2)


@pytest.mark.parametrize(
    "keywords",
    [
        {"lossless": True, "max_error": 1},
        {"lossless": True, "qp": 4},
        {"lossless": True, "profile": "classic"},
        {"lossless": True, "container": "m4v"},
        {"keep_format": True},
        {"shape_tolerance": 1, "boundary": "pad"},
        {"shape_tolerance": 1, "masks": None},
    ],
)
def test_contradictions_are_refused(keywords):
    sound = {"video": np.zeros((1, 16, 16, 3), np.uint8), "masks": np.ones((1, 16, 16), bool)}
    with pytest.raises(VopError):
        vopcodec.encode(**{**sound, **keywords})
