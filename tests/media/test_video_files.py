import warnings
from fractions import Fraction

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.media.files import (
    add_video_stream,
    colours,
    labels,
    largest_error,
    masks_of,
    noise,
    read,
    save_pictures,
    save_video,
)
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import open_source, read_masks, read_video

LOSSLESS = {"qp": "0"}
ALPHA = labels(ids=[255])
RGBA = np.concatenate([colours(), ALPHA[..., None]], axis=-1)


@pytest.mark.parametrize(("code", "matrix"), [(5, "bt601"), (1, "bt709"), (9, "bt2020")])
@pytest.mark.parametrize("full_range", [False, True])
def test_matrix_and_range(tmp_path, code, matrix, full_range):
    def tag(_, stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = code, 1 + full_range
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    conversion = {"dst_colorspace": code, "dst_color_range": 1 + full_range}
    video = read_video(
        save_video(tmp_path / "a.mp4", colours(), "libx264", "yuv420p", LOSSLESS, tag, **conversion)
    )
    assert (video.matrix, video.full_range, video.fps) == (matrix, full_range, 25)
    assert video.pixel_aspect == Fraction(4, 3)
    assert largest_error(video.rgb(), colours()) <= 6


@pytest.mark.filterwarnings("ignore:.*reduced")
@pytest.mark.skipif(not hasattr(av.VideoStream, "set_display_rotation"), reason="this PyAV cannot tag it")
@pytest.mark.parametrize("turns", [1, 2, 3])
@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p"])
def test_rotation(tmp_path, turns, pix_fmt):
    def tag(_, stream):
        stream.set_display_rotation(90 * turns)

    video = read_video(save_video(tmp_path / "a.mp4", colours(), "libx264", pix_fmt, LOSSLESS, tag))
    assert largest_error(video.rgb(), np.rot90(colours(), turns, axes=(1, 2))) <= 6


@pytest.mark.filterwarnings("ignore:.*reduced")
@pytest.mark.skipif(av.__version__ < "16", reason="this FFmpeg spoils the last column while making the file")
@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv444p", "yuv420p10le", "yuv440p", "bgr0", "gbrp10le"])
def test_odd_sizes_and_pixel_formats(tmp_path, pix_fmt):
    rgb = colours(width=37, height=25)
    assert largest_error(read_video(save_video(tmp_path / "a.mkv", rgb, "ffv1", pix_fmt)).rgb(), rgb) <= 12


def test_deep_video_is_told(tmp_path):
    with pytest.warns(VopWarning, match=r"10 bits.*4:2:2"):
        read_video(save_video(tmp_path / "a.mkv", colours(), "ffv1", "yuv422p10le"))


TIMED = [("a.mkv", "ffv1"), ("a.webm", "libvpx-vp9"), ("a.ts", "libx264"), ("a.avi", "mpeg4")]


@pytest.mark.parametrize(("name", "codec"), [*TIMED, ("a.mp4", "libx264")])
def test_a_variable_rate_becomes_its_mean(tmp_path, name, codec):
    times = np.cumsum([0, *[1, 3] * 15])
    path = save_video(tmp_path / name, colours(31), codec, "yuv420p", times=times, rate=29)
    with pytest.warns(VopWarning, match="unequal times") as notes:
        assert float(read_video(path).fps) == pytest.approx(14.5, abs=0.25)
    assert len(notes) == 1


@pytest.mark.parametrize(("name", "codec"), [*TIMED, ("a.flv", "libx264"), ("a.h264", "libx264")])
def test_an_even_rate_is_kept_exactly(tmp_path, name, codec):
    path = save_video(tmp_path / name, colours(8), codec, "yuv420p", rate=24)
    with warnings.catch_warnings(action="error"):
        assert read_video(path).fps == 24


@pytest.mark.parametrize(("steps", "fps"), [([33, 34, 33] * 3, 30), ([20, 80] * 4, 20)])
def test_matroska_that_states_only_its_clock(tmp_path, steps, fps):
    times = np.cumsum([0, *steps])
    path = save_video(tmp_path / "a.mkv", colours(len(times)), "ffv1", "yuv420p", times=times, rate=1000)
    with warnings.catch_warnings(record=True, action="always") as notes:
        assert read_video(path).fps == fps
    assert ["unequal" in str(note.message) for note in notes] == [True] * (fps == 20)


def test_a_tag_that_is_not_utf_8(tmp_path):
    def tag(container, stream):
        container.metadata["title"] = stream.metadata["title"] = "cafe au lait"

    path = save_video(tmp_path / "a.mov", colours(), "libx264", "yuv420p", prepare=tag)
    path.write_bytes(path.read_bytes().replace(b"cafe au", b"caf\xe9 au"))
    assert len(read_video(path)) == 3


def test_sound_is_noticed(tmp_path):
    def add_sound(container, _):
        sound = container.add_stream("aac", 8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 4096), np.float32), "fltp", "mono")
        frame.sample_rate = 8000
        container.mux(sound.encode(frame))

    for prepare in (add_sound, None):
        with open_source(
            save_video(tmp_path / "a.mp4", colours(), "libx264", "yuv420p", None, prepare)
        ) as source:
            assert source.has_sound == bool(prepare)


@pytest.mark.filterwarnings("ignore:.*(reduced|soft alpha|alpha channel)")
@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt"),
    [
        ("a.webm", "libvpx-vp9", "yuva420p"),
        ("a.mov", "prores_ks", "yuva444p10le"),
        ("a.mov", "qtrle", "argb"),
    ],
)
def test_alpha_in_video(tmp_path, name, codec, pix_fmt):
    path = save_video(tmp_path / name, RGBA, codec, pix_fmt)
    assert_array_equal(masks_of(read(path)[1]), ALPHA)
    assert_array_equal(read_masks(path, mask_threshold=128), ALPHA)
    assert read(path, "none")[0].mask is None


def test_alpha_in_pictures(tmp_path):
    soft = RGBA.copy()
    soft[:, -1, :2, 3] = 100, 200
    folder = save_pictures(tmp_path / "a", soft)
    with pytest.warns(VopWarning, match="--grey-alpha"):
        assert_array_equal(masks_of(read(folder)[1]), (soft[..., 3] > 127) * 255)
    clip, pictures = read(folder, grey_alpha=True)
    assert clip.grey_alpha
    assert_array_equal(masks_of(pictures), soft[..., 3])


def test_unused_alpha_is_no_mask(tmp_path):
    assert read(save_pictures(tmp_path / "a", RGBA | np.uint8([0, 0, 0, 255])))[0].mask is None


@pytest.mark.parametrize("name", ["a.gif", "a.png"])
def test_animations(tmp_path, name):
    flat = np.uint8([[0, 0, 0], [200, 200, 200], [90, 90, 90]])[labels()]
    first, *rest = map(Image.fromarray, flat)
    first.save(tmp_path / name, save_all=True, append_images=rest, duration=40)
    clip, pictures = read(tmp_path / name)
    assert (clip.fps, clip.mask) == (25, None)
    assert largest_error(np.stack([picture.frame.rgb() for picture in pictures]), flat) <= 1


def test_a_grey_still_keeps_its_samples(tmp_path):
    Image.fromarray(noise(5, 7)).save(tmp_path / "a.png")
    video = read_video(tmp_path / "a.png")
    assert (video.u, video.full_range, video.names) == (None, True, None)
    assert_array_equal(video.y[0], noise(5, 7))


def test_a_folder_may_start_with_a_grey_frame(tmp_path):
    video = read_video(save_pictures(tmp_path / "a", [labels()[0], colours()[0]]))
    assert largest_error(video.rgb()[1], colours()[0]) <= 5


def test_a_photo_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(colours()[0]).save(tmp_path / "a.jpg", exif=exif, quality=98)
    assert largest_error(read_video(tmp_path / "a.jpg").rgb()[0], np.rot90(colours()[0], -1)) <= 9


@pytest.mark.parametrize("name", ["a.mp4", "a.png", "a.y4m", "a.npy", "a.npz", "a.json", "a.txt", "a.vop"])
def test_junk_is_refused(tmp_path, name):
    (tmp_path / name).write_text("not a clip\n" * 200)
    with pytest.raises(VopError, match=name):
        read_video(tmp_path / name)


def test_a_cut_mp4_is_refused(tmp_path):
    path = tmp_path / "a.mp4"
    with av.open(str(path), "w", options={"movflags": "faststart"}) as container:
        stream = add_video_stream(container, "mjpeg", "yuvj420p", (26, 38))
        for rgb in noise(10, 26, 38, 3):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, "rgb24")))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(VopError, match="cut short"):
        read_video(path)
    assert len(read_video(path, frames=2)) == 2


def test_a_cut_mkv_is_told(tmp_path):
    path = save_video(tmp_path / "a.mkv", noise(10, 26, 38, 3), "ffv1", "yuv420p")
    with warnings.catch_warnings(action="error"):
        assert len(read_video(path)) == 10
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.warns(VopWarning, match="cut short"):
        read_video(path)


def test_paths_that_are_no_clip(tmp_path):
    with pytest.raises(VopError, match="does not exist"):
        read_video(tmp_path / "a.y4m")
    with pytest.raises(VopError, match="only local files"):
        read_video(f"file://{tmp_path}/a.mp4")
    with pytest.raises(VopError, match="no pictures"):
        read_video(tmp_path)
    with pytest.raises(VopError, match=r"00001.png is 5x4"):
        read_video(save_pictures(tmp_path / "a", [noise(4, 4), noise(4, 5)]))
