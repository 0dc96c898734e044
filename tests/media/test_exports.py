"""The formats for people without vopcodec."""

import base64
import io
import shutil
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageSequence

from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import Frame, frame_of
from vopcodec.base.vop import Box, Shape
from vopcodec.media import Backdrop, open_video_output, read_video
from vopcodec.media.cropping import Crop
from vopcodec.media.filling import filled
from vopcodec.media.synthetic import sample_clip

VIDEO, MASKS = sample_clip(97, 65, 4, seed=2)
CLIP = ClipFormat(97, 65, Fraction(30), mask=MaskFormat())
PICTURES = list(map(Picture, VIDEO, MASKS))
INSIDE = MASKS > 0


def write(path, pictures=PICTURES, clip=CLIP, quality=None):
    with open_video_output(path, clip, len(pictures), quality) as output:
        for picture in pictures:
            output.write(picture)
    return path


def animation(path):
    """The RGBA frames as Pillow shows them, and their milliseconds."""
    with Image.open(path) as image:
        assert image.info["loop"] == 0
        shown = [
            (np.array(frame.convert("RGBA")), frame.info["duration"])
            for frame in ImageSequence.Iterator(image)
        ]
    return np.stack([pixels for pixels, _ in shown]), [time for _, time in shown]


def error_inside(pixels):
    return np.abs(pixels[..., :3].astype(int) - VIDEO.rgb())[INSIDE].mean()


@pytest.mark.parametrize(
    ("name", "quality", "error"),
    [("a.apng", None, 0), ("a.webp", 100, 0), ("a.webp", None, 5), ("a.gif", None, 4)],
)
def test_animations_keep_shape_colour_and_time(tmp_path, name, quality, error):
    pixels, times = animation(write(tmp_path / name, quality=quality))
    assert_array_equal(pixels[..., 3], INSIDE * 255)
    assert error_inside(pixels) <= error
    assert sum(times) == pytest.approx(4000 / 30, abs=5)


@pytest.mark.parametrize("name", ["a.apng", "a.webp", "a.gif"])
def test_a_full_frame_leaves_no_trace_in_an_empty_one(tmp_path, name):
    masks = np.stack([INSIDE[0], np.ones_like(INSIDE[0]), np.zeros_like(INSIDE[0]), INSIDE[3]])
    pixels, _ = animation(write(tmp_path / name, list(map(Picture, VIDEO, masks))))
    assert_array_equal(pixels[..., 3], masks * 255)


@pytest.mark.parametrize("name", ["a.apng", "a.webp"])
def test_soft_alpha_is_exact(tmp_path, name):
    alpha = np.random.default_rng(0).integers(0, 256, MASKS.shape, np.uint8)
    clip = replace(CLIP, mask=MaskFormat(grey_alpha=True))
    assert_array_equal(
        animation(write(tmp_path / name, list(map(Picture, VIDEO, alpha)), clip))[0][..., 3], alpha
    )


def test_gif_says_what_it_cannot_do(tmp_path):
    clip = replace(CLIP, fps=Fraction(60), pixel_aspect=Fraction(2), mask=MaskFormat(grey_alpha=True))
    with pytest.warns(VopWarning) as notes:
        path = write(tmp_path / "a.gif", clip=clip)
    assert all(
        part in str([str(note.message) for note in notes]) for part in ("at 50", "hard outline", "aspect")
    )
    assert animation(path)[1] == [20] * 4


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["webm", "mov", "mp4", "webp", "gif"])
def test_quality_trades_bytes_for_error(tmp_path, kind):
    paths = [write(tmp_path / f"{quality}.{kind}", quality=quality) for quality in (0, 50, 100)]
    sizes = [path.stat().st_size for path in paths]
    errors = [error_inside(read_video(path).rgb()[:, :65, :97]) for path in paths]
    assert sizes[0] < sizes[1] < sizes[2] and errors[0] > errors[1] > errors[2]


@pytest.mark.parametrize(("name", "quality"), [("a.apng", 50), ("a.y4m", 50), ("a", 50), ("a.webm", 101)])
def test_a_quality_that_cannot_apply_is_refused(tmp_path, name, quality):
    with pytest.raises(VopError, match="--quality"):
        write(tmp_path / name, quality=quality)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:MP4")
def test_mp4_fades_soft_alpha_to_black(tmp_path):
    picture = Picture(Frame(np.full((65, 97), 216, np.uint8)), np.full((65, 97), 51, np.uint8))
    clip = replace(CLIP, planes=1, mask=MaskFormat(grey_alpha=True))
    assert np.abs(read_video(write(tmp_path / "a.mp4", [picture], clip)).y - 56.0).max() <= 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["a.webm", "a.mov", "a.apng"])
def test_deep_rgb_is_reduced(tmp_path, name):
    frames = [Frame.from_rgb(rgb.astype(np.uint16) * 257) for rgb in VIDEO.rgb()]
    path = write(tmp_path / name, list(map(Picture, frames, MASKS)), replace(CLIP, colour=frames[0].colour))
    assert error_inside(read_video(path).rgb()) < 3


def test_masked_grey_keeps_its_samples_in_png(tmp_path):
    picture = Picture(Frame(np.full((65, 97), 200, np.uint8)), MASKS[0])
    pixels = np.array(Image.open(write(tmp_path / "a.png", [picture], replace(CLIP, planes=1))))
    assert_array_equal(pixels, INSIDE[0][..., None] * np.uint8([200, 200, 200, 255]))


def test_the_fill_keeps_the_object_and_has_no_step():
    inside = np.hypot(*np.indices((90, 121)) - 30) < 20
    plane = filled(np.where(inside, 230, 16).astype(np.uint8), inside).astype(int)
    assert (plane[inside] == 230).all() and (plane[:, -20:] == 128).all()
    assert max(np.abs(np.diff(plane, axis=axis)).max() for axis in (0, 1)) < 25


def test_crop_holds_all_objects_and_whole_chroma_samples():
    masks = np.zeros_like(MASKS)
    masks[0, 11, 21], masks[3, 64, 40], masks[1, 0, 0] = 1, 2, 255
    pictures = list(map(Picture, VIDEO, masks))
    with pytest.warns(VopWarning, match="22x55 of 97x65, from column 20 and row 10"):
        crop = Crop(replace(CLIP, mask=MaskFormat(ignored=(255,))), pictures)
    cut = crop.cut(pictures[3]._replace(layers={2: Shape(Box(40, 64, 1, 1), np.uint8([[255]]))}))
    assert cut.layers[2].box == (20, 54, 1, 1)
    assert (crop.format.width, crop.format.height) == (22, 55)
    assert_array_equal(cut.mask, masks[3, 10:, 20:42])
    assert_array_equal(cut.frame.rgb(), VIDEO[3].rgb()[10:, 20:42])


@pytest.mark.parametrize("clip", [CLIP, replace(CLIP, mask=None)])
def test_crop_needs_an_object(clip):
    with pytest.raises(VopError, match="--crop"):
        Crop(clip, [Picture(None, 0 * MASKS[0])])


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_plays_them_with_transparency(tmp_path):
    """A square that jumps from left to right must be seen in both places, on the page's own colour."""
    playwright = pytest.importorskip("playwright.sync_api")
    masks = np.zeros((2, 65, 97), np.uint8)
    masks[0, 16:48, 8:40] = masks[1, 16:48, 56:88] = 1
    red, green = (200, 30, 30), (0, 160, 0)
    frame = Frame.from_rgb(np.full((65, 97, 3), red, np.uint8)).reduced()
    pictures, clip = [Picture(frame, mask) for mask in masks], replace(CLIP, fps=Fraction(3))
    tags = []
    for kind in ("webm", "webp", "gif", "apng"):
        data = base64.b64encode(write(tmp_path / f"a.{kind}", pictures, clip).read_bytes()).decode()
        tag, media = ("video autoplay muted loop", "video") if kind == "webm" else ("img", "image")
        tags.append(f'<{tag} style="display:block" src="data:{media}/{kind};base64,{data}"></video>')
    wanted = {(row, place) for row in range(len(tags)) for place in range(2)}
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 97, "height": 65 * len(tags)})
        page.set_content(f'<body style="margin:0;background:rgb{green}">{"".join(tags)}')
        for _ in range(200):
            shown = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)[32::65, [24, 72]]
            for place, colours in enumerate([(red, green), (green, red)]):
                wanted -= {(row, place) for row in np.flatnonzero(np.abs(shown - colours).max((1, 2)) < 12)}
            if not wanted:
                break
    assert not wanted


@pytest.mark.parametrize("layout", ["420", "422", "444", "rgb", "rgba"])
def test_a_backdrop_takes_the_form_of_deep_frames(tmp_path, layout):
    Image.new("RGB", (97, 65), (200, 100, 50)).save(tmp_path / "a.png")
    samples = SampleFormat(layout, 10)
    frame = frame_of([np.full(shape, 601, np.uint16) for shape in samples.shapes(65, 97)], samples, Colour())
    with Backdrop(tmp_path / "a.png", replace(CLIP, colour=frame.colour)) as backdrop:
        composed = backdrop.compose(Picture(frame, MASKS[0])).frame
    assert composed.samples == samples
    assert np.abs(composed.rgb()[0, 0] * (255 / 1023) - (200, 100, 50)).max() < 2
    assert layout == "rgba" or (composed.y[INSIDE[0]] == 601).all()
