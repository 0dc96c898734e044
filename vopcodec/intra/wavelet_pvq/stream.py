"""The syntax of wavelet projection VQ: the low band, the significance map, and the projections."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.bits import Bits, bit_reader, get, read_field
from vopcodec.compiler.decorators import entry
from vopcodec.intra.codebooks import SET_BITS
from vopcodec.intra.dpcm import read_dpcm
from vopcodec.intra.fields import Fields, check_all_read, fields
from vopcodec.intra.huffman import Tables, get_number, huffman_fields, read_tables
from vopcodec.intra.wavelet_pvq.layout import Layout
from vopcodec.intra.wavelet_pvq.projections import (
    BLOCK_SIDES,
    INDEX_BITS,
    Codebooks,
    most_projections,
    spread,
    subband_codebooks,
)
from vopcodec.intra.wavelet_pvq.wavelet import Subbands

LOW_STEP_BITS = 16
CODE_BITS = 3 + INDEX_BITS
LONGEST_RUN = 32
ONLY_ZEROS = 0  # stands for LONGEST_RUN zeros; any other number n, for n - 1 zeros and a one


def significance_fields(significant: Array) -> list[Fields]:
    # A one just past the end closes the last run.
    runs = np.diff(np.flatnonzero(np.append(significant, True)), prepend=-1) - 1
    ends = np.cumsum(runs // LONGEST_RUN + 1)
    numbers = np.full(ends[-1], ONLY_ZEROS)
    numbers[ends - 1] = runs % LONGEST_RUN + 1
    return huffman_fields(numbers)


def projection_fields(codes: Array, counts: Array) -> Fields:
    """Each projection's angle and index, and whether its block has more."""
    blocks, orders = np.nonzero(np.arange(counts.max(initial=0)) < counts[:, None])
    return fields(codes[blocks, orders] << 1 | (orders + 1 < counts[blocks]), CODE_BITS + 1)


@entry
def _get_significance(bits: Bits, tables: Tables, significant: Array) -> None:
    at = 0
    while at <= significant.size:
        number = get_number(bits, tables, 0)
        at += LONGEST_RUN if number == ONLY_ZEROS else number
        if number != ONLY_ZEROS and at <= significant.size:
            significant[at - 1] = True


@entry
def _get_projections(bits: Bits, books: Codebooks, significant: Array, blocks: Array, most: int) -> None:
    for block in range(len(blocks)):
        order, more = 0, significant[block]
        while more and order < most:
            spread(blocks, block, books, order, get(bits, CODE_BITS))
            order, more = order + 1, get(bits, 1) == 1


def decode(data: bytes, masks: list[Array]) -> list[Array]:
    bits, layouts = bit_reader(data), [Layout(mask) for mask in masks]
    codebooks, low_step = subband_codebooks(read_field(bits, SET_BITS)), read_field(bits, LOW_STEP_BITS)
    lows = read_dpcm(bits, [layout.low_mask for layout in layouts])
    *plane_starts, block_count = np.cumsum([np.count_nonzero(layout.areas) for layout in layouts])
    significant = np.zeros((len(BLOCK_SIDES), block_count), bool)
    _get_significance(bits, read_tables(bits), significant.reshape(-1))
    details = []
    for side, books, flags in zip(BLOCK_SIDES, codebooks, significant, strict=True):
        blocks = np.zeros((block_count, side * side), np.int32)
        _get_projections(bits, books, flags, blocks, most_projections(side))
        details.append(np.split(blocks, plane_starts))
    check_all_read(bits)
    return [
        layout.to_picture(Subbands(lows[k] * low_step, [subband[k] for subband in details]))
        for k, layout in enumerate(layouts)
    ]
