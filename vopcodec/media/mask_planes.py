"""Find the masks in stored pictures: their values, colours, luma or alpha. One rule holds for a clip."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.colour import to_eight_bits
from vopcodec.base.errors import VopError, notify
from vopcodec.base.video import Frame
from vopcodec.media.layouts import expand_video_levels
from vopcodec.media.mask_pixels import MANY_LEVELS, distinct, pack_colours, visible_colours
from vopcodec.media.options import ReadOptions
from vopcodec.media.palettes import BLACK, choose_palette_reading
from vopcodec.media.track import Stored, Track

_VIDEO_BLACK, _VIDEO_WHITE = 16, 235
_DARK_SHARE = 0.01  # lossy coding puts a few samples far below black


def _deep_samples(stored: Stored) -> Array | None:
    """The file's own samples, where the picture as it is usually read has fewer bits."""
    if isinstance(stored.samples, Frame):
        return stored.samples.y if stored.samples.depth > 8 else None
    return stored.deep[..., :3] if stored.deep is not None and stored.deep.ndim == 3 else stored.deep


def _luma(frame: Frame) -> Array:
    return to_eight_bits(frame.y, frame.depth, frame.full_range)


class MaskPlanes:
    """A track's pictures as values (rows, columns) or, where they have colour, as RGB."""

    def __init__(self, track: Track, indices: Sequence[int], options: ReadOptions) -> None:
        self.track, self._indices = track, indices
        self._from_alpha = track.has_alpha and self._alpha_is_mask(options.wants_labels)
        self.depth = 8  # or more, if the values are the file's deep ones
        if self._from_alpha:
            notify(f"{track.label}: the masks are taken from the alpha channel")
            return
        self._black_is_16 = self._has_video_levels()
        if track.sample_format.depth > 8 and self._needs_depth(options):
            self.depth = track.sample_format.depth
        self._values = choose_palette_reading(track, indices, options)

    def _pictures(self) -> closing:
        return closing(self.track.read(self._indices))

    def _alpha_is_mask(self, wants_labels: bool) -> bool:
        """It is, if there is any transparency, unless what shows through it is a few colours: labels."""
        alphas: set[int] = set()
        colours: set[int] = set()
        has_palette = shows_index_0 = False
        with self._pictures() as pictures:
            for stored in pictures:
                if stored.alpha is None or stored.alpha.min() == 255:
                    continue
                if isinstance(stored.samples, Frame) or not (wants_labels or stored.palette):
                    return True
                shown, values = stored.alpha > 0, stored.samples if stored.deep is None else stored.deep
                alphas |= distinct(stored.alpha)
                colours |= distinct((values if stored.palette else pack_colours(values))[shown])
                has_palette |= bool(stored.palette)
                shows_index_0 |= bool(stored.palette) and not values[shown].all()
                if len(alphas) > (MANY_LEVELS if has_palette else 2):
                    return True
                if len(colours) > MANY_LEVELS and not has_palette:
                    return True
        if has_palette:
            return bool(colours) and (not wants_labels or (shows_index_0 and len(colours) == 1))
        return bool(alphas) and len(colours) < 2

    def _has_video_levels(self) -> bool:
        """Limited-range video has its black at 16, but tools also write 0 and plain ids into its luma."""
        if self.track.colour.full_range or (self.track.is_grey and self.track.fps is None):
            return False
        dark = _VIDEO_BLACK // 2 if self.track.is_lossy else _VIDEO_BLACK - 4
        with self._pictures() as pictures:
            return all(
                isinstance(stored.samples, Frame) and (_luma(stored.samples) < dark).mean() < _DARK_SHARE
                for stored in pictures
            )

    def _needs_depth(self, options: ReadOptions) -> bool:
        """Deep samples may be ids. Black and white, and shades between them, are taken at 8 bits."""
        if self._black_is_16 or (self.track.is_lossy and not self.track.is_grey):
            return False
        peak, threshold = self.track.sample_format.peak, options.mask_threshold
        wants_shades = options.grey_alpha or (threshold is not None and threshold <= 255)
        with self._pictures() as pictures:
            for stored in pictures:
                if (samples := _deep_samples(stored)) is None:
                    if np.asarray(stored.samples).itemsize > 1:
                        return True
                elif wants_shades and int(samples.max()) * 255 >= peak * _VIDEO_WHITE:
                    return False
                elif not wants_shades and (threshold or not distinct(samples) <= {0, peak}):
                    return True
        return wants_shades

    def read(self, indices: Sequence[int]) -> Iterator[Stored]:
        for index, stored in zip(indices, self.track.read(indices), strict=False):
            found = Stored(self._alpha(stored, index)) if self._from_alpha else self._find(stored)
            yield found._replace(facts=stored.facts, name=stored.name)

    def _alpha(self, stored: Stored, index: int) -> Array:
        if stored.alpha is not None and stored.alpha.min() < 255:
            return stored.alpha
        if not isinstance(stored.samples, Frame):
            colours = distinct(pack_colours(visible_colours(stored)))
            if BLACK in colours and (stored.alpha is None) + len(colours) > 1 and len(colours) <= MANY_LEVELS:
                raise VopError(
                    f"{self.track.name_of(index)} shows its mask in black and white or in colours, while "
                    "others beside it show theirs by transparency; save them all alike"
                )
        return np.full(stored.size[::-1], 255, np.uint8)

    def _find(self, stored: Stored) -> Stored:
        if self.depth > 8 and (deep := _deep_samples(stored)) is not None:
            stored = stored._replace(samples=deep)
        if isinstance(stored.samples, Frame):
            luma = _luma(stored.samples)
            return Stored(expand_video_levels(luma) if self._black_is_16 else luma)
        return self._values(stored)
