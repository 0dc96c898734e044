"""A closed group of label maps, to one payload and back."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.coding.range_coder import RangeCoder, bits_used, finish, range_decoder, range_encoder, with_room
from vopcodec.compiler.decorators import entry
from vopcodec.modern.masks import symbols
from vopcodec.modern.masks.canvas import count_cracks, frame_of, new_canvas, next_canvas
from vopcodec.modern.masks.features import new_memory
from vopcodec.modern.masks.network import new_network
from vopcodec.modern.masks.outlines import PIXELS_TO_A_CRACK, code_outlines, new_branches
from vopcodec.modern.masks.prior import LATEST_PRIOR, Prior, load_prior
from vopcodec.modern.masks.raster import code_raster
from vopcodec.modern.masks.starts import new_starts, next_starts
from vopcodec.modern.masks.symbols import Channel, code_flag, code_number, has_wide_ids, new_channel
from vopcodec.modern.masks.tracker import new_trackers
from vopcodec.modern.masks.vertex import Model, new_examples

_OUTLINES, _RASTER, _REPEAT = range(3)

# Ample on average over a frame: adaptive counts cannot do much worse than the 16 bits of an id.
_MOST_BYTES_FOR_A_PIXEL = 6
_MOST_BYTES_FOR_A_CRACK = 24
_SPARE_BYTES = 256


@entry
def _code_prior(channel: Channel, number: int) -> int:
    return code_number(channel, symbols.PRIOR, number)


@entry
def _code_mode(channel: Channel, mode: int) -> int:
    if code_flag(channel, symbols.REPEATED, mode == _REPEAT):
        return _REPEAT
    return _RASTER if code_flag(channel, symbols.DENSE, mode == _RASTER) else _OUTLINES


@entry
def _bits_used(coder: RangeCoder) -> float:
    return bits_used(coder)


class GroupCoder:
    """The state that the encoder and the decoder keep alike."""

    def __init__(self, channel: Channel, width: int, height: int, prior: Prior) -> None:
        self.channel = channel
        channel.counts[symbols.START_COUNTS] = prior.start_counts
        self.model = Model(new_network(prior.weights), new_memory(), new_trackers(), new_examples(0))
        self._canvas = new_canvas(width, height)
        self._starts = new_starts()
        self._branches = new_branches(width, height)

    @property
    def latest(self) -> Array:
        return frame_of(self._canvas, self._canvas.labels)

    def encode(self, labels: Array) -> None:
        if np.array_equal(labels, self.latest):
            self._make_room(0)
            _code_mode(self.channel, _REPEAT)
            return
        self._advance()
        self.latest[:] = labels
        cracks = count_cracks(self._canvas.labels, self._canvas.stride)
        dense = cracks > labels.size // PIXELS_TO_A_CRACK
        self._make_room(labels.size * _MOST_BYTES_FOR_A_PIXEL if dense else cracks * _MOST_BYTES_FOR_A_CRACK)
        self._code(_code_mode(self.channel, _RASTER if dense else _OUTLINES))

    def decode(self) -> None:
        mode = _code_mode(self.channel, _OUTLINES)
        if mode != _REPEAT:
            self._advance()
            self._code(mode)

    def _make_room(self, size: int) -> None:
        self.channel = self.channel._replace(coder=with_room(self.channel.coder, size + _SPARE_BYTES))

    def _advance(self) -> None:
        self._canvas, self._starts = next_canvas(self._canvas), next_starts(self._starts)

    def _code(self, mode: int) -> None:
        if mode == _RASTER:
            code_raster(self.channel, self._canvas)
        elif not code_outlines(self.channel, self.model, self._canvas, self._starts, self._branches):
            raise DamagedStreamError("the masks are damaged: an outline does not fit its frame")


class MaskEncoder:
    """Takes the label maps of one group, one at a time."""

    def __init__(self, width: int, height: int) -> None:
        channel = new_channel(range_encoder(_SPARE_BYTES), encoding=True)
        self._group = GroupCoder(
            channel, int(width), int(height), load_prior(_code_prior(channel, LATEST_PRIOR))
        )

    def add(self, labels: Array) -> None:
        """Code a 2-D uint8 or uint16 array of ids."""
        self._group.encode(labels)

    def finish(self) -> bytes:
        return finish(self._group.channel.coder)


def decode_masks(
    payload: bytes, width: int, height: int, frames: int, dtype: Any
) -> Iterator[tuple[Array, float]]:
    """Each frame's ids, and the bits that it took."""
    channel = new_channel(range_decoder(payload), encoding=False)
    group = GroupCoder(channel, int(width), int(height), load_prior(_code_prior(channel, 0)))
    bits_before = 0.0
    for _ in range(frames):
        group.decode()
        if has_wide_ids(channel) and np.dtype(dtype).itemsize == 1:
            raise DamagedStreamError("the masks are damaged: an id is too large for their type")
        bits = _bits_used(channel.coder)
        yield group.latest.astype(dtype), bits - bits_before
        bits_before = bits
