import io
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.media.files import labels, masks_of, noise, read, save_pictures, save_y4m
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import read_video

FRAMES = noise(3, 5 * 3 + 2 * 3 * 2)  # 5x3, so chroma is 3x2


def pipe(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))


@pytest.mark.parametrize(
    ("tags", "siting"),
    [
        ("W5 H3 F25:1", "centre"),
        ("W5 H3 F25:1 C420", "centre"),
        ("C420mpeg2 Ip F25:1 H3 A0:0 W5", "left"),
        ("W5  H3 F50:2 C420paldv X" + "x" * 5000, "top-left"),
    ],
    ids=["no C", "420", "any order", "long X"],
)
@pytest.mark.parametrize("frame_line", [b"FRAME\n", b"FRAME Ip Xkey=1\n"])
def test_headers(tmp_path, tags, siting, frame_line):
    clip, pictures = read(save_y4m(tmp_path / "a.y4m", tags, FRAMES, frame_line))
    assert (clip.width, clip.height, clip.fps, clip.pixel_aspect, clip.chroma_siting) == (5, 3, 25, 1, siting)
    assert_array_equal([np.concatenate(picture.frame.planes, None) for picture in pictures], FRAMES)
    assert all(plane.flags.carray for picture in pictures for plane in picture.frame.planes)


def test_mono_is_grey(tmp_path):
    video = read_video(save_y4m(tmp_path / "a.y4m", "W9 H3 F1:1 Cmono XCOLORRANGE=FULL A4:3", FRAMES))
    assert (video.u, video.full_range, video.pixel_aspect) == (None, True, Fraction(4, 3))
    assert video.y.tobytes() == FRAMES.tobytes()


@pytest.mark.parametrize(("tag", "u"), [("422", [10, 30]), ("444", [10, 14, 26, 30]), ("411", [18, 22])])
def test_finer_chroma_is_averaged(tmp_path, tag, u):
    frame = np.array([1, 2, 3, 4, *u, *[99] * len(u)], np.uint8)
    with pytest.warns(VopWarning, match="reduced to 4:2:0"):
        video = read_video(save_y4m(tmp_path / "a.y4m", f"W2 H2 F1:1 C{tag}", [frame]))
    assert (video.y.ravel().tolist(), video.u.item(), video.v.item()) == ([1, 2, 3, 4], 20, 99)


@pytest.mark.parametrize(("tag", "luma"), [("", [0, 16, 235, 255]), ("XCOLORRANGE=FULL", [0, 16, 234, 255])])
def test_ten_bits(tmp_path, tag, luma):
    frame = np.array([0, 64, 940, 1023, 512, 512], "<u2")
    with pytest.warns(VopWarning, match="10 bits"):
        video = read_video(save_y4m(tmp_path / "a.y4m", f"W2 H2 F1:1 C420p10 {tag}", [frame]))
    assert (video.y.ravel().tolist(), video.u.item()) == (luma, 128)


def test_a_missing_rate_is_told(tmp_path):
    with pytest.warns(VopWarning, match="30 frames/s is assumed"):
        assert read_video(save_y4m(tmp_path / "a.y4m", "W5 H3 F0:0", FRAMES)).fps == 30


def test_a_cut_file_names_its_whole_frames(tmp_path):
    path = save_y4m(tmp_path / "a.y4m", "W5 H3 F25:1", [*FRAMES[:2], FRAMES[2][:-1]])
    with pytest.raises(VopError, match="--frames 2"):
        read_video(path)
    assert len(read_video(path, frames=2)) == 2


def test_standard_input(tmp_path, monkeypatch):
    pipe(monkeypatch, save_y4m(tmp_path / "a.y4m", "W5 H3 F25:1", FRAMES).read_bytes())
    clip, pictures = read("-", frames="0:", frame_step=2)
    assert clip.fps == Fraction(25, 2)
    assert_array_equal([picture.frame.y.ravel() for picture in pictures], FRAMES[::2, :15])


@pytest.mark.parametrize("frames", [2, 3, 4])
def test_a_pipe_is_held_to_the_number_of_masks(tmp_path, monkeypatch, frames):
    masks = save_pictures(tmp_path / "masks", labels(3))
    pipe(monkeypatch, save_y4m(tmp_path / "a.y4m", "W38 H26 F1:1 Cmono", labels(frames)).read_bytes())
    if frames == 3:
        assert_array_equal(masks_of(read("-", masks)[1]), labels(3))
    else:
        with pytest.raises(VopError, match="3 masks"):
            read("-", masks)


def test_damaged_files_are_read_or_refused(tmp_path, monkeypatch):
    random = np.random.default_rng(1)
    path = save_y4m(tmp_path / "a.y4m", "W5 H3 F25:1 Ip A1:1 C420jpeg XCOLORRANGE=FULL", FRAMES)
    good, outcomes = path.read_bytes(), set()
    words = [
        b"",
        b" ",
        b"\n",
        b"0",
        b"-1",
        b":",
        b"9" * 5000,
        b" W16384",
        b" C444alpha",
        b" Cmono16",
        b"\xb2",
    ]
    warnings.simplefilter("ignore", VopWarning)
    for trial in range(1500):
        data = bytearray(good)
        for at in random.integers(0, len(good) if trial % 3 else 60, random.integers(1, 4)):
            word = words[random.integers(len(words))] if random.random() < 0.6 else random.bytes(1)
            data[at : at + random.integers(3)] = word
        data = data[: random.integers(len(data))] if trial % 7 == 0 else data
        path.write_bytes(data)
        pipe(monkeypatch, data)
        try:
            clip, pictures = read(path if trial % 2 else "-")
        except VopError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert {picture.frame.y.shape for picture in pictures} == {(clip.height, clip.width)}
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(("clear", "half", "opaque"), [(16, 126, 235), (0, 128, 255)])
def test_alpha_has_either_range(tmp_path, clear, half, opaque):
    planes = np.full((2, 4, 2, 4), 128, np.uint8)
    planes[:, 3] = half
    planes[1, 3, 0, :2] = clear, opaque
    _, pictures = read(
        save_y4m(tmp_path / "a.y4m", "W4 H2 F1:1 C444alpha", planes), grey_alpha=True, keep_format=True
    )
    assert [picture.mask[0].tolist() for picture in pictures] == [[128] * 4, [0, 255, 128, 128]]
