import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.media.files import colours, labels, masks_of, read, save_pictures, save_y4m
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media import read_masks

MASKS = labels(12)


def numbered(folder, numbers, pattern="{:05d}.png"):
    return save_pictures(folder, MASKS[list(numbers)], [pattern.format(number) for number in numbers])


def clip_of(tmp_path, frames):
    return save_y4m(tmp_path / "a.y4m", "W38 H26 F25:1 Cmono", MASKS[:frames])


def test_numeric_order_any_case_and_strays(tmp_path):
    names = [f"Mask{n}.PNG" if n % 2 else f"mask{n}.png" for n in range(12)]
    folder = save_pictures(tmp_path / "a", [*MASKS, MASKS[0]], [*names, "preview.png"])
    for stray in ("Thumbs.db", ".DS_Store", "._mask1.png", "notes.txt"):
        (folder / stray).write_text("x")
    with pytest.warns(VopWarning, match=r"left out preview.png"):
        assert_array_equal(read_masks(folder), MASKS)


@pytest.mark.parametrize("pattern", ["{:05d}.bmp", "overlay{}.png"])
def test_two_series_in_a_folder_are_refused(tmp_path, pattern):
    numbered(tmp_path / "a", range(3))
    with pytest.raises(VopError, match=r"holds both|mixes series"):
        read_masks(numbered(tmp_path / "a", range(3), pattern))


def test_names_are_kept_unless_plain(tmp_path):
    frames = numbered(tmp_path / "frames", range(3), "cam2_{}_v1.png")
    masks = numbered(tmp_path / "masks", range(3))
    assert [picture[2:4] for picture in read(frames, masks)[1]] == [(f"cam2_{n}_v1", None) for n in range(3)]
    assert [picture.mask_name for picture in read(frames, masks, frames="1:")[1]] == ["00001", "00002"]


def test_shared_gaps_are_listed(tmp_path):
    with pytest.warns(VopWarning, match="numbered 2 to 6"):
        _, pictures = read(
            numbered(tmp_path / "f", [0, 1, 7], "in{}.png"), numbered(tmp_path / "m", [0, 1, 7])
        )
    assert_array_equal(masks_of(pictures), MASKS[[0, 1, 7]])


@pytest.mark.parametrize("folder", [False, True])
def test_a_missing_mask_is_filled_only_on_request(tmp_path, folder):
    video = numbered(tmp_path / "frames", range(4)) if folder else clip_of(tmp_path, 4)
    masks = numbered(tmp_path / "masks", [0, 1, 3], "m{}.png")
    with pytest.raises(VopError, match=r"4 frames.*3 masks.*frame 0*2.*--fill-gaps"):
        read(video, masks)
    expected = {
        "empty": [*MASKS[:2], 0 * MASKS[0], MASKS[3]],
        "hold": MASKS[[0, 1, 1, 3]],
        "skip": MASKS[[0, 1, 3]],
    }
    for fill, wanted in expected.items():
        with pytest.warns(VopWarning, match=f"--fill-gaps {fill}"):
            _, pictures = read(video, masks, fill_gaps=fill)
        assert_array_equal(masks_of(pictures), wanted)
        assert all(picture.mask_name == f"m{picture.frame.y[2].argmax() - 2}" for picture in pictures)


def test_numbers_that_start_apart_are_asked_about(tmp_path):
    frames, masks = numbered(tmp_path / "frames", range(1, 4)), numbered(tmp_path / "masks", range(3))
    with pytest.raises(VopError, match="--fill-gaps order"):
        read(frames, masks)
    assert_array_equal(masks_of(read(frames, masks, fill_gaps="order")[1]), MASKS[:3])


@pytest.mark.parametrize(("frames", "masks"), [(6, 4), (4, 6)])
def test_frames_settles_unequal_counts(tmp_path, frames, masks):
    paths = clip_of(tmp_path, frames), numbered(tmp_path / "masks", range(masks))
    with pytest.raises(VopError, match=f"{frames} frames.*{masks} masks"):
        read(*paths)
    assert_array_equal(masks_of(read(*paths, frames="1:4", frame_step=2)[1]), MASKS[1:4:2])


def test_masks_for_part_of_a_clip(tmp_path):
    _, pictures = read(
        clip_of(tmp_path, 12), numbered(tmp_path / "masks", [4, 6, 8]), frames="4:9", frame_step=2
    )
    assert_array_equal(masks_of(pictures), [picture.frame.y for picture in pictures])


def test_masks_made_from_chosen_frames_fit_the_same_choice(tmp_path):
    masks = save_pictures(tmp_path / "masks", MASKS[4:9:2])
    with pytest.raises(VopError, match="--fill-gaps order"):
        read(clip_of(tmp_path, 12), masks, frames="4:9", frame_step=2)
    _, pictures = read(clip_of(tmp_path, 12), masks, frames="4:9", frame_step=2, fill_gaps="order")
    assert_array_equal(masks_of(pictures), MASKS[4:9:2])


def test_one_mask_can_serve_every_frame(tmp_path):
    with pytest.warns(VopWarning):
        _, pictures = read(
            clip_of(tmp_path, 3), numbered(tmp_path / "m", [0]) / "00000.png", fill_gaps="hold"
        )
    assert_array_equal(masks_of(pictures), MASKS[[0, 0, 0]])
    assert pictures[0].mask is not pictures[1].mask


def test_gaps_in_masks_alone(tmp_path):
    folder = numbered(tmp_path / "masks", [0, 1, 4])
    with pytest.warns(VopWarning, match="2 to 3"):
        assert_array_equal(read_masks(folder), MASKS[[0, 1, 4]])
        assert_array_equal(read_masks(folder, fill_gaps="hold"), MASKS[[0, 1, 1, 1, 4]])


def test_masks_of_another_size(tmp_path):
    with pytest.raises(VopError, match=r"37x26.*38x26"):
        read(clip_of(tmp_path, 3), save_pictures(tmp_path / "masks", MASKS[:3, :, 1:]))


def test_a_stray_does_not_hide_a_second_series(tmp_path):
    numbered(tmp_path / "a", range(4))
    numbered(tmp_path / "a", range(5), "{:05d}_view.png")
    with pytest.raises(VopError, match="mixes series"):
        read_masks(numbered(tmp_path / "a", [0], "legend.png"))


def test_strays_are_not_taken_for_the_data(tmp_path):
    folder = save_pictures(
        tmp_path / "a", [*MASKS[:2], *MASKS[:2]], ["0.png", "1.png", "key.png", "plot.png"]
    )
    with pytest.warns(VopWarning, match="left out key.png, plot.png"):
        assert_array_equal(read_masks(folder), MASKS[:2])
    folder = save_pictures(tmp_path / "b", MASKS[:1], ["overview.png"])
    for index in range(3):
        np.save(folder / f"{index}.npy", MASKS[index])
    with pytest.warns(VopWarning, match="left out overview.png"):
        assert_array_equal(read_masks(folder), MASKS[:3])


def save_animation(path, masks, milliseconds):
    first, *others = map(Image.fromarray, masks * 100)
    first.save(path, save_all=True, append_images=others, duration=milliseconds, lossless=True)
    return path


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
@pytest.mark.parametrize("order", [[0, 0, 0, 3], [0, 0, 3, 3], [1, 1, 2, 2, 2, 3, 3]])
def test_merged_frames_are_placed_by_time(tmp_path, name, order):
    path = save_animation(tmp_path / name, MASKS[order], 40)
    with pytest.warns(VopWarning, match="placed by time"):
        assert_array_equal(masks_of(read(clip_of(tmp_path, len(order)), path)[1]), MASKS[order] * 100)


def test_merged_frames_at_a_rate_that_gif_cannot_hold(tmp_path):
    order = [0, 1, 1, 1, 1, 2, 2]
    path = save_animation(tmp_path / "a.gif", MASKS[order], 33)
    with pytest.warns(VopWarning, match="placed by time"):
        assert_array_equal(masks_of(read(numbered(tmp_path / "f", range(7)), path)[1]), MASKS[order] * 100)


def test_merged_frames_with_no_clip(tmp_path):
    path = save_animation(tmp_path / "a.gif", MASKS[[0, 0, 0, 3]], 40)
    with pytest.warns(VopWarning, match="merged.*--fill-gaps hold"):
        assert len(read_masks(path)) == 2
    assert_array_equal(read_masks(path, fill_gaps="hold"), MASKS[[0, 0, 0, 3]] * 100)
    with pytest.raises(VopError, match="merged"):
        read(clip_of(tmp_path, 9), path)


@pytest.mark.filterwarnings("ignore:.*no files numbered")
@pytest.mark.parametrize(
    "names",
    [["t0.05", "t0.25", "t0.5", "t1.0"], ["7.175304", "7.2", "7.311", "8.0"], ["1.9", "1.10", "1.11", "2.1"]],
)
def test_times_and_counters_with_a_dot(tmp_path, names):
    files = [f"{name}.png" for name in names]
    frames, masks = (
        save_pictures(tmp_path / "a", colours(4), files),
        save_pictures(tmp_path / "b", labels(4), files),
    )
    _, pictures = read(frames, masks)
    assert [picture.name for picture in pictures] == names
    assert_array_equal(masks_of(pictures), labels(4))
