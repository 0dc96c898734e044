"""Boundary blocks are gathered in one batch and padded there, by a kernel or by a user's function."""

from collections.abc import Callable

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.base.errors import VopError
from vopcodec.classic.canvas import Canvas, block_position
from vopcodec.classic.macroblock import INTRA, grid_size, macroblock_at
from vopcodec.coding.boundary import AREA, SIDE, pad_low_pass, unpack_pixels, zero_padded
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import trailing_zeros, wide
from vopcodec.compiler.vectors import convert, load, load_rows, store

PADDED_BLOCK = np.dtype([("values", "i2", AREA), ("pixels", "i8"), ("intra", "?")], align=True)


@inlined
def samples_to_code(source: Canvas, canvas: Canvas, at: int, intra: bool) -> Vector:
    """A block of the source, less its prediction unless it is intra."""
    samples = convert(load_rows(source.samples, at, source.stride, SIDE, SIDE), np.int16)
    return (
        samples
        if intra
        else samples - convert(load_rows(canvas.samples, at, source.stride, SIDE, SIDE), np.int16)
    )


@entry
def gather_boundary_blocks(grid: Array, source: Canvas, canvas: Canvas, blocks: Array) -> int:
    """List them in coding order, and give their number."""
    columns, rows = grid_size(grid)
    count = 0
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(grid, column, row)
            waiting = wide(mb.boundary)
            while waiting:
                block, listed = trailing_zeros(waiting), blocks[count]
                listed.pixels, listed.intra = mb.pixels[block], mb.mode == INTRA
                at = block_position(canvas, column, row, block)
                store(listed.values, 0, samples_to_code(source, canvas, at, listed.intra))
                waiting, count = waiting & (waiting - 1), count + 1
    return count


@entry
def pad_blocks(blocks: Array) -> None:
    """Low-pass extrapolation for intra blocks, zeros for the others."""
    for k in range(len(blocks)):
        block = blocks[k]
        if block.intra:
            pad_low_pass(block.values, block.pixels)
        else:
            store(block.values, 0, zero_padded(load(block.values, 0, AREA), block.pixels))


def pad_with_function(blocks: Array, name: str, function: Callable[[Array, Array, bool], Array]) -> None:
    for values, pixels, intra in zip(
        blocks["values"], blocks["pixels"].tolist(), blocks["intra"].tolist(), strict=True
    ):
        mask = unpack_pixels(pixels)
        block = np.where(mask, values.reshape(SIDE, SIDE), 0).astype(np.int16)
        try:
            filled = np.asarray(function(block.copy(), mask.copy(), intra), np.float64)
        except Exception as error:
            raise VopError(f"the padding {name!r} failed with {error!r}; mend its function") from error
        if filled.shape != block.shape or not np.isfinite(filled).all():
            raise VopError(f"the padding {name!r} must return an 8x8 array of finite numbers")
        if (np.rint(filled)[mask] != block[mask]).any():
            raise VopError(
                f"the padding {name!r} changed an object pixel; it may fill only where the mask is False"
            )
        values[:] = np.clip(np.rint(filled), 0 if intra else -255, 255).ravel()
