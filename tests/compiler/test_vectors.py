import numpy as np

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper

reverse = v.shuffler(range(63, -1, -1))


def exercise(plane, out, sums):
    a, b = v.load_rows(plane, 17, 16, 8, 8), v.load(plane, 100, 64)
    difference = v.convert(a, np.int16) - v.convert(b, np.int16)
    v.store(out, 0, v.where(difference < 0, v.absolute(difference) >> 1, 3 * difference))
    v.store(out, 64, reverse(v.clamp(difference, -9, 20)))
    difference += v.splat(7, np.int16, 64)
    v.store_rows(out, 128, 8, 8, v.where(v.flags_of(v.bitmask(a > b), 64), v.maximum(difference, 50), 0))
    sums[0], sums[1] = v.sad(a, b), v.total(v.pair_products(difference, difference))
    sums[2] = v.total(v.join(a, v.minimum(b, 99)))
    v.store(out, 192, v.convert(v.mean_rounded_up(a, b), np.int16))


def test_primitives_equal_numpy():
    plane = np.random.default_rng(0).integers(0, 256, (16, 16), np.uint8)
    out, sums = np.zeros((4, 64), np.int16), np.zeros(3, np.int64)
    entry(exercise)(plane, out, sums)
    a, b = plane[1:9, 1:9].ravel().astype(int), plane.ravel()[100:164].astype(int)
    d = a - b
    expected = [np.where(d < 0, abs(d) >> 1, 3 * d), d.clip(-9, 20)[::-1], np.maximum(d + 7, 50) * (a > b)]
    np.testing.assert_array_equal(out, [*expected, (a + b + 1) >> 1])
    assert list(sums) == [abs(d).sum(), ((d + 7) ** 2).sum(), a.sum() + np.minimum(b, 99).sum()]


def test_a_helper_is_compiled_once_for_all_integer_arguments():
    @helper
    def minus(a, b):
        return a - b

    @entry
    def caller(table):
        return minus(table[0, 0], table[0, 1]) + minus(1, 2) + minus(5, table[1, 0])

    assert caller(np.array([[100, 200], [3, 0]], np.uint8)) == -99
    assert len(minus.signatures) == 1
