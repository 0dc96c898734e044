"""Frames and clips in every form."""

import dataclasses
import pickle

import numpy as np
import pytest

from vopcodec.base.colour import Colour, chroma_mask
from vopcodec.base.errors import VopError
from vopcodec.base.samples import LAYOUTS, SampleFormat, plane_mask
from vopcodec.base.video import Frame, Video, video_of

HDR = Colour("bt2020", primaries=9, transfer=16)


def random_video(samples, size=(5, 7), colour=HDR):
    rng = np.random.default_rng(1)
    planes = [
        rng.integers(0, samples.peak + 1, (2, *shape), samples.dtype) for shape in samples.shapes(*size)
    ]
    return video_of(planes, samples, colour)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize("size", [(5, 7), (1, 4), (4, 1), (1, 1)])
def test_the_form_and_tags_survive_slicing_and_reduce_to_eight_bits(layout, depth, size):
    samples = SampleFormat(layout, depth)
    frame = pickle.loads(pickle.dumps(random_video(samples, size)[1:][0]))
    assert (frame.samples, frame.primaries, frame.transfer) == (samples, 9, 16)
    assert (frame.rgb().shape, frame.rgb().dtype) == ((*size, 3), samples.dtype)
    assert frame.reduced().samples == SampleFormat("grey" if layout == "grey" else "420")


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_rgb_is_kept_as_it_is(channels, dtype):
    pixels = np.random.default_rng(2).integers(0, np.iinfo(dtype).max, (2, 3, 5, channels), dtype)
    video = Video.from_rgb(pixels, fps=25)
    assert np.array_equal(video.rgb(), pixels[..., :3])
    assert video.alpha is None if channels == 3 else np.array_equal(video.alpha, pixels[..., 3])


def test_deep_rgb_agrees_with_eight_bits():
    shallow = random_video(SampleFormat("422"))
    deep = Video(*(plane.astype(np.uint16) << 4 for plane in shallow.planes), depth=12, matrix="bt2020")
    assert np.abs(deep.rgb() * (255 / 4095) - shallow.rgb()).max() < 0.6


def test_a_frame_can_still_be_made_grey_by_replacing_its_chroma():
    assert dataclasses.replace(random_video(SampleFormat())[0], u=None, v=None).layout == "grey"


def test_bad_planes_are_refused():
    plane = np.zeros((4, 4), np.uint16)
    with pytest.raises(VopError, match="depth=10"):
        Frame(plane)
    with pytest.raises(VopError, match="8 to 16"):
        Frame(plane, depth=17)
    with pytest.raises(VopError, match="must be"):
        Frame(plane, plane[:3], plane[:3], depth=10)
    with pytest.raises(VopError, match="at least 11"):
        SampleFormat("grey", 10).check_levels([plane + 1024])


def test_a_sample_belongs_to_an_object_if_any_of_its_pixels_does():
    mask = np.random.default_rng(3).random((7, 9)) < 0.2
    assert np.array_equal(plane_mask(mask, (1, 1)), chroma_mask(mask))
    assert np.array_equal(plane_mask(mask, (0, 1)), chroma_mask(mask.repeat(2, axis=0)))
