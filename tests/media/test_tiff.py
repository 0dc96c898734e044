import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tests.media.files import colours, labels, masks_of, noise, read, save_pictures, save_y4m
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import read_masks, read_video

MASKS = labels(6)
pytestmark = pytest.mark.filterwarnings("ignore:.*stored as RGB")


def save_pages(path, arrays, **options):
    first, *others = map(Image.fromarray, arrays)
    first.save(path, save_all=True, append_images=others, **options)
    return path


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"])
def test_every_sample_type(tmp_path, dtype):
    tifffile.imwrite(tmp_path / "a.tif", MASKS.astype(dtype))
    assert_array_equal(read_masks(tmp_path / "a.tif"), MASKS)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True},
        {"imagej": True, "truncate": True},
        {"truncate": True, "byteorder": ">"},
        {"ome": True},
        {"bigtiff": True, "compression": "zlib"},
        {"tile": (16, 16), "metadata": None},
        {"volumetric": True, "tile": (2, 16, 16)},
        {"photometric": "minisblack", "planarconfig": "separate"},
    ],
    ids=str,
)
def test_every_layout(tmp_path, options):
    masks = labels(6, [1, 1001], np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", masks, **options)
    assert_array_equal(read_masks(tmp_path / "a.tif"), masks)
    assert_array_equal(read_video(tmp_path / "a.tif", frames="2:", keep_format=True).y, masks[2:])


def test_pages_saved_one_by_one_with_a_thumbnail(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for mask in MASKS:
            file.write(mask)
        file.write(MASKS[0, ::4, ::4], subfiletype=1)
    assert_array_equal(read_masks(tmp_path / "a.tif"), MASKS)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.uint16, np.int32, np.float32])
def test_lzw(tmp_path, dtype):
    masks = MASKS.astype(dtype)
    assert_array_equal(read_masks(save_pages(tmp_path / "a.tif", masks, compression="tiff_lzw")), masks)


def test_deep_colour_in_lzw(tmp_path):
    rgb = colours().astype(np.uint16) * 251
    cv2.imwritemulti(str(tmp_path / "a.tif"), list(rgb[..., ::-1]))
    assert_array_equal(read_video(tmp_path / "a.tif", keep_format=True).rgb(), rgb)


def test_grey_and_colour_pages_keep_their_order(tmp_path):
    pages = [MASKS[0], colours()[0], MASKS[1]]
    rgb = read_video(save_pages(tmp_path / "a.tif", pages), keep_format=True).rgb()
    assert_array_equal(rgb, [np.dstack([MASKS[0]] * 3), pages[1], np.dstack([MASKS[1]] * 3)])


def test_booleans_are_not_inverted(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", MASKS > 0)
    assert_array_equal(read_masks(tmp_path / "a.tif"), MASKS > 0)
    tifffile.imwrite(tmp_path / "fax.tif", MASKS[0] > 0, metadata=None)  # there 0 does mean white
    assert_array_equal(read_masks(tmp_path / "fax.tif")[0], MASKS[0] == 0)


@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
@pytest.mark.parametrize("orientation", range(2, 9))
def test_orientation(tmp_path, orientation, compression):
    grey = noise(5, 7)
    Image.fromarray(grey).save(tmp_path / "a.tif", tiffinfo={274: orientation}, compression=compression)
    turned = [grey[:, ::-1], grey[::-1, ::-1], grey[::-1], grey.T, np.rot90(grey, -1)]
    turned += [grey[::-1, ::-1].T, np.rot90(grey)]
    assert_array_equal(read_video(tmp_path / "a.tif").y[0], turned[orientation - 2])


@pytest.mark.parametrize("frames", [3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.int64])
def test_a_short_stack_that_was_saved_as_colour(tmp_path, frames, dtype):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, MASKS[:frames].astype(dtype), photometric="rgb", planarconfig="separate")
    clip = save_y4m(tmp_path / "a.y4m", "W38 H26 F1:1 Cmono", MASKS[:frames])
    assert_array_equal(masks_of(read(clip, path)[1]), MASKS[:frames])
    assert_array_equal([picture.frame.y for picture in read(path, clip)[1]], MASKS[:frames])
    with pytest.warns(VopWarning, match=f"read as {frames} frames"):
        assert_array_equal(read_masks(path), MASKS[:frames])
    with pytest.warns(VopWarning, match="read as one colour picture"):
        assert len(read_video(path)) == 1


def test_channels_are_not_frames(tmp_path):
    stack = np.stack([MASKS, 9 - MASKS], axis=1)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "TCYX", "fps": 12})
    with pytest.warns(VopWarning, match="2 channels"):
        video = read_video(tmp_path / "a.tif", keep_format=True)
    assert video.fps == 12
    assert_array_equal(video.rgb(), np.stack([MASKS, 9 - MASKS, 0 * MASKS], axis=-1))
    with pytest.raises(VopError, match="2 channels"):
        read_masks(tmp_path / "a.tif")


def test_times_and_depths_are_told(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", MASKS.reshape(3, 2, 26, 38), imagej=True, metadata={"axes": "TZYX"})
    with pytest.warns(VopWarning, match="hyperstack of 3 x 2"):
        assert_array_equal(read_masks(tmp_path / "a.tif"), MASKS)


@pytest.mark.parametrize("kind", ["pages", "lzw", "imagej"])
def test_a_cut_stack_is_refused(tmp_path, kind, caplog):
    path = tmp_path / "a.tif"
    if kind == "imagej":
        tifffile.imwrite(path, noise(6, 26, 38), imagej=True)
    else:
        save_pages(path, noise(6, 26, 38), compression="tiff_lzw" if kind == "lzw" else None)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(VopError, match="cut short"):
        read_video(path)
    assert not caplog.records


def test_stacks_in_a_folder_are_not_its_frames(tmp_path):
    save_pages(tmp_path / "a1.tif", MASKS)
    assert_array_equal(read_masks(tmp_path), MASKS)
    save_pages(tmp_path / "a2.tif", MASKS)
    with pytest.raises(VopError, match=r"a1.tif holds 6 pictures.*--recursive"):
        read_masks(tmp_path)


def test_float_mattes_have_one_scale(tmp_path):
    mattes = (MASKS > 0).astype(np.float32)
    mattes[1:, 0, 0] = 0.2
    folder = save_pictures(tmp_path / "a", mattes, [f"{k}.tif" for k in range(6)])
    for path in (folder, save_pages(tmp_path / "a.tif", mattes)):
        assert_array_equal(read_masks(path, grey_alpha=True), np.rint(mattes * 255))
    Image.fromarray(mattes[0] * 255).save(folder / "6.tif")
    with pytest.raises(VopError, match=r"6.tif has whole numbers up to 255, while .*1.tif has fractions"):
        read_masks(folder, grey_alpha=True)
