"""Lossless DPCM with a Huffman code, for small pictures of block means or low-band samples."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.bits import Bits
from vopcodec.compiler.decorators import entry, helper
from vopcodec.compiler.integers import median
from vopcodec.intra.fields import Fields, parser
from vopcodec.intra.huffman import Tables, get_number, huffman_fields, read_tables


@helper
def _predict(levels: Array, coded: Array, y: int, x: int, previous: int) -> int:
    """JPEG-LS's median of left, above and their gradient; at an outline, whichever neighbour is there."""
    has_left, has_above = x > 0 and coded[y, x - 1], y > 0 and coded[y - 1, x]
    if has_left and has_above and coded[y - 1, x - 1]:
        left, above = levels[y, x - 1], levels[y - 1, x]
        return median(left, above, left + above - levels[y - 1, x - 1])
    return levels[y - 1, x] if has_above and not has_left else previous


@entry
def _list_errors(levels: Array, coded: Array, numbers: Array) -> None:
    count = previous = 0
    for y, x in np.ndindex(coded.shape):
        if coded[y, x]:
            error = levels[y, x] - _predict(levels, coded, y, x, previous)
            numbers[count] = 2 * abs(error) - (error > 0)  # 0, +1, -1, +2...
            count, previous = count + 1, int(levels[y, x])


@parser
def _get_levels(bits: Bits, tables: Tables, levels: Array, coded: Array) -> None:
    previous = 0
    for y, x in np.ndindex(coded.shape):
        if coded[y, x]:
            number = get_number(bits, tables, 0)
            error = (number + 1) // 2 if number % 2 else -number // 2
            levels[y, x] = _predict(levels, coded, y, x, previous) + error
            previous = int(levels[y, x])


def dpcm_fields(pictures: list[Array], masks: list[Array]) -> list[Fields]:
    """The samples inside the masks, with one table for all the pictures."""
    numbers = [np.empty(np.count_nonzero(mask), np.int32) for mask in masks]
    for picture, mask, errors in zip(pictures, masks, numbers, strict=True):
        _list_errors(np.ascontiguousarray(picture, np.int32), mask, errors)
    return huffman_fields(np.concatenate(numbers))


def read_dpcm(bits: Bits, masks: list[Array]) -> list[Array]:
    tables = read_tables(bits)
    pictures = [np.zeros(mask.shape, np.int32) for mask in masks]
    for picture, mask in zip(pictures, masks, strict=True):
        _get_levels(bits, tables, picture, mask)
    return pictures
