"""Variable-length codes as look-up tables for kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.bits import Bits, peek, put, skip
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import bit_length

LENGTH_BITS = 5  # an entry is a code or a symbol, followed by the code's length in this many bits
LENGTH_MASK = (1 << LENGTH_BITS) - 1
INVALID = -1


class PrefixCodes(NamedTuple):
    """A family of codes: both arrays have a row for each member."""

    by_symbol: Array
    by_prefix: Array


def pack_code(code: str) -> int:
    return int(code, 2) << LENGTH_BITS | len(code)


def codes_by_symbol(*members: Sequence[str]) -> Array:
    """The writer's table, from each member's bit strings in the order of their symbols; "-" is unused."""
    table = np.zeros((len(members), max(map(len, members))), np.int32)
    for row, codes in zip(table, members, strict=True):
        row[: len(codes)] = [0 if code == "-" else pack_code(code) for code in codes]
    return table


def prefix_codes(*members: Sequence[str]) -> PrefixCodes:
    longest = max(len(code) for codes in members for code in codes)
    by_prefix = np.full((len(members), 1 << longest), INVALID << LENGTH_BITS, np.int16)
    for row, codes in zip(by_prefix, members, strict=True):
        for symbol, code in enumerate(codes):
            if code != "-":
                spare = longest - len(code)
                row[int(code, 2) << spare : (int(code, 2) + 1) << spare] = symbol << LENGTH_BITS | len(code)
    return PrefixCodes(codes_by_symbol(*members), by_prefix)


@inlined
def put_packed(bits: Bits, packed: int) -> None:
    put(bits, packed >> LENGTH_BITS, packed & LENGTH_MASK)


@inlined
def put_symbol(bits: Bits, codes: PrefixCodes, member: int, symbol: int) -> None:
    put_packed(bits, codes.by_symbol[member, symbol])


@inlined
def symbol_length(codes: PrefixCodes, member: int, symbol: int) -> int:
    return codes.by_symbol[member, symbol] & LENGTH_MASK


@inlined
def get_symbol(bits: Bits, codes: PrefixCodes, member: int) -> int:
    """The next symbol, or INVALID."""
    packed = codes.by_prefix[member, peek(bits, bit_length(codes.by_prefix.shape[1] - 1))]
    skip(bits, packed & LENGTH_MASK)
    return packed >> LENGTH_BITS
