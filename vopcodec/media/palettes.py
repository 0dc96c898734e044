"""Whether the objects of palette pictures are their indices or their colours, decided for the whole clip."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import notify
from vopcodec.media.mask_pixels import distinct, is_grey_colour, pack_colours, visible_colours
from vopcodec.media.options import ReadOptions
from vopcodec.media.track import Stored, Track, palette_colours

Reading = Callable[[Stored], Stored]
BLACK = 0


def _as_stored(stored: Stored) -> Stored:
    return Stored(stored.samples, None, stored.palette) if stored.palette else _by_colour(stored)


def _by_colour(stored: Stored) -> Stored:
    return Stored(visible_colours(stored))


def _by_index_in(palette: bytes) -> Reading:
    keys, indices = np.unique(pack_colours(palette_colours(palette)[None])[0], return_index=True)

    def read(stored: Stored) -> Stored:
        if stored.palette:
            return _as_stored(stored)
        places = np.searchsorted(keys, pack_colours(visible_colours(stored)))
        return Stored(indices.astype(np.uint8)[places], None, palette)

    return read


class _Usage:
    """The palette entries that the pictures use, and the colours of those that have no palette."""

    def __init__(self) -> None:
        self.palette = b""  # the longest
        self.colour_of: dict[int, int] = {}
        self.indices_of: dict[int, set[int]] = defaultdict(set)
        self.pixels: Counter[int] = Counter()
        self.other_colours: set[int] = set()
        # The first picture that gives an index another colour, and the first with objects but no palette.
        self.recoloured: str | None = None
        self.other: str | None = None

    def add(self, stored: Stored, name: str) -> None:
        if not stored.palette:
            self.other_colours |= distinct(pack_colours(visible_colours(stored))) - {BLACK}
            self.other = self.other or (name if self.other_colours else None)
            return
        self.palette = max(self.palette, stored.palette, key=len)
        indices: Array = np.asarray(stored.samples)
        colours = pack_colours(palette_colours(stored.palette)[None])[0]
        if stored.alpha is not None:
            colours[indices[stored.alpha == 0]] = BLACK
        counts = np.bincount(indices.ravel())
        for index in map(int, np.flatnonzero(counts)):
            colour = int(colours[index])
            if self.colour_of.setdefault(index, colour) != colour:
                self.recoloured = self.recoloured or name
            self.indices_of[colour].add(index)
            self.pixels[index] += int(counts[index])


def choose_palette_reading(track: Track, indices: Sequence[int], options: ReadOptions) -> Reading:
    """Indices are ids in data sets, but most programs fit a palette to each picture that they save."""
    palettes = [palette for palette in track.palettes if palette]
    if not palettes or (len(track.palettes) == 1 and palettes[0][:3] == bytes(3) and not track.has_alpha):
        return _as_stored
    usage = _Usage()
    for index, stored in zip(indices, track.read(indices), strict=False):
        usage.add(stored, track.name_of(index))
    if not usage.pixels:
        return _as_stored
    wants_indices = options.mask_kind == "labels"
    if usage.recoloured and (not wants_indices or any(len(each) > 1 for each in usage.indices_of.values())):
        notify(f"{usage.recoloured} has another palette than those before it, so objects are told by colour")
        return _by_colour
    ((commonest, _),) = usage.pixels.most_common(1)
    is_shifted = usage.colour_of[commonest] == BLACK != usage.colour_of.get(0, BLACK)
    if is_shifted and not wants_indices and commonest not in options.ignore_label:
        notify(
            f"the palette of {track.label} has its background at {commonest}, not at 0, so objects are "
            "told by colour; --mask-kind labels takes the indices"
        )
        return _by_colour
    return _beside_other_pictures(usage) if usage.other else _as_stored


def _beside_other_pictures(usage: _Usage) -> Reading:
    if all(map(is_grey_colour, usage.colour_of.values())):
        return _by_colour
    if usage.other_colours <= distinct(pack_colours(palette_colours(usage.palette)[None])):
        return _by_index_in(usage.palette) if usage.palette[:3] == bytes(3) else _by_colour
    are_ids = all(map(is_grey_colour, usage.other_colours))
    rule = "its values are taken as their indices" if are_ids else "objects are told by colour"
    notify(f"{usage.other} has no palette, unlike others beside it, so {rule}")
    return _as_stored if are_ids else _by_colour
