"""From an object's sources to its payload."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.samples import SampleFormat
from vopcodec.base.vop import Source, Vop
from vopcodec.modern.exact.canvas import BLOCK, VALUE, aligned, inner, to_canvas
from vopcodec.modern.exact.motion import new_field
from vopcodec.modern.exact.payload import Lattice, Part, writer, written
from vopcodec.modern.exact.search import Search, find_motion
from vopcodec.modern.exact.track import Canvas, Track
from vopcodec.modern.exact.vectors import MOST_BYTES, code_vectors

_MOST_SAMPLE_BYTES = 12  # what the least likely value can cost; pages that stay unused are never touched
_FEWEST_FOR_A_LATTICE = 64


def _lattice_of(values: Array, max_error: int) -> Lattice:
    """Samples far enough apart are coded exactly, since that costs no more."""
    if len(values) < _FEWEST_FOR_A_LATTICE:
        return Lattice()
    lowest = values.min()
    if np.gcd.reduce(values[:_FEWEST_FOR_A_LATTICE] - lowest) == 1:
        return Lattice()
    step = int(np.gcd.reduce(values - lowest))
    return Lattice(step, int(lowest) % step) if step > 2 * max_error + 1 else Lattice()


class ExactEncoder:
    """An `ObjectEncoder` whose samples are off by at most `max_error`. It holds no frame back."""

    def __init__(self, samples: SampleFormat, max_error: int = 0, search_range: int = 16) -> None:
        self._track = Track(samples, max_error)
        self._max_error, self._search_range = max_error, search_range
        self._payload = bytearray()
        self._hints = np.zeros((1, 1, 3), np.int32)
        self._centre = (0, 0)

    def add(self, source: Source | None) -> list[Vop | None]:
        if source is None:
            return [None]
        shape, planes = aligned(source.shape), []
        left, top, width, height = source.shape.box
        centre = (4 * left + 2 * width, 4 * top + 2 * height)
        field = new_field(shape.mask)
        for plane, frame in enumerate(source.planes):
            canvas = self._track.open(plane, shape)
            lattice = self._draw(frame, canvas)
            if plane == 0 and canvas.reference is not None:
                self._write_motion(canvas, field, lattice, centre)
            channel = writer(_MOST_SAMPLE_BYTES * canvas.outline.samples + 16)
            planes.append(self._track.code(channel, canvas, field, lattice))
            self._payload += Part(written(channel), lattice).packed()
        self._hints, self._centre = field, centre
        return [Vop(shape.box, shape.mask, tuple(planes))]

    def flush(self) -> list[Vop | None]:
        return []

    def payloads(self) -> list[bytes]:
        return [bytes(self._payload)]

    def _draw(self, frame: Array, canvas: Canvas) -> Lattice:
        """Only the object's samples go onto the canvas, as only they will be on the decoder's."""
        samples, inside = self._track.samples, inner(canvas.inside).view(bool)
        left, top = canvas.outline.left, canvas.outline.top
        window = frame[top : top + inside.shape[0], left : left + inside.shape[1]]
        in_frame = np.s_[: window.shape[0], : window.shape[1]]
        values = window[inside[in_frame]]
        samples.check_levels([values])
        inner(canvas.layers[VALUE])[inside] = to_canvas(values, samples.depth)
        return _lattice_of(values, self._max_error)

    def _write_motion(self, canvas: Canvas, field: Array, lattice: Lattice, centre: tuple[int, int]) -> None:
        assert canvas.reference is not None
        if self._search_range:
            search = Search(
                canvas.layers[VALUE],
                canvas.inside,
                canvas.reference,
                self._hints,
                drift=((self._centre[0] - centre[0]) & -4, (self._centre[1] - centre[1]) & -4),
                reach=4 * self._search_range,
                step=self._track.levels(0, lattice).step,
                differences=np.zeros(BLOCK * BLOCK, np.int32),
            )
            find_motion(search, field)
        channel = writer(MOST_BYTES * field[..., 0].size)
        code_vectors(channel, field, self._track.vector_chances)
        self._payload += Part(written(channel)).packed()
