import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage import data
from typer.testing import CliRunner

from tests.data import ROOT, external
from tools.measure_segmentation import SCREENS, bounding_box, mean_iou, over_screen
from vopcodec import decode
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.cli.main import app
from vopcodec.cli.segment import segmented
from vopcodec.media import ClipSource, ReadOptions, read_masks, read_video
from vopcodec.media.synthetic import sample_clip
from vopcodec.segmentation import SegmentOptions, segment, segment_source
from vopcodec.segmentation.cleaning import steadied, without_specks

VIDEO, MASKS = sample_clip(176, 120, 8, seed=2)


def crossing(pan=0):
    """A patch that crosses a noisy photo, and is there from the first frame."""
    frames = np.stack([data.rocket()[300:420, 100 + pan * k : 276 + pan * k] for k in range(14)])
    masks = np.zeros(frames.shape[:3], bool)
    for k, (frame, mask) in enumerate(zip(frames, masks, strict=True)):
        mask[20:56, 5 + 9 * k : 35 + 9 * k] = True
        frame[mask] = data.chelsea()[150:186, 230:260].reshape(-1, 3)
    return np.clip(frames + np.random.default_rng(0).normal(0, 3, frames.shape), 0, 255).astype(
        np.uint8
    ), masks


def test_motion_is_right_from_the_first_frame():
    rgb, masks = crossing()
    with warnings.catch_warnings(action="error", category=VopWarning):
        found = segment(rgb, "motion")
    assert min(mean_iou(found[:1], masks[:1]), mean_iou(found, masks)) > 0.9


def test_motion_warns_of_a_moving_camera():
    with pytest.warns(VopWarning, match="camera moves"):
        segment(crossing(pan=1)[0], "motion")


@pytest.mark.parametrize("screen", SCREENS)
def test_key_finds_the_screen(screen):
    assert mean_iou(segment(over_screen(VIDEO.rgb(), MASKS, SCREENS[screen]), "key"), MASKS) > 0.98


def test_soft_key_follows_a_soft_edge():
    alpha = gaussian_filter((MASKS > 0) * 1.0, (0, 1.5, 1.5))
    grey = np.full(3, 170)
    rgb = (alpha[..., None] * grey + (1 - alpha[..., None]) * SCREENS["green"]).astype(np.uint8)
    error = np.abs(segment(rgb, "key", soft=True) / 255 - alpha)
    assert error[(alpha > 0.1) & (alpha < 0.9)].mean() < 0.08
    assert not error[(alpha == 0) | (alpha > 1 - 1e-9)].round(2).any()


@pytest.mark.parametrize("at", [0, 4, 7])
def test_track_keeps_each_id_both_ways(at):
    found = segment(VIDEO, "track", first=MASKS[at].astype(int) * 300, at=at)
    assert_array_equal(found[at], MASKS[at].astype(np.uint16) * 300, strict=True)
    for value in (1, 2):
        unmoved = mean_iou(MASKS[[at] * len(MASKS)] == value, value == MASKS)
        assert mean_iou(found == 300 * value, value == MASKS) > max(0.95, unmoved)


def test_track_from_a_box():
    video, masks = sample_clip(176, 120, 3, seed=0)
    assert mean_iou(segment(video, "track", box=bounding_box(masks[0])), masks) > 0.9


def test_track_from_two_boxes():
    found = segment(VIDEO[:2], "track", box=[bounding_box(MASKS[0] == id) for id in (1, 2)])
    assert min(mean_iou(found == id, MASKS[:2] == id) for id in (1, 2)) > 0.6


@pytest.mark.filterwarnings("ignore:.*found no object")
@pytest.mark.parametrize("shape", [(1, 1), (3, 70), (9, 7)])
def test_tiny_frames(shape):
    rgb = np.full((3, *shape, 3), SCREENS["green"], np.uint8)
    assert not segment(rgb, "motion").any() and not segment(rgb, "key").any()
    assert segment(rgb, "track", first=np.ones(shape, bool)).all()


def test_a_pipe_is_opened_once():
    sources = [ClipSource(ClipFormat(176, 120), (Picture(frame, None) for frame in VIDEO), None)]
    with segment_source(sources.pop, "track", SegmentOptions(first=MASKS[2], at=2)) as source:
        assert_array_equal(
            [picture.mask for picture in source], segment(VIDEO, "track", first=MASKS[2], at=2)
        )


@pytest.mark.parametrize(
    ("method", "choices", "cause"),
    [
        ("magic", {}, "sam, track, key, motion"),
        ("track", {}, "--first"),
        ("motion", {"box": (1, 1, 9, 9)}, "track method"),
        ("motion", {"soft": True}, "key method"),
        ("track", {"point": (1, 1)}, "sam method"),
        ("track", {"box": 5}, "four"),
        ("track", {"box": "1,2,3"}, "four"),
        ("track", {"box": (170, 0, 20, 20)}, "176x120"),
        ("track", {"box": (0, 0, 176, 120)}, "background"),
        ("track", {"first": MASKS[0], "at": 8}, "0 to 7"),
        ("track", {"first": MASKS[0, 1:]}, "176x119"),
        ("track", {"first": 0 * MASKS[0]}, "0 objects"),
    ],
)
def test_refusals(method, choices, cause):
    with pytest.raises(VopError, match=cause):
        segment(VIDEO, method, **choices)


def test_key_needs_a_screen():
    with pytest.raises(VopError, match="no green or blue screen"):
        segment(data.coffee()[None], "key")


def test_specks_go():
    clean = np.zeros((20, 20), bool)
    clean[4:12, 4:12] = True
    dirty = clean.copy()
    dirty[7, 7], dirty[16, 16] = False, True
    assert_array_equal(without_specks(dirty, 4), clean)


@pytest.mark.parametrize("visible", [False, True])
def test_flicker_goes_but_a_fast_object_stays(visible):
    masks = np.zeros((3, 8, 8), np.uint8)
    masks[1] = 255
    rgb = np.stack([masks * visible] * 3, axis=-1)
    assert_array_equal(list(steadied(zip(rgb, masks, strict=True))), masks * visible)


def run(*arguments):
    return CliRunner().invoke(app, ["segment", *map(str, arguments)], catch_exceptions=False)


def test_the_command_writes_masks_and_a_sheet_beside_them(tmp_path):
    first = ROOT / "shapes/pair_sif/00000.png"
    run(
        ROOT / "sequences/pair_sif.y4m",
        "--method=track",
        "--first",
        first,
        "--frames=3",
        "-o",
        tmp_path / "m",
    )
    files = sorted(str(path.relative_to(tmp_path).as_posix()) for path in tmp_path.rglob("*.*"))
    assert files == ["m-sheet.png", "m/00000.png", "m/00001.png", "m/00002.png"]
    assert Image.open(tmp_path / "m/00002.png").getpalette() == Image.open(first).getpalette()
    assert (read_masks(tmp_path / "m") == read_masks(first.parent, frames=3)).mean() > 0.99


def test_the_command_writes_a_soft_cutout(tmp_path):
    flags = "--method=track", "--first", ROOT / "shapes/cup_cif/00000.png", "--soft", "--frames=2"
    run(ROOT / "sequences/cup_cif.y4m", *flags, "-o", tmp_path / "m", "--cutout", tmp_path / "cut")
    matte = np.array(Image.open(tmp_path / "m/00001.png"))
    assert len(np.unique(matte)) > 100
    assert_array_equal(np.array(Image.open(tmp_path / "cut/00001.png"))[..., 3], matte)


@pytest.mark.filterwarnings("ignore:the samples are kept")
@pytest.mark.parametrize("keep_format", [False, True])
def test_soft_edges_are_recoloured_unless_the_samples_are_to_be_kept(keep_format):
    path, choices = ROOT / "sequences/cup_cif.y4m", SegmentOptions(box="40,52,228,213", soft=True)
    with segmented(path, "track", choices, ReadOptions(frames=1, keep_format=keep_format)) as source:
        (picture,) = source
    assert np.array_equal(picture.frame.y, read_video(path, frames=1).y[0]) == keep_format


def test_encode_makes_masks_for_several_boxes(tmp_path):
    flags = "--frames=2 --segment=track --box=61,26,170,171 --box=185,75,152,142 --at=1 --profile=modern"
    arguments = [
        "encode",
        str(ROOT / "sequences/pair_sif.y4m"),
        *flags.split(),
        "-o",
        str(tmp_path / "a.vop"),
    ]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    found, given = (
        decode((tmp_path / "a.vop").read_bytes())[1],
        read_masks(ROOT / "shapes/pair_sif", frames=2),
    )
    assert np.unique(found).tolist() == [0, 1, 2] and mean_iou(found, given) > 0.85


def test_the_command_never_replaces_its_frames(tmp_path):
    with pytest.raises(VopError, match="replace the frames"):
        run(tmp_path, "--method=motion", "-o", tmp_path)


def test_real_traffic():
    folder = external("data/clips/highway")
    video, masks = read_video(folder / "highway.y4m"), read_masks(folder / "masks")
    assert mean_iou(segment(video, "motion"), masks) >= 0.70
    assert mean_iou(segment(video, "track", first=masks[0]), masks) >= 0.70
