"""The state that the encoder and the decoder keep alike through a group, and one frame's passes."""

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError
from vopcodec.coding.range_coder import (
    BYTE,
    LOW,
    RangeCoder,
    bits_used,
    finish,
    range_decoder,
    range_encoder,
    with_room,
)
from vopcodec.compiler.decorators import entry
from vopcodec.modern.masks import symbols
from vopcodec.modern.masks.canvas import count_cracks, frame_of, new_canvas, next_canvas
from vopcodec.modern.masks.network import Weights
from vopcodec.modern.masks.outlines import PIXELS_TO_A_CRACK, code_by_network, code_by_table, new_branches
from vopcodec.modern.masks.prior import Prior, load_prior
from vopcodec.modern.masks.raster import code_raster
from vopcodec.modern.masks.starts import NO_STARTS, begin_starts, found_starts, new_starts
from vopcodec.modern.masks.symbols import Channel, code_flag, code_number, new_channel
from vopcodec.modern.masks.table import Table, new_table
from vopcodec.modern.masks.vertex import Model, new_model

# Ample on average over a frame: adaptive counts cannot do much worse than the 16 bits of an id.
_MOST_BYTES_FOR_A_PIXEL = 6
_MOST_BYTES_FOR_A_CRACK = 24
_SPARE_BYTES = 256
_LUCKY_ZEROS = 8  # a payload drops its last bytes if they are 0, but never so many by chance
TOO_SHORT = "they end before their last frame"


@entry
def _code_flag(channel: Channel, context: int, flag: bool) -> bool:
    return code_flag(channel, context, flag)


@entry
def _code_number(channel: Channel, context: int, number: int) -> int:
    return code_number(channel, context, number)


@entry
def _bits_used(coder: RangeCoder) -> float:
    return bits_used(coder)


def prior_of(payload: bytes) -> int:
    return _code_number(new_channel(range_decoder(payload), encoding=False), symbols.PRIOR, 0)


def damaged(reason: str) -> DamagedStreamError:
    return DamagedStreamError(f"the masks are damaged: {reason}")


class FrameCoder:
    """`flag` and `number` write the value that they are given, or ignore it and read one."""

    def __init__(self, channel: Channel, width: int, height: int, prior: Prior) -> None:
        self.channel = channel
        channel.counts[symbols.START_COUNTS] = prior.start_counts
        self.model: Model | Table
        if isinstance(prior.weights, Weights):
            self.model, self._code_outlines = new_model(prior.weights), code_by_network
        else:
            self.model, self._code_outlines = new_table(prior.weights), code_by_table
        self.canvas = new_canvas(int(width), int(height))
        self.starts = NO_STARTS  # of the frame last coded
        self._start_lists = new_starts()
        self._branches = new_branches(int(width), int(height))
        self._bits_told = 0.0

    @classmethod
    def for_writing(cls, width: int, height: int, prior: int) -> "FrameCoder":
        channel = new_channel(range_encoder(_SPARE_BYTES), encoding=True)
        return cls(channel, width, height, load_prior(_code_number(channel, symbols.PRIOR, int(prior))))

    @classmethod
    def for_reading(cls, width: int, height: int, payload: bytes) -> "FrameCoder":
        channel = new_channel(range_decoder(payload), encoding=False)
        return cls(channel, width, height, load_prior(_code_number(channel, symbols.PRIOR, 0)))

    @property
    def labels(self) -> Array:
        """A view of the frame in hand."""
        return frame_of(self.canvas, self.canvas.labels)

    def flag(self, context: int, flag: bool = False) -> bool:
        self._make_room(0)
        return _code_flag(self.channel, context, bool(flag))

    def number(self, context: int, number: int = 0) -> int:
        self._make_room(0)
        return _code_number(self.channel, context, int(number))

    def advance(self) -> None:
        """Make the frame in hand the previous one."""
        self.canvas = next_canvas(self.canvas)

    def code_frame(self) -> bool:
        """Write or read `labels`. Gives whether it may hold an object."""
        pixels = self.canvas.width * self.canvas.height
        cracks = count_cracks(self.canvas.labels, self.canvas.stride) if self.channel.encoding else 0
        self._check_length()
        begin_starts(self._start_lists, self.starts)
        self.starts = NO_STARTS
        if self.flag(symbols.DENSE, cracks > pixels // PIXELS_TO_A_CRACK):
            self._make_room(pixels * _MOST_BYTES_FOR_A_PIXEL)
            if not code_raster(self.channel, self.canvas):
                raise damaged("a pixel has an id that was ruled out")
            return True
        self._make_room(cracks * _MOST_BYTES_FOR_A_CRACK)
        if not self._code_outlines(self.channel, self.model, self.canvas, self._start_lists, self._branches):
            raise damaged("an outline does not fit its frame")
        self.starts = found_starts(self._start_lists)
        return len(self.starts) > 0

    def bits_read(self) -> float:
        """Since the last call."""
        self._check_length()
        before, self._bits_told = self._bits_told, _bits_used(self.channel.coder)
        return self._bits_told - before

    def finish(self) -> bytes:
        return finish(self.channel.coder)

    def _check_length(self) -> None:
        coder = self.channel.coder
        if coder.state[BYTE] > len(coder.data) + _LUCKY_ZEROS and coder.state[LOW]:
            raise damaged(TOO_SHORT)

    def _make_room(self, size: int) -> None:
        if self.channel.encoding:
            self.channel = self.channel._replace(coder=with_room(self.channel.coder, size + _SPARE_BYTES))
