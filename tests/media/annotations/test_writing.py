"""Annotations come back from a stream as they went in, and still make sense after an edit."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pycocotools.coco import COCO

import vopcodec
from tests.data import external
from tests.media.annotations import documents as made
from tests.media.annotations.documents import exactly, layers, listed, load, packed, round_trip, run, save
from tests.media.annotations.test_reading import save_frames
from vopcodec import VopError, VopWarning

MASKS = layers()


def in_parts(masks):
    """One track has two entries in a frame, and one entry is only a box."""
    entries = made.results(masks)
    return [
        *entries,
        entries[0] | {"segmentation": listed(masks[0, 0])},
        entries[0] | {"track_id": 1, "segmentation": []},
    ]


def by_name(masks):
    return {
        "b.png": None,
        "a.png": packed(masks[0, 1]) | {"score": 1},
        "c.png": list(map(listed, masks[2])),
        "v": 2,
    }


@pytest.mark.filterwarnings("ignore:.*have no mask")
@pytest.mark.parametrize(
    "make",
    [
        made.results,
        made.coco_file,
        made.cvat_coco,
        made.youtube_vis,
        made.sa_v,
        made.sa_1b,
        in_parts,
        by_name,
    ],
)
def test_the_layout_comes_back(make):
    assert exactly(round_trip(make(MASKS))) == exactly(make(MASKS))


@pytest.mark.parametrize(("kind", "most"), [("auto", 49_000), ("manual", 33_500)])
def test_real_masklets(kind, most):
    document = load(external(f"data/as-found/sa-v/sav_000001_{kind}.json"))
    assert exactly(round_trip(document)) == exactly(document)
    assert Path("a.vop").stat().st_size <= most


def test_what_follows_from_the_masks_is_not_stored():
    round_trip(made.youtube_vis(MASKS))
    assert vopcodec.info("a.vop")["facts"][1][4] == {"occlusion": "level 2"}


@pytest.mark.filterwarnings("ignore:.*--fill-gaps")
@pytest.mark.parametrize(
    "flags", ["--fill-gaps empty", "--fill-gaps hold --picture whole", "--fill-gaps skip"]
)
def test_frames_that_were_filled_in_are_not_annotated(flags):
    save_frames("frames", [f"{k:05d}.png" for k in range(8)])
    assert exactly(round_trip(made.sa_v(MASKS[:2]), f"frames {flags}")) == exactly(made.sa_v(MASKS[:2]))


def test_polygons_come_back_as_run_lengths_that_pycocotools_loads():
    document = made.coco_file(MASKS)
    document["annotations"][0]["segmentation"] = [[2.5, 3, 20.2, 4, 9, 17.7]]
    round_trip(document)
    before, after = COCO("in.json"), COCO("out.json")
    for id, entry in before.anns.items():
        assert after.anns[id] | {"segmentation": None} == entry | {"segmentation": None}
        assert_array_equal(
            made.unpacked(after.annToRLE(after.anns[id])), made.unpacked(before.annToRLE(entry))
        )


def test_mots_text_comes_back():
    run(f"encode --mask {save(made.mots(MASKS, 1), 'in.txt')} -o a.vop")
    run("decode a.vop --mask-out out.txt")
    assert Path("out.txt").read_text() == made.mots(MASKS, 1)


def layers_in(document):
    empty = np.zeros_like(MASKS[0, 0])
    tracks = [
        [empty if m is None else made.unpacked(m) for m in t["segmentations"]]
        for t in document["annotations"]
    ]
    return np.swapaxes(tracks, 0, 1)


def test_other_masks_get_the_layout_of_youtube_vis():
    objects = {7: {"category": "dog", "age": 3}}
    Path("a.vop").write_bytes(vopcodec.encode(None, MASKS, ids=[7, 9, 2**40], objects=objects))
    run("decode a.vop --mask-out out.json")
    assert_array_equal(layers_in(load()), MASKS)
    dog = load()["annotations"][0]
    assert (dog["id"], dog["age"], dog["areas"], dog["bboxes"][0]) == (7, 3, [16, 20, None, 28], [5, 6, 4, 4])
    assert {"id": dog["category_id"], "name": "dog"} in load()["categories"]


def test_label_maps_in_a_tree_make_one_split_and_keep_their_ids():
    labels = np.select([MASKS[:, 1], MASKS[:, 2]], [5, 255]).astype(np.uint8)
    Path("coded").mkdir()
    for name in "ab":
        Path(f"coded/{name}.vop").write_bytes(vopcodec.encode(None, labels))
    run("decode coded --recursive --mask-out out.json")
    assert [track["id"] for track in load()["annotations"]] == [1, 2, 3, 4]
    assert_array_equal(vopcodec.read_masks("out.json", video="b"), labels)


@pytest.mark.parametrize("make", [made.youtube_vis, made.coco_file])
def test_a_whole_split_comes_back(make):
    run(f"encode --mask {save(make(MASKS, 'cab'))} --recursive -o coded")
    assert sorted(path.name for path in Path("coded").glob("*.vop")) == ["a.vop", "b.vop", "c.vop"]
    run("decode coded --recursive --mask-out out.json")
    assert exactly(load()) == exactly(make(MASKS, "cab"))


def edited(document, **how):
    round_trip(document)
    Path("b.vop").write_bytes(vopcodec.edit(["a.vop"], **how))
    run("decode b.vop --mask-out out.json")
    return load()


@pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
class TestEdits:
    def test_figures_describe_the_frames_and_objects_that_are_left(self):
        document = edited(made.sa_v(MASKS), drop=3, frames=(1, 4))
        assert exactly(document) == exactly(made.sa_v(MASKS[1:, :2]))
        assert "secret" not in json.dumps(vopcodec.info("b.vop"))

    def test_lists_are_trimmed(self):
        whole, document = made.youtube_vis(MASKS), edited(made.youtube_vis(MASKS), object=4, frames=(1, 3))
        track = {
            key: value[1:3] if isinstance(value, list) else value
            for key, value in whole["annotations"][1].items()
        }
        assert document["annotations"] == [track]
        assert document["videos"] == [
            whole["videos"][0] | {"length": 2, "file_names": ["0a1b/00005.jpg", "0a1b/00010.jpg"]}
        ]

    def test_images_go_with_their_frames(self):
        whole, document = made.coco_file(MASKS), edited(made.coco_file(MASKS), drop=1, frames=(0, 2))
        assert document["images"] == whole["images"][2:]
        assert document["annotations"] == [whole["annotations"][k] for k in (1, 2, 4, 5)]

    def test_stacked_objects_get_ids_of_their_own(self):
        round_trip(made.sa_v(MASKS))
        run("edit a.vop a.vop --stack -o b.vop")
        run("decode b.vop --mask-out out.json")
        assert (load()["masklet_id"], load()["masklet_num"]) == (list(range(6)), 6)


def test_a_layout_that_no_longer_fits_gives_way():
    round_trip(made.coco_file(MASKS))
    with vopcodec.open("a.vop") as clip:
        Path("b.vop").write_bytes(vopcodec.encode(None, MASKS, metadata=clip.metadata))
    with pytest.warns(VopWarning, match="no longer fit"):
        run("decode b.vop --mask-out out.json")
    assert_array_equal(layers_in(load()), MASKS)


def test_wide_ids_are_not_cut_to_fit_a_picture():
    round_trip(made.youtube_vis(MASKS))
    for name in ("masks/", "masks.seg"):
        with pytest.raises(VopError, match="too few for id 70000"):
            run(f"decode a.vop --mask-out {name}")
        assert not Path(name).exists()
