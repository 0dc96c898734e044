"""Each tool's compiled kernels against its twin."""

import functools
import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, ndimage

from tests.modern.texture import twins
from vopcodec import VopError, blocks
from vopcodec.base.vop import Box
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry
from vopcodec.modern.texture import on_arrays
from vopcodec.modern.texture.prior import prior_file
from vopcodec.modern.texture.search.errors import hadamard
from vopcodec.modern.texture.search.guesses import shrink
from vopcodec.modern.texture.structure import MAX_RUN, plan_run
from vopcodec.modern.texture.syntax.model import ONE_PROBABILITY
from vopcodec.modern.texture.tools import chroma_from_luma, deblocking, flow, overlap, shape_weights, warping
from vopcodec.modern.texture.tools.interpolation import TAPS
from vopcodec.modern.texture.tools.network import WEIGHTS_FILE
from vopcodec.modern.texture.tools.transform import BASES

SHAPES = [(4, 4), (8, 4), (4, 8), (8, 8), (16, 8), (16, 32), (32, 32)]
DEPTHS = pytest.mark.parametrize("depth", [8, 10, 12])


@functools.cache
def compiled(kernel):
    result = on_arrays.compiled(kernel)
    result.__module__ = __name__  # it is no entry of the codec's own
    return result


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def compile_for_arrays(monkeypatch):
    """`on_arrays` calls most kernels as plain Python, so give it their machine code."""

    def replace(module, *names):
        stand_in = type(
            "Compiled", (), vars(module) | {name: compiled(getattr(module, name)) for name in names}
        )
        monkeypatch.setattr(on_arrays, module.__name__.rpartition(".")[2], stand_in)

    return replace


def texture(rng, shape, depth=8, blur=1.5):
    smooth = ndimage.gaussian_filter(rng.normal(size=shape), blur)
    return np.rint((0.5 + 0.2 * smooth / smooth.std()).clip(0, 1) * ((1 << depth) - 1)).astype(int)


def blob(rng, shape):
    return (ndimage.gaussian_filter(rng.normal(size=shape), 6) > -0.01) ^ (rng.random(shape) < 0.004)


def masks(rng):
    for shape in [(2, 2), *SHAPES]:
        for share in (0, 0.4, 0.9, 1):
            mask = rng.random(shape) < share
            mask[1, 1] = True
            yield mask


@pytest.mark.parametrize("kind", range(5))
def test_the_transform_is_orthonormal_on_any_shape(kind, rng):
    for mask in masks(rng):
        block = rng.integers(-255, 256, mask.shape)
        coefficients = blocks.transform(block, mask, kind)
        assert_allclose(coefficients, twins.transform(block, mask, kind), atol=0.6)
        assert (coefficients**2).sum() == pytest.approx((block[mask] ** 2).sum(), rel=0.005)
        assert_allclose(blocks.inverse_transform(coefficients, mask, kind), block * mask, atol=1)


@pytest.mark.parametrize("trellis", [False, True])
def test_levels_stand_for_what_the_specification_says(trellis, rng):
    for mask in masks(rng):
        levels, quantizer = (
            rng.integers(-3, 4, mask.shape) ** 3 * on_arrays.has_coefficient(mask),
            rng.integers(96),
        )
        assert_array_equal(
            blocks.dequantize(levels, mask, quantizer, trellis),
            twins.dequantize(levels, mask, quantizer, trellis),
        )


def test_the_trellis_leaves_less_error_than_rounding_to_the_same_number_of_values(rng):
    coefficients = rng.normal(0, 200, (32, 32))
    plain, searched = (
        (
            (blocks.dequantize(blocks.quantize(coefficients, trellis=on), trellis=on) - coefficients) ** 2
        ).mean()
        for on in (False, True)
    )
    assert plain == pytest.approx(16**2 / 12, rel=0.15)
    assert searched < 0.87 * plain
    assert not blocks.quantize(coefficients / 200).any()


@DEPTHS
def test_intra_prediction(depth, rng):
    for height, width in SHAPES:
        picture = rng.integers(0, 1 << depth, (80, 80))
        for direction in range(35):
            known = rng.random(picture.shape) < rng.choice([0, 0.3, 1, 1])
            case = picture, known, Box(*rng.integers(0, 40, 2).tolist(), width, height), direction, depth
            assert_array_equal(on_arrays.predict_intra(*case), twins.predict_intra(*case))


def test_intra_directions_continue_a_ramp_that_runs_along_them():
    rows, columns = np.indices((60, 60)) - 20
    for direction in range(2, 35):
        along, across = (columns, rows) if direction >= 18 else (rows, columns)
        ramp = np.rint(100 + 2 * (along + across * twins.SLOPES[abs(direction - 18)] / 32)).clip(0, 255)
        found = blocks.predict_intra(ramp, ramp >= 0, (20, 20, 16, 8), direction)
        assert_allclose(found, ramp[20:28, 20:36], atol=2)


@DEPTHS
def test_interpolation_and_warps(depth, rng, compile_for_arrays):
    compile_for_arrays(warping, "predict_move")
    canvas = on_arrays.canvas_of([np.zeros((64, 64))], None, depth)
    grid = canvas.grids[0][:128]
    grid[...] = rng.integers(0, 2, grid.shape) * ((1 << depth) - 1)
    for height, width in SHAPES:
        for vector in [*rng.integers(-99, 99, (40, 2)).tolist(), (0, 0), (0, 5), (5, 0), (99999, -99999)]:
            found = on_arrays.predict_move(canvas.planes[0], Box(8, 12, width, height), vector)
            assert_array_equal(found, twins.interpolate(grid, (40, 44, width, height), vector, depth))
        for steepest in (2, 10, 20, 60, 511):
            vector, slopes = (
                rng.integers(-99, 99, 2).tolist(),
                rng.integers(-steepest, steepest + 1, 4).tolist(),
            )
            found = on_arrays.predict_move(canvas.planes[0], Box(8, 12, width, height), vector, slopes)
            assert_array_equal(found, twins.warp(grid, (40, 44, width, height), vector, slopes, depth))


def test_a_warp_follows_a_picture_that_turns_and_grows(rng):
    picture, slopes = texture(rng, (64, 64), blur=2), np.array([[30, -50], [50, 30]])
    offsets = np.indices((32, 32))[::-1] - 15.5
    places = 31.5 + offsets + np.einsum("ij,jyx->iyx", slopes / 1024, offsets)
    wanted = ndimage.map_coordinates(picture.astype(float), places[::-1])
    found = on_arrays.predict_move(
        on_arrays.canvas_of([picture]).planes[0], Box(16, 16, 32, 32), (0, 0), slopes.ravel().tolist()
    )
    assert (found / 16 - wanted).std() < 0.1 * (picture[16:48, 16:48] - wanted).std()


def test_flow_brings_two_shifted_predictions_together(rng, compile_for_arrays):
    compile_for_arrays(flow, "add_flow")
    picture = texture(rng, (64, 64), 12, blur=2)
    middle, first, second = (ndimage.shift(picture, (0.6 * k, -0.4 * k))[16:48, 16:48] for k in (0, 1, -1))
    error = (first + second) / 2 - middle
    assert (error + on_arrays.flow_correction(first, second, middle >= 0)).std() < 0.7 * error.std()
    for mask in (mask for mask in masks(rng) if len(mask) > 2):
        case = *(each[: mask.shape[0], : mask.shape[1]] for each in (first, second)), mask
        assert_array_equal(on_arrays.flow_correction(*case), twins.flow_correction(*case))


def test_overlap(rng, compile_for_arrays):
    compile_for_arrays(overlap, "clear_overlap", "add_strip", "blend")
    for height, width in SHAPES:
        shapes = (height, width), (min(height // 2, 8), width), (height, min(width // 2, 8))
        case = [rng.integers(-200, 4300, shape) for shape in shapes]
        assert_array_equal(on_arrays.overlapped(*case), twins.overlapped(*case))


def test_shape_weights(rng, compile_for_arrays):
    compile_for_arrays(shape_weights, "prefer_object")
    (one, other), (on_one, on_other) = rng.integers(0, 4096, (2, 8, 32)), rng.random((2, 8, 32)) < 0.5
    pull = twins.rounded(3 * (one - other), 2)
    expected = one - pull * (on_other > on_one), other + pull * (on_one > on_other)
    assert_array_equal(on_arrays.weighted_by_shape([one, other], [on_one, on_other]), expected)


def test_chroma_takes_a_share_of_lumas_residual(rng, compile_for_arrays):
    compile_for_arrays(chroma_from_luma, "sum_quads", "add_share")
    chroma, residual = rng.integers(0, 4096, (8, 16)), rng.integers(-4095, 4096, (16, 32))
    for share in (-24, -1, 5, 24):
        expected = (chroma + twins.rounded(twins.corners(residual).sum(axis=0) * share, 6)).clip(0, 4095)
        assert_array_equal(on_arrays.with_luma_share(chroma, residual, share, 12), expected)


@DEPTHS
@pytest.mark.parametrize("reach", [1, 2, 4])
def test_deblocking(depth, reach, rng, compile_for_arrays):
    compile_for_arrays(deblocking, "filter_edge")
    unit, changed = 1 << (depth - 8), 0
    for length in (2, 4, 8, 12, 32):
        picture = texture(rng, (40, 8), depth, blur=4) // 2 + rng.integers(0, 3 * unit, (40, 8))
        picture[:, 4:] += rng.integers(0, 40 * unit, (40, 1))
        mask, limits = rng.random(picture.shape) < 0.93, deblocking.Limits(40 * unit, 24 * unit, reach)
        expected = picture.copy()
        for row in range(4, 4 + length):
            expected[row] = twins.deblocked_line(picture[row], mask[row], *limits, (1 << depth) - 1)
        assert_array_equal(on_arrays.deblocked(picture, mask, Box(4, 4, 0, length), limits, depth), expected)
        assert_array_equal(
            on_arrays.deblocked(picture.T, mask.T, Box(4, 4, length, 0), limits, depth), expected.T
        )
        changed += (expected != picture).sum()
    assert changed > 30


@DEPTHS
@pytest.mark.parametrize("region", range(3))
def test_the_wiener_filter(depth, region, rng):
    mask = blob(rng, (70, 90))
    mask[10:30] = True
    case = texture(rng, mask.shape, depth), mask, region, rng.integers(-20, 21, 12), 48, depth
    assert_array_equal(on_arrays.wiener_filtered(*case), twins.wiener_filtered(*case))


@DEPTHS
def test_padding(depth, rng):
    picture, mask = rng.integers(0, 1 << depth, (71, 97)), blob(rng, (71, 97))
    mask[:9] = mask[30:45] = False
    assert_array_equal(on_arrays.pad(picture, mask, depth), twins.pad(picture, mask, depth))
    if depth == 8:
        assert_array_equal(blocks.pad(picture, mask), twins.pad(picture, mask, depth))


@pytest.mark.parametrize(
    ("depth", "plane_count", "quantizer"), [(10, 3, 50), (8, 1, 70), (12, 3, 10), (10, 3, 95)]
)
def test_the_network(depth, plane_count, quantizer, rng):
    planes = [texture(rng, shape, depth) for shape in [(48, 72), (24, 36), (24, 36)][:plane_count]]
    case = (
        planes,
        blob(rng, (48, 72)),
        rng.integers(-20, 21, (48, 72)),
        rng.integers(-1, 2, (12, 18)),
        quantizer,
        depth,
    )
    for found, expected in zip(
        on_arrays.network_corrections(*case), twins.network_corrections(*case), strict=True
    ):
        assert expected.any()
        assert_array_equal(found, expected)


@entry
def hadamard_in_place(tile):
    v.store(tile, 0, hadamard(v.load(tile, 0, 64)))


def test_hadamard_equals_the_matrix(rng):
    tile = rng.integers(-255, 256, (8, 8), np.int16)
    expected = linalg.hadamard(8) @ tile @ linalg.hadamard(8)
    hadamard_in_place(tile)
    assert sorted(abs(tile).ravel()) == sorted(abs(expected).ravel())


def test_shrinking_takes_means(rng):
    canvas = on_arrays.canvas_of([rng.integers(0, 4096, (32, 64))], None, 12)
    small = canvas.outline.new_grid(4, np.uint8)
    shrink(canvas.planes[0], small)
    assert_array_equal(small, canvas.grids[0][:96].reshape(24, 4, 32, 4).sum(axis=(1, 3)) >> 8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: blocks.transform(np.zeros((8, 6))), "sides"),
        (lambda: blocks.transform(np.full((8, 8), 0.5)), "whole"),
        (lambda: blocks.transform(np.full((8, 8), 256)), "255"),
        (lambda: blocks.transform(np.zeros((8, 8)), np.zeros((8, 8))), "object pixel"),
        (lambda: blocks.inverse_transform(np.ones((4, 4)), np.eye(4)), "where this mask has none"),
        (lambda: blocks.quantize(np.full((4, 4), np.nan)), "numbers"),
        (lambda: blocks.dequantize(np.ones((4, 4)), quantizer=96), "95"),
        (lambda: blocks.predict_intra(np.ones((9, 9)), np.ones((9, 9)), (2, 0, 8, 8), 0), "box"),
        (lambda: blocks.pad(np.ones((9, 9)), np.ones((9, 8))), "shape"),
    ],
)
def test_bad_blocks_are_refused(call, message):
    with pytest.raises(VopError, match=message):
        call()


@pytest.mark.parametrize("length", range(1, MAX_RUN + 1))
def test_a_run_codes_each_vop_once_and_after_its_references(length):
    known = [0, 5]
    for step in plan_run(known.copy(), length):
        assert step.references and set(step.references) <= set(known)
        known.append(step.time)
    assert sorted(known[2:]) == list(range(6, 6 + length))


def test_the_tables_of_the_format_are_the_same_on_every_machine():
    """Two of them are rounded from floating point, and three are trained."""

    def digest(*tables):
        return hashlib.sha256(b"".join(table.astype("<i4").tobytes() for table in tables)).hexdigest()[:16]

    assert digest(ONE_PROBABILITY, BASES, np.load(prior_file(0)).astype(int) << 11) == "6218f30ad64314a9"
    assert digest(TAPS, np.load(prior_file(1)), np.load(WEIGHTS_FILE)) == "a6c1e5163aec822c"
