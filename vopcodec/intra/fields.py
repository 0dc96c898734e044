"""Whole arrays of bit fields at once, so that an encoder can know its size before it writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.coding.bits import Bits, bit_writer, bits_left, get, put, written_bytes
from vopcodec.compiler.decorators import checked_entry, entry

parser = checked_entry(DamagedStreamError, "an intra coder's bits break its syntax")


class Fields(NamedTuple):
    values: Array
    lengths: Array


def fields(values: ArrayLike, lengths: ArrayLike) -> Fields:
    """Values with their lengths in bits. The two broadcast, and are sent row by row."""
    both = np.broadcast_arrays(np.asarray(values, np.int64), np.asarray(lengths, np.uint8))
    return Fields(both[0].flatten(), both[1].flatten())


def byte_count(parts: list[Fields]) -> int:
    return (sum(int(part.lengths.sum()) for part in parts) + 7) // 8


@entry
def _put_all(bits: Bits, values: Array, lengths: Array) -> None:
    for k in range(len(values)):
        put(bits, values[k], lengths[k])


def pack(parts: list[Fields]) -> bytes:
    bits = bit_writer(byte_count(parts))
    for part in parts:
        _put_all(bits, *part)
    return written_bytes(bits)


@parser
def _get_all(bits: Bits, values: Array, lengths: Array) -> None:
    for k in range(len(values)):
        values[k] = get(bits, lengths[k])


def read_fields(bits: Bits, count: int, lengths: ArrayLike) -> Array:
    """`count` fields of one length, or `count` rows of fields of several lengths."""
    values = np.zeros((count, *np.shape(lengths)), np.int32)
    _get_all(bits, values.reshape(-1), np.tile(np.asarray(lengths, np.uint8), count))
    return values


def check_all_read(bits: Bits) -> None:
    if not 0 <= bits_left(bits) < 8:
        raise DamagedStreamError("an I-VOP's texture is damaged: its length does not match its content")
