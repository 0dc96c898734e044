"""Kernels that compare source VOPs with each other, ahead of coding."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.modern.texture.blocks import place_block, trace_footprint
from vopcodec.modern.texture.inter import block_area
from vopcodec.modern.texture.interpolation import PRECISION, interpolate
from vopcodec.modern.texture.motion import pack, vector_of
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.search.motion_search import add_start, fine_cost, refine, search_motion
from vopcodec.modern.texture.search.workspace import (
    UNAFFORDABLE,
    hadamard,
    load_source,
    motions_of,
    tile_at,
)
from vopcodec.modern.texture.state import (
    AREA,
    FIRST,
    MARGIN,
    MASK,
    SECOND,
    SOURCE,
    TILE,
    block_start,
    footprint_of,
)

# Energies are in squared steps of the quantiser.
_LOST_DETAIL = np.float32(0.1)  # the energy from which a frequency gets coded at all
_FADING = np.float32(6)  # a change of this energy's inverse halves what is inherited
_LEAST_DETAIL = np.float32(1e-4)
_NOVELTY = 0.15  # what a tile loses besides, if its prediction is no better than none
_TILE_SHARE = 0.7  # of a sample's mismatch, the part that is judged from its whole tile


@helper
def _open_square(vop: Record, search: Record, x: int, y: int, side: int) -> None:
    place_block(vop, x, y, side, side)
    trace_footprint(vop, 0)
    load_source(vop, search, 1)


@entry
def find_field(state: Array, searches: Array, counts: Array, field: Array) -> None:
    """Search reference 0 for each square of four tiles. `field` gets a motion for each tile."""
    vop, search = state[0], searches[0]
    for row in range(MARGIN // TILE, field.shape[0] - MARGIN // TILE, 2):
        for column in range(MARGIN // TILE, field.shape[1] - MARGIN // TILE, 2):
            if not v.total(v.load_rows(counts, row * counts.shape[1] + column, counts.shape[1], 2, 2)):
                continue
            _open_square(vop, search, column * TILE, row * TILE, 2 * TILE)
            search.start_count = 0
            for start in (field[row, column - 1], field[row - 1, column], field[row - 1, column + 2]):
                add_start(search, start)
            add_start(search, vop.references[0].drift)
            add_start(search, pack(0, 0, 0))
            motion = search_motion(vop, search, search.starts[0], search.reach)[0]
            for tile in range(4):
                field[row + (tile >> 1), column + (tile & 1)] = motion


@entry
def refine_field(state: Array, searches: Array, counts: Array, field: Array) -> None:
    """Let each tile's motion move a little from that of its square."""
    vop, search = state[0], searches[0]
    for row in range(counts.shape[0]):
        for column in range(counts.shape[1]):
            if counts[row, column]:
                _open_square(vop, search, column * TILE, row * TILE, TILE)
                motion = field[row, column]
                found = motion, fine_cost(vop, search, motion, motion, SOURCE)
                field[row, column] = refine(vop, search, found, (motion, SOURCE), 1)[0]


@inlined
def _fetch_tile(vop: Record, search: Record, plane: int, reference: int, to: int) -> None:
    tile = vop.block.y // TILE * (vop.planes[0].stride // TILE) + vop.block.x // TILE
    x, y = vector_of(motions_of(search.fields[reference])[tile])
    interpolate(vop, plane, pack(reference, x, y), block_area(vop, plane), to)


@inlined
def _store_spectrum(vop: Record, tile: Array, to: int) -> int:
    spectrum = v.absolute(hadamard(((tile + 8) >> PRECISION) & tile_at(vop, MASK)))
    v.store(vop.between, to, v.convert(spectrum, np.int32))
    return v.total(spectrum)


@inlined
def _surviving_share(vop: Record, change_at: int, scale: np.float32) -> float:
    """From the spectra of a tile and of its change: the share of a reference's error that stays.

    That error counts where the picture has detail to lose, and survives where the prediction is so good
    that no residual is coded.
    """
    kept = detail = np.float32(0)
    for lane in range(TILE * TILE):
        signal = np.float32(vop.between[lane]) ** 2 * scale
        change = np.float32(vop.between[change_at + lane]) ** 2 * scale
        matters = (signal + _LEAST_DETAIL) / (signal + _LOST_DETAIL)
        detail += matters
        kept += matters / (np.float32(1) + change * _FADING)
    return float(kept / detail)


@entry
def measure_inheritance(state: Array, searches: Array, counts: Array, step: float, shares: Array) -> None:
    """For each of one or two references and each tile, how much of the reference's coding error it keeps."""
    vop, search = state[0], searches[0]
    for row in range(counts.shape[0]):
        for column in range(counts.shape[1]):
            if not counts[row, column]:
                continue
            _open_square(vop, search, column * TILE, row * TILE, TILE)
            _fetch_tile(vop, search, 0, 0, FIRST)
            _fetch_tile(vop, search, 0, vop.reference_count - 1, SECOND)
            source, first, second = tile_at(vop, SOURCE), tile_at(vop, FIRST), tile_at(vop, SECOND)
            mean = v.total(source & tile_at(vop, MASK)) // counts[row, column]
            unpredicted, best, best_error = _store_spectrum(vop, source - mean, 0), 0, UNAFFORDABLE
            for way in range(3 if vop.reference_count > 1 else 1):
                guess = first if way == 0 else second if way == 1 else (first + second) >> 1
                error = _store_spectrum(vop, source - guess, TILE * TILE * (way + 1))
                if error < best_error:
                    best, best_error = way, error
            scale = np.float32(1 / (counts[row, column] * step * step))
            share = _surviving_share(vop, TILE * TILE * (best + 1), scale)
            share *= 1 - _NOVELTY * min(best_error / (unpredicted + 1), 1.0)
            shares[0, row, column] = share * (1.0, 0.0, 0.5)[best]
            shares[1, row, column] = share * (0.0, 1.0, 0.5)[best]


@entry
def pass_on(amounts: Array, field: Array, shift_x: int, shift_y: int, received: Array) -> None:
    """Add each tile's amount to the tiles of the reference that its motion points at."""
    span = 4 * TILE
    for row in range(amounts.shape[0]):
        for column in range(amounts.shape[1]):
            if amounts[row, column] > 0:
                x, y = vector_of(field[row, column])
                x = clip(x + 4 * shift_x + column * span, 0, (received.shape[1] - 1) * span - 1)
                y = clip(y + 4 * shift_y + row * span, 0, (received.shape[0] - 1) * span - 1)
                for down in range(2):
                    for across in range(2):
                        share = (x % span if across else span - x % span) * (
                            y % span if down else span - y % span
                        )
                        received[y // span + down, x // span + across] += (
                            amounts[row, column] * share / span**2
                        )


@entry
def gather_likeness(
    state: Array, searches: Array, counts: Array, plane: int, tolerance: float, sums: Array
) -> None:
    """Add reference 0's weighted differences to `sums[0]`, and the weights to `sums[1]`."""
    vop, search = state[0], searches[0]
    for row in range(counts.shape[0]):
        for column in range(counts.shape[1]):
            if not counts[row, column]:
                continue
            place_block(vop, column * TILE, row * TILE, TILE, TILE)
            trace_footprint(vop, plane)
            footprint, start = footprint_of(vop, plane), block_start(vop, plane)
            source, stride = bytes_of(search.source[plane]), search.source[plane].stride
            _fetch_tile(vop, search, plane, 0, FIRST)
            given = v.convert(v.load_rows(source, start, stride, TILE, TILE), np.int16)
            change = (((tile_at(vop, FIRST) + 2) >> 2) - (given << 2)) & tile_at(
                vop, MASK + vop.shifts[plane] * AREA
            )
            v.store(vop.samples, SECOND, change)
            tile_error = v.total(v.pair_products(change, change)) / (16 * footprint.count)
            for y in range(footprint.height):
                for x in range(footprint.width):
                    difference = vop.samples[SECOND + y * TILE + x] / 4
                    mismatch = (_TILE_SHARE * tile_error + (1 - _TILE_SHARE) * difference**2) / tolerance
                    weight = 1 / (1 + mismatch) ** 2
                    sums[0, start + y * stride + x] += weight * difference
                    sums[1, start + y * stride + x] += weight
