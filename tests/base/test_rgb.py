"""The kernel behind `.rgb()`, against its twin and against the definition."""

import numpy as np
import pytest

from vopcodec.base.colour import MATRICES, Colour, mix_planes
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import frame_of


def random_frame(rng, samples, colour, size):
    planes = [rng.integers(0, samples.peak + 1, shape, samples.dtype) for shape in samples.shapes(*size)]
    return frame_of(planes, samples, colour)


@pytest.mark.parametrize("layout", ["grey", "420", "422"])
@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("full_range", [False, True])
def test_the_kernel_equals_its_twin(layout, matrix, full_range):
    rng, samples, colour = np.random.default_rng(1), SampleFormat(layout), Colour(matrix, full_range)
    for size in [(1, 1), (3, 31), (2, 32), (5, 33), (7, 63), (40, 150)]:
        frame, expected = random_frame(rng, samples, colour, size), np.empty((*size, 3), np.uint8)
        mix_planes(frame.planes, samples, colour, expected)
        assert np.array_equal(frame.rgb(), expected)


@pytest.mark.parametrize("depth", [8, 10, 16])
def test_values_follow_bt709(depth):
    samples = SampleFormat("422", depth)
    frame = random_frame(np.random.default_rng(2), samples, Colour("bt709"), (9, 70))
    y = (frame.y / 2 ** (depth - 8) - 16) / 219
    u, v = ((plane.repeat(2, axis=1) / 2 ** (depth - 8) - 128) / 224 for plane in (frame.u, frame.v))
    rgb = np.dstack([y + 1.5748 * v, y - 0.187324 * u - 0.468124 * v, y + 1.8556 * u])
    assert np.abs(frame.rgb() - rgb.clip(0, 1) * samples.peak).max() < (1.5 if depth == 16 else 0.52)


def test_planes_and_the_target_may_be_any_views():
    frame = random_frame(np.random.default_rng(3), SampleFormat(), Colour(), (40, 66))
    expected = frame.rgb()
    mirrored = frame_of([plane[::-1, ::-1] for plane in frame.planes], SampleFormat(), Colour())
    assert np.array_equal(mirrored.rgb(), expected[::-1, ::-1])
    wide, channels_first = np.zeros((40, 80, 3), np.uint8), np.zeros((3, 40, 66), np.uint8)
    for out in (wide[:, 7:73], channels_first.transpose(1, 2, 0)):
        assert frame.rgb(out) is out
        assert np.array_equal(out, expected)
    assert not wide[:, :7].any() and not wide[:, 73:].any()
