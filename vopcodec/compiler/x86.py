"""The x86 instructions that kernels ask for by name.

LLVM finds them in portable code only until it shares a subexpression between two of their uses.
Other processors get the portable code, with the same results.
"""

import functools
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

from vopcodec.compiler.vector_type import pick

_WIDTHS = (128, 256, 512)


class Instruction(NamedTuple):
    names: tuple[str, str, str]  # for registers of 128, 256 and 512 bits
    result_width: int  # of a lane


SUM_OF_DIFFERENCES = Instruction(("sse2.psad.bw", "avx2.psad.bw", "avx512.psad.bw.512"), 64)
MEAN_ROUNDED_UP = Instruction(("sse2.pavg.b", "avx2.pavg.b", "avx512.pavg.b.512"), 8)
PAIR_PRODUCTS = Instruction(("sse2.pmadd.wd", "avx2.pmadd.wd", "avx512.pmaddw.d.512"), 32)
ROUNDED_PRODUCT = Instruction(("ssse3.pmul.hr.sw.128", "avx2.pmul.hr.sw", "avx512.pmul.hr.sw.512"), 16)


@functools.cache
def register_width() -> int:
    """In bits, of the processor that Numba compiles for; 0 unless it is x86 with SSSE3."""
    triple, _, features = cpu_target.target_context.codegen().magic_tuple()
    if not triple.startswith("x86_64") or "+ssse3" not in features:
        return 0
    return 512 if "+avx512bw" in features else 256 if "+avx2" in features else 128


def by_registers(builder: Any, instruction: Instruction, first: Any, second: Any) -> list[Any]:
    """The instruction's result for each register's worth of two vectors, or nothing if it cannot be used."""
    lane_width = first.type.element.width
    width = min(register_width(), first.type.count * lane_width)
    if width not in _WIDTHS:
        return []
    name = instruction.names[_WIDTHS.index(width)]
    operand = ir.VectorType(first.type.element, width // lane_width)
    result = ir.VectorType(ir.IntType(instruction.result_width), width // instruction.result_width)
    signature = ir.FunctionType(result, [operand, operand])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{name}")
    parts = (range(start, start + operand.count) for start in range(0, first.type.count, operand.count))
    return [builder.call(function, [pick(builder, lanes, v) for v in (first, second)]) for lanes in parts]
