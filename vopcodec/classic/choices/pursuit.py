"""Build a boundary block from the few basis pictures that explain its object pixels best.

This is orthogonal matching pursuit. Pictures join one at a time, each made orthogonal, on the
object, to those before it. The levels are then rounded from the last picture to the first, so that
earlier ones make up for the rounding of later ones.
"""

import math

import numpy as np

from vopcodec.classic.choices.block_cost import FORBIDDEN, MAX_PICTURES, Job, rate, value_of
from vopcodec.classic.macroblock import Macroblock
from vopcodec.classic.syntax.levels import RANKS, ZIGZAG
from vopcodec.coding.boundary import AREA
from vopcodec.coding.masked_basis import overlaps
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.vectors import load, splat, store

# A guess at the bits of a level, by its place in the scan and by its size.
_PLACE_BITS = (3.0 + 0.1 * RANKS[ZIGZAG]).astype(np.float32)
_BITS_PER_STEP, _MOST_SIZE_BITS = np.float32(1.5), np.float32(6)
# Added to a picture's energy, so that one that is all but explained already is not taken at a huge level.
_RIDGE = np.float32(0.004)
_WORST_SCORE_BITS = -1.5  # pictures are taken a little past the point where they seem to pay
_LENGTHS_TRIED = 4


@inlined
def _best_picture(job: Job) -> int:
    """The picture that seems to gain the most, or -1 if none comes near to paying."""
    weight = np.float32(job.bit_weight)
    for k in range(AREA):
        pull, energy, smallest = abs(job.pull[k]), job.energy[k] + _RIDGE, job.step[k] + job.base[k]
        size = max(pull / energy, smallest)
        bits = _PLACE_BITS[k] + min(_BITS_PER_STEP * (size - smallest) / job.step[k], _MOST_SIZE_BITS)
        job.score[k] = size * (pull + pull - size * energy) - weight * bits
    best, highest = -1, np.float32(_WORST_SCORE_BITS * weight)
    for k in range(AREA):
        if job.score[k] > highest and job.energy[k] > _RIDGE:
            best, highest = k, job.score[k]
    return best


@inlined
def _take(job: Job, count: int, picture: int) -> None:
    """Row `count` of `orthogonal` gets the products of what is new in this picture with all 64."""
    overlaps(job.pixels, picture, job.sums, job.overlap)
    for earlier in range(0, count * AREA, AREA):
        common = job.orthogonal[earlier + picture]
        for k in range(AREA):
            job.overlap[k] -= common * job.orthogonal[earlier + k]
    scale = np.float32(1 / math.sqrt(job.energy[picture]))
    share = job.pull[picture] * scale
    job.chosen[count], job.share[count] = picture, share
    for k in range(AREA):
        product = job.overlap[k] * scale
        job.overlap[k] = product
        job.pull[k] -= share * product
        job.energy[k] -= product * product
    for k in range(AREA):
        job.orthogonal[count * AREA + k] = job.overlap[k]


@inlined
def _nearest_level(job: Job, k: int, value: float) -> int:
    size = min(max(1, int((abs(value) - job.base[k]) / job.step[k] + 0.5)), job.largest[k])
    if 2 * abs(value) < job.step[k] + job.base[k] or (job.intra and k == 0 and value < 0):
        return 0
    return -size if value < 0 else size


@inlined
def _round_levels(job: Job, mb: Macroblock, count: int) -> float:
    """Set the levels of the first `count` pictures. Gives the squared error, less that of an empty block."""
    at = job.block * AREA
    store(mb.levels, at, splat(0, np.int16, AREA))
    error = 0.0
    for j in range(count - 1, -1, -1):
        picture, wanted = job.chosen[j], job.share[j]
        for later in range(j + 1, count):
            wanted -= job.orthogonal[j * AREA + job.chosen[later]] * job.amplitude[later]
        length = job.orthogonal[j * AREA + picture]
        level = _nearest_level(job, picture, wanted / length)
        mb.levels[at + picture], job.amplitude[j] = level, value_of(job, picture, level)
        error += (wanted - length * job.amplitude[j]) ** 2 - np.float64(job.share[j]) ** 2
    return error


@helper
def pursue(job: Job, mb: Macroblock) -> None:
    """Set the block's levels. Starts from, and uses up, the `energy` and `pull` of a block with none."""
    count = 0
    while count < MAX_PICTURES:
        picture = 0 if job.intra and count == 0 else _best_picture(job)
        if picture < 0:
            break
        _take(job, count, picture)
        count += 1
    best, lowest = splat(0, np.int16, AREA), FORBIDDEN
    for length in range(count, max(0, count - _LENGTHS_TRIED), -1):
        cost = _round_levels(job, mb, length) + job.bit_weight * rate(job, mb)
        if cost < lowest:
            best, lowest = load(mb.levels, job.block * AREA, AREA), cost
    store(mb.levels, job.block * AREA, best)
