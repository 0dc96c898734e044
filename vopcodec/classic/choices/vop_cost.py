"""What a whole reconstructed VOP costs, in the units of `block_cost`."""

from vopcodec.classic.canvas import Canvas, block_position
from vopcodec.classic.choices.padding import samples_to_code
from vopcodec.classic.choices.steps import bit_weight
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.macroblock import BLOCKS, grid_size, has, macroblock_at
from vopcodec.coding.boundary import zero_padded
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.vectors import pair_products, total


@entry
def vop_cost(vop: CodedVop, source: Canvas, bits: int) -> float:
    columns, rows = grid_size(vop.grid)
    squared_error = 0
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(vop.grid, column, row)
            for block in range(BLOCKS):
                if has(mb.present, block):
                    at = block_position(source, column, row, block)
                    error = zero_padded(samples_to_code(source, vop.canvas, at, False), mb.pixels[block])
                    squared_error += total(pair_products(error, error))
    return squared_error + bit_weight(vop.header.predicted, vop.header.qp) * bits
