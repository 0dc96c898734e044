"""The part of the frame that SAM is shown.

It draws masks at a quarter of its working size, 128x128 on a CPU, so a small object in a whole frame
would lose its limbs. A window that follows the objects spends those samples on them.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array

_ROOM = 1.6  # the window's side over the objects' longer one
_SMALLEST_SHARE = 0.4  # of the frame's longer side, so that what is small and fast stays in view
_SHRINKING = 0.95  # in a frame, at most: an object that is partly hidden will be whole again


class Window(NamedTuple):
    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def cuts(self, mask: Array) -> bool:
        """Whether the mask reaches a side of the window beyond which the frame goes on."""
        for span, lines in zip(self, (mask, mask.T), strict=True):
            if span.start > 0 and lines[span.start].any():
                return True
            if span.stop < len(lines) and lines[span.stop - 1].any():
                return True
        return False


def whole(shape: tuple[int, ...]) -> Window:
    return Window(slice(0, shape[0]), slice(0, shape[1]))


def around(mask: Array, before: Window | None = None) -> Window:
    """A square round a mask that is not empty, as far as the frame allows."""
    extents = [np.flatnonzero(mask.any(axis=axis))[[0, -1]].tolist() for axis in (1, 0)]
    side = max(
        _ROOM * max(last - first + 1 for first, last in extents),
        _SMALLEST_SHARE * max(mask.shape),
        _SHRINKING * max(before.shape) if before else 1,
    )
    spans = []
    for (first, last), limit in zip(extents, mask.shape, strict=True):
        length = min(round(side), limit)
        start = min(max((first + last + 1 - length) // 2, 0), limit - length)
        spans.append(slice(start, start + length))
    return Window(*spans)
