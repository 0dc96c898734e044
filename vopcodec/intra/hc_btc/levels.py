"""Quantising and coding levels. Each `put_` function returns the level that its `get_` will read."""

import numpy as np

from vopcodec.coding.bits import Bits, get, peek, put, skip
from vopcodec.compiler.decorators import helper
from vopcodec.compiler.integers import clip

BORDER_BITS, BORDER_STEP = 5, 8
FLAT_STEP, EDGE_STEP = 8, 10
DISTANCE_BITS = 4
LONGEST_FLAT_CODE = 2 * 256 // FLAT_STEP + 1

_SHORT_CODES = {0: "10", 1: "01", -1: "00", 2: "1110", -2: "1111", 3: "11010", -3: "11011"}
_ESCAPES = {1: "11000", -1: "11001"}
EDGE_CODES = _SHORT_CODES | {
    sign * (4 + rest): f"{escape}{rest:03b}" for sign, escape in _ESCAPES.items() for rest in range(8)
}
_EDGE_INDICES = np.array(list(EDGE_CODES))
_EDGE_WORDS = np.array([int(code, 2) for code in EDGE_CODES.values()])
_EDGE_LENGTHS = np.array([len(code) for code in EDGE_CODES.values()])
_LARGEST_EDGE_INDEX = max(EDGE_CODES)


@helper
def _quantise(error: float, step: int) -> int:
    index = int(abs(error) / step + 0.5)
    return -index if error < 0 else index


@helper
def _level(predicted: int, index: int, step: int) -> int:
    return clip(predicted + index * step, 0, 255)


@helper
def put_border(bits: Bits, level: float) -> int:
    index = int(level) // BORDER_STEP
    put(bits, index, BORDER_BITS)
    return _level(BORDER_STEP // 2, index, BORDER_STEP)


@helper
def get_border(bits: Bits) -> int:
    return _level(BORDER_STEP // 2, get(bits, BORDER_BITS), BORDER_STEP)


@helper
def put_flat(bits: Bits, level: float, predicted: int) -> int:
    """The indices 0, +1, -1, +2... are sent as 1, 01, 001, 0001..."""
    index = _quantise(level - predicted, FLAT_STEP)
    for _ in range(2 * abs(index) - (index > 0)):
        put(bits, 0, 1)
    put(bits, 1, 1)
    return _level(predicted, index, FLAT_STEP)


@helper
def get_flat(bits: Bits, predicted: int) -> int:
    zeros = 0
    while zeros < LONGEST_FLAT_CODE and not get(bits, 1):
        zeros += 1
    return _level(predicted, (zeros + 1) // 2 if zeros % 2 else -zeros // 2, FLAT_STEP)


@helper
def put_edge(bits: Bits, level: float, predicted: int) -> int:
    index = clip(_quantise(level - predicted, EDGE_STEP), -_LARGEST_EDGE_INDEX, _LARGEST_EDGE_INDEX)
    code = 0
    while _EDGE_INDICES[code] != index:
        code += 1
    put(bits, _EDGE_WORDS[code], _EDGE_LENGTHS[code])
    return _level(predicted, index, EDGE_STEP)


@helper
def get_edge(bits: Bits, predicted: int) -> int:
    code = 0
    while peek(bits, _EDGE_LENGTHS[code]) != _EDGE_WORDS[code]:  # the code is complete, so one matches
        code += 1
    skip(bits, _EDGE_LENGTHS[code])
    return _level(predicted, _EDGE_INDICES[code], EDGE_STEP)


@helper
def put_hidden_beta(bits: Bits, level: float, alpha: int, threshold: int) -> int:
    """A beta level that no neighbour predicts: its side of alpha, and how far beyond the threshold."""
    side = 1 if level > alpha else -1
    index = clip(_quantise(abs(level - alpha) - threshold, EDGE_STEP), 0, (1 << DISTANCE_BITS) - 1)
    put(bits, 1 if side > 0 else 0, 1)
    put(bits, index, DISTANCE_BITS)
    return _level(alpha + side * threshold, side * index, EDGE_STEP)


@helper
def get_hidden_beta(bits: Bits, alpha: int, threshold: int) -> int:
    side = 1 if get(bits, 1) else -1
    return _level(alpha + side * threshold, side * get(bits, DISTANCE_BITS), EDGE_STEP)
