"""The exact coder, from sources to payloads and back."""

import tracemalloc

import numpy as np
import pytest

from tests.modern.exact import plain_decoder
from vopcodec.base.errors import DamagedStreamError, VopError
from vopcodec.base.layers import tight_shape
from vopcodec.base.samples import DEPTHS, LAYOUTS, SampleFormat, plane_mask
from vopcodec.base.vop import Source
from vopcodec.modern.exact import ExactEncoder, decode_exact, describe_exact

GREY = SampleFormat("grey")


def random_plane(rng, shape, peak):
    """Frames of a kind that strains one part of the coder or another."""
    t, y, x = np.indices(shape)
    waves = peak * (0.5 + 0.6 * np.sin((x + 1.3 * t) / 3) * np.cos((y - 2 * t) / 5))
    kinds = [
        rng.integers(0, peak + 1, shape),
        rng.integers(0, 2, shape) * peak,
        np.full(shape, rng.choice([0, 1, peak - 1, peak])),
        np.where(rng.random(shape) < 0.02, peak, 0),
        np.broadcast_to(rng.integers(0, peak + 1, shape[1:]), shape),
        waves + rng.normal(0, peak / 100, shape),
        np.clip(waves, 0, peak - 5) // 17 * 17 + 5,
    ]
    return np.clip(kinds[rng.integers(len(kinds))], 0, peak)


def random_clip(rng, samples, size=None):
    size = size or rng.integers(1, 50, 2)
    planes = [random_plane(rng, (4, *s), samples.peak).astype(samples.dtype) for s in samples.shapes(*size)]
    y, x = np.indices(size)
    masks = []
    for _ in range(4):
        disc = np.hypot(y - rng.integers(size[0]), x - rng.integers(size[1])) < rng.integers(1, 30)
        masks.append([disc, ~disc, disc, rng.random(size) < 0.3, x >= 0, x < 0][rng.integers(6)])
    return planes, masks


def encode(planes, masks, samples, max_error=0):
    encoder, shapes, vops = ExactEncoder(samples, max_error), list(map(tight_shape, masks)), []
    for shape, *frame in zip(shapes, *planes, strict=True):
        vops += encoder.add(shape and Source(shape, tuple(frame)))
    return encoder.payloads()[0], shapes, vops + encoder.flush()


def object_samples(vop, plane, samples):
    return vop.planes[plane][plane_mask(vop.mask, samples.shifts[plane])].astype(int)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("depth", DEPTHS)
def test_no_sample_is_off_by_more_than_the_bound(layout, depth):
    samples, rng = SampleFormat(layout, depth), np.random.default_rng([depth, *layout.encode()])
    for max_error in (
        0,
        0,
        1,
        int(rng.integers(2, 40)),
        int(rng.integers(samples.peak // 3, 2 * samples.peak)),
    ):
        planes, masks = random_clip(rng, samples)
        payload, shapes, own = encode(planes, masks, samples, max_error)
        decoded = list(decode_exact(payload, samples, max_error, shapes))
        assert [vop is not None for vop in decoded] == [mask.any() for mask in masks]
        for time in np.flatnonzero([mask.any() for mask in masks]):
            for plane, shifts in enumerate(samples.shifts):
                values = object_samples(decoded[time], plane, samples)
                assert np.array_equal(values, object_samples(own[time], plane, samples))
                errors = np.abs(values - planes[plane][time][plane_mask(masks[time], shifts)])
                assert errors.max() <= (0 if plane == 3 else max_error)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("depth", "max_error"), [(8, 0), (11, 9), (16, 0)])
def test_the_specification_decodes_alike(layout, depth, max_error):
    samples, rng = SampleFormat(layout, depth), np.random.default_rng([depth, *layout.encode(), 1])
    planes, masks = random_clip(rng, samples, (19, 23))
    payload, shapes, own = encode(planes, masks, samples, max_error)
    plain = plain_decoder.decode(payload, samples, max_error, shapes)
    for vop, decoded in zip(filter(None, own), plain, strict=True):
        for plane, values in enumerate(decoded):
            assert np.array_equal(values, object_samples(vop, plane, samples))


def moving_noise(frames=4, size=64):
    noise = np.random.default_rng(0).integers(0, 256, (size + 40, size + 40), np.uint8)
    return np.stack([noise[k : k + size, 2 * k : 2 * k + size] for k in range(frames)])


def size_of(plane, samples=GREY, max_error=0):
    return len(encode([plane], np.ones(plane.shape, bool), samples, max_error)[0])


def test_motion_stillness_unused_bits_and_a_bound_all_save_bytes():
    clip = moving_noise()
    first = size_of(clip[:1])
    assert first < 1.08 * clip[0].size
    assert size_of(clip) < 1.6 * first
    assert size_of(clip[[0] * 10]) < 1.05 * first
    assert size_of(clip[:1].astype(np.uint16) * 257, SampleFormat("grey", 16)) < 1.01 * first
    assert size_of(clip[:1], max_error=7) < 0.6 * first


def test_what_lies_off_the_object_does_not_matter():
    rng, samples = np.random.default_rng(5), SampleFormat("444")
    planes, masks = random_clip(rng, samples, (40, 40))
    blanked = [plane * masks for plane in planes]
    assert encode(planes, masks, samples)[0] == encode(blanked, masks, samples)[0]


def test_records_account_for_every_bit():
    clip = moving_noise()
    masks = np.ones(clip.shape, bool)
    masks[2] = False
    payload, shapes, _ = encode([clip], masks, GREY)
    records = list(describe_exact(payload, GREY, 0, shapes, detail=True))
    assert [record.type for record in records] == ["I", "P", "-", "P"]
    assert sum(sum(record.bits.values()) for record in records) == 8 * len(payload)
    assert records[1].detail.vectors[2, 2].tolist() == [2, 1]
    assert records[1].detail.macroblock_bits.sum() == pytest.approx(records[1].bits["luma_interior"], abs=24)


def test_short_and_long_payloads_are_refused_and_damage_never_crashes():
    rng, samples = np.random.default_rng(6), SampleFormat("420", 10)
    planes = [random_plane(rng, (3, *shape), 1023).astype(np.uint16) for shape in samples.shapes(20, 24)]
    payload, shapes, _ = encode(planes, np.ones((3, 20, 24), bool), samples)
    for wrong in (b"", payload[:1], payload[:-1], payload + b"\0", bytes(len(payload))):
        with pytest.raises(DamagedStreamError):
            list(decode_exact(wrong, samples, 0, shapes))
    refused = 0
    for _ in range(200):
        damaged = bytearray(payload)
        damaged[rng.integers(len(payload))] ^= rng.integers(1, 256)
        try:
            vops = list(decode_exact(bytes(damaged), samples, 0, shapes))
            assert max(plane.max() for vop in vops for plane in vop.planes) <= 1023
        except DamagedStreamError:
            refused += 1
    assert refused > 100


def test_a_sample_beyond_the_depth_is_refused():
    with pytest.raises(VopError, match="10 bits end at 1023"):
        size_of(np.full((1, 4, 4), 1024, np.uint16), SampleFormat("grey", 10))


def test_a_scattered_object_keeps_little_between_frames():
    mask = np.zeros((1000, 1000), bool)
    mask[::333, ::333] = True
    source = Source(tight_shape(mask), (np.zeros(mask.shape, np.uint8),))
    size_of(moving_noise(2))  # loads the kernels
    encoder = ExactEncoder(GREY)
    tracemalloc.start()
    for _ in range(2):
        encoder.add(source)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < mask.size / 10
