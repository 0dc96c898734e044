"""Each primitive gives the same results compiled as through its twin, on extreme values too."""

import numpy as np
import pytest

from vopcodec.coding import dct
from vopcodec.compiler import integers as i
from vopcodec.compiler import vectors as v
from vopcodec.compiler import x86
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.primitives import Primitive
from vopcodec.compiler.variants import names_in

odd_lanes = v.shuffler(range(1, 64, 2))
RECORD = np.dtype([("byte", "u1"), ("pair", "i2", 2), ("real", "f4")], align=True)


@inlined
def keep(out, row, vector):
    v.store(out, 64 * row, v.convert(vector, np.int64))


def on_vectors(plane, words, out):
    a, b, c, d = (
        v.load_rows(plane, 17, 16, 8, 8),
        v.load(plane, 99, 64),
        v.load(words, 0, 64),
        v.load(words, 64, 64),
    )
    keep(out, 0, (a - b) * 3 + (300 - a) ^ (b >> 2) | (a << 5) & -7)
    keep(out, 1, (c + d) * c - (70000 + d) ^ (c >> 3))
    keep(out, 2, v.where(a > b, v.minimum(a, 99), v.maximum(-100, b)))
    keep(out, 3, v.where(c <= d, v.clamp(c, -900, 20000), -1) + v.absolute(d))
    keep(
        out, 4, v.mean_rounded_up(a, b) + v.absolute(a) + v.convert(c, np.uint8) + v.splat(257, np.uint8, 64)
    )
    keep(out, 5, v.join(v.pair_products(c, d), v.reinterpret(c, np.int32)))
    keep(out, 6, v.rounded_product(c, d) + v.rounded_product(c, -12345))
    keep(out, 7, odd_lanes(d))
    v.store(out, 7 * 64 + 32, v.sads_of_eight(a, b))
    keep(out, 8, v.flags_of(v.bitmask(c < 0) >> 1, 64))
    out[9, 0], out[9, 1], out[9, 2] = v.sad(a, b), v.total(a), v.total(v.pair_products(c, c))
    out[9, 3], out[9, 4], out[9, 5] = v.largest(a), v.largest(d), v.smallest(b) + v.smallest(d)
    out[9, 6], out[9, 7] = v.lane(a, plane[0, 0]), v.lane(d, plane[0, 1])
    v.store_rows(plane, 3, 16, 4, v.load(v.row_of(plane, 15), 0, 16))


def on_blocks(words, out):
    keep(out, 0, dct.forward_dct(v.clamp(v.load(words, 0, 64) >> 6, -255, 255)))
    keep(out, 1, dct.inverse_dct(v.load(words, 64, 64) >> 4))


def on_scalars(values, records, out):
    for k in range(len(values)):
        value, record = values[k], records[k]
        out[0, k], out[1, k], out[2, k] = i.count_ones(value), i.trailing_zeros(value), i.leading_zeros(value)
        out[3, k], out[4, k], out[5, k] = i.swap_bytes(value), i.reverse_bits(value), i.shift_down(value, k)
        out[6, k], out[7, k] = (i.wide(value) * 12345 >> 40) + value // (k & 3), np.int16(value) * 1000
        record.byte, record.pair[1], record.real = value, value, value / 7
        out[8, k] = (
            record.byte + record.byte + (record.byte > 9) + (record.pair[1] < 0) + (record.pair[1] << 20)
        )
        out[9, k] = (record.real * np.float32(0.3) + record.real * 0.1) / 4


def assert_alike(forms, *arrays):
    compiled, plain = ([array.copy() for array in arrays] for _ in range(2))
    forms[0](*compiled)
    forms[1](*plain)
    for first, second in zip(compiled, plain, strict=True):
        np.testing.assert_array_equal(first, second)
    assert plain[-1].any()


def both(function):
    return entry(function), helper(function)


def extreme(seed, dtype, size):
    random, limits = np.random.default_rng(seed), np.iinfo(dtype)
    values = random.integers(limits.min, limits.max, size, dtype, endpoint=True)
    return np.where(
        random.random(size) < 0.2, random.choice(np.array([limits.min, 0, limits.max], dtype), size), values
    )


@pytest.mark.parametrize("width", [0, 128, 256, 512])
def test_vectors(width, monkeypatch):
    if width > x86.register_width():
        pytest.skip(f"this processor has no x86 registers of {width} bits")
    monkeypatch.setattr(x86, "register_width", lambda: width)
    forms = both(on_vectors)
    for seed in range(30):
        assert_alike(
            forms, extreme(seed, np.uint8, (16, 16)), extreme(seed, np.int16, 128), np.zeros((10, 64), int)
        )


def test_transforms():
    forms = both(on_blocks)
    for seed in range(200):
        assert_alike(forms, extreme(seed, np.int16, 128), np.zeros((2, 64), int))


def test_integers_records_and_floats():
    forms = both(on_scalars)
    for seed in range(5):
        assert_alike(forms, extreme(seed, np.int64, 64), np.zeros(64, RECORD), np.zeros((10, 64), int))


def test_no_primitive_is_left_out():
    used = {
        name
        for function in (on_vectors, on_blocks, on_scalars, keep.py_func)
        for name in names_in(function.__code__)
    }
    primitives = {
        name for module in (v, i, dct) for name, value in vars(module).items() if isinstance(value, Primitive)
    }
    assert primitives - used == set()
