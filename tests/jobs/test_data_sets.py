import pytest

from tests.data import ROOT
from vopcodec import VopError, VopWarning
from vopcodec.jobs.data_sets import find_clips, masks_beside, without_namesakes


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
    assert masks_beside(ROOT / "sequences") == ROOT / "shapes"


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
