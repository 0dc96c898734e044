"""The texture coder through its contract, on made-up objects."""

import contextlib
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import BOUNDARY, INSIDE, TRANSPARENT, Box, Shape, Source
from vopcodec.modern.texture import (
    TextureEncoder,
    TextureHeader,
    TextureSettings,
    decode_texture,
    decoder,
    describe_texture,
    outline,
)

ALL_TOOLS = ~ModernTool(0)


def shape_of(mask):
    if not mask.any():
        return None
    rows, columns = ndimage.find_objects(mask.astype(np.uint8))[0]
    box = Box(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
    return Shape(box, mask[rows, columns] * np.uint8(INSIDE))


def moving_pictures(header, count, speed=(0.75, -1.25), noise=1.5, seed=0):
    """A random texture that drifts and bends, with fresh noise on each frame."""
    rng = np.random.default_rng(seed)
    rows, columns = np.mgrid[: header.height, : header.width].astype(float)
    textures = [
        ndimage.gaussian_filter(rng.normal(128, 200, (96, 96)), 1.5, mode="wrap") for _ in header.shifts
    ]
    for time in range(count):
        bend = 0.15 * time * np.sin(rows / 9)
        place = rows - speed[1] * time, columns - speed[0] * time + bend
        planes = [ndimage.map_coordinates(texture, place, mode="grid-wrap") for texture in textures]
        yield tuple(
            ((plane + rng.normal(0, noise, plane.shape))[:: 1 << shift, :: 1 << shift] * (1 << depth - 8))
            .clip(0, (1 << depth) - 1)
            .astype(np.uint8 if depth == 8 else np.uint16)
            for plane, (shift, depth, _) in zip(planes, header.formats, strict=True)
        )


def moving_disc(header, count):
    rows, columns = np.mgrid[: header.height, : header.width]
    return [np.hypot(columns - 36 - 0.75 * time, rows - 46 + 1.25 * time) < 27 for time in range(count)]


def random_mask(rng, height, width):
    noise = rng.random((height, width))
    blob = ndimage.gaussian_filter(noise, 4)
    kinds = (
        noise < 0,
        noise >= 0,
        noise == noise.max(),
        noise < 0.5,
        noise < 0.03,
        *[blob > blob.mean()] * 3,
    )
    return kinds[rng.integers(len(kinds))]


def encode(header, pictures, masks, qp=6.0, preset="medium", search_range=16, alpha_qp=None, threads=1):
    encoder = TextureEncoder(header, TextureSettings(qp, alpha_qp or qp, preset, search_range, threads))
    shapes, vops = list(map(shape_of, masks)), []
    for shape, planes in zip(shapes, pictures, strict=True):
        vops += encoder.add(shape and Source(shape, planes))
    vops += encoder.flush()
    (payload,) = encoder.payloads()
    return payload, shapes, vops


def inside_of(vop, shift):
    inside = vop.mask > 0
    return inside.reshape(len(inside) // 2, 2, -1, 2).any(axis=(1, 3)) if shift else inside


def psnr(header, pictures, vops, plane=0):
    errors, shift = [], header.shifts[plane]
    for planes, vop in zip(pictures, vops, strict=True):
        rows, columns = np.nonzero(inside_of(vop, shift))
        given = planes[plane][rows + (vop.box.top >> shift), columns + (vop.box.left >> shift)]
        errors.append(vop.planes[plane][rows, columns].astype(float) - given)
    return 10 * np.log10(255**2 / np.mean(np.concatenate(errors) ** 2))


@pytest.fixture(scope="module")
def disc():
    header = TextureHeader(80, 80, 3, False, ALL_TOOLS, 1)
    return header, list(moving_pictures(header, 12)), moving_disc(header, 12)


@settings(max_examples=60, deadline=None)
@given(
    header=st.builds(
        TextureHeader,
        st.integers(1, 75),
        st.integers(1, 75),
        st.sampled_from([1, 3]),
        st.booleans(),
        st.integers(0, int(ALL_TOOLS)).map(lambda off: ALL_TOOLS & ~ModernTool(off)),
        st.just(1),
        st.sampled_from([8, 8, 10, 12]),
    ),
    count=st.integers(1, 12),
    qp=st.floats(1, 31),
    preset=st.sampled_from(["fast", "medium", "slow"]),
    search_range=st.sampled_from([0, 16, 1024]),
    noise=st.sampled_from([0, 3, 500]),
    seed=st.integers(0, 2**32),
)
def test_the_decoder_equals_the_encoder(header, count, qp, preset, search_range, noise, seed):
    rng = np.random.default_rng(seed)
    masks = [random_mask(rng, header.height, header.width) for _ in range(count)]
    pictures = moving_pictures(header, count, noise=noise, seed=seed)
    payload, shapes, vops = encode(header, pictures, masks, qp, preset, search_range)
    for mask, ours, theirs in zip(masks, vops, decode_texture(payload, header, iter(shapes)), strict=True):
        assert (ours is None) == (theirs is None) == (not mask.any())
        if ours is not None:
            assert ours.box == theirs.box and ours.box.left % 2 == ours.box.top % 2 == 0
            np.testing.assert_array_equal(np.argwhere(theirs.mask) + ours.box[1::-1], np.argwhere(mask))
            for shift, first, second in zip(header.shifts, ours.planes, theirs.planes, strict=True):
                np.testing.assert_array_equal(first[inside_of(ours, shift)], second[inside_of(ours, shift)])
    records = list(describe_texture(payload, header, iter(shapes), True))
    assert [record.type == "-" for record in records] == [shape is None for shape in shapes]
    assert 0 <= 8 * len(payload) - sum(sum(record.bits.values()) for record in records) <= 16
    assert min(min(record.bits.values()) for record in records) >= 0


@pytest.mark.parametrize("tools", [ALL_TOOLS, ModernTool(0)])
@pytest.mark.parametrize("noise", [2, 500])
def test_the_finest_quantiser_is_faithful_in_every_plane_on_any_shape(tools, noise):
    header, rng = TextureHeader(51, 37, 3, True, tools, 1), np.random.default_rng(1)
    masks = [mask for mask in (random_mask(rng, 37, 51) for _ in range(12)) if mask.any()]
    pictures = list(moving_pictures(header, len(masks), noise=noise))
    _, _, vops = encode(header, pictures, masks, qp=1.0)
    assert min(psnr(header, pictures, vops, plane) for plane in range(4)) > 40


def test_the_background_changes_nothing(disc):
    header, pictures, masks = disc
    header = header._replace(planes=1)
    plain = [planes[:1] for planes in pictures]
    blacked = [(planes[0] * mask,) for planes, mask in zip(pictures, masks, strict=True)]
    assert encode(header, plain, masks)[0] == encode(header, blacked, masks)[0]


def test_size_and_quality_fall_smoothly_with_qp(disc):
    header, pictures, masks = disc
    results = [encode(header, pictures, masks, qp) for qp in (2.0, 2.2, 2.4, 2.6, 2.8, 3.0)]
    sizes = np.array([len(payload) for payload, _, _ in results])
    assert np.all((sizes[1:] < sizes[:-1]) & (sizes[1:] > 0.8 * sizes[:-1]))
    assert np.all(np.diff([psnr(header, pictures, vops) for _, _, vops in results]) < 0)


def test_alpha_has_its_own_quantiser():
    header = TextureHeader(80, 80, 1, True, ALL_TOOLS, 1)
    pictures, masks = list(moving_pictures(header, 3)), moving_disc(header, 3)
    _, _, vops = encode(header, pictures, masks, qp=16.0, alpha_qp=2.0)
    assert psnr(header, pictures, vops, 1) > psnr(header, pictures, vops, 0) + 8


def test_motion_is_found_and_described(disc):
    header, pictures, masks = disc
    header = header._replace(tools=ALL_TOOLS & ~ModernTool.B_VOPS)
    payload, shapes, _ = encode(header, pictures, masks)
    first, second, *rest = describe_texture(payload, header, iter(shapes), True)
    assert [record.type for record in (first, second, *rest)] == ["I"] + ["P"] * 11
    assert sum(second.bits.values()) < sum(first.bits.values()) / 4
    kinds = second.detail.kinds
    assert kinds.shape == (second.box.height // 8, second.box.width // 8)
    assert second.blocks[:2] == ((kinds != TRANSPARENT).sum(), (kinds == BOUNDARY).sum())
    assert first.detail.intra[first.detail.kinds != TRANSPARENT].all()
    vector = np.median(second.detail.vectors[kinds != TRANSPARENT], axis=0)
    np.testing.assert_allclose(vector, (-0.75, 1.25), atol=0.3)
    block_bits = sum(first.bits.values()) - first.bits["headers"]
    assert first.detail.macroblock_bits.sum() == pytest.approx(block_bits, abs=20)


@pytest.mark.parametrize("tool", list(ModernTool))
def test_each_switch_changes_the_stream(disc, tool):
    header, pictures, masks = disc
    without = header._replace(tools=ALL_TOOLS & ~tool)
    assert encode(without, pictures, masks, 4.0)[0] != encode(header, pictures, masks, 4.0)[0]


def test_threads_change_neither_bytes_nor_samples():
    header = TextureHeader(80, 80, 3, False, ALL_TOOLS, 1)
    pictures, masks = list(moving_pictures(header, 55, (0.2, 0.1))), moving_disc(header, 1) * 55
    payload, shapes, vops = encode(header, pictures, masks)
    assert encode(header, pictures, masks, threads=4)[0] == payload
    for ours, theirs in zip(vops, decode_texture(payload, header, iter(shapes), threads=4), strict=True):
        np.testing.assert_array_equal(ours.planes[0][ours.mask > 0], theirs.planes[0][ours.mask > 0])


def test_what_saves_memory_on_huge_vops_changes_no_byte(disc, monkeypatch):
    payload, shapes, vops = encode(*disc)
    monkeypatch.setattr(outline, "_HUGE_SAMPLES", 0)
    assert encode(*disc, threads=2)[0] == payload
    for ours, theirs in zip(vops, decode_texture(payload, disc[0], iter(shapes)), strict=True):
        np.testing.assert_array_equal(ours.planes[0][ours.mask > 0], theirs.planes[0][ours.mask > 0])


@pytest.mark.parametrize("most_waiting", [0, 2, 9])
def test_runs_are_shorter_where_few_frames_may_wait(disc, monkeypatch, most_waiting):
    monkeypatch.setattr("vopcodec.modern.texture.encoder._MAX_WAITING", most_waiting)
    payload, shapes, vops = encode(*disc)
    kinds = "".join(record.type for record in describe_texture(payload, disc[0], iter(shapes), False))
    assert kinds == {0: "I" + "P" * 11, 2: "I" + "BP" * 5 + "P", 9: "IBBBPBBBPBBP"}[most_waiting]
    for ours, theirs in zip(vops, decode_texture(payload, disc[0], iter(shapes)), strict=True):
        np.testing.assert_array_equal(ours.planes[0][ours.mask > 0], theirs.planes[0][ours.mask > 0])


def test_a_window_rebuilds_only_the_vops_that_it_needs(monkeypatch):
    header = TextureHeader(80, 80, 1, False, ALL_TOOLS, 1)
    masks = moving_disc(header, 1) * 40
    masks[19] = masks[19] & False
    payload, shapes, vops = encode(header, moving_pictures(header, 40), masks, preset="fast")
    rebuilt, rebuild = [], decoder.rebuild_blocks
    monkeypatch.setattr(decoder, "rebuild_blocks", lambda scene: rebuilt.append(rebuild(scene)))
    for start, stop in [(0, 1), (3, 9), (16, 17), (15, 23), (19, 20), (36, 37), (33, 40), (0, 0)]:
        rebuilt.clear()
        found = list(decode_texture(payload, header, iter(shapes), frames=range(start, stop)))
        assert [vop is not None for vop in found] == [
            start <= frame < stop and frame != 19 for frame in range(40)
        ]
        for ours, theirs in zip(vops, found, strict=True):
            if theirs is not None:
                np.testing.assert_array_equal(ours.planes[0][ours.mask > 0], theirs.planes[0][ours.mask > 0])
        assert len(rebuilt) <= stop - start + 8


def test_motion_beyond_the_search_range_is_found():
    """The box stays, so the shape tells nothing."""
    header = TextureHeader(192, 64, 1, False, ALL_TOOLS, 1)
    wide = ndimage.gaussian_filter(np.random.default_rng(0).normal(128, 300, (64, 300)), 2).clip(0, 255)
    pictures = [(np.uint8(wide[:, left : left + 192]),) for left in (0, 37, 74)]
    payload, shapes, _ = encode(header, pictures, [np.ones((64, 192), bool)] * 3)
    *_, last = describe_texture(payload, header, iter(shapes), True)
    np.testing.assert_allclose(np.median(last.detail.vectors[:, :12], axis=(0, 1)), (74, 0), atol=0.3)


def test_both_sides_hold_back_a_bounded_number_of_frames():
    header = TextureHeader(8, 8, 1, False, ALL_TOOLS, 1)
    shape, encoder = shape_of(np.ones((8, 8), bool)), TextureEncoder(header, TextureSettings(8, 8, "fast", 4))
    ready = 0
    for count, planes in enumerate(moving_pictures(header, 150), 1):
        ready += len(encoder.add(Source(shape, planes)))
        assert count - ready <= 48
    assert ready + len(encoder.flush()) == 150
    asked = itertools.count()
    shapes = (shape for _ in zip(range(150), asked, strict=False))
    assert len(list(itertools.islice(decode_texture(encoder.payloads()[0], header, shapes), 40))) == 40
    assert next(asked) <= 40 + 32


def test_an_object_may_jump_across_a_large_frame():
    header = TextureHeader(7680, 4320, 1, False, ALL_TOOLS, 1)
    patch = next(moving_pictures(TextureHeader(40, 40, 1, False, ALL_TOOLS, 1), 1))[0]
    frame, encoder = (
        np.zeros((4320, 7680), np.uint8),
        TextureEncoder(header, TextureSettings(4, 4, "medium", 16)),
    )
    shapes = [Shape(Box(*at, 40, 40), np.full((40, 40), INSIDE, np.uint8)) for at in ((0, 0), (7640, 4280))]
    frame[:40, :40] = frame[-40:, -40:] = patch
    for shape in shapes:
        encoder.add(Source(shape, (frame,)))
    encoder.flush()
    first, second = describe_texture(encoder.payloads()[0], header, iter(shapes), False)
    assert sum(second.bits.values()) < sum(first.bits.values()) / 10


def damaged_copies(payload, rng):
    yield from (b"", b"\xff" * 4000, payload[: len(payload) // 2], payload + b"\x01" * 9)
    for _ in range(150):
        copy = bytearray(payload)
        copy[rng.integers(len(copy))] ^= 1 << rng.integers(8)
        yield bytes(copy)
    for _ in range(50):
        yield payload[: rng.integers(1, len(payload))] + rng.bytes(300) + b"\xff" * rng.integers(300)


def test_damaged_payloads_give_a_picture_or_a_refusal(disc):
    header, pictures, masks = disc
    payload, shapes, _ = encode(header, pictures, masks)
    decoded = 0
    for damaged in damaged_copies(payload, np.random.default_rng(2)):
        with contextlib.suppress(DamagedStreamError):
            records = list(describe_texture(damaged, header, iter(shapes), False))
            assert len(records) == len(shapes)
            assert sum(sum(record.bits.values()) for record in records) <= 8 * len(damaged)
            decoded += 1
    assert decoded > 10


def test_a_run_that_the_shapes_cannot_fill_is_refused(disc):
    header, pictures, masks = disc
    payload, shapes, _ = encode(header, pictures, masks)
    with pytest.raises(DamagedStreamError, match="without the object"):
        list(decode_texture(payload, header, iter([*shapes[:2], None, *shapes[3:]])))
