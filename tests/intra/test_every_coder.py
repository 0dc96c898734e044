"""The contract that all the built-in coders keep."""

import contextlib
import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import skimage.data

from tests.intra.stills import psnr, round_trip
from vopcodec.base.colour import Colour, chroma_mask, rgb_to_planes
from vopcodec.base.errors import DamagedStreamError
from vopcodec.intra import STAGE_OVERHEAD_BYTES, create_intra_coder, intra_decoder

# Each with the least PSNR that it must give on any plane of `shaped_planes` at qp 4.
CODERS = {
    "ambtc": 29,
    "ambtc:block=8,vq=both": 23,
    "ebtc3": 31,
    "ebtc3:vq=plane": 28,
    "ebtc4": 35,
    "ebtc4:vq=moments": 30,
    "hc-btc": 26,
    "progressive-dct": 37,
    "wavelet-pvq": 32,
}
STORED = json.loads(Path(__file__).with_name("stored_streams.json").read_text())
every_coder = pytest.mark.parametrize("specification", CODERS)


def ring_masks(rows, columns):
    """Y, U, V and alpha masks of an ellipse with a hole."""
    y, x = np.ogrid[-rows + 1 : rows : 2, -columns + 1 : columns : 2]
    distance = 16 * ((y * columns) ** 2 + (x * rows) ** 2) // (rows * columns) ** 2
    mask = (distance >= 1) & (distance < 14)
    return [mask, chroma_mask(mask), chroma_mask(mask), mask]


def shaped_planes(rows=101, columns=139):
    planes = rgb_to_planes(skimage.data.immunohistochemistry()[:rows, :columns], Colour())
    alpha = np.linspace(1, 255, rows * columns).astype(np.uint8).reshape(rows, columns)
    return [*planes, alpha], ring_masks(rows, columns)


@every_coder
def test_shaped_colour_and_alpha_come_back(specification):
    coder, (planes, masks) = create_intra_coder(specification), shaped_planes()
    decoded = intra_decoder(coder.name).decode(coder.encode(planes, masks, 4, None), masks)
    for plane, mask, result in zip(planes, masks, decoded, strict=True):
        assert (result.shape, result.dtype, result.flags.carray) == (plane.shape, np.uint8, True)
        assert psnr(plane[mask], result[mask]) >= CODERS[specification]


@every_coder
def test_samples_outside_the_mask_change_nothing(specification):
    coder, (planes, masks) = create_intra_coder(specification), shaped_planes()
    others = [np.where(mask, plane, ~plane) for plane, mask in zip(planes, masks, strict=True)]
    assert coder.encode(others, masks, 4, None) == coder.encode(planes, masks, 4, None)


@every_coder
def test_transparent_blocks_cost_nothing(specification, photo):
    coder, sizes = create_intra_coder(specification), []
    for side in (96, 256):
        mask = np.zeros((side, side), bool)
        mask[20:60, 20:60] = True
        sizes.append(sum(map(len, coder.encode([photo[:side, :side].copy()], [mask], 8, None))))
    assert sizes[1] == pytest.approx(sizes[0], rel=0.03)  # the padding differs a little


@every_coder
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (33, 2), (17, 31)])
@pytest.mark.parametrize("value", [0, 77, 255])
def test_flat_pictures_of_any_size_stay_flat(specification, shape, value):
    _, decoded = round_trip(specification, np.full(shape, value, np.uint8), qp=2)
    assert decoded.shape == shape
    assert np.abs(decoded.astype(int) - value).max() <= 4


@every_coder
def test_the_harshest_pictures_and_masks_can_be_coded(specification):
    rng, coder = np.random.default_rng(0), create_intra_coder(specification)
    for cell, share, qp in [(1, 1, 1), (4, 1, 1), (8, 0.5, 31), (1, 0.01, 8), (1, 0, 8)]:
        plane = (255 * rng.integers(0, 2, (48 // cell, 48 // cell), np.uint8)).repeat(cell, 0).repeat(cell, 1)
        mask = rng.random(plane.shape) < share
        decoded = coder.decode(coder.encode([plane], [mask], qp, None), [mask])[0]
        assert not mask.any() or psnr(plane[mask], decoded[mask]) > psnr(plane[mask], 128)


@every_coder
def test_threads_sharing_a_coder_give_the_same_bytes(specification):
    coder, (planes, masks) = create_intra_coder(specification), shaped_planes()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: coder.encode(planes, masks, 4, None), range(8)))
    assert results == [coder.encode(planes, masks, 4, None)] * 8


@every_coder
def test_damaged_bytes_give_a_picture_or_one_refusal(specification):
    rng, coder = np.random.default_rng(1), create_intra_coder(specification)
    planes, masks = shaped_planes(27, 38)
    stages = coder.encode(planes, masks, 4, None)
    for cut_off in (stages[-1][:-1], stages[-1] + b"\0", b""):
        with pytest.raises(DamagedStreamError):
            coder.decode([*stages[:-1], cut_off], masks)
    for trial in range(150):
        damaged = [np.frombuffer(stage, np.uint8).copy() for stage in stages]
        victim = damaged[rng.integers(len(damaged))]
        at = rng.integers(len(victim) if trial % 2 else min(len(victim), 12))
        victim[at : at + rng.choice([1, 1, 4, 999])] = rng.choice([0, 255, rng.integers(256)])
        with contextlib.suppress(DamagedStreamError):
            decoded = coder.decode([stage.tobytes() for stage in damaged], masks)
            assert [plane.shape for plane in decoded] == [mask.shape for mask in masks]


@pytest.mark.parametrize("name", ["hc-btc", "progressive-dct", "wavelet-pvq"])
def test_a_rate_knob_follows_qp(name, photo):
    results = [round_trip(name, photo, qp) for qp in (3, 8, 20)]
    sizes, qualities = [size for size, _ in results], [psnr(photo, decoded) for _, decoded in results]
    assert sizes[0] > sizes[1] > sizes[2]
    assert qualities[0] > qualities[1] > qualities[2]


@pytest.mark.parametrize("name", ["progressive-dct", "wavelet-pvq"])
@pytest.mark.parametrize("budget", [700, 1500, 2500])
def test_a_budget_is_kept_and_nearly_filled(name, budget):
    stages = create_intra_coder(f"{name}:bpp=1").encode(*shaped_planes(), 8, budget)
    assert 0.95 * budget <= sum(map(len, stages)) + STAGE_OVERHEAD_BYTES * (len(stages) - 1) <= budget


@pytest.mark.parametrize("name", ["progressive-dct", "wavelet-pvq"])
def test_an_impossible_budget_gives_the_smallest_output(name, photo):
    assert round_trip(f"{name}:bpp=1", photo, budget=-5)[0] < 600


@pytest.mark.parametrize("specification", STORED)
def test_stored_streams_decode_as_they_always_did(specification):
    stages = [bytes.fromhex(stage) for stage in STORED[specification]["stages"]]
    masks = ring_masks(27, 38)[:2]
    planes = intra_decoder(specification.partition(":")[0]).decode(stages, masks)
    samples = np.concatenate([plane[mask] for plane, mask in zip(planes, masks, strict=True)])
    assert hashlib.sha256(samples).hexdigest() == STORED[specification]["sha256"]
