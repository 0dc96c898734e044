import numpy as np
import pytest

from tests.intra.stills import bit_text, encode, psnr, round_trip
from vopcodec.intra.blocks import cut
from vopcodec.intra.btc import moments


def two_groups(x):
    """The paper's AMBTC, which puts each pixel at its group's mean."""
    high = x > x.mean()
    return np.where(high, x[high].mean() if high.any() else 0, x[~high].mean()), high


def by_the_paper(x, levels):
    if levels == 3:
        mean, alpha = x.mean(), np.abs(x - x.mean()).mean()
        low, high = x < mean - alpha / 1.7, x > mean + alpha / 1.7
        return mean + len(x) * alpha / 2 * (high / max(high.sum(), 1) - low / max(low.sum(), 1))
    result, high = two_groups(x)
    for group in (high, ~high) if levels == 4 and high.any() else ():
        result[group] = two_groups(x[group])[0]
    return result


@pytest.mark.parametrize("levels", [2, 3, 4])
@pytest.mark.parametrize("share", [1, 0.4])
def test_levels_are_the_papers_on_the_object_pixels(levels, share, photo):
    pixels = cut(photo, 4).reshape(-1, 16)[::9].copy()
    pixels[0] = 9
    inside = np.random.default_rng(0).random(pixels.shape) < share
    inside[:, 5] = True
    planes = moments.classify(pixels, inside, levels)
    measured = np.rint(moments.measure(pixels, planes, levels, own_planes=True))
    for block, mask, result in zip(
        pixels, inside, moments.reconstruct(planes, measured, levels), strict=True
    ):
        expected = np.clip(by_the_paper(block[mask].astype(float), levels), 0, 255)
        np.testing.assert_allclose(result[mask], expected, atol=1)


@pytest.mark.parametrize(
    ("specification", "header_bytes", "bits_a_block"),
    [
        ("ambtc", 1, 32),
        ("ambtc:vq=moments", 2, 26),
        ("ambtc:vq=plane", 2, 23),
        ("ambtc:vq=both", 2, 17),
        ("ebtc3:vq=both", 2, 20),
        ("ebtc4", 1, 59),
        ("ebtc4:block=8", 1, 155 / 4),
        ("ebtc4:vq=moments", 2, 42),
        ("ebtc4:vq=plane", 2, 37),
        ("ebtc4:vq=both", 2, 20),
    ],
)
def test_fixed_rates(specification, header_bytes, bits_a_block, photo):
    assert round_trip(specification, photo)[0] == header_bytes + photo.size / 16 * bits_a_block / 8


def test_three_levels_use_the_papers_codes():
    block = np.array([[50] * 4, [100] * 4, [100] * 4, [150] * 4], np.uint8)
    text = bit_text(encode("ebtc3", block)[0])
    assert (int(text[8:16], 2), text[24:]) == (100, "10" * 4 + "0" * 8 + "11" * 4)


def test_more_levels_gain_and_each_codebook_costs_a_little(photo):
    def quality(specification):
        return psnr(photo, round_trip(specification, photo)[1])

    assert quality("ambtc") + 2 < quality("ebtc3") < quality("ebtc4") - 2
    assert quality("ambtc") - 0.5 < quality("ambtc:vq=moments") < quality("ambtc")
    assert quality("ambtc") - 2.5 < quality("ambtc:vq=both") < quality("ambtc:vq=plane") < quality("ambtc")
