"""The twins of `vectors`: what each primitive does, in NumPy. A vector is a flat array here."""

from typing import Any

import numpy as np
from numpy import ndarray

from vopcodec.compiler.plain import in_lanes, plain, wrapped

_INT64 = np.dtype(np.int64)


def _run(array: ndarray, at: int, count: int) -> ndarray:
    if not 0 <= at <= array.size - count:
        raise IndexError("vector access is out of bounds")
    assert array.flags.c_contiguous, "vectors reach only contiguous arrays"
    return array.reshape(-1)[at : at + count]


def load(array: ndarray, at: int, lanes: int) -> ndarray:
    return _run(array, at, lanes)


def store(array: ndarray, at: int, vector: ndarray) -> None:
    np.copyto(_run(array, at, len(vector)), vector, casting="no")


def row_of(window: ndarray, y: int) -> Any:
    if not 0 <= y < len(window) or not window[y].flags.c_contiguous:
        raise IndexError("a window has no such row of bytes")
    return plain(window[y])


def load_rows(array: ndarray, at: int, stride: int, width: int, rows: int) -> ndarray:
    return np.concatenate([_run(array, at + row * stride, width) for row in range(rows)])


def store_rows(array: ndarray, at: int, stride: int, width: int, vector: ndarray) -> None:
    for row, lanes in enumerate(vector.reshape(-1, width)):
        store(array, at + row * stride, lanes)


def splat(value: int, dtype: Any, lanes: int) -> ndarray:
    return np.full(lanes, in_lanes(value, np.dtype(dtype)))


def convert(vector: ndarray, dtype: Any) -> ndarray:
    return vector.astype(dtype)


def reinterpret(vector: ndarray, dtype: Any) -> ndarray:
    return vector.view(dtype)


def _alike(*operands: Any) -> list[Any]:
    dtype = next(operand.dtype for operand in operands if isinstance(operand, ndarray))
    return [in_lanes(operand, dtype) for operand in operands]


def minimum(first: Any, second: Any) -> ndarray:
    return np.minimum(*_alike(first, second))


def maximum(first: Any, second: Any) -> ndarray:
    return np.maximum(*_alike(first, second))


def clamp(vector: ndarray, low: Any, high: Any) -> ndarray:
    return minimum(maximum(vector, low), high)


def absolute(vector: ndarray) -> ndarray:
    return np.abs(vector.view(f"i{vector.itemsize}")).view(vector.dtype)


def where(flags: ndarray, chosen: Any, other: Any) -> ndarray:
    chosen, other = _alike(chosen, other)
    return np.where(flags, chosen, other)


def total(vector: ndarray) -> int:
    return int(vector.sum(dtype=np.int64 if vector.itemsize == _INT64.itemsize else np.int32))


def sad(first: ndarray, second: ndarray) -> int:
    return int(np.abs(first.astype(np.int32) - second).sum())


def sads_of_eight(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.abs(first.astype(np.int64) - second).reshape(-1, 8).sum(axis=1)


def pair_products(first: ndarray, second: ndarray) -> ndarray:
    products = first.astype(np.int32) * second
    return products[::2] + products[1::2]


def mean_rounded_up(first: ndarray, second: ndarray) -> ndarray:
    return ((first.astype(np.int32) + second + 1) >> 1).astype(first.dtype)


def rounded_product(first: Any, second: Any) -> ndarray:
    return ((np.multiply(*_alike(first, second), dtype=np.int32) + (1 << 14)) >> 15).astype(np.int16)


def bitmask(flags: ndarray) -> int:
    return wrapped(int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little"), _INT64)


def flags_of(bits: int, lanes: int) -> ndarray:
    return np.int64(wrapped(bits, _INT64)) >> np.arange(lanes) & 1 == 1


def join(first: ndarray, second: ndarray) -> ndarray:
    return np.concatenate([first, second])
