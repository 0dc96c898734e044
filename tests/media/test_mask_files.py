import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter

from tests.media.files import labels, masks_of, read, save_pictures, save_video, save_y4m
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import read_masks

WHITE = labels(ids=[255])
PALETTE = bytes([0, 0, 0, 128, 0, 0, 0, 128, 0]).ljust(768, b"\7")
KINDS = {
    "1-bit": labels(ids=[1], dtype=bool),
    "0/1": labels(ids=[1]),
    "0/255": WHITE,
    "ids": labels(ids=[3, 7, 40]),
    "16-bit": labels(ids=[255, 1001, 2002], dtype=np.uint16),
}


def assert_same(found, expected):
    assert found.dtype == expected.dtype
    assert found.tobytes() == expected.tobytes()


@pytest.mark.parametrize("kind", KINDS)
def test_values_are_kept(tmp_path, kind):
    masks = KINDS[kind]
    np.save(tmp_path / "a.npy", masks)
    np.save(tmp_path / "columns.npy", np.asfortranarray(masks))
    np.savez_compressed(tmp_path / "a.npz", masks=masks, scores=np.ones(3))
    np.savez(tmp_path / "each.npz", *masks)
    (tmp_path / "arrays").mkdir()
    for index, mask in enumerate(masks):
        np.save(tmp_path / "arrays" / f"{index}.npy", mask[None])
    save_pictures(tmp_path / "pictures", masks)
    for path in tmp_path.iterdir():
        assert_same(read_masks(path), masks)


@pytest.mark.parametrize("dtype", [np.int64, np.float32, ">i2"])
def test_other_number_types(tmp_path, dtype):
    np.save(tmp_path / "a.npy", labels(dtype=dtype)[:, None])
    assert_same(read_masks(tmp_path / "a.npy"), labels())


def test_fractions_are_opacity_and_logits_are_refused(tmp_path):
    soft = WHITE / 255
    soft[1, 0, 0] = 0.2
    np.save(tmp_path / "a.npy", soft)
    assert_array_equal(read_masks(tmp_path / "a.npy", mask_kind="alpha"), soft * 255)
    np.save(tmp_path / "a.npy", soft - 0.5)
    with pytest.raises(VopError, match="logits"):
        read_masks(tmp_path / "a.npy")


def test_palette_indices_are_ids(tmp_path):
    clip, pictures = read(None, save_pictures(tmp_path / "a", labels(), palette=PALETTE))
    assert (clip.planes, clip.mask.palette) == (0, PALETTE)
    assert_same(masks_of(pictures), labels())


def test_one_colour_an_object(tmp_path):
    masks = labels()
    masks[0] = 0
    colours = np.uint8([[0, 0, 0], [250, 0, 0], [0, 90, 200]])
    clip, pictures = read(None, save_pictures(tmp_path / "a", colours[masks]))
    assert clip.mask.palette == colours.tobytes()
    assert_same(masks_of(pictures), masks)


def test_colours_on_white(tmp_path):
    folder = save_pictures(tmp_path / "a", np.uint8([[255, 255, 255], [250, 0, 0], [0, 90, 200]])[labels()])
    with pytest.warns(VopWarning, match="#ffffff"):
        assert_same(read_masks(folder), labels())


def test_grey_saved_as_rgb_or_in_one_bit(tmp_path):
    assert_same(
        read_masks(save_pictures(tmp_path / "a", [WHITE[0] > 0, WHITE[1], np.dstack([WHITE[2]] * 3)])), WHITE
    )


def test_two_values_are_one_object(tmp_path):
    with pytest.warns(VopWarning, match="16 is taken as the background"):
        assert_same(read_masks(save_pictures(tmp_path / "a", np.where(WHITE, 235, 16).astype("u1"))), WHITE)


def test_255_beside_other_ids_is_asked_about(tmp_path):
    masks = labels(ids=[1, 2])
    masks[-1, -1] = 255
    folder = save_pictures(tmp_path / "a", masks, palette=PALETTE)
    with pytest.raises(VopError, match=r"--ignore-label 255.*--mask-kind labels"):
        read_masks(folder)
    assert_same(read_masks(folder, mask_kind="labels"), masks)
    assert_array_equal(read_masks(folder, mask_kind="binary"), (masks > 0) * 255)
    assert_array_equal(
        read_masks(folder, mask_kind="binary", ignore_label=255), np.where(masks == 2, 1, masks)
    )
    clip, pictures = read(None, folder, ignore_label=[255])
    assert clip.mask.ignored == (255,)
    assert_same(masks_of(pictures), masks)


@pytest.mark.parametrize("kind", ["jpeg", "anti-aliased", "video"])
def test_shaded_masks_are_asked_about(tmp_path, kind):
    if kind == "video":
        path = save_video(tmp_path / "a.mp4", WHITE, "libx264", "yuv420p")
    elif kind == "jpeg":
        path = save_pictures(tmp_path / "a", WHITE, ["0.jpg", "1.jpg", "2.jpg"])
    else:
        path = save_pictures(tmp_path / "a", gaussian_filter(WHITE, (0, 0.6, 0.6)))
    with pytest.raises(VopError, match="--mask-threshold"):
        read_masks(path)
    assert_same(read_masks(path, mask_threshold=128), WHITE)


def test_a_threshold_that_leaves_nothing_is_told(tmp_path):
    with pytest.warns(VopWarning, match="empty"):
        read_masks(save_pictures(tmp_path / "a", labels()), mask_threshold=128)


@pytest.mark.parametrize(
    ("luma", "expected"), [(np.where(WHITE, 235, 16), WHITE), (WHITE,) * 2, (labels(),) * 2]
)
def test_mask_video_levels(tmp_path, luma, expected):
    frames = [np.append(plane, [128] * (plane.size // 2)).astype(np.uint8) for plane in luma]
    assert_same(read_masks(save_y4m(tmp_path / "a.y4m", "W38 H26 F1:1", frames)), expected)


def test_a_cutout_gives_its_alpha(tmp_path):
    Image.fromarray(np.dstack([np.zeros_like(WHITE[0])] * 3 + [WHITE[0]])).save(tmp_path / "a.png")
    with pytest.warns(VopWarning, match="alpha channel"):
        assert_same(read_masks(tmp_path / "a.png"), WHITE[:1])
