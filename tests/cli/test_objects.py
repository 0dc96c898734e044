"""The flags for layers, edits and formats, and the figures that are printed for them."""

import csv
import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import vopcodec
from tests.api.test_objects import KNOWN, LAYERS, VIDEO
from tests.clips import moving_masks
from tests.media.files import save_y4m
from vopcodec.cli.main import app

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_y4m(tmp_path / "clip.y4m", "W48 H48 F25:1 Cmono", VIDEO.y)
    np.save("layers.npy", LAYERS[:, :2])
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


def figure(name, said):
    return float(re.search(rf"^{name}: ([0-9.]+)", said, re.MULTILINE)[1])


def test_layers_are_kept_and_measured_once(run):
    said = run("encode clip.y4m --mask layers.npy --object-qp 1=2 --object-qp 2=20 -o a.vop --stats a.csv")
    video, layers = vopcodec.decode("a.vop", layers=True)
    assert np.array_equal(layers, LAYERS[:, :2])
    source = vopcodec.Video(VIDEO.y)
    assert figure("object PSNR", said) == round(vopcodec.object_psnr(source, video, layers), 2)
    with open("a.csv") as file:
        rows = list(csv.DictReader(file))
    assert {(row["object"], float(row["qp"])) for row in rows} == {("1", 2), ("2", 20)}
    alone = LAYERS[:1, 1] & ~LAYERS[:1, 0]
    assert float(rows[0]["psnr"]) > vopcodec.object_psnr(source[:1], video[:1], alone) + 5
    assert "outlines show" in said


def test_mpeg4_lossy_shape_still_takes_an_annotation_file(run):
    with pytest.warns(vopcodec.VopWarning, match="hides"):
        assert "object ids: 1, 2\n" in run("encode clip.y4m --mask layers.npy --shape-error 64 -o a.vop")


def test_a_whole_picture_has_both_figures(run):
    said = run("encode clip.y4m --mask layers.npy --picture whole -o a.vop --recon recon.y4m")
    source, video = vopcodec.Video(VIDEO.y), vopcodec.read_video("recon.y4m")
    assert np.array_equal(video.y, vopcodec.decode("a.vop")[0].y)
    assert figure("PSNR", said) == round(vopcodec.object_psnr(source, video), 2)
    assert figure("object PSNR", said) == round(vopcodec.object_psnr(source, video, LAYERS), 2)
    assert "left out" not in said


@pytest.mark.parametrize("layered", [False, True])
def test_the_printed_iou_is_that_of_the_decoded_masks(run, layered):
    blobs = moving_masks(3, 48, 48, blur=2) != 0
    layers = np.stack([blobs, np.roll(blobs, 9, 2) & (layered | ~blobs)], axis=1)
    np.save("masks.npy", layers if layered else (layers[:, 0] + 2 * layers[:, 1]).astype(np.uint8))
    said = run("encode --mask masks.npy --shape-tolerance 1 -o a.vop")
    decoded = vopcodec.decode("a.vop", layers=True)[1]
    iou = (layers & decoded).sum((0, 2, 3)) / (layers | decoded).sum((0, 2, 3))
    assert figure("mask IoU", said) == round(iou.mean(), 4) < 1


def test_psnr_says_what_it_is_against(run, tmp_path):
    deep = VIDEO.y.astype("<u2") * 4 + 1
    save_y4m(tmp_path / "deep.y4m", "W48 H48 F25:1 Cmono10", deep)
    assert "against the reduced picture" in run("encode deep.y4m -o a.vop")
    np.save("first.npy", LAYERS[0, 0])
    assert "reduced picture" in run("encode deep.y4m --segment track --first first.npy --frames 1 -o a.vop")
    said = run("encode deep.y4m --max-error 2 -o a.vop")
    psnr = vopcodec.object_psnr(vopcodec.Video(deep, depth=10), vopcodec.decode("a.vop")[0])
    assert figure("PSNR", said) == round(psnr, 2) > 54 and "reduced" not in said and "10-bit grey" in said


def test_info_shows_facts(run, tmp_path):
    facts = [{7: {"score": 0.5}}, {}, {}, {}]
    (tmp_path / "a.vop").write_bytes(vopcodec.encode(None, LAYERS, ids=[7, 8, 9], facts=facts, **KNOWN))
    said = run("info a.vop")
    for line in ('metadata: {"split": "val"}', 'object 7: {"category": "dog"}', "facts by frame: score"):
        assert line in said.splitlines()
    assert json.loads(run("info a.vop --json"))["objects"] == {"7": {"category": "dog"}}


def test_edit_stacks_and_moves(run):
    run("encode clip.y4m --mask layers.npy --object 1 -o a.vop")
    assert "object ids: 1, 2" in run("edit a.vop a.vop --stack --move -4,2 --frames 2 -o b.vop")
    expected = np.stack([LAYERS[:2, 0], np.roll(LAYERS[:2, 0], (2, -4), (1, 2))], axis=1)
    assert np.array_equal(vopcodec.decode("b.vop", layers=True)[1], expected)
    with pytest.raises(vopcodec.VopError, match="overwritten"):
        run("edit a.vop --drop 1 -o a.vop")


def test_a_split_goes_through_a_tree_and_back(run, tmp_path):
    (tmp_path / "first").mkdir()
    for name, layers in (("a", LAYERS[:, :2]), ("b", LAYERS[:2, 1:2])):
        (tmp_path / "first" / f"{name}.vop").write_bytes(vopcodec.encode(None, layers))
    run("decode first --recursive --mask-out split.json")
    run("encode --mask split.json --recursive -o second")
    run("decode second --recursive --mask-out again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(
        (tmp_path / "split.json").read_text()
    )
    run("encode --mask split.json --video a -o a.vop")
    for stream in ("a.vop", "second/a.vop"):
        assert np.array_equal(vopcodec.decode(stream, layers=True)[1], LAYERS[:, :2])
