"""A VOP's planes with a margin around them: on their way in, on their way out, and kept to predict from."""

from collections.abc import Sequence

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Vop
from vopcodec.modern.texture.geometry import Picture, Plane
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import PlaneFormat
from vopcodec.modern.texture.tools.padding import pad_plane


class Canvas:
    """`grids` are the planes' samples as arrays of rows, and `picture` is the same memory for kernels."""

    def __init__(self, outline: Outline, formats: Sequence[PlaneFormat], grids: Sequence[Array] = ()) -> None:
        self.outline, self.formats, self.masks = outline, formats, outline.masks()
        self.grids = grids or [outline.new_grid(1 << form.shift, np.int16) for form in formats]
        self.planes = tuple(map(self._plane, self.grids, formats))
        self.picture = Picture(planes=self.planes)

    def _plane(self, grid: Array, form: PlaneFormat) -> Plane:
        outline, shift = self.outline, form.shift
        return Plane(
            samples=grid.ravel(),
            mask=self.masks[shift].ravel(),
            stride=outline.columns >> shift,
            rows=outline.rows >> shift,
            left=outline.left >> shift,
            top=outline.top >> shift,
            shift=shift,
            depth=form.depth + form.headroom,
            peak=((1 << form.depth) - 1) << form.headroom,
        )

    def cut_from(self, frame: Sequence[Array]) -> None:
        left, top, width, height = self.outline.box
        for grid, whole, (shift, _, headroom) in zip(self.grids, frame, self.formats, strict=True):
            part = whole[top >> shift : (top + height) >> shift, left >> shift : (left + width) >> shift]
            window = self.outline.window(grid)[: part.shape[0], : part.shape[1]]
            np.left_shift(part, headroom, out=window, dtype=np.int16, casting="unsafe")

    def pad(self, rings: int) -> None:
        for plane in self.planes:
            pad_plane(plane, self.masks[plane.shift].flatten(), rings)

    def as_vop(self) -> Vop:
        planes = []
        for grid, (_, depth, headroom) in zip(self.grids, self.formats, strict=True):
            window = self.outline.window(grid)
            samples = (window + (1 << headroom >> 1)) >> headroom if headroom else window
            planes.append(samples.astype(np.uint8 if depth == 8 else np.uint16))
        return Vop(self.outline.box, self.outline.window(self.masks[0]), tuple(planes))


class KeptCanvas:
    """A finished canvas. That of a sparse object is made anew for each use, to save memory."""

    def __init__(self, canvas: Canvas, rings: int) -> None:
        self.outline, self._formats, self._rings = canvas.outline, canvas.formats, rings
        self._grids = [self.outline.pack(grid) for grid in canvas.grids]
        self._whole = None if self.outline.is_sparse else canvas
        self._is_padded = False

    def opened(self) -> Canvas:
        """Only the object's samples can be relied on."""
        return self._whole or Canvas(self.outline, self._formats, list(map(self.outline.unpack, self._grids)))

    def padded(self) -> Canvas:
        canvas = self.opened()
        if not self._is_padded:
            canvas.pad(self._rings)
            self._is_padded = canvas is self._whole
        return canvas
