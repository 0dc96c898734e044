"""A VOP's planes with a margin around them: on their way in, on their way out, and kept to predict from."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Vop
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry
from vopcodec.modern.texture.geometry import LANES, MARGIN, Picture, Plane, rounded
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import PlaneFormat
from vopcodec.modern.texture.tools.padding import pad_plane


def _cutter(dtype: type) -> Callable[[Plane, int, int, int, Array], None]:
    @entry
    def cut_box(plane: Plane, rows: int, columns: int, headroom: int, out: Array) -> None:
        corner = (MARGIN >> plane.shift) * (plane.stride + 1)
        for y in range(rows):
            for x in range(0, columns, LANES):
                samples = rounded(v.load(plane.samples, corner + y * plane.stride + x, LANES), headroom)
                v.store(out, y * columns + x, v.convert(samples, dtype))

    return cut_box


_cut_bytes, _cut_words = _cutter(np.uint8), _cutter(np.uint16)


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
        for plane, (shift, depth, headroom) in zip(self.planes, self.formats, strict=True):
            size = self.outline.box.height >> shift, self.outline.box.width >> shift
            samples = np.empty(size[0] * size[1] + LANES, np.uint8 if depth == 8 else np.uint16)
            (_cut_bytes if depth == 8 else _cut_words)(plane, size[0], size[1], headroom, samples)
            planes.append(samples[:-LANES].reshape(size))
        return Vop(self.outline.box, self.outline.window(self.masks[0]), tuple(planes))


class KeptCanvas:
    """A finished canvas. That of a sparse or huge object is made anew for each use, to save memory."""

    def __init__(self, canvas: Canvas, rings: int) -> None:
        self.outline, self._formats, self._rings = canvas.outline, canvas.formats, rings
        self._grids = [self.outline.pack(grid) for grid in canvas.grids]
        self._whole = None if self.outline.is_sparse or self.outline.is_huge else canvas
        self._is_padded, self._padding = False, threading.Lock()

    def opened(self) -> Canvas:
        """Only the object's samples can be relied on."""
        return self._whole or Canvas(self.outline, self._formats, list(map(self.outline.unpack, self._grids)))

    def padded(self) -> Canvas:
        canvas = self.opened()
        with self._padding:
            if not self._is_padded:
                canvas.pad(self._rings)
                self._is_padded = not self.outline.is_sparse
        return canvas


class UncutCanvas(NamedTuple):
    """In place of a `KeptCanvas`: a frame's own planes, from which the canvas is cut for each use."""

    outline: Outline
    formats: Sequence[PlaneFormat]
    frame: Sequence[Array]
    rings: int

    def opened(self) -> Canvas:
        canvas = Canvas(self.outline, self.formats)
        canvas.cut_from(self.frame)
        return canvas

    def padded(self) -> Canvas:
        canvas = self.opened()
        canvas.pad(self.rings)
        return canvas
