"""Huffman codes for whole numbers, made for one picture and sent with it.

Numbers below 8 are symbols of their own. Larger ones share four symbols an octave, and are
followed by their low bits.
"""

import heapq
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.coding.bits import Bits, get, peek, read_field, skip
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import bit_length
from vopcodec.intra.fields import Fields, fields, read_fields

LONGEST_CODE = 12
_COUNT_BITS, _LENGTH_BITS = 6, 4
_SYMBOLS = (1 << _COUNT_BITS) - 1
_SYMBOLS_AN_OCTAVE = 4
_NO_SUCH_CODE = 2**31 - 1  # as a length, it carries the reader past the end, where the damage is noticed


class Tables(NamedTuple):
    """For each kind of number and each value of the next LONGEST_CODE bits, the code that they start."""

    symbols: Array
    lengths: Array


@inlined
def _symbol_of(number: int) -> tuple[int, int]:
    low_bits = max(bit_length(number) - 3, 0)
    return _SYMBOLS_AN_OCTAVE * low_bits + (number >> low_bits), low_bits


@entry
def _count_symbols(numbers: Array, kinds: Array, counts: Array) -> None:
    for k in range(len(numbers)):
        counts[kinds[k], _symbol_of(numbers[k])[0]] += 1


@entry
def _look_up(numbers: Array, kinds: Array, words: Array, lengths: Array, coded: Fields) -> None:
    for k in range(len(numbers)):
        symbol, low_bits = _symbol_of(numbers[k])
        coded.values[k] = words[kinds[k], symbol] << low_bits | numbers[k] & ((1 << low_bits) - 1)
        coded.lengths[k] = lengths[kinds[k], symbol] + low_bits


def code_lengths(counts: Array) -> Array:
    """Huffman's lengths, with 0 for an unused symbol. Counts are flattened until no code is too long."""
    lengths = [0] * len(counts)
    trees = [(count, [symbol]) for symbol, count in enumerate(counts.tolist()) if count]
    heapq.heapify(trees)
    while len(trees) > 1:
        (count, symbols), (other_count, others) = heapq.heappop(trees), heapq.heappop(trees)
        for symbol in symbols + others:
            lengths[symbol] += 1
        heapq.heappush(trees, (count + other_count, symbols + others))
    return code_lengths((counts + 1) // 2) if max(lengths) > LONGEST_CODE else np.maximum(lengths, counts > 0)


def _canonical_order(lengths: Array) -> tuple[Array, Array]:
    """The used symbols, shortest first, and the span of each among all LONGEST_CODE-bit values."""
    symbols = np.argsort(lengths, kind="stable")[np.count_nonzero(lengths == 0) :]
    return symbols, 1 << (LONGEST_CODE - lengths[symbols])


def huffman_fields(numbers: Array, kinds: Array | None = None, kind_count: int = 1) -> list[Fields]:
    """A table for each kind of number, and then the numbers in their order."""
    numbers = np.ascontiguousarray(numbers, np.int32)
    kinds = np.zeros(len(numbers), np.uint8) if kinds is None else kinds
    counts = np.zeros((kind_count, _SYMBOLS), np.int64)
    _count_symbols(numbers, kinds, counts)
    lengths, words = np.array([code_lengths(row) for row in counts]), np.zeros_like(counts)
    parts = []
    for kind in range(kind_count):
        symbols, spans = _canonical_order(lengths[kind])
        words[kind, symbols] = (np.cumsum(spans) - spans) // spans
        listed = lengths[kind, : symbols.max(initial=-1) + 1]
        parts += [fields(len(listed), _COUNT_BITS), fields(listed, _LENGTH_BITS)]
    coded = Fields(np.empty(len(numbers), np.int64), np.empty(len(numbers), np.uint8))
    _look_up(numbers, kinds, words, lengths, coded)
    return [*parts, coded]


def read_tables(bits: Bits, kind_count: int = 1) -> Tables:
    shape = (kind_count, 1 << LONGEST_CODE)
    tables = Tables(np.zeros(shape, np.int32), np.full(shape, _NO_SUCH_CODE, np.int32))
    for kind in range(kind_count):
        lengths = read_fields(bits, read_field(bits, _COUNT_BITS), _LENGTH_BITS)
        if lengths.max(initial=0) > LONGEST_CODE or (0.5 ** lengths[lengths > 0]).sum() > 1:
            raise DamagedStreamError("an I-VOP's texture is damaged: one of its Huffman tables is impossible")
        symbols, spans = _canonical_order(lengths)
        tables.symbols[kind, : spans.sum()] = symbols.repeat(spans)
        tables.lengths[kind, : spans.sum()] = lengths[symbols].repeat(spans)
    return tables


@inlined
def get_number(bits: Bits, tables: Tables, kind: int) -> int:
    start = peek(bits, LONGEST_CODE)
    skip(bits, tables.lengths[kind, start])
    symbol = tables.symbols[kind, start]
    low_bits = max(symbol // _SYMBOLS_AN_OCTAVE - 1, 0)
    return (symbol - _SYMBOLS_AN_OCTAVE * low_bits) << low_bits | get(bits, low_bits)
