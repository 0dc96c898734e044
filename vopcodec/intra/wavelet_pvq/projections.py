"""The eight projections of a block, and a subband's codebooks for them.

A word holds, for each line, the value that single-angle reconstruction spreads along it: the
line's sum divided by its length. Coefficients have no preferred sign, so the 256 words of a
codebook are 128 stored ones and their negatives.
"""

import functools
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import inlined
from vopcodec.intra.codebooks import load_codebooks

FAMILY = "wavelet-pvq"
BLOCK_SIDES = (2, 2, 2, 4, 4, 4, 8, 8, 8)  # for each detail subband
ANGLES = 8
GROUPS = 3
GROUP_OF_ANGLE = np.array([0, 2, 1, 2, 0, 2, 1, 2])  # along the axes, the diagonals, and between them
FIRST, LATER = range(2)  # a block's first projection has codebooks of its own
STORED_WORDS = 128
INDEX_BITS = 8
INDEX_MASK = (1 << INDEX_BITS) - 1  # a projection's code is its angle, followed by its index


class Codebooks(NamedTuple):
    lines: Array  # [angle, coefficient]: the line that it lies on
    words: Array  # [FIRST or LATER, group, word, line]


def line_numbers(side: int) -> Array:
    """For 0, 22.5... 157.5 degrees anticlockwise from the horizontal, each coefficient's line."""
    y, x = np.divmod(np.arange(side * side), side)
    mirrored_x, mirrored_y = side - 1 - x, side - 1 - y
    rising = [y, y + x // 2, y + x, x + y // 2]
    falling = [x, x + mirrored_y // 2, x + mirrored_y, y + mirrored_x // 2]
    return np.array(rising + falling)


def line_lengths(lines: Array) -> Array:
    """[group, line], with 0 after a group's last line."""
    angles = [GROUP_OF_ANGLE.tolist().index(group) for group in range(GROUPS)]
    return np.array([np.bincount(lines[angle], minlength=lines.max() + 1) for angle in angles])


def most_projections(side: int) -> int:
    return 4 * side


@functools.cache
def subband_codebooks(codebook_set: int) -> list[Codebooks]:
    stored = load_codebooks(FAMILY, codebook_set)
    return [Codebooks(line_numbers(side), stored[f"subband_{k}"]) for k, side in enumerate(BLOCK_SIDES)]


@inlined
def spread(blocks: Array, block: int, books: Codebooks, order: int, code: int) -> None:
    """Add the single-angle reconstruction of a block's projection number `order`."""
    angle, index = code >> INDEX_BITS, code & INDEX_MASK
    sign = -1 if index >= STORED_WORDS else 1
    book, group, word = min(order, LATER), GROUP_OF_ANGLE[angle], index % STORED_WORDS
    for k in range(blocks.shape[1]):
        blocks[block, k] += sign * books.words[book, group, word, books.lines[angle, k]]
