"""Layers, facts, windows and edits, through the public names."""

import pickle
import warnings

import numpy as np
import pytest

import vopcodec
from tests.clips import moving_video
from vopcodec import VopError, VopWarning

VIDEO = moving_video(4, 48, 48)
LAYERS = np.zeros((4, 3, 48, 48), bool)  # the last stays empty
for _frame in range(4):
    LAYERS[_frame, 0, 4:30, 4 + _frame : 30 + _frame] = LAYERS[_frame, 1, 20:44, 20:44] = True
HIDDEN = int((LAYERS[:, 0] & LAYERS[:, 1]).sum())
KNOWN = {"objects": {7: {"category": "dog"}}, "metadata": {"split": "val"}}


def test_layers_come_back_in_the_order_of_their_ids():
    data = vopcodec.encode(VIDEO, LAYERS, ids=[100_000, 7, 9])
    assert np.array_equal(vopcodec.decode(data, layers=True)[1], LAYERS[:, [1, 2, 0]])
    assert np.array_equal(vopcodec.decode(data, layers=True, object=[100_000, 7])[1], LAYERS[:, [1, 0]])
    with pytest.warns(VopWarning, match=f"hides {HIDDEN} "):
        labels = vopcodec.decode(data)[1]
    assert np.array_equal(labels, np.where(LAYERS[:, 0], 100_000, 7 * LAYERS[:, 1]))


def test_a_writer_gives_the_bytes_of_encode(tmp_path):
    facts = [{7: {"score": k / 4}, 0: {"time": k}} for k in range(4)]
    reused = np.empty_like(LAYERS[0])
    with vopcodec.Writer(tmp_path / "a.vop", ids=[7, 9, 11], **KNOWN) as writer:
        for frame, layers, told in zip(VIDEO, LAYERS, facts, strict=True):
            with pytest.raises(VopError, match="JSON"):
                writer.write(frame, layers, facts={7: {"score": print}})
            reused[...] = layers
            writer.write(frame, reused, facts=told)
    data = vopcodec.encode(VIDEO, LAYERS, ids=[7, 9, 11], facts=facts, **KNOWN)
    assert (tmp_path / "a.vop").read_bytes() == data
    info = vopcodec.info(data)
    assert (info["facts"], info["object_ids"]) == (facts, [7, 9, 11])
    with pickle.loads(pickle.dumps(vopcodec.open(data, layers=True))) as clip:
        clip.objects[7]["category"] = "cat"  # a copy
        assert {"objects": clip.objects, "metadata": clip.metadata} == KNOWN
        assert {name: info[name] for name in KNOWN} == KNOWN
        assert clip.facts(-1) == facts[3]
        assert np.array_equal(clip[2][1], LAYERS[2])


def test_objects_may_come_and_go_in_a_writer(tmp_path):
    with vopcodec.Writer(tmp_path / "a.vop") as writer:
        writer.write(None, LAYERS[0, :1], ids=[5])
        writer.write(None, LAYERS[1, :2], ids=[70_000, 5])
    layers = vopcodec.decode(tmp_path / "a.vop", layers=True)[1]
    assert np.array_equal(layers, [LAYERS[0, [0, 2]], LAYERS[1, [1, 0]]])


def test_a_label_map_may_hold_wide_ids():
    labels = np.where(LAYERS[:, 0], 2**40, 3 * LAYERS[:, 1])
    assert np.array_equal(vopcodec.decode(vopcodec.encode(None, labels))[1], labels)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"ids": [1, 2]}, "2 ids for 3 layers"),
        ({"ids": [1, 2, 2]}, "different"),
        ({"ids": [0, 1, 2]}, "from 1"),
        ({"ids": [1, 2, 3], "objects": {4: {}}}, "describes 4"),
        ({"objects": {4: {}}}, "describes 4"),
        ({"objects": {"dog": {}}}, "ids"),
        ({"facts": [{}]}, "each of the 4 frames"),
        ({"masks": LAYERS[:, 0], "ids": [1]}, "label map"),
        ({"masks": None, "objects": {1: {"a": 1}}}, "describe masks"),
        ({"grey_alpha": True}, "layers are several"),
        ({"masks": 7 * LAYERS}, "layers of booleans"),
    ],
)
def test_what_does_not_fit_is_refused(keywords, cause):
    with pytest.raises(VopError, match=cause):
        vopcodec.encode(**{"video": VIDEO, "masks": LAYERS, **keywords})


def test_savings_refuses_layers():
    with pytest.raises(VopError, match="label map"):
        vopcodec.savings(VIDEO, LAYERS)


def test_a_clip_tells_of_hidden_pixels_once():
    clip = vopcodec.open(vopcodec.encode(None, LAYERS))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        list(clip)
    assert len(caught) == 1


def test_a_window_is_a_slice_of_the_whole():
    data = vopcodec.encode(VIDEO, LAYERS, picture="whole", gop=2)
    video, layers = vopcodec.decode(data, layers=True, jobs=2)
    with vopcodec.open(data, layers=True) as clip:
        rgb, masks = clip.window(1, 4)
        assert np.array_equal(rgb, video.rgb()[1:]) and np.array_equal(masks, layers[1:])
        for bounds in ((2, 2), (-1, 2), (0, 5), (0.5, 2)):
            with pytest.raises(VopError, match="no window"):
                clip.window(*bounds)


def test_edit_takes_bytes_and_paths(tmp_path):
    data = vopcodec.encode(VIDEO, LAYERS, gop=2)
    (tmp_path / "a.vop").write_bytes(data)
    edited = vopcodec.edit([data, tmp_path / "a.vop"], object=2, frames=(2, 6))
    assert np.array_equal(vopcodec.decode(edited, layers=True)[1], LAYERS[[2, 3, 0, 1]][:, 1:2])
    with pytest.raises(VopError, match="DX,DY"):
        vopcodec.edit([data, data], stack=True, move=3)


def test_a_tight_limit_on_the_result_leaves_room_to_decode():
    data, size = vopcodec.encode(VIDEO), sum(plane.nbytes for plane in VIDEO.planes)
    assert len(vopcodec.decode(data, max_bytes=size)[0]) == 4
    with pytest.raises(VopError, match="max_bytes"):
        vopcodec.decode(data, max_bytes=size - 1)
