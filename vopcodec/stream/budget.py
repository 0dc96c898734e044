"""The working memory that decoding one group may take, checked before it is allocated."""

import functools
import math
import threading

import numpy as np

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError
from vopcodec.base.vop import Reserve


def picture_bytes(clip: ClipFormat, with_frame: bool = True, layers: int | None = None) -> int:
    """Of one frame with its flat mask, or with that many layers."""
    shapes = clip.samples.shapes(clip.height, clip.width) if clip.planes and with_frame else []
    flat = 0 if clip.mask is None else np.dtype(clip.mask.dtype).itemsize
    samples = sum(map(math.prod, shapes))
    return samples * clip.samples.dtype.itemsize + clip.width * clip.height * (
        flat if layers is None else layers
    )


class Budget:
    def __init__(self, limit: int, clip: ClipFormat) -> None:
        self._limit, self._total, self._lock = limit, 0, threading.Lock()
        self._held: dict[int, list[int]] = {}  # by owner, then by account
        self.account()(picture_bytes(clip))

    def account(self, owner: object = None) -> Reserve:
        """For a new holder. Each size that it reserves replaces the one before."""
        sizes = self._held.setdefault(id(owner), [])
        sizes.append(0)
        return functools.partial(self._hold, sizes, len(sizes) - 1)

    def release(self, owner: object) -> None:
        self._total -= sum(self._held.pop(id(owner), ()))

    def _hold(self, sizes: list[int], index: int, size: int) -> None:
        with self._lock:
            self._total += size - sizes[index]
            sizes[index] = size
        if self._total > self._limit:
            raise VopError(
                f"decoding needs {self._total / 2**20:,.1f} MiB or more of working memory, above the limit "
                f"of {self._limit / 2**20:,.1f} MiB; if you trust the stream, raise max_bytes (--max-bytes)"
            )
