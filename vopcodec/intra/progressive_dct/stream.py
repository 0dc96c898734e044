"""The syntax of the stages. Each sends the AC levels from its threshold up to the one before."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.coding.bits import Bits, bit_reader, read_field
from vopcodec.coding.dct import SIDE
from vopcodec.compiler.decorators import entry, helper
from vopcodec.intra.blocks import occupied
from vopcodec.intra.dpcm import dpcm_fields, read_dpcm
from vopcodec.intra.fields import Fields, check_all_read, fields, parser
from vopcodec.intra.huffman import Tables, get_number, huffman_fields, read_tables
from vopcodec.intra.progressive_dct.transform import COEFFICIENTS, picture_of

STEP_BITS = THRESHOLD_BITS = 16
ABOVE_ALL = 1 << THRESHOLD_BITS
VALUE, RUN = range(2)  # the kinds of number, each with its own code
END_OF_BLOCK = 0


class Quantised(NamedTuple):
    levels: Array  # the blocks of all planes, one after another
    step: int
    coded: list[Array]  # for each plane, the blocks that it has


@entry
def _list_numbers(levels: Array, threshold: int, ceiling: int, numbers: Array, kinds: Array) -> int:
    """For each block: its values, an end of block, and a run for each value. Returns how many."""
    count = 0
    for block in range(len(levels)):
        first = count
        for k in range(1, COEFFICIENTS):
            if threshold <= abs(levels[block, k]) < ceiling:
                numbers[count] = 1 + 2 * (abs(levels[block, k]) - threshold) + (levels[block, k] < 0)
                count += 1
        numbers[count] = END_OF_BLOCK
        end = count + 1 + (count - first)
        count, run, k = count + 1, 0, 1
        while count < end:
            if abs(levels[block, k]) < threshold:  # places that earlier stages filled are not counted
                run += 1
            elif abs(levels[block, k]) < ceiling:
                numbers[count], kinds[count] = run, RUN
                count, run = count + 1, 0
            k += 1
    return count


@helper
def _get_values(bits: Bits, tables: Tables, threshold: int, values: Array) -> int:
    for count in range(COEFFICIENTS):
        number = get_number(bits, tables, VALUE)
        if number == END_OF_BLOCK:
            return count
        magnitude = threshold + (number - 1) // 2
        values[count] = magnitude if number % 2 else -magnitude
    return COEFFICIENTS


@parser
def _get_stage(bits: Bits, tables: Tables, threshold: int, levels: Array, values: Array) -> bool:
    """Add a stage's levels. False if one lies outside its block."""
    for block in range(len(levels)):
        k = 1
        for value in range(_get_values(bits, tables, threshold, values)):
            run = get_number(bits, tables, RUN)
            while k < COEFFICIENTS and (run or levels[block, k]):
                run -= levels[block, k] == 0
                k += 1
            if k == COEFFICIENTS:
                return False
            levels[block, k] = values[value]
    return True


def _by_plane(blocks: Array, coded: list[Array]) -> list[Array]:
    return np.split(blocks, np.cumsum([np.count_nonzero(grid) for grid in coded])[:-1])


def _dc_fields(picture: Quantised) -> list[Fields]:
    grids = [np.zeros(coded.shape, np.int32) for coded in picture.coded]
    for grid, coded, dc in zip(
        grids, picture.coded, _by_plane(picture.levels[:, 0], picture.coded), strict=True
    ):
        grid[coded] = dc
    return [fields(picture.step, STEP_BITS), *dpcm_fields(grids, picture.coded)]


def stage_fields(picture: Quantised, thresholds: list[int]) -> list[list[Fields]]:
    stages = []
    for ceiling, threshold in zip([ABOVE_ALL, *thresholds], thresholds, strict=False):
        numbers = np.empty(2 * picture.levels.size, np.int32)
        kinds = np.full(len(numbers), VALUE, np.uint8)
        count = _list_numbers(picture.levels, threshold, ceiling, numbers, kinds)
        stages.append([fields(threshold, THRESHOLD_BITS), *huffman_fields(numbers[:count], kinds[:count], 2)])
    return [_dc_fields(picture) + stages[0], *stages[1:]]


def decode(stages: list[bytes], masks: list[Array]) -> list[Array]:
    readers = [bit_reader(stage) for stage in stages]
    coded = [occupied(mask, SIDE) for mask in masks]
    step = read_field(readers[0], STEP_BITS)
    dc = np.concatenate(
        [grid[blocks] for grid, blocks in zip(read_dpcm(readers[0], coded), coded, strict=True)]
    )
    levels, values = np.zeros((len(dc), COEFFICIENTS), np.int32), np.empty(COEFFICIENTS, np.int32)
    levels[:, 0] = dc
    for bits in readers:
        threshold = read_field(bits, THRESHOLD_BITS)
        if not _get_stage(bits, read_tables(bits, 2), threshold, levels, values):
            raise DamagedStreamError("an I-VOP's texture is damaged: a coefficient lies outside its block")
        check_all_read(bits)
    return [picture_of(part, step, mask) for part, mask in zip(_by_plane(levels, coded), masks, strict=True)]
