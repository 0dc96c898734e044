"""The working memory that decoding one group may take, checked before it is allocated."""

import functools
from collections.abc import Hashable

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError
from vopcodec.base.vop import Reserve


class Budget:
    def __init__(self, limit: int, clip: ClipFormat) -> None:
        self._limit, self._total = limit, 0
        self._held: dict[Hashable, int] = {}
        pixel_bytes = clip.samples.planes * clip.samples.dtype.itemsize * bool(clip.planes) + 2 * bool(
            clip.mask
        )
        self.hold("the composed frame", clip.width * clip.height * pixel_bytes)

    def hold(self, holder: Hashable, size: int) -> None:
        """The size replaces what this holder had."""
        self._total += size - self._held.get(holder, 0)
        self._held[holder] = size
        if self._total > self._limit:
            raise VopError(
                f"decoding needs {self._total / 2**20:,.1f} MiB or more of working memory, above the limit "
                f"of {self._limit / 2**20:,.1f} MiB; if you trust the stream, raise max_bytes (--max-bytes)"
            )

    def account(self) -> Reserve:
        """For a new holder."""
        return functools.partial(self.hold, object())
