"""Find the mask in a stored picture: its values, its colours, its luma or its alpha."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import notify
from vopcodec.base.video import Frame
from vopcodec.media.pictures import is_grey_palette
from vopcodec.media.track import Stored, Track, palette_colours

MANY_LEVELS = 16  # more values than this look like shading, not like ids
_GREY_STEP = 0x010101
_EXPANDED_LUMA = np.clip(np.rint((np.arange(256) - 16) * 255 / 219), 0, 255).astype(np.uint8)


def distinct(values: Array) -> set[int]:
    """The values in a mask. Looking only where they change is several times faster than sorting them all."""
    flat = values.ravel()
    return {int(flat[0]), *map(int, np.unique(flat[1:][flat[1:] != flat[:-1]]))}


def pack_colours(samples: Array) -> Array:
    """Each colour as one number. Red is lowest, so that DAVIS's first colours sort into their own ids."""
    if samples.ndim == 2:
        return samples.astype(np.uint32) * _GREY_STEP
    red, green, blue = (samples[..., k].astype(np.uint32) for k in range(3))
    return red | green << 8 | blue << 16


def _grey_if_possible(rgb: Array) -> Array:
    is_grey = np.array_equal(rgb[..., 0], rgb[..., 1]) and np.array_equal(rgb[..., 0], rgb[..., 2])
    return rgb[..., 0] if is_grey else rgb


def brightness(stored: Stored) -> Array:
    """A mask as levels that a threshold can cut. A grey palette gives its greys; another, its indices."""
    samples = np.asarray(stored.samples)
    if stored.palette and is_grey_palette(stored.palette):
        return palette_colours(stored.palette)[:, 0][samples]
    if samples.dtype == bool:
        return np.where(samples, np.uint8(255), np.uint8(0))
    return samples.max(axis=-1) if samples.ndim == 3 else samples


def _shows_labels(stored: Stored, alpha: Array) -> bool:
    """Whether a picture with transparency tells its objects apart by colour."""
    if stored.palette:
        return True
    if isinstance(stored.samples, Frame) or len(distinct(alpha)) > 2:
        return False
    return 1 < len(distinct(pack_colours(stored.samples)[alpha > 0])) <= MANY_LEVELS


class MaskPlanes:
    """A track's pictures as values (rows, columns) or, where they have colour, as RGB."""

    def __init__(self, track: Track, indices: Sequence[int], wants_labels: bool) -> None:
        self.track, self._wants_labels = track, wants_labels
        self._from_alpha = track.has_alpha and self._alpha_is_mask(indices)
        if self._from_alpha:
            notify(f"{track.label}: the masks are taken from the alpha channel")
        self._black_is_16 = self._has_video_levels(indices)

    def _alpha_is_mask(self, indices: Sequence[int]) -> bool:
        has_transparency = False
        with closing(self.track.read(indices)) as pictures:
            for stored in pictures:
                if stored.alpha is not None and stored.alpha.min() < 255:
                    has_transparency = not stored.palette
                    if stored.alpha.any():
                        return not (self._wants_labels and _shows_labels(stored, stored.alpha))
        return has_transparency

    def _has_video_levels(self, indices: Sequence[int]) -> bool:
        """Limited-range video has its black at 16, but tools also write 0 and plain ids into its luma."""
        if self.track.colour.full_range or (self.track.is_grey and self.track.fps is None):
            return False
        with closing(self.track.read(indices[:1])) as pictures:
            first = next(pictures, None)
        return first is not None and isinstance(first.samples, Frame) and (first.samples.y < 8).mean() < 0.01

    def read(self, indices: Iterable[int]) -> Iterator[Stored]:
        return map(self._find, self.track.read(indices))

    def _find(self, stored: Stored) -> Stored:
        samples, alpha = stored.samples, stored.alpha
        if self._from_alpha:
            return Stored(np.full(stored.size[::-1], 255, np.uint8) if alpha is None else alpha)
        if isinstance(samples, Frame):
            return Stored(_EXPANDED_LUMA[samples.y] if self._black_is_16 else samples.y)
        if samples.ndim == 3:
            return Stored(_grey_if_possible(samples if alpha is None else samples * (alpha > 0)[..., None]))
        return Stored(samples, None, stored.palette)
