import platform

import numpy as np
import pytest

from vopcodec.coding.dct import BASIS, COLUMN_SHIFT, ROW_SHIFT, dct_basis, forward_dct, inverse_dct
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.vectors import load, store


@entry
def transform(blocks, inverse):
    for at in range(0, blocks.size, 64):
        block = load(blocks, at, 64)
        store(blocks, at, inverse_dct(block) if inverse else forward_dct(block))


def kernel(blocks, inverse):
    result = blocks.astype(np.int16)
    transform(result, inverse)
    return result


def twin(blocks, inverse):
    matrix = BASIS if inverse else BASIS.T
    rows = np.clip((blocks @ matrix + (1 << (ROW_SHIFT - 1))) >> ROW_SHIFT, -32768, 32767)
    return (matrix.T @ rows + (1 << (COLUMN_SHIFT - 1))).astype(np.int32) >> COLUMN_SHIFT


@pytest.mark.parametrize(("inverse", "limit"), [(False, 255), (True, 300), (True, 2047)])
def test_kernel_equals_its_twin(inverse, limit):
    blocks = np.random.default_rng(1).integers(-limit, limit + 1, (500, 8, 8))
    blocks[0], blocks[1] = limit, -limit
    np.testing.assert_array_equal(kernel(blocks, inverse), twin(blocks, inverse))


@pytest.mark.parametrize("limit", [5, 255, 300])
def test_inverse_is_as_accurate_as_ieee_1180_asks(limit):
    basis = dct_basis(8)
    samples = np.random.default_rng(2).integers(-limit, limit + 1, (10_000, 8, 8))
    coefficients = np.rint(basis @ samples @ basis.T)
    error = kernel(coefficients, True) - np.rint(basis.T @ coefficients @ basis)
    assert np.abs(error).max() <= 1
    assert (error**2).mean(axis=0).max() <= 0.06
    assert (error**2).mean() <= 0.02
    assert np.abs(error.mean(axis=0)).max() <= 0.015


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the instruction is x86's")
def test_llvm_still_finds_the_multiply_add_instruction():
    kernel(np.zeros((1, 8, 8)), True)
    assert "pmaddwd" in next(iter(transform.dispatcher.inspect_asm().values()))
