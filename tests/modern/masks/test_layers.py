import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.modern.masks.clips import blob, encoded, scene
from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.layers import LazyLayers, dense_mask, tight_shape
from vopcodec.modern.masks import LayerEncoder, decode_layers

SEEDS = st.integers(0, 2**32 - 1)


def layered(clips, **options):
    """The payload of a dict of binary clips, and the layers that the encoder gave back."""
    frames, height, width = next(iter(clips.values())).shape
    encoder = LayerEncoder(width, height, **options)
    given_back = [
        encoder.add({label: tight_shape(clip[index]) for label, clip in clips.items() if clip[index].any()})
        for index in range(frames)
    ]
    return encoder.finish(), given_back


def random_layers(rng):
    shape = rng.integers(1, 7), *rng.integers(1, 50, 2)
    clips = {}
    for label in rng.choice([1, 2, 3, 32768, 70_000, 2**40, 2**63 - 1], rng.integers(1, 5), replace=False):
        clip = scene(rng, shape, np.array([1, 0, 1], np.uint8))[
            np.sort(rng.integers(shape[0], size=shape[0]))
        ]
        clip[rng.random(len(clip)) < 0.3] = 0
        clips[int(label)] = clip != 0
    return clips, shape


@settings(max_examples=60)
@given(SEEDS)
def test_any_layers_come_back_in_tight_boxes(seed):
    clips, (frames, height, width) = random_layers(np.random.default_rng(seed))
    payload, given_back = layered(clips)
    decoded = [layers for layers, _ in decode_layers(payload, width, height, frames)]
    for index, layers in itertools.chain(enumerate(decoded), enumerate(given_back)):
        assert list(layers) == sorted(label for label, clip in clips.items() if clip[index].any())
        for label, shape in layers.items():
            expected = tight_shape(clips[label][index])
            assert shape.box == expected.box
            np.testing.assert_array_equal(shape.mask, expected.mask)


def test_each_layer_is_predicted_from_its_own_past():
    clips = {
        7: np.stack([blob(20 + 7 * k, 20) for k in range(6)]),
        9: np.stack([blob(60, 40 - 3 * k)[::-1] for k in range(6)]),
    }
    assert len(layered(clips)[0]) < sum(len(encoded(clip)) for clip in clips.values()) + 8


def test_memory_follows_the_outlines_and_not_the_boxes():
    def specks(label):
        inside = np.zeros((540, 960), bool)
        inside[label, 0] = inside[-label, -1] = True
        return tight_shape(inside)

    layered({1: blob(9, 9)[None]})  # compiles
    tracemalloc.start()
    encoder = LayerEncoder(960, 540)
    encoder.add(LazyLayers(range(1, 101), specks))
    [(layers, _)] = decode_layers(encoder.finish(), 960, 540, 1)
    assert all(dense_mask(shape, 960, 540).sum() == 2 for shape in layers.values())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(layers) == 100
    assert peak < 60 * 540 * 960


@settings(max_examples=100)
@given(SEEDS)
def test_damage_gives_layers_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    clips, (frames, height, width) = random_layers(rng)
    payload = bytearray(layered(clips)[0] + b"\0")
    payload[rng.integers(len(payload))] ^= 1 << rng.integers(8)
    try:
        for layers, _ in decode_layers(bytes(payload), width, height, frames):
            assert all(dense_mask(shape, width, height).any() for shape in layers.values())
    except VopError as error:
        assert isinstance(error, DamagedStreamError) or "prior" in str(error)


def test_a_payload_that_is_cut_short_is_refused():
    payload, _ = layered({1: np.stack([blob(20 + 7 * k, 20) for k in range(6)])})
    with pytest.raises(DamagedStreamError):
        list(decode_layers(payload[:40], 160, 120, 60))
