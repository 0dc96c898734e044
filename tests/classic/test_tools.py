"""The classic profile's kernels against their NumPy twins, and its choices against their rules."""

import numpy as np
import pytest

import vopcodec
from tests import twins
from tests.clips import moving_masks, moving_video, parsed_frames
from vopcodec import blocks
from vopcodec.base.colour import chroma_mask
from vopcodec.base.paddings import PADDINGS
from vopcodec.classic import canvas as planes
from vopcodec.classic.block_map import map_blocks
from vopcodec.classic.choices.formation import tightest_boxes
from vopcodec.classic.choices.steps import quantised, steps_for
from vopcodec.classic.layer import BINARY, DEFAULT_WEIGHTS, Layer, VopHeader
from vopcodec.classic.macroblock import INTRA, MACROBLOCK, ONE_VECTOR, Pool
from vopcodec.classic.quantiser import dequantised
from vopcodec.classic.reference import pad_reference
from vopcodec.coding.boundary import pack_pixels
from vopcodec.coding.dct import dct_basis
from vopcodec.coding.half_pel import interpolate_block
from vopcodec.coding.masked_basis import overlaps
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.vectors import load, store
from vopcodec.stream.objects import find_boxes, shape_of


def random_blocks(count=200):
    rng = np.random.default_rng(0)
    one_pixel = np.arange(64).reshape(8, 8) == 29
    masks = [one_pixel, ~one_pixel, *(rng.random((8, 8)) < rng.random() for _ in range(count))]
    return [(rng.integers(0, 256, (8, 8)), mask) for mask in masks if mask.any()]


def test_paddings():
    for block, mask in random_blocks():
        np.testing.assert_array_equal(blocks.lpe_pad(block, mask), twins.pad_low_pass(block, mask))
        np.testing.assert_array_equal(blocks.zero_pad(block, mask), block * mask)


@pytest.mark.parametrize("intra", [False, True])
def test_sadct(intra):
    differing = []
    for block, mask in random_blocks():
        coefficients = blocks.sadct(block, mask, intra)
        assert np.abs(coefficients - twins.forward_sadct(block, mask, intra)).max() < 0.7
        error = (
            blocks.inverse_sadct(coefficients, mask, intra) - twins.inverse_sadct(coefficients, mask, intra)
        )[mask]
        assert np.abs(error).max() <= 1
        differing.append(np.mean(error != 0))
        assert np.abs(blocks.inverse_sadct(coefficients, mask, intra) - block)[mask].max() <= 3
    assert np.mean(differing) < 0.01


def test_merging():
    a, b = np.random.default_rng(1).integers(0, 256, (2, 8, 8))
    mask = np.indices((8, 8)).sum(axis=0) < 5
    expected = np.where(mask, a, np.where(mask[::-1, ::-1], b[::-1, ::-1], (a + b[::-1, ::-1] + 1) // 2))
    np.testing.assert_array_equal(blocks.merge(a, mask, b, mask), expected)
    np.testing.assert_array_equal(blocks.unmerge(expected)[1][mask], b[mask])
    with pytest.raises(vopcodec.VopError, match="can_merge"):
        blocks.merge(a, mask, b, mask[::-1, ::-1])


def paper_merges(mask):
    """For one macroblock: the block that carries each of the four, or -1."""
    parts = [mask[y : y + 8, x : x + 8] for y in (0, 8) for x in (0, 8)]
    into = [-1] * 4
    for stage in ([(0, 1), (2, 3)], [(0, 2), (1, 3)], [(0, 3), (1, 2)]):
        for a, b in stage:
            if all(0 < parts[k].sum() < 64 for k in (a, b)) and not (parts[a] & parts[b][::-1, ::-1]).any():
                into[b] = a
        if max(into) >= 0:
            break
    return into


def test_blocks_merge_exactly_where_the_paper_says():
    data = vopcodec.encode(moving_video(4, 160, 128), moving_masks(4, 160, 128, blur=3))
    seen = set()
    for frame in parsed_frames(data):
        mask, merged_into = frame.scene.vops[255].mask != 0, frame.records[255].detail.merged_into
        for y, x in np.ndindex(mask.shape[0] // 16, mask.shape[1] // 16):
            expected = paper_merges(mask[16 * y : 16 * y + 16, 16 * x : 16 * x + 16])
            assert merged_into[2 * y : 2 * y + 2, 2 * x : 2 * x + 2].ravel().tolist() == expected
            seen |= {(a, b) for b, a in enumerate(expected) if a >= 0}
    assert len(seen) == 6


@pytest.mark.parametrize("intra", [False, True])
def test_a_fitted_block_beats_a_padded_one(intra):
    mask, basis, qp = np.indices((8, 8)).sum(axis=0) < 8, dct_basis(8), 5
    fitted, padded = np.zeros(2), np.zeros(2)
    for picture in moving_video(20, 8, 8).y.astype(int) - (0 if intra else 128):
        levels, samples = blocks.fit(picture, mask, qp=qp, intra=intra)
        fitted += np.count_nonzero(levels), ((samples - picture)[mask] ** 2).sum()
        coefficients = basis @ (blocks.lpe_pad if intra else blocks.zero_pad)(picture, mask) @ basis.T
        levels = np.trunc(coefficients / (2 * qp))
        samples = basis.T @ (qp * (2 * levels + np.sign(levels))) @ basis
        padded += np.count_nonzero(levels), ((samples - picture)[mask] ** 2).sum()
    assert fitted[0] < padded[0]
    assert fitted.prod() < 0.8 * padded.prod()


def test_each_boundary_tool_saves_on_the_one_before():
    video, masks = moving_video(6, 128, 96), moving_masks(6, 128, 96, blur=4)

    def curve(tool):
        streams = [vopcodec.encode(video, masks, qp=qp, boundary=tool) for qp in (2, 5, 12)]
        return [(len(data), vopcodec.object_psnr(video, vopcodec.decode(data)[0], masks)) for data in streams]

    bbm, fit, sadct, best = (
        vopcodec.bd_rate(curve("pad"), curve(tool)) for tool in ("bbm", "fit", "sadct", "best")
    )
    assert best < min(fit, sadct) <= max(fit, sadct) < bbm < 0


@pytest.mark.parametrize("seed", range(12))
def test_the_box_has_the_fewest_macroblocks_and_then_blocks(seed):
    mask = np.pad(moving_masks(1, 20 + 23 * seed, 70, seed, blur=9)[0], ((seed * 2 + 1, 0), (seed * 3, 0)))
    shape = shape_of(mask, 255, find_boxes(mask)[255])

    def cost(left, top):
        ys, xs = np.nonzero(mask)
        macroblocks, eighths = (
            len(set(zip((ys - top) // n, (xs - left) // n, strict=True))) for n in (16, 8)
        )
        return macroblocks, eighths

    left, top, columns, rows = tightest_boxes(shape, 1)[0]
    corners = [range(max(0, edge - edge % 2 - 14), edge + 1, 2) for edge in shape.box[:2]]
    assert cost(left, top) == min(cost(x, y) for x in corners[0] for y in corners[1])
    assert mask[top : top + 16 * rows, left : left + 16 * columns].sum() == mask.sum()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("width", [1, 31, 32, 33, 64, 65, 100])
def test_object_boxes(width, dtype):
    rng = np.random.default_rng(width)
    labels = (rng.integers(1, 40, (9, width)) * (rng.random((9, width)) < 0.2)).astype(dtype)
    expected = {}
    for label in np.unique(labels[labels > 0]):
        ys, xs = np.nonzero(labels == label)
        expected[label] = (xs.min(), ys.min(), np.ptp(xs) + 1, np.ptp(ys) + 1)
    assert find_boxes(labels) == expected


@pytest.mark.parametrize("blur", [1, 4, 12])
def test_repetitive_padding(blur):
    layer, mask = Layer(BINARY), moving_masks(1, 112, 96, blur=blur)[0]
    mask[:, :40] = 0
    canvas, grid = planes.new_canvas(layer, VopHeader(False, 0, 0, 7, 6)), Pool(MACROBLOCK).grid(7, 6)
    pictures = moving_video(1, 112, 96)[0].planes
    for plane, picture in enumerate((mask, *pictures)):
        planes.plane_view(canvas, plane)[...] = picture
    map_blocks(layer, canvas, grid, True)
    pad_reference(canvas, grid, planes.CHROMA_V, True)
    for plane, inside, side in ((1, mask != 0, 16), (2, chroma_mask(mask), 8), (3, chroma_mask(mask), 8)):
        np.testing.assert_array_equal(
            planes.plane_view(canvas, plane), twins.pad_reference(pictures[plane - 1], inside, side)
        )


@entry
def interpolate(plane, phase, rounding, out):
    store(out, 0, interpolate_block(plane, 17, 16, phase, rounding))


@pytest.mark.parametrize("phase", range(4))
@pytest.mark.parametrize("rounding", [0, 1])
def test_half_pixels(phase, rounding):
    plane, out = np.random.default_rng(0).integers(0, 256, (16, 16), np.uint8), np.zeros((8, 8), np.uint8)
    interpolate(plane, phase, rounding, out)
    np.testing.assert_array_equal(out, twins.half_pel(plane, 1, 1, 8, phase, rounding))


@entry
def quantise_and_back(values, steps, layer, macroblocks):
    store(macroblocks[0].levels, 0, quantised(load(values, 0, 64), steps[0]))
    store(values, 0, dequantised(layer, macroblocks[0], 0))


@pytest.mark.parametrize("mpeg", [False, True])
@pytest.mark.parametrize("intra", [False, True])
@pytest.mark.parametrize("qp", [1, 2, 7, 31])
def test_quantisers(mpeg, intra, qp):
    original = np.random.default_rng(qp).integers(-1000, 1001, 64).astype(np.int16)
    values, mb, row = original.copy(), np.zeros(1, MACROBLOCK), 0 if intra else 1
    mb["qp"], mb["mode"] = qp, INTRA if intra else ONE_VECTOR
    quantise_and_back(values, steps_for(mpeg, qp, qp)[row:], Layer(BINARY, mpeg_quantiser=mpeg), mb)
    levels, weights = mb["levels"][0, :64].astype(int), DEFAULT_WEIGHTS[row].astype(int)
    sizes = (
        (2 * abs(levels) + (not intra)) * weights * qp >> 4
        if mpeg
        else (2 * abs(levels) + 1) * qp - (1 - qp % 2)
    )
    np.testing.assert_array_equal(values[1:63], (np.sign(levels) * sizes)[1:63])
    assert (abs(values - original) <= 1.3 * (weights * qp / 8 if mpeg else 2 * qp) + 1)[1:].all()
    assert not mpeg or values.sum() % 2 == 1


@entry
def one_row_of_overlaps(pixels, coefficient, sums, out):
    overlaps(pixels, coefficient, sums, out)


def test_overlaps_of_masked_basis_pictures():
    pictures, out = np.kron(dct_basis(8), dct_basis(8)), np.zeros(64, np.float32)
    for k, (_, mask) in enumerate(random_blocks(60)):
        one_row_of_overlaps(pack_pixels(mask), k, np.zeros(64, np.int32), out)
        np.testing.assert_allclose(out, pictures * mask.ravel() @ pictures[k], atol=2e-4)


def test_the_search_follows_the_object_and_not_its_background():
    texture, masks = moving_video(1, 128, 96, grey=True).y[0], np.zeros((2, 96, 128), bool)
    frames = np.stack([texture[::-1]] * 2)
    for frame, mask, (x, y) in zip(frames, masks, [(30, 20), (41, 14)], strict=True):
        mask[y : y + 50, x : x + 50] = np.hypot(*np.indices((50, 50)) - 24.5) < 25
        frame[mask] = np.roll(texture, (y, x), (0, 1))[mask]
    detail = parsed_frames(vopcodec.encode(vopcodec.Video(frames), masks, qp=3))[1].records[1].detail
    assert (detail.vectors[detail.kinds > 0] == (-11, 6)).all(axis=1).mean() > 0.85


def test_a_users_padding_is_used_and_not_needed_to_decode():
    video, masks = moving_video(), moving_masks()
    vopcodec.register_padding(
        "same", lambda block, mask, intra: (blocks.lpe_pad if intra else blocks.zero_pad)(block, mask)
    )
    vopcodec.register_padding("flat", lambda block, mask, intra: np.where(mask, block, 99.4))
    for own, built_in in (("same", "pad"), ("same+bbm", "bbm")):
        assert vopcodec.encode(video, masks, boundary=own) == vopcodec.encode(video, masks, boundary=built_in)
    data = vopcodec.encode(video, masks, boundary="flat")
    PADDINGS.clear()
    assert len(data) > len(vopcodec.encode(video, masks, boundary="pad"))
    assert vopcodec.object_psnr(video, vopcodec.decode(data)[0], masks) > 30


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda b, m, i: b + 1, "changed an object pixel"),
        (lambda b, m, i: b[:4], "8x8"),
        (lambda b, m, i: 1 / 0, "ZeroDivision"),
    ],
)
def test_a_bad_padding_is_refused(function, message):
    vopcodec.register_padding("bad", function)
    with pytest.raises(vopcodec.VopError, match=message):
        vopcodec.encode(moving_video(), moving_masks(), boundary="bad")
