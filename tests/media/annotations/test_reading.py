"""Each format gives the right pixels, ids and facts, or a message that says where the fault is."""

import base64
import contextlib
import copy
import io
import json
import random
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from pycocotools import mask as coco

import vopcodec
from tests.media.annotations import documents as made
from tests.media.annotations.documents import HEIGHT, WIDTH, layers, listed, packed, read, run, save
from vopcodec import VopError, VopWarning, read_masks
from vopcodec.media.annotations import is_annotation_file, is_object_folder, open_annotations, videos_in
from vopcodec.media.annotations.reading import read_annotations
from vopcodec.media.annotations.writing import write_json

MASKS = layers()


def objects_of(document, name="in.json"):
    return open_annotations(Path(save(document, name)), None, None).objects


def through_a_stream(source):
    """The layers and categories of the JSON that comes out."""
    run(f"encode --mask {source} -o a.vop")
    run("decode a.vop --mask-out out.json")
    return read_masks("out.json", layers=True), {each["name"] for each in made.load()["categories"]}


def as_text(value):
    if isinstance(value, dict):
        return {key: as_text(item) for key, item in value.items()}
    return list(map(as_text, value)) if isinstance(value, list) else value if value is None else str(value)


@pytest.mark.parametrize("written", [lambda document: document, as_text], ids=["numbers", "text"])
@pytest.mark.parametrize(
    ("make", "ids"),
    [
        (made.results, [7, 8, 9]),
        (made.coco_file, [1, 2, 5]),
        (made.cvat_coco, [1, 2, 5]),
        (made.youtube_vis, [3, 4, 70000]),
        (made.sa_v, [1, 2, 3]),
    ],
)
def test_layers_and_ids(make, ids, written):
    assert_array_equal(read(written(make(MASKS))), MASKS)
    assert list(objects_of(written(make(MASKS)))) == ids


def test_sa_1b_is_one_frame():
    assert_array_equal(read(made.sa_1b(MASKS)), MASKS[:1, ::-1])
    assert_array_equal(read(made.sa_1b(MASKS)["annotations"]), MASKS[:1, ::-1])
    assert objects_of(made.sa_1b(MASKS))[523353737]["predicted_iou"] == 0.9


def test_objects_know_their_category():
    assert objects_of(made.coco_file(MASKS))[2] == {"category_id": 2, "iscrowd": 0, "category": "person"}


def test_what_release_1_read():
    labels = np.select([MASKS[:, 1], MASKS[:, 2]], [1, 2])
    bare = [[listed(frame[1]), packed(frame[2])] for frame in MASKS]
    tracks = [{"segmentations": [listed(mask) for mask in MASKS[:, n]]} for n in (1, 2)]
    named = {f"{k}.png": frame for k, frame in enumerate(bare)}
    for document in (
        bare,
        {"annotations": bare},
        tracks,
        {"annotations": tracks},
        named,
        named | {"version": 2},
    ):
        assert_array_equal(read_masks(save(document)), labels)
    assert read_masks(save('{"size": [1.0, 3.0], "counts": [1.0, 2.0]}')).tolist() == [[[0, 1, 1]]]


def test_one_rule_for_ids_holds_in_all_frames():
    entries = [
        fields | {"category_id": 3} for fields in made.results(MASKS[:, 1:])[::-1] if fields.pop("track_id")
    ]
    entries = [entry for k, entry in enumerate(entries) if k < 5]  # only one frame has two of the category
    assert read_masks(save(entries))[:, 10, 12].tolist() == [1] * 4


def test_entries_without_a_track_are_kept_apart():
    entries = [entry | {"track_id": -1} if entry["track_id"] == 9 else entry for entry in made.results(MASKS)]
    assert_array_equal(read(entries), MASKS)


def test_polygons_get_pycocotools_pixels():
    polygons = [[2.5, 3, 20.2, 4, 9, 17.7], [25, 20, 40, 20, 40, 30, 25, 30]]
    images = [{"id": 1, "width": WIDTH, "height": HEIGHT}]
    entries = [{"image_id": 1, "segmentation": [*polygons, [1, 1, 5, 5]]}]
    want = made.unpacked(coco.merge(coco.frPyObjects(polygons, HEIGHT, WIDTH)))
    assert_array_equal(read({"images": images, "annotations": entries})[0, 0], want)
    assert_array_equal(read(entries, size=(WIDTH, HEIGHT))[0, 0], want)
    with pytest.raises(VopError, match=r"polygons.*--size"):
        read(entries)


@pytest.mark.parametrize("video", ["b", "2"])
def test_video_picks_from_a_split(video):
    split = made.youtube_vis(MASKS, "abc")
    assert_array_equal(read(split, video=video), np.roll(MASKS, 1, axis=-1))
    with pytest.raises(VopError, match=r"3 videos \(c, b, a\).*--video.*--recursive"):
        read(split)
    with pytest.raises(VopError, match="no video 'x'"):
        read(split, video="x")


def test_coco_is_split_by_folder_and_by_size():
    assert videos_in(Path(save(made.coco_file(MASKS, "ab")))) == ["a", "b"]
    stills = [{"image_id": k, "segmentation": packed(np.ones((k, 3)))} for k in (1, 2)]
    images = [{"id": k, "file_name": f"p{k}.jpg", "width": 3, "height": k} for k in (1, 2)]
    assert read({"images": images, "annotations": stills}, video="p2").shape == (1, 1, 2, 3)


def save_frames(folder, names):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name in names:
        Image.new("RGB", (WIDTH, HEIGHT)).save(f"{folder}/{name}")


@pytest.mark.parametrize(("make", "step"), [(made.youtube_vis, 5), (made.sa_v, 4)])
def test_masks_go_on_the_frames_that_they_name(make, step):
    save_frames("frames", [f"{k:05d}.png" for k in range(step + 1)])
    run(f"encode frames --mask {save(make(MASKS[:2]))} --fill-gaps empty -o a.vop")
    found = vopcodec.decode("a.vop", layers=True)[1]
    assert_array_equal(found[::step], MASKS[:2])
    assert not found[1:step].any()


@pytest.mark.parametrize("first", [0, 1])
def test_mots_has_no_lines_for_empty_frames(first):
    masks = MASKS * np.array([1, 0, 1, 0], bool)[:, None, None, None]
    save_frames("frames", [f"{first + k:06d}.png" for k in range(4)])
    run(f"encode frames --mask {save(made.mots(masks, first), 'in.txt')} -o a.vop")
    assert_array_equal(vopcodec.decode("a.vop", layers=True)[1], masks)


def test_a_folder_for_each_object():
    for k, n, mask in made.visible(MASKS):
        Path(f"video/{n:03d}").mkdir(parents=True, exist_ok=True)
        Image.fromarray(mask).save(f"video/{n:03d}/{4 * k:05d}.png")
    assert_array_equal(read_masks("video", layers=True), MASKS)
    assert is_object_folder(Path("video"))
    Image.fromarray(MASKS[0].sum(axis=0, dtype=np.uint8)).save("video/001/00004.png")
    with pytest.raises(VopError, match=r"video: frame 00004, object 001: .*several values"):
        read_masks("video")


def labelme(k, shapes):
    return {"shapes": shapes, "imagePath": f"{k}.png", "imageHeight": HEIGHT, "imageWidth": WIDTH}


def test_labelme_beside_its_pictures():
    patch = io.BytesIO()
    Image.fromarray(np.eye(3, dtype=np.uint8)).save(patch, "PNG")
    dog = {"label": "dog", "points": [[9, 7], [2, 3]], "shape_type": "rectangle"}
    cat = {"label": "cat", "group_id": 4, "points": [[1, 1], [1, 5], [5, 5], [5, 1]]}
    tail = cat | {
        "shape_type": "mask",
        "points": [[20, 9], [22, 11]],
        "mask": base64.b64encode(patch.getvalue()).decode(),
    }
    save(labelme(0, [dog, cat, tail]), "clip/0.json")
    save(labelme(1, [cat, {"label": "eye", "shape_type": "point", "points": [[1, 1]]}]), "clip/1.json")
    save({"note": 1}, "clip/meta.json")
    save_frames("clip", ["0.png", "1.png"])
    want = np.zeros((2, 2, HEIGHT, WIDTH), bool)
    want[0, 0, 3:8, 2:10] = want[:, 1, 1:6, 1:6] = want[0, 1, [9, 10, 11], [20, 21, 22]] = True
    with pytest.warns(VopWarning) as notes:
        assert_array_equal(read_masks("clip", layers=True), want)
        assert open_annotations(Path("clip"), None, None).objects[2] == {"category": "cat", "group_id": 4}
        masks, categories = through_a_stream("clip")
    assert_array_equal(masks, want)
    assert categories == {"cat", "dog"}
    said = " ".join(str(note.message) for note in notes)
    assert "1 point" in said and "meta.json" in said


CVAT_SHAPES = (
    """<mask {0} rle="1, 3, 2" left="30" top="4" width="3" height="2">
<attribute name="mood">calm</attribute></mask>""",
    '<box {0} xtl="2" ytl="4" xbr="8" ybr="6" rotation="90"/>',
)


def test_cvat_for_video_and_for_images():
    mask, box = CVAT_SHAPES
    want = np.zeros((3, 2, HEIGHT, WIDTH), bool)
    want[0, 0, [4, 5], [31, 30]] = want[1, 1, 2:8, 4:6] = True
    video = f"""<annotations><meta><job><size>3</size></job>
    <original_size><width>{WIDTH}</width><height>{HEIGHT}</height></original_size></meta>
    <track id="3" label="cat">{mask.format('frame="0"')}{mask.format('frame="1" outside="1"')}</track>
    <track id="8" label="car">{box.format('frame="1"')}</track></annotations>"""
    assert_array_equal(read(video, "in.xml"), want)
    assert objects_of(video, "in.xml")[3] == {"category": "cat", "attributes": {"mood": "calm"}}
    masks, categories = through_a_stream("in.xml")
    assert_array_equal(masks, want)
    assert categories == {"cat", "car"}
    inside = mask.format('label="cat"'), box.format('label="car"'), '<tag label="dark"/>'
    images = (
        f'<image name="{k}.png" width="{WIDTH}" height="{HEIGHT}">{inside[k]}</image>' for k in range(3)
    )
    assert_array_equal(read(f"<annotations>{''.join(images)}</annotations>", "in.xml"), want)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(encoding):
    for name, text in {"in.json": json.dumps(made.results(MASKS)), "in.txt": made.mots(MASKS) + "\n"}.items():
        Path(name).write_text(text, encoding, newline="\r\n")
        assert is_annotation_file(Path(name))
        assert_array_equal(read_masks(name, layers=True), MASKS)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("meta.json", '{"videos": {"a": {}}}'),
        ("gt.txt", "1,2,3,4,5,6"),
        ("boxes.txt", "1 2 3 4 5 6 7"),
        ("a.xml", "<a/>"),
    ],
)
def test_a_stray_file_is_not_taken_for_masks(name, text):
    assert not is_annotation_file(Path(save(text, name)))
    with pytest.raises(VopError, match=name):
        read_masks(name)


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        ({"size": [HEIGHT, WIDTH], "counts": [1, 9]}, "add up to 10"),
        ({"size": [HEIGHT, WIDTH], "counts": [-1, HEIGHT * WIDTH + 1]}, "length of -1"),
        ({"size": [HEIGHT, WIDTH], "counts": "b'0P1'"}, "short form"),
        ({"size": [2, 2], "counts": [4]}, "is 2x2, but the clip is 32x24"),
        ({"counts": [4]}, "size"),
        ([[0, 0, 5, 5, 1e12, 0]], "coordinate"),
        ([[0, 0, 5, 5, 1]], "5 coordinates"),
    ],
)
def test_a_fault_is_told_with_its_file_frame_and_object(mask, cause):
    vis, masklets, entries = made.youtube_vis(MASKS), made.sa_v(MASKS), made.results(MASKS)
    vis["annotations"][1]["segmentations"][3] = masklets["masklet"][3][1] = entries[3]["segmentation"] = mask
    for document, place in (
        (vis, "00015, object 4"),
        (masklets, "00012, object 1"),
        (entries, "00003, object 9"),
    ):
        with pytest.raises(VopError, match=f"in.json: frame {place}: .*{cause}"):
            read(document)


def places(value):
    items = (
        value.items() if isinstance(value, dict) else enumerate(value[:3] if isinstance(value, list) else [])
    )
    for key, item in items:
        yield value, key
        yield from places(item)


@pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
@pytest.mark.parametrize("make", [made.results, made.cvat_coco, made.youtube_vis, made.sa_v, made.sa_1b])
def test_a_spoilt_file_is_refused_or_comes_back(make, trials=150):
    chance = random.Random(1)
    for _ in range(trials):
        document = copy.deepcopy(make(MASKS[:3]))
        holder, key = chance.choice(list(places(document)))
        holder[key] = chance.choice([None, "", "x", "7", -1, 0, 2.5, 10**30, True, [], {}, [None], {"a": 1}])
        if chance.random() < 0.1:
            del holder[key]
        with contextlib.suppress(VopError):
            write_json({"": read_annotations(Path(save(document)), None, None)}, file := io.BytesIO(), "out")
            is_same = made.exactly(json.loads(file.getvalue())) == made.exactly(document)
            assert is_same or videos_in(Path("in.json")), (key, holder)


def test_memory_follows_the_outlines():
    specks = [{"size": [2000, 2000], "counts": [n, 1, 4_000_000 - 2 * n - 2, 1, n]} for n in range(1, 101)]
    save([specks] * 5)
    tracemalloc.start()
    for stored in open_annotations(Path("in.json"), None, None).read([0]):
        assert np.count_nonzero(stored.samples[100].mask) == 2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 2000 * 2000
