"""What a mask's values mean is decided once, from all its frames."""

import warnings

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.media.files import labels, masks_of, read, save_pictures, save_y4m
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import read_masks

COLOURS = np.uint8([[0, 0, 0], [128, 0, 0], [0, 128, 0]])
LEAVING = labels(4)
LEAVING[2:][LEAVING[2:] == 1] = 0
WHITE = labels(4, [255])


def save_images(folder, images):
    for index, image in enumerate(images):
        image.save(folder / f"{index}.png")
    return folder


def indexed(values, palette):
    image = Image.fromarray(values)
    image.putpalette(bytes(np.uint8(palette)))
    return image


def test_a_palette_fitted_to_each_file(tmp_path):
    save_images(tmp_path, (Image.fromarray(COLOURS[mask]).quantize() for mask in LEAVING))
    for kind in ("auto", "labels"):
        with pytest.warns(VopWarning, match=r"2.png has another palette"):
            assert_array_equal(read_masks(tmp_path, mask_kind=kind), LEAVING)
    with pytest.warns(VopWarning, match="another palette"):
        assert_array_equal(read_masks(tmp_path, mask_threshold=100) > 0, LEAVING > 0)


def test_palettes_that_differ_only_in_unused_entries(tmp_path):
    save_images(tmp_path, (indexed(mask * 2, [0] * 6 + [9] * 9 + [k] * 3) for k, mask in enumerate(LEAVING)))
    assert_array_equal(read_masks(tmp_path), LEAVING * 2)


def test_a_palette_with_white_first(tmp_path):
    save_images(tmp_path, (indexed(np.uint8(mask == 0), [255] * 3 + [0] * 3) for mask in WHITE))
    with pytest.warns(VopWarning, match="background at 1"):
        assert_array_equal(read_masks(tmp_path), WHITE)


def test_palette_beside_rgb_keeps_the_ids(tmp_path):
    palette = COLOURS[[0, 2, 1]]
    images = [indexed(mask, palette) for mask in LEAVING]
    save_images(tmp_path, [images[0].convert("RGB"), *images[1:3], images[3].convert("RGB")])
    clip, pictures = read(None, tmp_path)
    assert clip.mask.palette == palette.tobytes()
    assert_array_equal(masks_of(pictures), LEAVING)


def test_what_an_optimiser_makes_of_black_and_white(tmp_path):
    small = indexed(WHITE[1] // 255, [0] * 3 + [255] * 3)
    save_images(tmp_path, [Image.fromarray(WHITE[0] > 0), small, *map(Image.fromarray, WHITE[2:])])
    assert_array_equal(read_masks(tmp_path), WHITE)


def cut_out(mask):
    return np.dstack([COLOURS[mask], np.uint8(mask > 0) * 255])


def test_objects_in_cut_outs_that_come_late(tmp_path):
    masks = LEAVING[::-1]
    assert_array_equal(read_masks(save_pictures(tmp_path / "a", map(cut_out, masks))), masks)


def test_cut_outs_after_an_opaque_frame(tmp_path):
    pictures = [
        np.full((26, 38, 3), 90, np.uint8),
        *(np.dstack([0 * mask + 90] * 3 + [mask]) for mask in WHITE),
    ]
    with pytest.warns(VopWarning, match="alpha channel"):
        assert_array_equal(read_masks(save_pictures(tmp_path / "a", pictures)), [0 * WHITE[0] + 255, *WHITE])
    with pytest.raises(VopError, match=r"00000.png shows its mask"), warnings.catch_warnings(action="ignore"):
        read_masks(save_pictures(tmp_path / "a", WHITE[:1]))


def test_a_mask_video_that_starts_inside_its_object(tmp_path):
    masks = labels(3, [1, 40])
    masks[0] = 40
    assert_array_equal(read_masks(save_y4m(tmp_path / "a.y4m", "W38 H26 F1:1 Cmono", masks)), masks)


def test_the_background_colour_is_the_clips(tmp_path):
    masks = labels(4)
    masks[0, :20] = 1
    with pytest.warns(VopWarning, match="#ffffff"):
        found = read_masks(save_pictures(tmp_path / "a", np.uint8([[255] * 3, *COLOURS[1:]])[masks]))
    assert_array_equal(found, masks)


@pytest.mark.parametrize("tint", [(255, 0, 0), (128, 0, 0), (180, 180, 180)])
def test_a_smooth_edge_is_not_more_objects(tmp_path, tint):
    rows, columns = np.mgrid[:52, :76]
    cover = ((columns - 37) ** 2 + (rows - 24) ** 2 < 400).reshape(26, 2, 38, 2).mean(axis=(1, 3))
    folder = save_pictures(tmp_path / "a", [np.uint8(cover[..., None] * tint)])
    with pytest.raises(VopError, match=f"--mask-threshold {(tint[0] + 1) // 2} "):
        read_masks(folder)


def test_specks_and_lines_are_objects(tmp_path):
    masks = labels(2, [200])
    masks[:, 20, 3], masks[:, 22, 5:30], masks[:, 24, 9] = 50, 90, 120
    assert_array_equal(read_masks(save_pictures(tmp_path / "a", masks)), masks)


@pytest.mark.parametrize("channels", [3, 4])
def test_ids_in_deep_colour_png(tmp_path, channels):
    masks = labels(2, [1001, 1002], np.uint16)
    for index, mask in enumerate(masks):
        cv2.imwrite(
            str(tmp_path / f"{index}.png"),
            np.dstack([mask] * 3 + [(mask > 0) * np.uint16(65535)])[..., :channels],
        )
    assert_array_equal(read_masks(tmp_path), masks)


def test_deep_colours_that_are_alike_in_8_bits(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), np.uint16([[0, 0, 0], [0, 0, 1001], [0, 0, 1002]])[labels(1)[0]])
    assert_array_equal(read_masks(tmp_path / "a.png"), labels(1))


@pytest.mark.parametrize(("ids", "expected"), [([1, 2, 700], [1, 2, 700]), ([1023], [255])])
def test_ten_bit_mask_video(tmp_path, ids, expected):
    path = save_y4m(tmp_path / "a.y4m", "W38 H26 F1:1 Cmono10 XCOLORRANGE=FULL", labels(2, ids, "<u2"))
    assert_array_equal(read_masks(path), labels(2, expected, np.uint16))


@pytest.mark.filterwarnings("ignore:.*is opaque")
@pytest.mark.parametrize(
    ("dtype", "opaque"), [("f2", 1), ("u1", 1), ("u2", 255), ("u2", 4095), ("u2", 65535)]
)
def test_what_is_opaque(tmp_path, dtype, opaque):
    np.save(tmp_path / "a.npy", labels(4, [opaque], dtype))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert_array_equal(read_masks(tmp_path / "a.npy", grey_alpha=True), WHITE)


def test_one_type_for_all_arrays(tmp_path):
    masks = labels(3, [1, 70000], np.int64)
    masks[0][masks[0] > 1] = 0
    for index, mask in enumerate([masks[0].astype(np.uint8), *masks[1:]]):
        np.save(tmp_path / f"{index}.npy", mask)
    found = read_masks(tmp_path)
    assert found.dtype == np.uint32
    assert_array_equal(found, masks)
    np.save(tmp_path / "3.npy", masks[0] * np.nan)
    with pytest.raises(VopError, match=r"3.npy has values that are infinite or not a number"):
        read_masks(tmp_path)
