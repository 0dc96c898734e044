"""Each vector kernel against a plain version of it."""

import hashlib

import numpy as np
import pytest
from scipy import linalg, ndimage

from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.vop import INSIDE, Box, Shape
from vopcodec.coding.range_coder import range_encoder
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry
from vopcodec.modern.texture import TextureHeader, padding, state, wiener
from vopcodec.modern.texture.blocks import place_block, trace_footprint
from vopcodec.modern.texture.canvas import Outline
from vopcodec.modern.texture.flow import find_correction
from vopcodec.modern.texture.interpolation import TAPS, interpolate
from vopcodec.modern.texture.intra import predict_intra
from vopcodec.modern.texture.levels import STEPS
from vopcodec.modern.texture.model import ONE_PROBABILITY
from vopcodec.modern.texture.motion import pack
from vopcodec.modern.texture.prior import first_weights
from vopcodec.modern.texture.search.workspace import hadamard, tile_at
from vopcodec.modern.texture.state import BAND, MARGIN, PITCH, TREE
from vopcodec.modern.texture.structure import MAX_RUN, Step, plan_run
from vopcodec.modern.texture.transform import (
    BASES,
    COLUMN_BASES,
    ROW_BASES,
    TRANSFORMS,
    basis_matrix,
    forward_transform,
    inverse_transform,
)
from vopcodec.modern.texture.vop_coder import VopCoder

FORWARD, INVERSE, INTERPOLATE, FLOW, INTRA, HADAMARD = range(6)
SIZES = [(4, 4), (8, 4), (4, 8), (8, 8), (16, 8), (16, 32), (32, 32)]


@entry
def run(states, kernel, width, height, first, second):
    vop = states[0]
    place_block(vop, 2 * MARGIN, 2 * MARGIN, width, height)
    trace_footprint(vop, 0)
    if kernel == FORWARD:
        forward_transform(vop, vop.footprints[0], first)
    elif kernel == INVERSE:
        inverse_transform(vop, vop.footprints[0], first)
    elif kernel == INTERPOLATE:
        interpolate(vop, 0, pack(0, first, second), (2 * MARGIN, 2 * MARGIN, width, height), state.FIRST)
    elif kernel == FLOW:
        find_correction(vop)
    elif kernel == INTRA:
        vop.block.choice, vop.has_edges = first, False
        predict_intra(vop, 0)
    else:
        v.store(vop.line, 0, hadamard(tile_at(vop, state.FIRST)))


class Bench:
    """A coder at its second VOP, 96 samples square, with the block in the middle."""

    def __init__(self, mask=None):
        mask = np.ones((96, 96), bool) if mask is None else mask
        outline = Outline(Shape(Box(0, 0, 96, 96), mask * np.uint8(INSIDE)))
        self.coder = VopCoder(
            TextureHeader(96, 96, 1, False, ~ModernTool(0)), range_encoder(999), state.WRITE
        )
        self.reference = self.coder.start_vop(Step(0, 0, ()), outline).planes[0]
        self.canvas = self.coder.start_vop(Step(1, 1, (0,)), outline)
        self.vop, self.state = self.coder.vop, self.coder.state

    def area(self, start, width, height):
        return self.vop["samples"][start : start + PITCH * height].reshape(height, PITCH)[:, :width]


def plain_transform(block, inside, transform):
    rows = [
        basis_matrix(ROW_BASES[transform], on.sum()) @ row[on]
        for row, on in zip(block, inside, strict=True)
        if on.any()
    ]
    result = np.zeros((TREE, TREE))
    for band in range(max(map(len, rows))):
        column = [row[band] for row in rows if len(row) > band]
        result[band, : len(column)] = basis_matrix(COLUMN_BASES[transform], len(column)) @ column
    return result


@pytest.mark.parametrize("transform", range(TRANSFORMS))
@pytest.mark.parametrize("share", [0, 0.4, 0.9, 1])
def test_the_transform_is_orthonormal_on_any_shape(transform, share):
    rng = np.random.default_rng(transform)
    mask = rng.random((96, 96)) < share
    mask[33, 34] = True
    bench = Bench(mask)
    for width, height in SIZES:
        inside, block = mask[32 : 32 + height, 32 : 32 + width], rng.integers(-255, 256, (height, width))
        bench.vop["coefficients"] = 0
        bench.area(state.RESIDUAL, width, height)[...] = 16 * block
        run(bench.state, FORWARD, width, height, transform, 0)
        found = bench.vop["coefficients"].reshape(-1, BAND)[:TREE, :TREE] / 16
        np.testing.assert_allclose(found, plain_transform(block, inside, transform), atol=0.6)
        assert (found**2).sum() == pytest.approx((block[inside] ** 2).sum(), rel=0.002)
        run(bench.state, INVERSE, width, height, transform, 0)
        np.testing.assert_allclose(bench.area(state.RESIDUAL, width, height)[inside], block[inside], atol=1)


@pytest.mark.parametrize(("width", "height"), SIZES)
def test_interpolation_equals_two_plain_filters(width, height):
    bench, rng = Bench(), np.random.default_rng(width)
    bench.reference[...] = 255 * rng.integers(0, 2, bench.reference.shape)
    for x, y in [*np.ndindex(4, 4), (-37, 22), (9999, -9999)]:
        run(bench.state, INTERPOLATE, width, height, x, y)
        left, top = np.clip([64 + (x >> 2), 64 + (y >> 2)], 3, [156 - width, 156 - height])
        patch = bench.reference[top - 3 : top + height + 4, left - 3 : left + width + 4].astype(int)
        windows = np.lib.stride_tricks.sliding_window_view(patch, (8, 8))
        expected = (windows @ TAPS[2 * (x & 3)] @ TAPS[2 * (y & 3)] + 128) >> 8
        np.testing.assert_array_equal(bench.area(state.FIRST, width, height), expected)


def test_hadamard_equals_the_matrix():
    bench, tile = Bench(), np.random.default_rng(0).integers(-255, 256, (8, 8))
    bench.area(state.FIRST, 8, 8)[...] = tile
    run(bench.state, HADAMARD, 8, 8, 0, 0)
    expected = linalg.hadamard(8) @ tile @ linalg.hadamard(8)
    assert sorted(abs(bench.vop["line"][:64])) == sorted(abs(expected).ravel())


def test_flow_brings_two_shifted_predictions_together():
    bench = Bench()
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(128, 300, (64, 64)), 2)
    middle, first, second = (
        16 * ndimage.shift(texture, (0.6 * k, -0.4 * k))[16:48, 16:48] for k in (0, 1, -1)
    )
    bench.area(state.FIRST, 32, 32)[...], bench.area(state.SECOND, 32, 32)[...] = first, second
    run(bench.state, FLOW, 32, 32, 0, 0)
    error = (first + second) / 2 - middle
    assert (error + bench.area(state.CORRECTION, 32, 32)).std() < 0.7 * error.std()


@pytest.mark.parametrize(("width", "height"), SIZES)
def test_intra_directions_continue_a_ramp_that_runs_along_them(width, height):
    bench, slopes = Bench(), [-32, -26, -21, -17, -13, -9, -5, -2, 0, 2, 5, 9, 13, 17, 21, 26, 32]
    bench.canvas.cells["mode"] = state.INTRA
    rows, columns = np.indices(bench.reference.shape) - 64
    for direction in range(2, 35):
        along, across = (columns, rows) if direction >= 18 else (rows, columns)
        ramp = 100 + 2 * (along + across * slopes[abs(direction - 18)] / 32)
        bench.canvas.planes[0][...] = np.rint(ramp).clip(0, 255)
        run(bench.state, INTRA, width, height, direction, 0)
        np.testing.assert_allclose(
            bench.area(state.PREDICTION, width, height), ramp[64:, 64:][:height, :width], atol=2
        )


def blob(seed):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(96, 96)), 5) > 0.03


def plain_padding(plane, known):
    plane = plane.astype(int)
    for number in range(padding.RINGS):
        ring, total, count = ndimage.binary_dilation(known) & ~known, 0, 0
        for way in np.array(list(np.ndindex(3, 3))) - 1:
            near, far, near_known, far_known = (
                np.roll(part, distance * way, (0, 1)) for part in (plane, known) for distance in (1, 2)
            )
            weight = near_known * (1 if way.all() else 2)
            total += weight * (4 * near + (near - far) * far_known * (number == 0))
            count += 4 * weight
        plane[ring], known = ((total + count // 2)[ring] // count[ring]).clip(0, 255), known | ring
    filled = np.flatnonzero(known.any(axis=1))
    for row in filled:
        columns = np.flatnonzero(known[row])[::-1]
        plane[row] = plane[row, columns[abs(np.arange(plane.shape[1])[:, None] - columns).argmin(axis=1)]]
    return plane[filled[np.maximum(np.searchsorted(filled, np.arange(len(plane)), "right") - 1, 0)]]


@pytest.mark.parametrize("seed", range(3))
def test_padding_equals_the_plain_version(seed):
    canvas = Bench(blob(seed)).canvas
    plane = canvas.planes[0]
    plane[...] = np.random.default_rng(seed).integers(0, 256, plane.shape)
    expected = plain_padding(plane[:160], canvas.outline.masks[0][:160] > 0)
    canvas.pad()
    np.testing.assert_array_equal(plane[:160], expected)


def test_the_loop_filter_equals_the_plain_version():
    bench, rng = Bench(blob(0)), np.random.default_rng(0)
    plane, inside = bench.canvas.planes[0], bench.canvas.outline.masks[0] > 0
    plane[...] = rng.integers(100, 140, plane.shape)
    before, taps = plane.astype(int), rng.integers(-20, 21, (2, state.FILTER_TAPS))
    bench.vop["quantizers"][0] = 48
    bench.vop["filters"]["use"][0], bench.vop["filters"]["wanted"][0] = wiener.CHANGED, taps
    wiener.filter_plane(bench.state, 0, plane.flatten())
    limit, terms = STEPS[48] * wiener.SMALL_DIFFERENCE >> 12, []
    for x, y in wiener.NEIGHBOURS:
        pair = [
            (np.roll(before, way, (0, 1)) - before) * np.roll(inside, way, (0, 1))
            for way in ((y, x), (-y, -x))
        ]
        small = np.clip(pair, -limit, limit).sum(axis=0)
        terms += [2 * small, sum(pair) - small]
    region = 1 * ~ndimage.binary_erosion(inside)
    change = ((np.stack(terms, axis=-1) * taps[region]).sum(axis=-1) + 64) >> 7
    np.testing.assert_array_equal(plane, np.clip(before + change * inside, 0, 255))


@pytest.mark.parametrize("length", range(1, MAX_RUN + 1))
def test_a_run_codes_each_vop_once_and_after_its_references(length):
    known = [0, 5]
    for step in plan_run(known.copy(), length):
        assert step.references and set(step.references) <= set(known)
        known.append(step.time)
    assert sorted(known[2:]) == list(range(6, 6 + length))


def test_the_tables_of_the_format_are_the_same_on_every_machine():
    """Two of them are rounded from floating point, and one is trained."""
    tables = b"".join(table.astype("<i4").tobytes() for table in (ONE_PROBABILITY, BASES, first_weights()))
    assert hashlib.sha256(tables).hexdigest()[:16] == "8ce69cb0cc1f6b22"
