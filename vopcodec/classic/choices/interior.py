"""The encoder's main pass. It takes each macroblock as far as it can while its samples are in the cache."""

from vopcodec.base.arrays import Array
from vopcodec.base.vop import INTERIOR, TRANSPARENT
from vopcodec.classic.canvas import Canvas, prefetch_samples
from vopcodec.classic.choices.quantisation import quantise_interior_blocks
from vopcodec.classic.choices.search import SearchLimits, choose_mode, fcode_for, largest_component
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.compensation import predict_macroblock
from vopcodec.classic.macroblock import INTRA, grid_size, macroblock_at, prefetch_macroblock
from vopcodec.classic.reconstruction import add_interior_texture
from vopcodec.compiler.decorators import entry


@entry
def code_interior(vop: CodedVop, source: Canvas, limits: SearchLimits, steps: Array, probes: Array) -> int:
    """Search, predict, quantise and reconstruct, and give the fcode that the vectors need.

    Boundary blocks get no levels, and their macroblocks keep the prediction.
    """
    columns, rows = grid_size(vop.grid)
    largest = 0
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(vop.grid, column, row)
            if mb.kind == TRANSPARENT:
                continue
            prefetch_macroblock(vop.grid, column, row)
            prefetch_samples(source, column, row)
            prefetch_samples(vop.canvas, column, row)
            if vop.header.predicted:
                prefetch_macroblock(vop.previous_grid, column, row + 1)
                prefetch_samples(vop.reference, column, row)
                choose_mode(probes[0], vop, source, limits, column, row)
                largest = max(largest, largest_component(mb))
            if mb.mode != INTRA:
                predict_macroblock(vop.canvas, vop.reference, mb, column, row, vop.header.rounding)
            quantise_interior_blocks(vop, source, column, row, steps)
            if mb.kind == INTERIOR:
                add_interior_texture(vop.layer, vop.canvas, mb, column, row)
    return fcode_for(largest)
