"""Leaner LLVM code from Numba, which is quicker to compile. It relies on Numba's internals."""

from collections import Counter
from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import BaseNativeLowering


class _Lower(Lower):
    """Numba keeps most variables on the stack, and copies a whole named tuple at each use of it."""

    def _find_singly_assigned_variable(self) -> None:
        """These need no place on the stack, if every way to a use of them leads past their assignment."""
        blocks = self.func_ir.blocks
        assigned = [(step.target.name, at) for at in blocks for step in blocks[at].find_insts(ir.Assign)]
        counts = Counter(name for name, _ in assigned)
        home = {name: at for name, at in assigned if counts[name] == 1}
        dominators = compute_cfg_from_blocks(blocks).dominators()
        for at, names in compute_use_defs(blocks).usemap.items():
            for name in names & home.keys():
                if home[name] >= at or home[name] not in dominators.get(
                    at, ()
                ):  # blocks are lowered in order
                    del home[name]
        self._singly_assigned_vars, self._blk_local_varmap = set(home), dict[str, Any]()

    def delvar(self, name: str) -> None:
        """Kernels count no references, so there is nothing to release."""


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(BaseNativeLowering):
    _name = "vopcodec_lowering"
    lowering_class = _Lower
