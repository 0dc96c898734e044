"""Quantising and sending the planes and moments of block truncation coding."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.coding.bits import Bits, bit_reader, get, read_field
from vopcodec.intra.blocks import cut, occupied, paste_occupied
from vopcodec.intra.btc.moments import (
    HIGH,
    LOW,
    MIDDLE,
    OUTSIDE,
    UNIT,
    blank_planes,
    classify,
    measure,
    reconstruct,
)
from vopcodec.intra.codebooks import CURRENT_SET, SET_BITS, load_codebooks
from vopcodec.intra.fields import Fields, check_all_read, fields, pack, parser, read_fields
from vopcodec.intra.nearest import nearest_words

FAMILY = "btc"
SIDES = (4, 8)
MOMENT_BITS = {2: (8, 8), 3: (8, 8), 4: (8, 7, 6, 6)}
# For each label, its code and that code's length.
LABEL_CODES = {
    2: np.array([(0, 1), (1, 1)]),
    3: np.array([(0b10, 2), (0b0, 1), (0b11, 2)]),
    4: np.array([(0, 2), (1, 2), (2, 2), (3, 2)]),
}
_HEADER_BITS = (6, 1, 1)  # the side, and whether the moments and the plane are indices
_LARGEST_ALPHA = 255 * UNIT // 2
_FINEST_ALPHA_STEP = UNIT // 4


class Mode(NamedTuple):
    levels: int
    side: int
    moments_vq: bool = False
    plane_vq: bool = False
    codebook_set: int = CURRENT_SET

    def key(self, part: str) -> str:
        return f"{part}_{self.levels}_levels_{self.side}x{self.side}"

    def codebook(self, part: str) -> Array:
        return load_codebooks(FAMILY, self.codebook_set)[self.key(part)]


def _index_bits(words: Array) -> int:
    return (len(words) - 1).bit_length()


def _alpha_values(bits: int) -> Array:
    """Most moments are small, so the steps start at a quarter of a grey level and grow linearly."""
    index = np.arange(1 << bits)
    last = len(index) - 1
    return _FINEST_ALPHA_STEP * index + (_LARGEST_ALPHA - _FINEST_ALPHA_STEP * last) * index**2 // last**2


def _moment_values(levels: int) -> list[Array]:
    """For each moment, what its codes stand for."""
    return [UNIT * np.arange(256), *map(_alpha_values, MOMENT_BITS[levels][1:])]


def _moment_fields(moments: Array, mode: Mode) -> Fields:
    if mode.moments_vq:
        words = mode.codebook("moments")
        return fields(nearest_words(moments, words), _index_bits(words))
    columns = zip(_moment_values(mode.levels), moments.T, strict=True)
    codes = [np.searchsorted((values[:-1] + values[1:]) / 2, column) for values, column in columns]
    return fields(np.column_stack(codes), MOMENT_BITS[mode.levels])


def _read_moments(bits: Bits, count: int, mode: Mode) -> Array:
    if mode.moments_vq:
        words = mode.codebook("moments")
        return words[read_fields(bits, count, _index_bits(words))]
    codes = read_fields(bits, count, MOMENT_BITS[mode.levels])
    columns = zip(_moment_values(mode.levels), codes.T, strict=True)
    return np.column_stack([values[column] for values, column in columns])


def best_planes(deviations: Array, words: Array) -> Array:
    """For blocks less their means, the index of the stored plane that correlates best."""
    shapes = words - words.mean(axis=1, keepdims=True)
    return nearest_words(deviations, shapes / np.linalg.norm(shapes, axis=1, keepdims=True))


def _stored_planes(words: Array, indices: Array, inside: Array) -> Array:
    return words[indices] | blank_planes(inside)


def _choose_planes(pixels: Array, inside: Array, mode: Mode) -> tuple[Array, Fields]:
    if mode.plane_vq:
        words = mode.codebook("plane")
        indices = best_planes((pixels - pixels.mean(axis=1, keepdims=True, where=inside)) * inside, words)
        return _stored_planes(words, indices, inside), fields(indices, _index_bits(words))
    planes = classify(pixels, inside, mode.levels)
    return planes, fields(*LABEL_CODES[mode.levels].T[:, planes[inside]])


@parser
def _read_labels(bits: Bits, labels: Array, levels: int) -> None:
    for k in range(len(labels)):
        if labels[k] == OUTSIDE:
            continue
        if levels != 3:
            labels[k] = get(bits, levels // 2)
        elif get(bits, 1):
            labels[k] = HIGH if get(bits, 1) else LOW
        else:
            labels[k] = MIDDLE


def _read_planes(bits: Bits, inside: Array, mode: Mode) -> Array:
    if mode.plane_vq:
        words = mode.codebook("plane")
        return _stored_planes(words, read_fields(bits, len(inside), _index_bits(words)), inside)
    planes = blank_planes(inside)
    _read_labels(bits, planes.reshape(-1), mode.levels)
    return planes


def encode(pictures: list[Array], masks: list[Array], mode: Mode) -> bytes:
    parts = [fields([mode.side, mode.moments_vq, mode.plane_vq], _HEADER_BITS)]
    if mode.moments_vq or mode.plane_vq:
        parts.append(fields(mode.codebook_set, SET_BITS))
    for picture, mask in zip(pictures, masks, strict=True):
        coded = occupied(mask, mode.side)
        pixels, inside = cut(picture, mode.side)[coded], cut(mask, mode.side)[coded]
        planes, plane_fields = _choose_planes(pixels, inside, mode)
        moments = measure(pixels, planes, mode.levels, own_planes=not mode.plane_vq)
        parts += [_moment_fields(moments, mode), plane_fields]
    return pack(parts)


def _read_mode(bits: Bits, levels: int) -> Mode:
    side, moments_vq, plane_vq = (read_field(bits, length) for length in _HEADER_BITS)
    if side not in SIDES:
        raise DamagedStreamError(f"an I-VOP's texture is damaged: it claims blocks of {side}x{side}")
    codebook_set = read_field(bits, SET_BITS) if moments_vq or plane_vq else CURRENT_SET
    return Mode(levels, side, bool(moments_vq), bool(plane_vq), codebook_set)


def decode(data: bytes, masks: list[Array], levels: int) -> list[Array]:
    bits = bit_reader(data)
    mode = _read_mode(bits, levels)
    pictures = []
    for mask in masks:
        inside = cut(mask, mode.side)[occupied(mask, mode.side)]
        moments = _read_moments(bits, len(inside), mode)
        planes = _read_planes(bits, inside, mode)
        pictures.append(paste_occupied(reconstruct(planes, moments, levels), mask, mode.side))
    check_all_read(bits)
    return pictures
