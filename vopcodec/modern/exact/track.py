"""What the encoder and the decoder both do to a plane, and what they remember of an object."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.samples import SampleFormat
from vopcodec.base.vop import Shape
from vopcodec.modern.exact.canvas import (
    BITS,
    FIRST_GUIDE,
    GUIDE_LAYERS,
    MOVED,
    OLDER,
    VALUE,
    Kept,
    Outline,
    draw_guide,
    from_canvas,
    inner,
    keep,
    outline_of,
)
from vopcodec.modern.exact.distribution import Channel
from vopcodec.modern.exact.motion import Reference, compensate, reference_for
from vopcodec.modern.exact.payload import Lattice
from vopcodec.modern.exact.plane import Learned, Levels, Plane, code_plane, levels_of, start_learning
from vopcodec.modern.exact.regression import new_regression
from vopcodec.modern.exact.taps import tap_offsets
from vopcodec.modern.exact.vectors import start_vector_chances

ALPHA = 3  # the plane of RGBA that is always exact
_GUIDES = (0, 1, 2, 0)  # how many of the first planes guide each
_NO_BITS = np.zeros(0)


class Canvas(NamedTuple):
    plane: int
    outline: Outline
    inside: Array
    layers: Array
    reference: Reference | None


class Track:
    def __init__(self, samples: SampleFormat, max_error: int) -> None:
        self.samples, self._max_error = samples, min(max_error, samples.peak)
        self.vector_chances = start_vector_chances()
        self._kept: list[Kept] = []  # each plane's latest
        self._learned: dict[int, Learned] = {}

    @property
    def has_reference(self) -> bool:
        return len(self._kept) == self.samples.planes

    def open(self, plane: int, shape: Shape) -> Canvas:
        """An empty canvas for an aligned shape. Planes are opened and coded in turn."""
        outline, inside = outline_of(shape, self.samples.shifts[plane])
        layers = np.zeros((FIRST_GUIDE + _GUIDES[plane] * GUIDE_LAYERS, *inside.shape), np.int16)
        reference = reference_for(outline, self._kept[plane]) if self.has_reference else None
        return Canvas(plane, outline, inside, layers, reference)

    def levels(self, plane: int, lattice: Lattice) -> Levels:
        unit = 1 << BITS - self.samples.depth
        max_error = 0 if plane == ALPHA or lattice.step > 1 else self._max_error
        step = max(lattice.step, 2 * max_error + 1)
        return levels_of(unit, step, lattice.origin, max_error)

    def code(
        self, channel: Channel, canvas: Canvas, field: Array, lattice: Lattice, bits: Array = _NO_BITS
    ) -> Array:
        """Write or read the plane, and give its samples over the box."""
        plane, outline, inside, layers, reference = canvas
        guides, is_inter = _GUIDES[plane], reference is not None
        shifts = self.samples.shifts[plane]
        if reference is not None:
            compensate(layers, reference, field, *shifts)
        for guide in range(guides):
            first = FIRST_GUIDE + guide * GUIDE_LAYERS
            draw_guide(
                self._kept[guide], (0, 0) if guide else shifts, layers[first : first + GUIDE_LAYERS], outline
            )
        learned = self._learned.get(plane) or start_learning(is_inter)
        taps = tap_offsets(guides, is_inter, self.samples.is_rgb, layers)
        witnesses = (FIRST_GUIDE, FIRST_GUIDE + MOVED) if guides else (MOVED, OLDER)
        coded = Plane(
            layers.ravel(), inside.ravel(), outline.runs, outline.stride, taps, is_inter, *witnesses
        )
        fit = new_regression(learned.weights, learned.overall, outline.stride)
        code_plane(channel, coded, self.levels(plane, lattice), learned, fit, bits)
        if is_inter:
            self._learned[plane] = learned
        else:
            layers[MOVED] = layers[VALUE]
        self._kept[plane : plane + 1] = [keep(layers, outline)]
        return from_canvas(inner(layers[VALUE]), self.samples.depth)
