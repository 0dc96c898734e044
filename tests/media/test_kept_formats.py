"""Deep, RGB and finely sampled clips go out as they came in."""

import warnings
from dataclasses import replace
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tests.media.files import labels, read
from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import frame_of
from vopcodec.media import open_video_output, read_video
from vopcodec.media.layouts import planar_pix_fmt

WIDTH, HEIGHT, FPS = 37, 25, Fraction(30000, 1001)
MASKS = labels()[:, :HEIGHT, :WIDTH]
DEPTHS = [8, 10, 12, 16]
pytestmark = pytest.mark.filterwarnings("ignore:.*(--pix-fmt|own values|without the masks|is HDR)")


def saved(path, layout, depth, masks=None, frames=3):
    """Writes noise with HDR10's tags, and gives its planes."""
    samples, rng = SampleFormat(layout, depth), np.random.default_rng(depth)
    colour = Colour("rgb" if samples.is_rgb else "bt2020", layout == "grey", 9, 16)
    kept = None if samples.is_reduced else samples
    clip = ClipFormat(WIDTH, HEIGHT, FPS, min(samples.planes, 3), colour, mask=masks, kept_samples=kept)
    shapes = samples.shapes(HEIGHT, WIDTH)
    planes = [rng.integers(0, samples.peak + 1, (frames, *shape), samples.dtype) for shape in shapes]
    with open_video_output(path, clip, frames) as output:
        for index in range(frames):
            frame = frame_of([plane[index] for plane in planes], samples, colour)
            output.write(Picture(frame, MASKS[index] if masks else None))
    return planes


def pixels_of(planes):
    return planes[0] if len(planes) == 1 else np.stack([planes[2], *planes[:2], *planes[3:]], axis=-1)


def assert_same(video, planes):
    for found, expected in zip(video.planes, planes, strict=True):
        assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("layout", ["grey", "420", "422", "444"])
def test_y4m(tmp_path, layout, depth):
    planes = saved(tmp_path / "a.y4m", layout, depth)
    video = read_video(tmp_path / "a.y4m", keep_format=True)
    assert_same(video, planes)
    assert (video.depth, video.fps, video.colour) == (depth, FPS, Colour("bt2020", layout == "grey", 9, 16))
    with av.open(str(tmp_path / "a.y4m")) as container:
        assert container.streams.video[0].codec_context.pix_fmt == planar_pix_fmt(video.samples)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("layout", ["grey", "420", "422", "444", "rgb", "rgba"])
def test_raw_planes(tmp_path, layout, depth):
    with warnings.catch_warnings(record=True, action="always") as notes:
        planes = saved(tmp_path / "a.yuv", layout, depth)
    assert (tmp_path / "a.yuv").read_bytes() == b"".join(p[k].tobytes() for k in range(3) for p in planes)
    pix_fmt = str(notes[0].message).split()[-1] if notes else "yuv420p"
    assert_same(
        read_video(tmp_path / "a.yuv", size=(WIDTH, HEIGHT), pix_fmt=pix_fmt, keep_format=True), planes
    )


@pytest.mark.parametrize(("layout", "depth"), [("rgb", 8), ("rgba", 8), ("rgb", 16), ("rgba", 16)])
def test_raw_pixels(tmp_path, layout, depth):
    planes = saved(tmp_path / "a.rgb", layout, depth)
    assert (tmp_path / "a.rgb").read_bytes() == pixels_of(planes).tobytes()


@pytest.mark.parametrize(("depth", "shift"), [(8, 0), (10, 6)])
def test_raw_with_chroma_in_pairs(tmp_path, depth, shift):
    y, u, v = (plane << shift for plane in saved(tmp_path / "a.nv12", "420", depth, frames=1))
    assert (tmp_path / "a.nv12").read_bytes() == y.tobytes() + np.stack([u, v], axis=-1).tobytes()


@pytest.mark.parametrize(("name", "layout"), [("a.rgb", "420"), ("a.nv12", "444"), ("a.gray", "420")])
def test_a_raw_name_that_would_mislead(tmp_path, name, layout):
    with pytest.raises(VopError, match=r"name a \.yuv"):
        saved(tmp_path / name, layout, 8)
    assert not list(tmp_path.iterdir())


def from_png(folder):
    pixels = np.stack([cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in sorted(folder.iterdir())])
    return pixels if pixels.ndim == 3 else pixels[..., [2, 1, 0, 3][: pixels.shape[3]]]


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("layout", ["grey", "rgb", "rgba"])
@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("a", from_png),
        ("a.tif", tifffile.imread),
        ("a.npy", np.load),
        ("a.npz", lambda p: np.load(p)["frames"]),
    ],
)
def test_pixels(tmp_path, name, load, layout, depth):
    planes = saved(tmp_path / name, layout, depth)
    assert_array_equal(load(tmp_path / name), pixels_of(planes), strict=True)
    video = read_video(tmp_path / name, keep_format=True)
    assert_same(video, planes)
    if "np" not in name:
        assert (video.depth, video.primaries, video.transfer) == (depth, 9, 16)
    assert name != "a.tif" or video.fps == FPS


def test_rgb_to_y4m_is_told(tmp_path):
    with pytest.warns(VopWarning, match="Y4M has no RGB"):
        planes = saved(tmp_path / "a.y4m", "rgb", 16)
    frame = frame_of([plane[2] for plane in planes], SampleFormat("rgb", 16), Colour("rgb"))
    assert_same(read(tmp_path / "a.y4m")[1][2].frame, frame.reduced().planes)


def test_deep_yuv_as_png_fills_its_16_bits(tmp_path):
    with pytest.warns(VopWarning, match="10-bit 4:2:0 is converted to 16-bit RGB"):
        planes = saved(tmp_path / "a", "420", 10, MaskFormat(), frames=1)
    (pixels,), inside = from_png(tmp_path / "a"), MASKS[0] > 0
    rgb = frame_of([plane[0] for plane in planes], SampleFormat("420", 10), Colour("bt2020")).rgb()
    assert_array_equal(pixels[inside][:, :3], np.rint(rgb[inside] / 1023 * 65535))
    assert_array_equal(pixels[..., 3], inside * 65535)


def test_masks_beside_kept_pixels(tmp_path):
    inside = (MASKS > 0)[..., None]
    planes = saved(tmp_path / "rgba", "rgba", 8, MaskFormat())
    assert_array_equal(from_png(tmp_path / "rgba"), pixels_of(planes) * inside)
    with pytest.warns(VopWarning, match="without the masks as alpha"):
        (grey,) = saved(tmp_path / "grey.png", "grey", 16, MaskFormat(), frames=1)
    assert_array_equal(Image.open(tmp_path / "grey.png"), grey[0])
    planes = saved(tmp_path / "a.tif", "rgb", 8, MaskFormat())
    assert_array_equal(tifffile.imread(tmp_path / "a.tif"), pixels_of(planes))


def test_grey_with_a_mask_keeps_its_values(tmp_path):
    (tmp_path / "a_38x26.gray").write_bytes(bytes([200]) * 38 * 26)
    clip, (picture,) = read(tmp_path / "a_38x26.gray")
    with open_video_output(tmp_path / "a.png", replace(clip, mask=MaskFormat()), 1) as output:
        output.write(picture._replace(mask=labels()[0]))
    assert Image.open(tmp_path / "a.png").getpixel((3, 3)) == (200, 200, 200, 255)
