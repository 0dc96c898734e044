import warnings
from fractions import Fraction

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.media.files import add_video_stream, colours, labels, largest_error, masks_of, noise, read
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import read_masks, read_video


def save_raw(path, pix_fmt, frames=3):
    """As FFmpeg lays the format out."""
    with av.open(str(path), "w", format="rawvideo") as container:
        stream = add_video_stream(container, "rawvideo", pix_fmt, (26, 38))
        for rgb in colours(frames):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, "rgb24")))
    return path


@pytest.mark.parametrize(
    ("name", "width", "height", "fps"),
    [
        ("Road_QCIF.yuv", 176, 144, 30),
        ("x_352x288_25.yuv", 352, 288, 25),
        ("pacific2_16x8_6fps.YUV", 16, 8, 6),
        ("a_16x8_29.97.yuv", 16, 8, Fraction(30000, 1001)),
        ("a_16x8_420.yuv", 16, 8, 30),
        ("a_16x8_8bit.yuv", 16, 8, 30),
        ("a_16x8_001.yuv", 16, 8, 30),
        ("a_16x8_24p.yuv", 16, 8, 24),
        ("a_16x8_5994.yuv", 16, 8, Fraction(60000, 1001)),
        ("a_16x8_30000_1001.yuv", 16, 8, Fraction(30000, 1001)),
        ("a_16x8_1000fps.yuv", 16, 8, 1000),
        ("a_16x8_300frames.yuv", 16, 8, 30),
        ("bin2x2_16x8_50hz.yuv", 16, 8, 50),
        ("stefan.sif", 352, 240, 30),
    ],
)
def test_size_and_rate_from_the_name(tmp_path, name, width, height, fps):
    noise(2, width * height * 3 // 2).tofile(tmp_path / name)
    video = read_video(tmp_path / name)
    assert (len(video), video.width, video.height, video.fps) == (2, width, height, fps)


@pytest.mark.filterwarnings("ignore:.*reduced")
@pytest.mark.parametrize(
    "pix_fmt",
    ["yuv420p", "yuv422p", "yuv444p", "yuv420p10le", "nv12", "nv21", "p010le", "yuyv422", "uyvy422", "bgr24"],
)
def test_pixel_formats(tmp_path, pix_fmt):
    video = read_video(save_raw(tmp_path / "a.yuv", pix_fmt), size=(38, 26), pix_fmt=pix_fmt)
    assert largest_error(video.rgb(), colours()) <= 7


@pytest.mark.parametrize("pix_fmt", ["yuv422p", "yuv444p", "yuv420p10le"])
def test_data_that_looks_otherwise_gets_a_warning(tmp_path, pix_fmt):
    with pytest.warns(VopWarning, match=f"--pix-fmt {pix_fmt}$"):
        read_video(save_raw(tmp_path / "a.yuv", pix_fmt), size="38x26")


def test_plain_data_gets_no_warning(tmp_path):
    with warnings.catch_warnings(action="error"):
        assert len(read_video(save_raw(tmp_path / "a.yuv", "yuv420p", 4), size="38x26", fps=25)) == 4


@pytest.mark.filterwarnings("ignore:.*reduced")
def test_pixel_format_from_the_name(tmp_path):
    with pytest.warns(VopWarning, match="read as yuv422p"):
        assert len(read_video(save_raw(tmp_path / "a_38x26_422.yuv", "yuv422p"))) == 3


def test_refusals(tmp_path):
    path = save_raw(tmp_path / "a.yuv", "yuv422p", 1)
    with pytest.raises(VopError, match="--size"):
        read_video(path)
    with pytest.raises(VopError, match=r"not a whole number.*yuv422p"):
        read_video(path, size="38x26")


def test_seg_takes_the_size_of_its_clip(tmp_path):
    labels(ids=[255]).tofile(tmp_path / "a.seg")
    _, pictures = read(
        save_raw(tmp_path / "a.yuv", "yuv420p"), tmp_path / "a.seg", size="38x26", frames="1:3"
    )
    assert_array_equal(masks_of(pictures), labels(ids=[255])[1:])
    assert read_masks(tmp_path / "a.seg", size=(38, 26)).dtype == np.uint8


@pytest.mark.parametrize(
    ("word", "pix_fmt"),
    [("uyvy", "uyvy422"), ("YUY2", "yuyv422"), ("p010", "p010le"), ("444_10bit", "yuv444p10le")],
)
def test_short_names_of_pixel_formats(tmp_path, word, pix_fmt):
    with pytest.warns(VopWarning, match=f"read as {pix_fmt}"):
        video = read_video(save_raw(tmp_path / f"a_38x26_{word}.yuv", pix_fmt), keep_format=True)
    assert largest_error(video.rgb() >> video.depth - 8, colours()) <= 8
