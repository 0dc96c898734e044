"""Kernels that compare source VOPs with each other, ahead of coding."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.structs import Struct, held, inline
from vopcodec.modern.texture.geometry import (
    BYTE_DEPTH,
    FINE_DEPTH,
    MARGIN,
    TILE,
    Area,
    Patch,
    Plane,
    area_in,
    area_in_frame,
    rounded,
    start_in,
    tile_at,
)
from vopcodec.modern.texture.motion import NO_WARP, WHOLE_STEP, pack, vector_of
from vopcodec.modern.texture.search.errors import (
    TO_BYTES,
    UNAFFORDABLE,
    Target,
    Yardstick,
    hadamard,
    load_source,
    set_yardstick,
)
from vopcodec.modern.texture.search.motion_search import (
    Hunt,
    Limits,
    Starts,
    add_start,
    judge_motion,
    refine,
    search_motion,
)
from vopcodec.modern.texture.tools.footprint import Footprint, find_footprint
from vopcodec.modern.texture.tools.interpolation import interpolate

# Energies are in squared steps of the quantiser.
_LOST_DETAIL = np.float32(0.1)  # the energy from which a frequency gets coded at all
_FADING = np.float32(6)  # a change of this energy's inverse halves what is inherited
_LEAST_DETAIL = np.float32(1e-4)
_NOVELTY = 0.15  # what a tile loses besides, if its prediction is no better than none
_TILE_SHARE = 0.7  # of a sample's mismatch, the part that is judged from its whole tile
_TILE_SAMPLES = TILE * TILE
_SPECTRA = 3 * _TILE_SAMPLES


class Comparison(Struct, frozen=True):
    """A source VOP and another that it is held against."""

    planes: tuple[Plane, ...]
    others: tuple[Plane, ...]
    luma_mask: Array = held(np.uint8, 2)
    chroma_mask: Array = held(np.uint8, 2)
    counts: Array = held(np.int64, 2)  # the object's samples in each tile
    field: Array = held(np.int64, 2)  # each tile's motion to the other
    drift: int
    error_cost: float  # see `Yardstick`
    reach: int
    fine_steps: int


class _Room(Struct):
    wanted: Patch = inline(Patch)
    spare: Footprint = inline(Footprint)
    yardstick: Yardstick = inline(Yardstick)


@helper
def _target_at(pair: Comparison, row: int, column: int, side: int, room: _Room) -> Target:
    area, luma = Area(column * TILE, row * TILE, side, side), pair.planes[0]
    footprint = find_footprint(pair.luma_mask, area, room.spare)
    load_source(luma, area, room.wanted)
    set_yardstick(luma, area, footprint, pair.error_cost, room.yardstick)
    return Target(room.wanted, footprint, room.yardstick, 0)


@entry
def find_field(pair: Comparison) -> None:
    """Search for each square of four tiles, which comes with two guesses, and give its motion to them all."""
    field, counts, room, starts = pair.field, pair.counts, _Room(), Starts()
    for row in range(MARGIN // TILE, field.shape[0] - MARGIN // TILE, 2):
        for column in range(MARGIN // TILE, field.shape[1] - MARGIN // TILE, 2):
            if not v.total(v.load_rows(counts, row * counts.shape[1] + column, counts.shape[1], 2, 2)):
                continue
            starts.count = 0
            around = field[row, column - 1], field[row - 1, column], field[row - 1, column + 2]
            guesses = field[row, column], field[row + 1, column + 1], pair.drift, pack(0, 0, 0)
            for start in around + guesses:
                add_start(starts, start)
            hunt = Hunt(
                _target_at(pair, row, column, 2 * TILE, room), pair.others[0], starts.motions[0], NO_WARP
            )
            motion = search_motion(hunt, starts, Limits(pair.reach, pair.reach, pair.fine_steps)).motion
            for tile in range(4):
                field[row + (tile >> 1), column + (tile & 1)] = motion


@entry
def refine_field(pair: Comparison) -> None:
    """Let each tile's motion move a little from that of its square."""
    room = _Room()
    for row in range(pair.counts.shape[0]):
        for column in range(pair.counts.shape[1]):
            if pair.counts[row, column]:
                hunt = Hunt(
                    _target_at(pair, row, column, TILE, room),
                    pair.others[0],
                    pair.field[row, column],
                    NO_WARP,
                )
                pair.field[row, column] = refine(
                    hunt, judge_motion(hunt, hunt.predicted), 1, pair.fine_steps
                ).motion


@inlined
def _moved_tile(pair: Comparison, plane: int, row: int, column: int) -> Vector:
    """What a tile's motion finds in the other VOP, in FINE_DEPTH bits."""
    found, area = Patch(), area_in_frame(pair.planes[plane], Area(column * TILE, row * TILE, TILE, TILE))
    interpolate(pair.others[plane], area, pair.field[row, column], found, 0)
    return tile_at(found, 0)


@inlined
def _store_spectrum(tile: Vector, inside: Vector, spectra: Array, to: int) -> int:
    spectrum = v.absolute(hadamard(rounded(tile, TO_BYTES) & inside))
    v.store(spectra, to, spectrum)
    return v.total(spectrum)


@inlined
def _surviving_share(signals: Array, changes: Array, start: int, scale: np.float32) -> float:
    """From the spectra of a tile and of its change: the share of a reference's error that stays.

    That error counts where the picture has detail to lose, and survives where the prediction is so good
    that no residual is coded.
    """
    kept = detail = np.float32(0)
    for lane in range(_TILE_SAMPLES):
        signal = np.float32(signals[lane]) ** 2 * scale
        change = np.float32(changes[start + lane]) ** 2 * scale
        matters = (signal + _LEAST_DETAIL) / (signal + _LOST_DETAIL)
        detail += matters
        kept += matters / (np.float32(1) + change * _FADING)
    return float(kept / detail)


@entry
def measure_inheritance(pair: Comparison, other: Comparison, ways: int, step: float, shares: Array) -> None:
    """For each tile, how much it keeps of the coding error of two references. One way uses only the first."""
    room, signals, changes = _Room(), scratch(np.int16, _TILE_SAMPLES), scratch(np.int16, _SPECTRA)
    for row in range(pair.counts.shape[0]):
        for column in range(pair.counts.shape[1]):
            count = pair.counts[row, column]
            if not count:
                continue
            inside = tile_at(_target_at(pair, row, column, TILE, room).footprint.inside, 0)
            source, first = tile_at(room.wanted, 0), _moved_tile(pair, 0, row, column)
            second = _moved_tile(other, 0, row, column) if ways > 1 else first
            unpredicted = _store_spectrum(source - v.total(source & inside) // count, inside, signals, 0)
            best, best_error = 0, UNAFFORDABLE
            for way in range(ways):
                guess = first if way == 0 else second if way == 1 else (first + second) >> 1
                error = _store_spectrum(source - guess, inside, changes, _TILE_SAMPLES * way)
                if error < best_error:
                    best, best_error = way, error
            share = _surviving_share(
                signals, changes, _TILE_SAMPLES * best, np.float32(1 / (count * step * step))
            )
            share *= 1 - _NOVELTY * min(best_error / (unpredicted + 1), 1.0)
            shares[0, row, column] = share * (1.0, 0.0, 0.5)[best]
            shares[1, row, column] = share * (0.0, 1.0, 0.5)[best]


@entry
def pass_on(amounts: Array, field: Array, shift_x: int, shift_y: int, received: Array) -> None:
    """Add each tile's amount to the tiles of the reference that its motion points at."""
    span = WHOLE_STEP * TILE
    for row in range(amounts.shape[0]):
        for column in range(amounts.shape[1]):
            if amounts[row, column] > 0:
                x, y = vector_of(field[row, column])
                x = clip(x + WHOLE_STEP * shift_x + column * span, 0, (received.shape[1] - 1) * span - 1)
                y = clip(y + WHOLE_STEP * shift_y + row * span, 0, (received.shape[0] - 1) * span - 1)
                for down, height in enumerate((span - y % span, y % span)):
                    for across, width in enumerate((span - x % span, x % span)):
                        share = amounts[row, column] * (width * height) / span**2
                        received[y // span + down, x // span + across] += share


@entry
def gather_likeness(pair: Comparison, index: int, tolerance: float, sums: Array) -> None:
    """Add a plane's weighted differences from the other VOP to `sums[0]`, and the weights to `sums[1]`."""
    plane, spare, changes = pair.planes[index], Footprint(), scratch(np.int16, _TILE_SAMPLES)
    for row in range(pair.counts.shape[0]):
        for column in range(pair.counts.shape[1]):
            if not pair.counts[row, column]:
                continue
            area, mask = (
                Area(column * TILE, row * TILE, TILE, TILE),
                pair.chroma_mask if plane.shift else pair.luma_mask,
            )
            footprint, start = find_footprint(mask, area_in(plane, area), spare), start_in(plane, area)
            given = v.load_rows(plane.samples, start, plane.stride, TILE, TILE) << (FINE_DEPTH - plane.depth)
            change = rounded(_moved_tile(pair, index, row, column) - given, 2) & tile_at(footprint.inside, 0)
            v.store(changes, 0, change)
            tile_error = v.total(v.pair_products(change, change)) / (16 * footprint.count)
            for y in range(footprint.height):
                for x in range(footprint.width):
                    difference = changes[y * TILE + x] / 4
                    mismatch = (_TILE_SHARE * tile_error + (1 - _TILE_SHARE) * difference**2) / tolerance
                    weight = 1 / (1 + mismatch) ** 2
                    sums[0, start + y * plane.stride + x] += (
                        weight * difference * (1 << (plane.depth - BYTE_DEPTH))
                    )
                    sums[1, start + y * plane.stride + x] += weight
