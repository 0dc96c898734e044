import json
import warnings

import numpy as np
import pytest
from PIL import Image

from tests.data import ROOT
from vopcodec import VopError, VopWarning
from vopcodec.jobs.data_sets import clips_named, find_clips, without_namesakes
from vopcodec.media import ReadOptions


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def found(root, videos, masks=None):
    clips = find_clips(videos and str(root / videos), masks and str(root / masks), str(root / "out"))
    return {clip.name: clip.masks and clip.masks.relative_to(root).as_posix() for clip in clips}


def test_the_samples():
    expected = {"cat_qcif": "shapes/cat_qcif.seg", "cup_cif": "shapes/cup_cif", "pair_sif": "shapes/pair_sif"}
    assert found(ROOT, "sequences", "shapes") == found(ROOT, None, "shapes") == expected
    with pytest.warns(VopWarning, match="are taken from"):
        clips = clips_named([str(ROOT / "sequences")], None, "out")
    assert [clip.masks for clip in clips] == [ROOT / masks for masks in expected.values()]


def test_a_davis_tree_by_its_halves_or_its_root(tmp_path):
    touch(tmp_path, "JPEGImages/480p/a.b/0.jpg", "Annotations/480p/a.b/0.png", "JPEGImages/.hidden/0.jpg")
    (tmp_path / "JPEGImages/480p/circle").symlink_to(tmp_path / "JPEGImages")
    expected = {"480p/a.b": "Annotations/480p/a.b"}
    assert found(tmp_path, "JPEGImages", "Annotations") == found(tmp_path, ".") == expected


def test_clip_folders_bring_their_masks(tmp_path):
    touch(
        tmp_path, "a/a.y4m", "a/masks/0.png", "a/labels/0.png", "b/x.yuv", "b/x.seg", "c.mp4", "out/d/0.png"
    )
    assert found(tmp_path, ".") == {"a": "a/masks", "b": "b/x.seg", "c": None}
    assert found(tmp_path, "a") == {"a": "a/masks"}


def test_nothing_is_passed_over_in_silence(tmp_path):
    touch(tmp_path, "v/a.y4m", "v/a.mp4", "v/b/0.jpg", "v/cover.png", "m/a/0.png", "m/spare/0.png")
    with pytest.warns(VopWarning, match="loose pictures"), pytest.warns(VopWarning, match="spare"):
        a, b = without_namesakes(find_clips(str(tmp_path / "v"), str(tmp_path / "m"), "out"))
    assert "2 clips have this name" in a.problem
    assert "no sets of masks named b" in b.problem


def test_an_empty_tree_is_refused(tmp_path):
    with pytest.raises(VopError, match="holds no clips"):
        found(tmp_path, ".")


def save_animation(path):
    first, second = (Image.new("L", (8, 8), level) for level in (0, 255))
    path.parent.mkdir(exist_ok=True)
    first.save(path, save_all=True, append_images=[second])


def save_json(path, document):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(document))


RUNS = {"size": [2, 2], "counts": [1, 3]}


def test_every_kind_of_clip_is_found(tmp_path):
    kinds = ("mp4", "ts", "MTS", "flv", "mpeg", "h264", "ivf")
    touch(
        tmp_path,
        *(f"{kind}.{kind}" for kind in kinds),
        "README.md",
        "odd.xyz",
        "frames2/0.png",
        "frames2/1.png",
    )
    for name in ("a.gif", "b.gif", "cells/1.tif", "cells/2.tif", "frames2/preview.gif"):
        save_animation(tmp_path / name)
    with pytest.warns(VopWarning, match=r"no known kind.*: odd.xyz$"):
        assert set(found(tmp_path, ".")) == {*kinds, "a", "b", "cells/1", "cells/2", "frames2"}


def test_masks_in_one_file_for_each_clip(tmp_path):
    touch(tmp_path, *(f"v/{name}.mp4" for name in "abcde"), "m/d.png", "m/e/0.npy")
    save_json(tmp_path / "m/a.json", [RUNS])
    save_json(tmp_path / "m/meta.json", {"videos": 5})
    np.save(tmp_path / "m/b.npy", np.zeros((3, 20, 20), bool))
    save_animation(tmp_path / "m/c.tif")
    with warnings.catch_warnings(action="error"):
        assert found(tmp_path, "v", "m") == {
            "a": "m/a.json",
            "b": "m/b.npy",
            "c": "m/c.tif",
            "d": "m/d.png",
            "e": "m/e",
        }


def test_a_split_gives_each_clip_its_video(tmp_path):
    touch(tmp_path, "JPEGImages/x/0.jpg", "JPEGImages/y/0.jpg")
    videos = [
        {"id": k, "file_names": [f"{name}/0.jpg"], "width": 2, "height": 2} for k, name in enumerate("xy", 1)
    ]
    tracks = [{"id": k, "video_id": k, "segmentations": [RUNS]} for k in (1, 2)]
    split = tmp_path / "instances.json"
    save_json(split, {"videos": videos, "annotations": tracks})
    for videos, masks in ((tmp_path / "JPEGImages", split), (tmp_path, None), (None, split)):
        clips = find_clips(videos and str(videos), masks and str(masks), "out")
        assert [(c.name, c.masks, c.options(ReadOptions()).video) for c in clips] == [
            (k, split, k) for k in "xy"
        ]


@pytest.mark.filterwarnings("ignore:.*annotations beside")
@pytest.mark.parametrize("masks", [None, "."])
def test_annotations_beside_their_videos_and_stills(tmp_path, masks):
    touch(tmp_path, "sav/x.mp4", "sa/p1.jpg", "sa/p2.jpg")
    names = ["sav/x_auto", "sav/x_manual", "sa/p1", "sa/p2"]
    for name in names:
        save_json(tmp_path / f"{name}.json", [RUNS])
    assert found(tmp_path, ".", masks) == {name: f"{name}.json" for name in names}


def test_folders_for_each_object_are_one_set(tmp_path):
    touch(tmp_path, "JPEGImages_24fps/x/0.jpg", *(f"Annotations_6fps/x/00{k}/0.png" for k in range(2)))
    assert found(tmp_path, ".") == found(tmp_path, None, "Annotations_6fps") == {"x": "Annotations_6fps/x"}


def test_streams_are_clips_unless_they_lie_among_others(tmp_path):
    touch(tmp_path, "a.vop", "b/c.vop")
    assert found(tmp_path, ".") == {"a": None, "b/c": None}
    touch(tmp_path, "a.y4m")
    with pytest.warns(VopWarning, match="streams"):
        assert found(tmp_path, ".") == {"a": None}
