"""A closed group of overlapping masks, to one payload and back.

Each layer is a binary label map that is predicted from its own earlier frames. All layers take turns on
one canvas and teach one model, and between its turns a layer is kept as runs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Layers
from vopcodec.base.layers import LazyLayers, window_of
from vopcodec.base.limits import MAX_ID
from vopcodec.base.vop import Shape
from vopcodec.modern.masks import symbols
from vopcodec.modern.masks.canvas import BACKGROUND_SHADE, OBJECT_SHADE, UNKNOWN, frame_of
from vopcodec.modern.masks.coder import TOO_SHORT, FrameCoder, damaged
from vopcodec.modern.masks.runs import NO_RUNS, paint, runs_on, shape_from
from vopcodec.modern.masks.starts import NO_STARTS

_DIGIT_BITS = 15


@dataclass
class _History:
    """A layer's last two frames that were not repeats, and the starts of the last."""

    latest: Array = field(default_factory=lambda: NO_RUNS)
    before: Array = field(default_factory=lambda: NO_RUNS)
    starts: Array = field(default_factory=lambda: NO_STARTS)
    was_repeated: bool = False


class _LayerCoder:
    def __init__(self, coder: FrameCoder) -> None:
        self.coder = coder
        self.histories: dict[int, _History] = {}  # in the order in which the layers began
        self._last_id = 0

    def code_repeat(self, history: _History, repeated: bool = False) -> bool:
        context = symbols.LAYER_REPEATED + 2 * history.was_repeated + (len(history.latest) == 0)
        history.was_repeated = self.coder.flag(context, repeated)
        return history.was_repeated

    def code_new_id(self, label: int = 0) -> int:
        """As its distance from the last new id, in digits that begin with the lowest."""
        coder, size, shift = self.coder, 0, 0
        distance = abs(label - self._last_id)
        while shift == 0 or (shift < 64 and coder.flag(symbols.LONGER_ID, distance >> shift > 0)):
            size += coder.number(symbols.ID_DIGIT, distance >> shift & (1 << _DIGIT_BITS) - 1) << shift
            shift += _DIGIT_BITS
        self._last_id += -size if coder.flag(symbols.LOWER_ID, label < self._last_id) else size
        if self._last_id in self.histories or not 0 <= self._last_id <= MAX_ID:
            raise damaged("a new layer has an id that it cannot have")
        self.histories[self._last_id] = _History()
        return self._last_id

    def code_changed(self, history: _History, runs: Array | None = None) -> None:
        """Write the runs, which are on the canvas, or read them."""
        canvas = self.coder.canvas
        for shades, earlier in (
            (canvas.previous_shades, history.latest),
            (canvas.older_shades, history.before),
        ):
            frame_of(canvas, shades)[:] = BACKGROUND_SHADE if len(earlier) else UNKNOWN
            paint(shades, earlier, OBJECT_SHADE)
        frame_of(canvas, canvas.shades)[:] = UNKNOWN
        canvas.walked[:] = 0
        paint(canvas.previous_labels, history.latest, 1)
        self.coder.starts = history.starts
        self.coder.code_frame()
        paint(canvas.previous_labels, history.latest, 0)
        if runs is None:
            runs = runs_on(canvas)
            if np.array_equal(
                runs, history.latest
            ):  # an encoder calls that a repeat, but missing bytes read so
                raise damaged(TOO_SHORT)
            if canvas.labels.max() > 1:
                raise damaged("a layer has more than one id")
        history.latest, history.before, history.starts = runs, history.latest, self.coder.starts

    def latest(self) -> Layers:
        present = {label: self.histories[label].latest for label in sorted(self.histories)}
        stride = self.coder.canvas.stride
        return LazyLayers(
            (k for k, runs in present.items() if len(runs)), lambda k: shape_from(present[k], stride)
        )


class LayerEncoder:
    """Takes the layers of one group, a frame at a time."""

    def __init__(self, width: int, height: int, prior: int = 0) -> None:
        self._coder = FrameCoder.for_writing(width, height, prior)
        self._layers = _LayerCoder(self._coder)

    def add(self, layers: Layers) -> Layers:
        """Code one frame, and give it as it will be decoded."""
        known = self._layers.histories
        for label, history in known.items():
            runs = self._draw(layers.get(label))
            if not self._layers.code_repeat(history, np.array_equal(runs, history.latest)):
                self._layers.code_changed(history, runs)
            paint(self._coder.canvas.labels, runs, 0)
        for label in sorted(layers.keys() - known.keys()):
            runs = self._draw(layers[label])
            if len(runs):
                self._coder.flag(symbols.NEW_LAYER, True)
                self._layers.code_changed(known[self._layers.code_new_id(int(label))], runs)
                paint(self._coder.canvas.labels, runs, 0)
        self._coder.flag(symbols.NEW_LAYER, False)
        return self._layers.latest()

    def finish(self) -> bytes:
        return self._coder.finish()

    def _draw(self, shape: Shape | None) -> Array:
        """Put a layer on the empty canvas, and give its runs."""
        if shape is None:
            return NO_RUNS
        self._coder.labels[window_of(shape.box)] = shape.mask != 0
        return runs_on(self._coder.canvas)


def decode_layers(payload: bytes, width: int, height: int, frames: int) -> Iterator[tuple[Layers, float]]:
    """Each frame's layers that are not empty, in the order of their ids, and the bits that it took."""
    coder = FrameCoder.for_reading(width, height, payload)
    layers = _LayerCoder(coder)
    latest = layers.latest()
    for _ in range(frames):
        for history in layers.histories.values():
            if not layers.code_repeat(history):
                layers.code_changed(history)
        while coder.flag(symbols.NEW_LAYER):
            layers.code_changed(layers.histories[layers.code_new_id()])
        if not all(history.was_repeated for history in layers.histories.values()):
            latest = layers.latest()
        yield latest, coder.bits_read()
