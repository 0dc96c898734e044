"""Files go through the command line and come back as they were, and a stream serves as any other input."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import vopcodec
from tests.media.files import labels, noise, save_pictures, save_y4m
from tests.studies.support import run, save_clip
from vopcodec import VopError, VopWarning, read_masks, read_video

LAYERS = np.stack([labels() > 0, labels() == 2, labels() == 9], axis=1)
pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.base.errors.VopWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def do(*lines):
    for line in lines:
        run(*line.split())


def test_deep_y4m():
    tags = "W38 H26 F25:1 Ip A1:1 C422p10 XMATRIX=BT2020 XPRIMARIES=9 XTRANSFER=16"
    save_y4m(Path("a.y4m"), tags, noise(3, 2 * 26 * 38).astype("<u2") * 4 + 1)
    do("encode a.y4m --lossless -o a.vop", "encode a.vop --lossless -o b.vop", "decode b.vop -o b.y4m")
    assert Path("b.y4m").read_bytes() == Path("a.y4m").read_bytes()


def test_lossless_yuv_as_png_is_told():
    save_y4m(Path("a.y4m"), "W38 H26 F25:1", noise(1, 26 * 38 * 3 // 2))
    do("encode a.y4m --lossless -o a.vop")
    with pytest.warns(VopWarning, match="4:2:0 is converted to 8-bit RGB"):
        do("decode a.vop -o a.png")


def test_a_stack_with_its_masks():
    cells, masks = noise(3, 26, 38).astype(np.uint16) * 15, labels(ids=[1, 70_000], dtype=np.uint32)
    tifffile.imwrite("a.tif", cells, photometric="minisblack")
    tifffile.imwrite("masks.tif", masks, photometric="rgb", planarconfig="separate")  # its default
    do("encode a.tif --mask masks.tif --lossless -o a.vop", "decode a.vop -o b.tif --mask-out back.tif")
    assert_array_equal(tifffile.imread("b.tif"), cells * (masks > 0), strict=True)
    assert_array_equal(tifffile.imread("back.tif"), masks, strict=True)


def test_layers():
    np.savez("a.npz", masks=LAYERS, ids=[3, 8, 20])
    do("encode --mask a.npz -o a.vop", "encode --mask a.vop -o b.vop", "decode b.vop --mask-out b.npz")
    assert_array_equal(np.load("b.npz")["masks"], LAYERS, strict=True)
    assert np.load("b.npz")["ids"].tolist() == [3, 8, 20]
    do("decode b.vop --object 3 --frames 1:3 --layers --mask-out one")
    assert_array_equal(read_masks("one", layers=True), LAYERS[1:, :1])
    assert_array_equal(read_masks("a.vop", layers=True, frames="1:", frame_step=2), LAYERS[1::2])
    with pytest.warns(VopWarning, match=f"hides {LAYERS[:, 1].sum()} pixels"):
        assert_array_equal(read_masks("a.vop"), labels(ids=[3, 8]))
    with pytest.raises(VopError, match="holds masks and no pictures"):
        read_video("a.vop")


def test_a_stream_is_a_clip_its_masks_and_a_background():
    save_clip(Path("frames"), Path("masks"), frames=5)
    do("encode frames --mask masks --gop 2 -o a.vop", "encode frames --mask none -o whole.vop")
    video, masks = vopcodec.decode("a.vop")
    assert_array_equal(read_video("a.vop", frames="1:", frame_step=3).u, video.u[1::3])
    do("encode frames --mask a.vop --gop 2 -o b.vop", "decode a.vop --over whole.vop -o over.y4m")
    assert Path("b.vop").read_bytes() == Path("a.vop").read_bytes()
    assert_array_equal(read_video("over.y4m").y, np.where(masks, video.y, vopcodec.decode("whole.vop")[0].y))
    do("encode a.vop -o c.vop", "decode c.vop --layers --mask-out c.npy")
    assert_array_equal(np.load("c.npy"), np.stack([masks == 1, masks == 2], axis=1))
    with pytest.raises(VopError, match="no masks"):
        read_masks("whole.vop")


def test_a_tree_decodes_to_files_of_any_kind():
    for name in ("a", "deep/b"):
        save_clip(Path("frames", name), Path("masks", name))
    do(
        "encode frames --mask masks --recursive -o coded",
        "decode coded --recursive -o out/{}.y4m --mask-out out/{}_masks.json",
    )
    assert_array_equal(read_video("out/deep/b.y4m").y, vopcodec.decode("coded/deep/b.vop")[0].y)
    assert_array_equal(read_masks("out/a_masks.json"), read_masks("masks/a"))
    assert len(json.loads(Path("out/a_masks.json").read_text())["videos"]) == 1
    with pytest.raises(VopError, match=r"FOLDER/\{\}.y4m"):
        do("decode coded --recursive -o all.y4m")


def test_a_tree_notices_a_change_in_an_objects_folder():
    for value in (1, 2):
        for name in ("000", "001"):
            Path("Annotations_6fps/clip").mkdir(parents=True, exist_ok=True)
            save_pictures(Path("Annotations_6fps/clip", name), labels() == value)
        do("encode --mask Annotations_6fps --recursive -o coded", "decode coded --recursive --mask-out back")
        assert_array_equal(read_masks("back/clip/000"), (labels() == value) * 255)
