import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tests.data import ROOT, external
from tests.modern.masks.clips import blob, encoded, scene, stored_clip
from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.modern.masks import coder, decode_masks, prior

SEEDS = st.integers(0, 2**32 - 1)
MODELS = st.sampled_from([prior.NETWORK, prior.TABLE])


def decoded(payload, like):
    frames, height, width = like.shape
    return list(decode_masks(payload, width, height, frames, like.dtype))


def size_with(number, clip):
    """The payload's bytes, after checking that they decode to the clip."""
    payload = encoded(clip, prior=number)
    back = np.stack([labels for labels, _ in decoded(payload, clip)])
    assert back.dtype == clip.dtype
    np.testing.assert_array_equal(back, clip)
    return len(payload)


def exact_size(clip):
    """Under the network. The table must give the clip back too."""
    size_with(prior.TABLE, clip)
    return size_with(prior.NETWORK, clip)


@settings(deadline=None, max_examples=200)
@given(
    SEEDS, st.integers(1, 5), st.integers(1, 70), st.integers(1, 70), st.sampled_from([np.uint8, np.uint16])
)
def test_any_label_maps_come_back(seed, frames, height, width, dtype):
    rng = np.random.default_rng(seed)
    # 0, 251 and 502 share a shade, as do 1 and 252.
    awkward = np.array([0, 1, 251, 252, 255, 256, 502, 65535, *rng.integers(0, 65536, 3)]).astype(dtype)
    exact_size(scene(rng, (frames, height, width), rng.choice(awkward, rng.integers(1, 8))))


def test_every_pattern_of_three_ids_in_a_corner_comes_back():
    patterns = np.indices([3] * 6).reshape(6, -1).T.reshape(-1, 2, 3)
    for corner in (np.s_[:, :2, :3], np.s_[:, -2:, -3:], np.s_[:, 4:6, 4:7]):
        clip = np.zeros((len(patterns), 11, 11), np.uint8)
        clip[corner] = patterns
        exact_size(clip)


@pytest.mark.parametrize("density", [0.01, 0.05, 0.066, 0.07, 0.2, 0.5])
def test_noise_is_never_much_larger_than_its_packed_bits(density):
    clip = (np.random.default_rng(0).random((2, 150, 201)) < density).astype(np.uint8) * 255
    entropy = -density * np.log2(density) - (1 - density) * np.log2(1 - density)
    assert exact_size(clip) < min(1.03, 1.7 * entropy) * clip.size / 8


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_noise_of_all_ids_is_hardly_larger_than_its_bytes(dtype):
    clip = np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, (2, 200, 200)).astype(dtype)
    assert exact_size(clip) < 1.07 * clip.nbytes


@pytest.mark.parametrize(
    "pattern",
    [
        lambda x, y: (x + y) % 2,
        lambda x, y: (x // 9 + y // 9) % 2,
        lambda x, y: x % 2,
        lambda x, y: y % 11 == 0,
        lambda x, y: (x + y) % 23 == 0,
        lambda x, y: (x % 20 == 0) | (y % 20 == 0),
    ],
)
def test_checkerboards_and_lines_are_small(pattern):
    labels = pattern(*np.indices((201, 255))).astype(np.uint8)
    clip = np.stack([labels, 1 - labels])
    assert exact_size(clip) < 0.1 * clip.size / 8


def test_65535_ids_in_one_frame():
    assert exact_size(np.arange(65536, dtype=np.uint16).reshape(1, 256, 256)) < 3 * 65536


def test_thousands_of_touching_objects_are_cheap_once_they_are_known():
    ids = np.random.default_rng(0).permutation(65536)[:2500].astype(np.uint16)
    cells = ids.reshape(50, 50).repeat(10, 0).repeat(10, 1)
    clip = np.stack([cells[:490, :490], cells[1:491, 2:492]])
    first = exact_size(clip[:1])
    assert first < 5 * 2500
    assert exact_size(clip) < 1.5 * first


@pytest.mark.parametrize("shape", [(1, 16384), (16384, 1), (9, 16384), (4320, 7680)])
def test_the_largest_frames(shape):
    clip = np.zeros((1, *shape), np.uint8)
    clip[0, -1, -1], clip[0, : shape[0] // 2 + 1, :3] = 7, 9
    assert exact_size(clip) < 100


def test_motion_is_used():
    first = exact_size(blob(20, 20)[None])
    assert exact_size(np.stack([blob(20 + 7 * k, 20 + 3 * k) for k in range(8)])) < 3.5 * first


def test_an_edge_between_objects_is_paid_for_once():
    alone = blob(40, 30)[None]
    assert exact_size(alone + 1) < exact_size(alone) + 20


def test_still_and_empty_frames_are_nearly_free():
    assert exact_size(np.zeros((500, 20, 20), np.uint8)) <= 3
    assert exact_size(np.stack([blob(20, 20)] * 100)) <= exact_size(blob(20, 20)[None]) + 3


def test_frames_are_fresh_and_their_bits_add_up():
    clip = np.stack([blob(20, 20), blob(20, 20), blob(31, 25)])
    payload = encoded(clip)
    bits = []
    for index, (labels, frame_bits) in enumerate(decode_masks(payload, 160, 120, 3, np.uint8)):
        np.testing.assert_array_equal(labels, clip[index])
        if index:
            labels[:] = 9
        bits.append(frame_bits)
    assert bits[1] < bits[2] < bits[0]
    assert abs(sum(bits) - 8 * len(payload)) <= 16


@settings(deadline=None, max_examples=200)
@given(SEEDS, st.sampled_from(["flip", "cut", "random", "resize"]), MODELS)
def test_damage_gives_frames_or_a_refusal(seed, damage, model):
    rng = np.random.default_rng(seed)
    clip = scene(rng, (4, *rng.integers(1, 60, 2)), np.array([0, 1, 2, 200], np.uint8))
    payload = bytearray(encoded(clip, prior=model) + b"\0")
    at = rng.integers(len(payload))
    if damage == "flip":
        payload[at] ^= 1 << rng.integers(8)
    elif damage == "resize":
        clip = np.zeros((9, *rng.integers(1, 60, 2)), np.uint8)
    else:
        payload[at:] = rng.bytes(200) if damage == "random" else b""
    try:
        frames = decoded(bytes(payload), clip)
    except VopError as error:
        assert isinstance(error, DamagedStreamError) or "prior" in str(error)
    else:
        assert [labels.shape for labels, _ in frames] == [clip.shape[1:]] * len(clip)


@pytest.mark.parametrize("model", [prior.NETWORK, prior.TABLE])
@pytest.mark.parametrize("kept", [0, 1, 20, 100])
def test_a_payload_too_short_for_its_frames_is_refused_at_once(kept, model):
    payload = encoded(np.stack([blob(20 + 7 * k, 20) for k in range(8)]), prior=model)[:kept]
    frames = decode_masks(payload, 160, 120, 65535, np.uint8)
    with pytest.raises(DamagedStreamError):
        list(itertools.islice(frames, 60))


def test_an_id_too_large_for_the_type_is_refused():
    payload = encoded(np.full((1, 30, 30), 256, np.uint16))
    with pytest.raises(DamagedStreamError, match="too large"):
        decoded(payload, np.zeros((1, 30, 30), np.uint8))


def test_an_unknown_prior_is_refused_by_name(monkeypatch):
    clip = blob(20, 20)[None]
    with monkeypatch.context() as later_version:
        later_version.setattr(coder, "load_prior", lambda number: prior.load_prior(0))
        payload = encoded(clip, prior=50)
    with pytest.raises(VopError, match="prior 50"):
        decoded(payload, clip)


def test_a_stored_payload_still_opens():
    """A change of model needs a new prior number, never a new copy of this file."""
    clip = stored_clip()
    frames = decoded(Path(__file__).with_name("prior0.payload").read_bytes(), clip)
    np.testing.assert_array_equal([labels for labels, _ in frames], clip)


@pytest.mark.parametrize(
    ("folder", "model", "ratio"),
    [
        ("clips/*/masks", prior.NETWORK, 0.68),
        ("masks480/*", prior.NETWORK, 0.75),
        ("masks480/*", prior.TABLE, 0.92),
    ],
)
def test_real_masks_are_smaller_than_ecc(folder, model, ratio):
    data = external("data")
    peers = json.loads((ROOT / "recorded/lossless-sizes.json").read_text())["masks"]
    ratios = []
    for path in data.glob(folder):
        clip = np.stack([np.array(Image.open(file)) for file in sorted(path.glob("*.png"))])
        ratios.append(size_with(model, clip) / peers[path.relative_to(data).parts[1]]["ecc"])
    assert len(ratios) >= 4
    assert np.mean(ratios) < ratio
