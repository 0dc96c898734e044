"""The sam method. The real model runs only if VOPCODEC_TEST_SAM is set, since it must be fetched."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tools.measure_segmentation import bounding_box, mean_iou
from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.media.synthetic import sample_clip
from vopcodec.segmentation import sam_model, segment, zoom
from vopcodec.segmentation.prompts import Hint, from_hints

VIDEO, MASKS = sample_clip(176, 120, 3, seed=2)
CLIP = ClipFormat(176, 120)
BOXES = [bounding_box(MASKS[1] == id, 0) for id in (1, 2)]
SMALL = 256
real_model = pytest.mark.skipif(
    not os.environ.get("VOPCODEC_TEST_SAM"), reason="VOPCODEC_TEST_SAM=1 fetches and runs SAM 2.1"
)


def test_points_make_objects_or_add_to_them():
    start = from_hints(["1,2,30,40"], ["50,60", (5, 6, 1), "7,8,-2", "9,9,3"], CLIP)
    assert start.hints == {
        1: Hint((1, 2, 30, 40), [(5, 6, True)]),
        2: Hint(None, [(50, 60, True), (7, 8, False)]),
        3: Hint(None, [(9, 9, True)]),
    }


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({}, "--point"),
        ({"point": (1, 1), "first": MASKS[0]}, "give one"),
        ({"point": (176, 0)}, "176x120"),
        ({"point": "1.5,2"}, "whole numbers"),
        ({"point": (1, 1, -1)}, "names object 1"),
        ({"point": [(1, 1), (2, 2, 0)]}, "names object 0"),
        ({"point": [(1, 1)] * 65}, "at most 64"),
        ({"point": (1, 1), "model_size": 500}, "multiple of 32"),
    ],
)
def test_refusals_come_before_the_model(choices, cause):
    with pytest.raises(VopError, match=cause):
        segment(VIDEO, "sam", model="never/fetched", **choices)


def test_without_the_extra_the_message_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(VopError, match=r'pip install "vopcodec\[sam\]"'):
        segment(VIDEO, "sam", box=BOXES)


def test_nothing_else_imports_torch():
    program = (
        "import sys, numpy as np, vopcodec.cli.main\n"
        "mask = np.zeros((40, 40), bool); mask[9:30, 9:30] = True\n"
        "vopcodec.segment(np.zeros((2, 40, 40, 3), np.uint8), 'track', first=mask, soft=True, cutout=True)\n"
        "sys.exit(bool({'torch', 'transformers'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_offline_it_says_what_it_wants_and_names_the_cure(tmp_path, monkeypatch):
    constants = pytest.importorskip("huggingface_hub.constants")
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    with pytest.warns(VopWarning, match="hiera-tiny .156 MB"), pytest.raises(VopError, match="--model DIR"):
        sam_model.model_folder(sam_model.DEFAULT_MODEL)


def test_a_folder_must_hold_a_model(tmp_path):
    with pytest.raises(VopError, match=r"no config\.json or model\.safetensors"):
        sam_model.model_folder(str(tmp_path))


def test_the_window_leaves_room_and_stays_in_the_frame():
    mask = np.zeros((480, 854), bool)
    mask[380:480, 700:800] = True
    window = zoom.around(mask)
    assert window == (slice(138, 480), slice(512, 854))
    assert not window.cuts(mask) and window.cuts(np.roll(mask, -188, axis=1))
    assert zoom.around(mask, zoom.whole(mask.shape)).shape == (480, 811)


@real_model
def test_boxes_are_followed_both_ways():
    found = segment(VIDEO, "sam", box=BOXES, at=1, model_size=SMALL)
    assert min(mean_iou(found == id, id == MASKS) for id in (1, 2)) > 0.85


@real_model
def test_a_first_mask_keeps_its_ids_with_a_model_from_a_folder():
    first, folder = MASKS[0].astype(np.uint16) * 300, sam_model.model_folder(sam_model.DEFAULT_MODEL)
    found = segment(VIDEO[:2], "sam", first=first, model=folder, model_size=SMALL)
    assert_array_equal(found[0], first, strict=True)
    assert min(mean_iou(found[1:] == 300 * id, MASKS[1:2] == id) for id in (1, 2)) > 0.85


@real_model
def test_a_point_finds_a_disc_that_then_leaves_the_window():
    rows, columns = np.indices((120, 400))
    masks = np.stack([np.hypot(rows - 60, columns - x) < 20 for x in (40, 50, 340, 345)])
    rgb = np.where(masks[..., None], np.uint8([220, 40, 40]), np.uint8([60, 90, 140]))
    found = segment(rgb, "sam", point=(40, 60), model_size=SMALL)
    assert min(mean_iou(found[k : k + 1], masks[k : k + 1]) for k in range(4)) > 0.8


@real_model
def test_memory_is_flat_and_forgetting_changes_nothing(monkeypatch):
    from vopcodec.segmentation.sam import SamTracker

    model, start = sam_model.load_model(None, 128), from_hints(BOXES[:1], [], CLIP)
    frames = [VIDEO[k % 3].rgb() for k in range(20)]

    def run():
        tracker = SamTracker(model, frames[1], start)
        masks = list(map(tracker.follow, frames))
        session = tracker._session
        return masks, len(session.processed_frames) + len(
            session.output_dict_per_obj[0]["non_cond_frame_outputs"]
        )

    masks, kept = run()
    monkeypatch.setattr(SamTracker, "_forget", lambda tracker: tracker._session.cache.clear_all())
    all_masks, all_kept = run()
    assert kept == 16 < all_kept and np.any(masks)
    assert_array_equal(masks, all_masks)


@real_model
@pytest.mark.parametrize("kind", ["bert", "sam2_video"])
def test_another_model_or_a_damaged_one_is_refused(tmp_path, kind):
    (tmp_path / "config.json").write_text(json.dumps({"model_type": kind}))
    (tmp_path / "model.safetensors").write_bytes(b"cut short")
    with pytest.raises(VopError, match="no whole SAM 2 video model"):
        segment(VIDEO, "sam", box=BOXES, model=tmp_path)
