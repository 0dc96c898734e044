"""The state that an object carries from one VOP to the next, alike in encoder and decoder."""

from collections.abc import Sequence

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import NEUTRAL_CHROMA, chroma_mask, chroma_shape
from vopcodec.base.errors import DamagedStreamError
from vopcodec.base.vop import Shape, Vop
from vopcodec.classic.canvas import (
    CHROMA_U,
    CHROMA_V,
    MASK,
    Canvas,
    as_vop,
    new_canvas,
    plane_view,
    planes_of,
    visible_planes,
)
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import RECTANGULAR, SHAPE_ONLY, Layer, VopHeader
from vopcodec.classic.macroblock import MACROBLOCK, Pool
from vopcodec.classic.reconstruction import reconstruct
from vopcodec.classic.reference import pad_reference
from vopcodec.classic.shelf import Shelved, is_scattered
from vopcodec.coding.sadct import SADCT_SCRATCH


def place_mask(canvas: Canvas, shape: Shape) -> None:
    x, y = shape.box.left - canvas.left, shape.box.top - canvas.top
    target = plane_view(canvas, MASK)[y : y + shape.box.height, x : x + shape.box.width]
    if x < 0 or y < 0 or target.shape != shape.mask.shape:
        raise DamagedStreamError("a VOP's box does not hold its mask")
    target[...] = shape.mask


def flatten_chroma(canvas: Canvas) -> None:
    for plane in (CHROMA_U, CHROMA_V):
        plane_view(canvas, plane)[...] = NEUTRAL_CHROMA


class Track:
    def __init__(self, layer: Layer, colour: bool) -> None:
        self.layer, self.colour = layer, colour
        self.planes = visible_planes(layer, colour)
        self._latest: tuple[Canvas, Array] | Shelved | None = None
        self._last_plane = planes_of(layer)[-1]
        self.sadct_scratch = np.zeros(1, SADCT_SCRATCH)
        self._new_pools()

    def _new_pools(self) -> None:
        self._grids = [Pool(MACROBLOCK, zeroed=True) for _ in range(2)]

    def begin(self, header: VopHeader) -> CodedVop:
        """A VOP with an empty mask, and a grid yet to be reset."""
        canvas, grid = new_canvas(self.layer, header), self._grids[0].grid(header.columns, header.rows)
        if not header.predicted:
            return CodedVop(self.layer, header, canvas, grid, canvas, grid)
        if self._latest is None:
            raise DamagedStreamError("a P-VOP has no I-VOP before it")
        if isinstance(self._latest, Shelved):
            self._latest = self._latest.restore(self._grids[1])
        return CodedVop(self.layer, header, canvas, grid, *self._latest)

    def end(self, vop: CodedVop) -> None:
        """Make the VOP the next one's reference."""
        if is_scattered(vop):
            self._latest = Shelved(vop)
            self._new_pools()
        else:
            self._latest = vop.canvas, vop.grid
            self._grids.reverse()

    @property
    def shelved_bytes(self) -> int | None:
        return self._latest.nbytes if isinstance(self._latest, Shelved) else None

    def pad_reference(self, vop: CodedVop) -> None:
        """Done only once a VOP needs it, which spares the last of each group."""
        if vop.header.predicted and self.layer.shape != SHAPE_ONLY:
            pad_reference(vop.reference, vop.previous_grid, self._last_plane, self.layer.shape != RECTANGULAR)

    def reconstruct(self, vop: CodedVop, work: int) -> None:
        reconstruct(vop, work, self.sadct_scratch)

    def picture(self, vop: CodedVop, with_texture: bool = True) -> Vop:
        return as_vop(self.layer, vop.canvas, self.planes if with_texture else [])

    def still_masks(self, canvas: Canvas, frame_size: tuple[int, int]) -> list[Array]:
        """What another intra coder codes of each plane: the object, or the frame if there is no shape."""
        if self.layer.shape == RECTANGULAR:
            luma = np.ones(frame_size[::-1], bool)
            chroma = np.ones(chroma_shape(*luma.shape), bool)
        else:
            luma = plane_view(canvas, MASK) != 0
            chroma = chroma_mask(luma)
        return [chroma if plane in (CHROMA_U, CHROMA_V) else luma for plane in self.planes]

    def place_still(self, canvas: Canvas, pictures: Sequence[Array]) -> None:
        """Make another intra coder's output the VOP's texture."""
        if not self.colour:
            flatten_chroma(canvas)
        for plane, picture in zip(self.planes, pictures, strict=True):
            view = plane_view(canvas, plane)
            view[...] = np.pad(
                picture, [(0, a - b) for a, b in zip(view.shape, picture.shape, strict=True)], "edge"
            )
