import numpy as np
import pytest
from scipy import ndimage

from tests.intra.stills import psnr, round_trip
from vopcodec.intra.wavelet_pvq import projections, wavelet
from vopcodec.intra.wavelet_pvq.pursuit import Pursuit


def test_the_taps_are_the_cubic_spline_filters():
    def spline_autocorrelation(w):
        return 2416 + 2382 * np.cos(w) + 240 * np.cos(2 * w) + 2 * np.cos(3 * w)

    w = np.arange(1024) * 2 * np.pi / 1024
    response = np.cos(w / 2) ** 4 * np.sqrt(2 * spline_autocorrelation(w) / spline_autocorrelation(2 * w))
    np.testing.assert_allclose(wavelet.TAPS, np.fft.ifft(response).real[:24] * 2**wavelet.TAP_BITS, atol=1)


@pytest.mark.parametrize("shape", [(16, 16), (48, 80)])
def test_the_transform_equals_its_twin_and_inverts(shape):
    plane = np.random.default_rng(0).integers(-512, 512, shape)
    low_pass = np.concatenate([wavelet.TAPS[:0:-1], wavelet.TAPS]) / 2**wavelet.TAP_BITS
    high_pass = low_pass * (-1.0) ** np.arange(-23, 24)
    across = ndimage.correlate1d(plane.astype(float), high_pass, axis=1, mode="mirror")[:, 1::2]
    vertical_edges = ndimage.correlate1d(across, low_pass, axis=0, mode="mirror")[::2]
    subbands = wavelet.analyse(plane)
    np.testing.assert_allclose(subbands.details[6], vertical_edges, atol=1.5)
    assert np.abs(wavelet.synthesise(subbands) - plane).max() <= wavelet.UNIT


def test_projections_have_the_papers_sizes_and_angles():
    lines = projections.line_numbers(8)
    assert [len(set(angle)) for angle in lines] == [8, 11, 15, 11, 8, 11, 15, 11]
    y, x = np.divmod(np.arange(64), 8)
    for angle, numbers in enumerate(lines):
        across, down, _ = np.linalg.lstsq(np.column_stack([x, y, np.ones(64)]), numbers)[0]
        assert np.degrees(np.arctan2(across, down) + 1e-9) % 180 == pytest.approx(22.5 * angle, abs=3.1)
        lengths = projections.line_lengths(lines)[projections.GROUP_OF_ANGLE[angle]]
        np.testing.assert_array_equal(np.bincount(numbers, minlength=15), lengths)


@pytest.mark.parametrize("subband", [0, 4, 8])
def test_each_projection_is_the_best_of_all_angles_and_words(subband):
    books = projections.subband_codebooks(1)[subband]
    blocks = np.random.default_rng(subband).integers(-150, 150, (20, books.lines.shape[1]))
    pursuit = Pursuit(blocks, books)
    counts = pursuit.counts(2000)
    assert counts.max() > 1
    signed = np.concatenate([books.words, -books.words], axis=2).astype(int)
    groups = projections.GROUP_OF_ANGLE
    spread = np.concatenate([signed[:, groups[k]][..., books.lines[k]] for k in range(8)], axis=1)
    for remainder, count, codes in zip(blocks, counts, pursuit.chains.codes, strict=True):
        for order in range(count + 1):
            gains = (remainder**2).sum() - ((remainder - spread[min(order, 1)]) ** 2).sum(axis=1)
            assert (gains.max() >= 2000) == (order < count)
            if order < count:
                assert gains[codes[order]] == gains.max()
                remainder = remainder - spread[min(order, 1), codes[order]]


def test_the_papers_own_settings_can_be_asked_for(photo):
    size, picture = round_trip("wavelet-pvq", photo)
    assert round_trip("wavelet-pvq:threshold=200", photo)[0] < 0.8 * size
    finer_size, finer_picture = round_trip("wavelet-pvq:low_step=8", photo)
    assert finer_size > size
    assert psnr(photo, finer_picture) > psnr(photo, picture)
