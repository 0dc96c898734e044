"""Reading samples of more than 8 bits: kept on request, and else reduced with a word."""

import warnings

import av
import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.media.files import add_video_stream, colours, labels, noise, read, save_pictures, save_video
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import read_masks, read_video
from vopcodec.media.containers import plane_view

CAMERA = (100 + noise(3, 26, 38).astype(np.uint16) * 15).astype(np.uint16)  # 12 bits


def notes_of(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as notes:
        read(*arguments, fps=25, **options)
    return [str(note.message) for note in notes]


@pytest.mark.parametrize(
    ("pix_fmt", "form"),
    [
        ("yuv420p10le", "10-bit 4:2:0"),
        ("yuv422p", "8-bit 4:2:2"),
        ("yuv444p12le", "12-bit 4:4:4"),
        ("gray16le", "16-bit grey"),
        ("gbrp10le", "10-bit RGB"),
    ],
)
def test_video_is_kept_with_its_tags(tmp_path, pix_fmt, form):
    depth, frame = int(form.split("-")[0]), av.VideoFrame(38, 26, pix_fmt)
    views = [plane_view(plane, np.uint8 if depth == 8 else np.uint16) for plane in frame.planes]
    for seed, view in enumerate(views):
        view[...] = np.random.default_rng(seed).integers(0, 1 << depth, view.shape)
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = add_video_stream(container, "ffv1", pix_fmt, (26, 38))
        stream.codec_context.color_primaries, stream.codec_context.color_trc = 9, 16
        container.mux([*stream.encode(frame), *stream.encode(None)])
    video = read_video(tmp_path / "a.mkv", keep_format=True)
    assert (str(video.samples), video.primaries, video.transfer) == (form, 9, 16)
    for plane, view in zip(video.planes, views, strict=True):
        assert_array_equal(plane[0], view, strict=True)
    assert any("is HDR" in note for note in notes_of(tmp_path / "a.mkv"))


def test_a_foreign_matrix_is_told(tmp_path):
    def tag(_, stream):
        stream.codec_context.colorspace = 8

    with pytest.warns(VopWarning, match="YCgCo"):
        read_video(save_video(tmp_path / "a.mkv", colours(), "ffv1", "yuv420p", prepare=tag))


@pytest.mark.parametrize("suffix", [".png", ".ppm", ".jp2"])
@pytest.mark.filterwarnings("ignore:.*reduced")
def test_deep_colour_stills(tmp_path, suffix):
    rgb = np.random.default_rng(0).integers(0, 65536, (64, 70, 3), np.uint16)
    lossless = [cv2.IMWRITE_JPEG2000_COMPRESSION_X1000, 1000] * (suffix == ".jp2")
    cv2.imwrite(str(tmp_path / f"a{suffix}"), rgb[..., ::-1], lossless)
    stored = cv2.imread(str(tmp_path / f"a{suffix}"), cv2.IMREAD_UNCHANGED)[..., ::-1]
    assert_array_equal(read_video(tmp_path / f"a{suffix}", keep_format=True).rgb()[0], stored, strict=True)
    assert "16 bits a sample are reduced" in notes_of(tmp_path / f"a{suffix}")[0]


@pytest.mark.parametrize("highest", [2, 3, 254, 300])
def test_ids_in_pgm_are_not_scaled(tmp_path, highest):
    masks = labels(1, ids=[1, highest], dtype=">u2" if highest > 255 else "u1")
    (tmp_path / "a.pgm").write_bytes(f"P5 38 26 {highest}\n".encode() + masks.tobytes())
    assert_array_equal(read_masks(tmp_path / "a.pgm"), masks)


def test_half_floats_raise_no_warning(tmp_path):
    np.save(tmp_path / "a.npy", labels(ids=[1, 2000], dtype=np.float16))
    with warnings.catch_warnings(action="error"):
        assert_array_equal(
            read_masks(tmp_path / "a.npy"), labels(ids=[1, 2000], dtype=np.uint16), strict=True
        )


@pytest.mark.filterwarnings("ignore:.*reduced")
def test_twelve_bits_in_sixteen(tmp_path):
    folder = save_pictures(tmp_path / "a", CAMERA)
    _, crushed = notes_of(folder)
    assert all(
        part in crushed for part in ("100 to 3925", "--keep-format", "--lossless", "--pix-fmt gray12le")
    )
    assert notes_of(folder, keep_format=True) == []
    assert len(notes_of(folder, pix_fmt="gray12le")) == 1
    video = read_video(folder, pix_fmt="gray12le", keep_format=True)
    assert video.depth == 12
    assert_array_equal(video.y, CAMERA)
    assert_array_equal(read(folder, pix_fmt="gray12le")[1][0].frame.y, np.rint(CAMERA[0] / 4095 * 255))
    with pytest.raises(VopError, match="at least 12"):
        read_video(folder, pix_fmt="gray10le", keep_format=True)


def test_a_clip_that_fills_its_bits_is_only_said_to_be_reduced(tmp_path):
    (note,) = notes_of(save_pictures(tmp_path / "a", CAMERA * 16))
    assert "16 bits a sample are reduced to 8" in note


def test_a_hot_pixel_does_not_hide_the_loss(tmp_path):
    frames = CAMERA.copy()
    frames[1, 2, 3] = 65535
    assert "leave only 17 of its 257 levels" in notes_of(save_pictures(tmp_path / "a", frames))[1]
