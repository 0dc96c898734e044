"""What each edit promises: which bytes it copies, what is gone, what it tells and what it refuses."""

import warnings

import numpy as np
import pytest

import vopcodec
from tests.clips import assert_same_clip, moving_layers, moving_masks, moving_video, soft_alpha
from tools import stored_streams
from vopcodec.stream.group import Request
from vopcodec.stream.reader import StreamReader

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
both_profiles = pytest.mark.parametrize("profile", ["classic", "modern"])
VIDEO, LABELS, LAYERS = moving_video(8), moving_masks(8, ids=(1, 2, 3), blur=4), moving_layers(8)


def told(*streams, **chosen):
    with warnings.catch_warnings(record=True, action="always") as notes:
        data = vopcodec.edit(list(streams), **chosen)
    return data, " ".join(str(note.message) for note in notes)


def payloads(data, key):
    file = StreamReader(data, Request()).file
    sheets = [sheet for index in range(len(file.spans)) for sheet in file.read_group(index).sheets]
    return [stages[0] for own in sheets for label, stages in own.payloads.items() if own.id_of(label) == key]


@pytest.mark.parametrize("name", [name for name in stored_streams.RECIPES if name.endswith(".vop")])
def test_stored_streams_are_copied_trimmed_and_joined(name):
    data = (stored_streams.FOLDER / name).read_bytes()
    if not name.startswith("objects-"):  # another zlib may deflate their facts otherwise
        assert vopcodec.edit([data]) == data
    clip = list(vopcodec.open(data))
    assert_same_clip(vopcodec.open(vopcodec.edit([data, data])), clip + clip)


@pytest.mark.parametrize("name", ["long-modern-slow.vop", "long-classic-bbm.vop", "classic-lossy-shape.vop"])
def test_an_object_of_a_released_stream_comes_out_as_it_decodes(name):
    path = stored_streams.FOLDER / name
    assert_same_clip(vopcodec.open(vopcodec.edit([path], object=2)), vopcodec.open(path, object=2))


@both_profiles
def test_cuts_at_group_edges_join_to_the_same_bytes(profile):
    video = moving_video(8, names=list("hgfedcba"))
    data = vopcodec.encode(video, LAYERS, profile=profile, gop=3, objects={2: {"category": "dog"}})
    pieces = [told(data, frames=frames) for frames in ((0, 3), (3, 8))]
    assert [notes for _, notes in pieces] == ["", ""]
    assert told(*(piece for piece, _ in pieces)) == (data, "")


@both_profiles
def test_a_cut_inside_a_group_codes_only_that_group_again(profile):
    data = vopcodec.encode(VIDEO, LABELS, profile=profile, gop=3, qp=6, background=10)
    cut, notes = told(data, frames=(1, 7))
    assert "frames 1:3, 6:7 of the stream were re-encoded" in notes and "0, 3, 6" in notes
    assert_same_clip(vopcodec.open(cut)[2:5], vopcodec.open(data)[3:6])
    video, labels = vopcodec.decode(cut)
    np.testing.assert_array_equal(labels, LABELS[1:7])
    before = vopcodec.object_psnr(VIDEO[1:3], vopcodec.decode(data)[0][1:3], LABELS[1:3])
    assert vopcodec.object_psnr(VIDEO[1:3], video[:2], LABELS[1:3]) > before - 1.5


@pytest.mark.parametrize(
    "name", ["classic-alpha.vop", "modern-alpha.vop", "intra-progressive-dct.vop", "classic-lossy-shape.vop"]
)
def test_other_kinds_of_stream_can_be_cut_anywhere(name):
    video, masks = vopcodec.decode(stored_streams.FOLDER / name, frames=(1, 4))
    cut_video, cut_masks = vopcodec.decode(vopcodec.edit([stored_streams.FOLDER / name], frames=(1, 4)))
    assert np.abs(cut_masks.astype(int) - masks).max() <= (40 if "alpha" in name else 0)
    assert vopcodec.object_psnr(video, cut_video, masks) > 33


@pytest.mark.parametrize("chosen", [{"lossless": True}, {"max_error": 3}, {"video": None}], ids=str)
def test_exact_streams_are_cut_exactly(chosen):
    data = vopcodec.encode(**{"video": VIDEO, "masks": LAYERS} | chosen)
    cut, notes = told(data, frames=(2, 5))
    assert notes == ""
    assert_same_clip(vopcodec.open(cut, layers=True), vopcodec.open(data, layers=True)[2:5])


@both_profiles
@pytest.mark.parametrize("masks", [LABELS, LAYERS], ids=["labels", "layers"])
def test_a_dropped_object_is_gone(profile, masks):
    data = vopcodec.encode(
        VIDEO, masks, profile=profile, objects={2: {"name": "secret"}, 3: {"name": "kept"}}
    )
    dropped, notes = told(data, drop=2)
    assert ("stored without loss" in notes) if len(dropped) > len(data) else (notes == "")
    assert vopcodec.info(dropped)["objects"] == {3: {"name": "kept"}}
    assert not any(payload[:24] in dropped for payload in payloads(data, 2))
    assert all(payloads(dropped, key) == payloads(data, key) for key in (1, 3))
    assert_same_clip(vopcodec.open(dropped, layers=True), vopcodec.open(data, object=[1, 3], layers=True))


@pytest.mark.parametrize(
    "chosen", [{}, {"profile": "modern"}, {"profile": "modern", "preset": "fast"}], ids=str
)
def test_dropping_gives_the_bytes_of_never_having_coded(chosen):
    data = vopcodec.encode(VIDEO, LABELS, **chosen)
    assert vopcodec.edit([data], drop=2) == vopcodec.encode(VIDEO, LABELS, **chosen, object=[1, 3])


def test_a_part_of_an_object_that_stays_is_not_coded_again():
    data = vopcodec.encode(VIDEO, LAYERS[:, ::2])
    assert payloads(vopcodec.edit([data], drop=2), 0) == payloads(data, 2)


def test_the_background_and_a_whole_picture():
    data, whole = (vopcodec.encode(VIDEO, LABELS, **how) for how in ({"background": 9}, {"picture": "whole"}))
    assert "--object 0 keeps it" in told(data, object=1)[1]
    assert told(data, object=[0, 1]) == told(data, drop=[2, 3])
    assert vopcodec.edit([data], drop=0) == vopcodec.encode(VIDEO, LABELS)
    masked, notes = told(whole, drop=2)
    assert "their pixels stay" in notes
    assert masked == vopcodec.encode(VIDEO, LABELS * (LABELS != 2), picture="whole")


def test_facts_follow_their_objects_and_frames(tmp_path):
    with vopcodec.Writer(tmp_path / "a.vop", objects={1: {"is": "cat"}}, metadata={"split": "val"}) as writer:
        for k in range(4):
            writer.write(None, LABELS[k], facts={0: {"time": k}, 1: {"score": k / 4}, 2: {"score": 1}})
    other = vopcodec.encode(None, LABELS[:2], objects={1: {"is": "dog"}}, metadata={"split": "train"})
    data, notes = told(other, tmp_path / "a.vop", drop=2, frames=(1, 4))
    assert "1 becomes 4" in notes and "metadata" in notes
    info = vopcodec.info(data)
    assert info["objects"] == {1: {"is": "dog"}, 4: {"is": "cat"}} and info["metadata"] == {"split": "train"}
    assert info["facts"] == [{}, {0: {"time": 0}, 4: {"score": 0}}, {0: {"time": 1}, 4: {"score": 0.25}}]


def test_names_are_kept_unless_they_repeat():
    first, second = (vopcodec.encode(moving_video(2, names=list(names))) for names in ("ab", "cd"))
    assert vopcodec.open(vopcodec.edit([first, second], frames=(1, 4))).names == list("bcd")
    data, notes = told(first, first)
    assert vopcodec.open(data).names is None and "names repeat" in notes


def test_a_stack_keeps_the_lower_stream_and_what_is_covered():
    lower = vopcodec.encode(VIDEO, LABELS, gop=4, background=12)
    upper = vopcodec.encode(moving_video(8, seed=5), LAYERS[:, 0], profile="modern", gop=3)
    data, notes = told(lower, upper, stack=True, move=(6, -4))
    assert "1 becomes 4" in notes and "frames 3:6 of stream 2 were re-encoded" in notes
    assert_same_clip(vopcodec.open(vopcodec.edit([data], drop=4)), vopcodec.open(lower))
    own, laid = vopcodec.decode(upper)[0], vopcodec.decode(data, object=4)[0]
    for frame in (0, 1, 2, 6, 7):
        np.testing.assert_array_equal(laid.u[frame, :-2, 3:], own.u[frame, 2:, :-3])
    assert vopcodec.info(data)["profile"] == "classic and modern"


@both_profiles
def test_grey_alpha_is_blended_over_what_lies_below(profile):
    lower = vopcodec.encode(moving_video(8, seed=5))
    upper = vopcodec.encode(VIDEO, soft_alpha(LABELS), grey_alpha=True, profile=profile)
    (above, alpha), below = vopcodec.decode(upper), vopcodec.decode(lower)[0]
    blended = vopcodec.decode(vopcodec.edit([lower, upper], stack=True))[0]
    assert np.abs(blended.y - (alpha / 255 * above.y + (1 - alpha / 255) * below.y)).max() <= 0.5


def test_ignored_labels_stay_below_and_go_above():
    data = vopcodec.encode(VIDEO, LABELS, ignore_label=3, profile="modern", background=9)
    stacked, notes = told(data, data, stack=True)
    assert "ignored labels of stream 2 are left out" in notes
    np.testing.assert_array_equal(vopcodec.decode(stacked)[1], np.choose(LABELS, [0, 4, 5, 3]))
    assert vopcodec.open(stacked).object_ids == [1, 2, 4, 5]


def test_many_labels_alone():
    labels = np.random.default_rng(0).integers(0, 300, (4, 6, 8), np.uint16).repeat(4, 1).repeat(4, 2)
    data, first = vopcodec.encode(None, labels), int(labels.max())
    np.testing.assert_array_equal(
        vopcodec.decode(vopcodec.edit([data], drop=first, frames=(1, 4)))[1], (labels * (labels != first))[1:]
    )
    count = len(vopcodec.open(data).object_ids)
    assert len(vopcodec.open(vopcodec.edit([data, data], stack=True)).object_ids) == 2 * count


@pytest.mark.parametrize(
    ("names", "chosen", "message"),
    [
        (["labels"], {"object": 7}, "no object 7; its ids are: 1, 2, 3"),
        (["labels"], {"object": 1, "drop": 1}, "both name the id 1"),
        (["labels"], {"drop": 0}, "has none"),
        (["frames"], {"drop": 0}, "cannot lose their background"),
        (["labels"], {"frames": (9, 12)}, "has only 2 frames"),
        (["labels"], {"stack": True}, "two or more"),
        (["labels", "labels"], {"move": (2, 2)}, "add --stack"),
        (["labels", "small"], {}, "64x48 and stream 2 of 32x16"),
        (["labels", "masks"], {}, "stream 2 holds masks alone"),
        (["labels", "alpha"], {}, "grey alpha"),
        (["labels", "ignoring"], {}, "3 is an object in stream 1"),
        (["alpha", "labels"], {"stack": True}, "put it over another"),
        (["labels", "frames"], {"stack": True}, "no objects to lay on top"),
        (["standard"], {}, "only a .vop"),
    ],
)
def test_refusals(names, chosen, message):
    recipes = {
        "labels": {},
        "frames": {"masks": None},
        "small": {"video": moving_video(2, 32, 16), "masks": None},
        "masks": {"video": None},
        "alpha": {"grey_alpha": True},
        "ignoring": {"ignore_label": 3},
        "standard": {"container": "m4v", "object": 1},
    }
    streams = [vopcodec.encode(**{"video": VIDEO[:2], "masks": LABELS[:2]} | recipes[name]) for name in names]
    with pytest.raises(vopcodec.VopError, match=message):
        vopcodec.edit(streams, **chosen)
