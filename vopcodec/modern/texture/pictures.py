"""What encoder and decoder both do with a VOP's samples, before its blocks and after them."""

from collections.abc import Sequence

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import ModernTool
from vopcodec.modern.texture.canvas import Canvas, KeptCanvas
from vopcodec.modern.texture.coded_vop import INTRA, SLOT_PLACES, CodedVop
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.prediction import Scene
from vopcodec.modern.texture.reconstruction import deblock
from vopcodec.modern.texture.tools.network import add_corrections
from vopcodec.modern.texture.tools.network_inputs import Evidence
from vopcodec.modern.texture.tools.padding import RINGS
from vopcodec.modern.texture.tools.quantizer import STEPS
from vopcodec.modern.texture.tools.wiener import filter_region

_READ_LUMA_RESIDUAL = int(ModernTool.CHROMA_FROM_LUMA | ModernTool.NETWORK_FILTER)
_DEBLOCKING, _WIENER_FILTER = int(ModernTool.DEBLOCKING), int(ModernTool.WIENER_FILTER)


class Rebuilding:
    """A VOP on its way to being a picture. Once its blocks are on the canvas, the methods follow in order."""

    def __init__(
        self, header: TextureHeader, outline: Outline, vop: CodedVop, references: Sequence[KeptCanvas | None]
    ) -> None:
        """A reference that no block reads may be None."""
        self.vop, self.canvas = vop, Canvas(outline, header.formats)
        self.scene = Scene(
            vop=vop,
            planes=self.canvas.planes,
            references=[
                (reference.padded() if reference else self.canvas).picture for reference in references
            ],
            luma_residual=np.zeros(
                self.canvas.grids[0].size if vop.tools & _READ_LUMA_RESIDUAL else 0, np.int16
            ),
        )

    def deblock(self) -> None:
        if self.vop.tools & _DEBLOCKING:
            deblock(self.scene)

    def evidence(self) -> Evidence:
        layout = self.vop.layout
        column = layout.blocks.column
        kinds = (column("mode")[: layout.count] == INTRA).astype(np.int8) - (
            column("second")[: layout.count] > 0
        )
        return Evidence(
            planes=self.canvas.planes[: 1 + 2 * self.vop.has_chroma],
            residual=np.asarray(self.scene.luma_residual),
            quad_mask=self.canvas.masks[1].ravel(),
            kinds=kinds.take(layout.cells),
            quantizer=self.vop.quantizers[0],
        )

    def add_corrections(self, corrections: list[Array]) -> None:
        for plane, own, strength in zip(
            self.canvas.planes, corrections, self.vop.filters.strengths, strict=False
        ):
            add_corrections(plane, own, strength)

    def finish(self) -> KeptCanvas:
        vop, canvas, before = self.vop, self.canvas, {}
        slots = vop.filters.wiener
        for number in slots.column("use").nonzero()[0].tolist() if vop.tools & _WIENER_FILTER else ():
            (plane, region), taps = SLOT_PLACES[number], slots[number].taps
            if plane not in before:
                before[plane] = canvas.grids[plane].flatten()
            filter_region(
                canvas.planes[plane], before[plane], region, taps, int(STEPS[vop.quantizers[plane]])
            )
        return KeptCanvas(canvas, RINGS)
