"""A small neural network that corrects a VOP's samples, in integers. tools/train_loop_network.py trains it.

The channels of network_inputs.py go through eight convolutions of 3x3 quads. The first six that come out
correct a quad's luma and chroma. Off the object every channel is 0, and nothing is computed.
"""

import functools
from pathlib import Path

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, inlined, outlined
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.structs import Struct, held, inline
from vopcodec.modern.texture.geometry import (
    DOUBLE_LANES,
    LANES,
    MARGIN,
    TILE,
    Plane,
    inside_at,
    rounded,
    transposed,
)
from vopcodec.modern.texture.tools.network_inputs import (
    CHANNEL_BITS,
    CHANNELS,
    CHROMA,
    MAX_INPUT,
    Evidence,
    feed_row,
    is_occupied,
    step_of,
    sum_quads,
)
from vopcodec.modern.texture.tools.quantizer import STEP_BITS

CONVOLUTIONS, OUTPUTS = 8, 6
WEIGHT_BITS = 12  # below the point
STRENGTH_BITS = CORRECTION_BITS = 2
_RING = 4  # the rows of each layer that are kept
WEIGHTS_FILE = Path(__file__).with_name("network0.npy")

_MAX_CHANNEL = (1 << 15) - 1
_PAIRS = 3 * CHANNELS // 2  # in a row of the window
_GROUP = 4  # the quads that are convolved at a time
_TILE_SAMPLES = TILE * TILE

_repeated_pair = v.shuffler([0, 1] * CHANNELS)
_interleaved = v.shuffler([lane // 2 + TILE * (lane % 2) for lane in range(LANES)])


class Network(Struct, frozen=True):
    weights: Array = inline(np.int16, CONVOLUTIONS * 3 * _PAIRS * DOUBLE_LANES)  # by row, input pair, output
    biases: Array = inline(np.int32, CONVOLUTIONS * CHANNELS)


@functools.cache
def _trained_network() -> Network:
    """For each convolution and output, the file has weights by row, column and input, then a bias."""
    table = np.load(WEIGHTS_FILE)
    weights = table[:, :, :-1].reshape(CONVOLUTIONS, CHANNELS, -1, 2).swapaxes(1, 2)
    biases = (table[:, :, -1].astype(np.int32) << CHANNEL_BITS) + (1 << (WEIGHT_BITS - 1))
    return Network(weights=weights.ravel(), biases=biases.ravel())


class _Workspace(Struct, frozen=True):
    quad_sums: Array = held(np.int16)
    fed: Array = held(np.int16, 3)  # by layer and row: what the next convolution reads
    carried: Array = held(np.int16, 3)  # and the same before negative values were cut off
    luma: Array = held(np.int16)  # the corrections, in quarters of a sample's unit
    chroma: Array = held(np.int16, 2)


def _new_workspace(luma: Plane) -> _Workspace:
    size, ring = luma.rows * luma.stride, (CONVOLUTIONS + 1, _RING, CHANNELS * luma.stride // 2)
    return _Workspace(
        quad_sums=np.zeros(size // 4, np.int16),
        fed=np.zeros(ring, np.int16),
        carried=np.zeros(ring, np.int16),
        luma=np.zeros(size, np.int16),
        chroma=np.zeros((2, size // 4), np.int16),
    )


@inlined
def _row_start(work: _Workspace, layer: int, row: int) -> int:
    return (layer * _RING + row % _RING) * work.fed.shape[2]


@inlined
def _products(weights: Vector, fed: Array, at: int) -> Vector:
    return v.pair_products(weights, _repeated_pair(v.load(fed, at, 2)))


@inlined
def _convolve_group(
    network: Network, work: _Workspace, layer: int, column: int, row: int
) -> tuple[Vector, Vector, Vector, Vector]:
    first = second = third = fourth = v.load(network.biases, layer * CHANNELS, CHANNELS)
    for line in range(3):
        start = _row_start(work, layer, row + line - 1) + (column - 1) * CHANNELS
        for pair in range(_PAIRS):
            weights = v.load(
                network.weights, ((3 * layer + line) * _PAIRS + pair) * DOUBLE_LANES, DOUBLE_LANES
            )
            first += _products(weights, work.fed, start + 2 * pair)
            second += _products(weights, work.fed, start + 2 * pair + CHANNELS)
            third += _products(weights, work.fed, start + 2 * pair + 2 * CHANNELS)
            fourth += _products(weights, work.fed, start + 2 * pair + 3 * CHANNELS)
    return first, second, third, fourth


@outlined
def _convolve_row(network: Network, evidence: Evidence, work: _Workspace, layer: int, row: int) -> None:
    """The convolutions in the middle add to their input, and read only its positive part."""
    stride, is_middle = evidence.planes[0].stride >> 1, 0 < layer < CONVOLUTIONS - 1
    floor = 0 if layer < CONVOLUTIONS - 2 else -_MAX_CHANNEL
    for column in range(MARGIN // 2, stride - MARGIN // 2, _GROUP):
        inside = v.bitmask(v.load(evidence.quad_mask, row * stride + column, _GROUP) != 0)
        nothing = v.splat(0, np.int32, CHANNELS)
        sums = (
            _convolve_group(network, work, layer, column, row)
            if inside
            else (nothing, nothing, nothing, nothing)
        )
        for quad in range(_GROUP):
            values, at = sums[quad] >> WEIGHT_BITS, (column + quad) * CHANNELS
            if is_middle:
                values += v.convert(
                    v.load(work.carried, _row_start(work, layer, row) + at, CHANNELS), np.int32
                )
            result = v.convert(v.clamp(values, -_MAX_CHANNEL, _MAX_CHANNEL), np.int16) & -(
                (inside >> quad) & 1
            )
            v.store(work.carried, _row_start(work, layer + 1, row) + at, result)
            v.store(work.fed, _row_start(work, layer + 1, row) + at, v.maximum(result, floor))


@inlined
def _put_corrections(evidence: Evidence, work: _Workspace, row: int) -> None:
    luma, outputs, stride = (
        evidence.planes[0],
        scratch(np.int16, _TILE_SAMPLES),
        evidence.planes[0].stride >> 1,
    )
    step, limit = step_of(evidence) >> 4, luma.peak
    for column in range(MARGIN // 2, stride - MARGIN // 2, TILE):
        if is_occupied(evidence, column, row):
            tile = v.load_rows(
                work.fed, _row_start(work, CONVOLUTIONS, row) + column * CHANNELS, CHANNELS, TILE, TILE
            )
            scaled = v.convert(v.clamp(transposed(tile), -MAX_INPUT, MAX_INPUT), np.int32) * step
            scaled = rounded(scaled, CHANNEL_BITS + STEP_BITS - 4 - CORRECTION_BITS)
            v.store(outputs, 0, v.convert(v.clamp(scaled, -limit, limit), np.int16))
            for half in range(2):
                at = (2 * row + half) * luma.stride + 2 * column
                v.store(
                    work.luma,
                    at,
                    _interleaved(v.load(outputs, half * LANES, LANES)) & inside_at(luma.mask, at),
                )
                to = half * work.chroma.shape[1] + row * stride + column
                v.store(work.chroma, to, v.load(outputs, (CHROMA + half) * TILE, TILE))


@entry
def _find_corrections(network: Network, evidence: Evidence, work: _Workspace) -> None:
    """Each layer is one row behind the one before, so that only a few rows of any are kept."""
    sum_quads(evidence, work.quad_sums)
    for row in range(MARGIN // 2, (evidence.planes[0].rows - MARGIN) // 2 + CONVOLUTIONS):
        feed_row(evidence, work.quad_sums, row, work.fed, _row_start(work, 0, row))
        for layer in range(CONVOLUTIONS):
            _convolve_row(network, evidence, work, layer, row - 1 - layer)
        _put_corrections(evidence, work, row - CONVOLUTIONS)


def corrections_for(evidence: Evidence) -> list[Array]:
    """For each of its planes, and laid out like them."""
    work = _new_workspace(evidence.planes[0])
    _find_corrections(_trained_network(), evidence, work)
    return [np.asarray(work.luma), *np.asarray(work.chroma)][: len(evidence.planes)]


@entry
def add_corrections(plane: Plane, corrections: Array, strength: int) -> None:
    for at in range(0, len(corrections), LANES):
        change = rounded(v.load(corrections, at, LANES) * strength, STRENGTH_BITS + CORRECTION_BITS)
        v.store(plane.samples, at, v.clamp(v.load(plane.samples, at, LANES) + change, 0, plane.peak))
