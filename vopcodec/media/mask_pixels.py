"""Small measures of one mask picture."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.media.track import Stored, eight_bit_levels, is_grey_palette, palette_colours

MANY_LEVELS = 16  # more values than this look like shading, not like ids


def distinct(values: Array) -> set[int]:
    """The values in a mask. Looking only where they change is several times faster than sorting them all."""
    flat = values.ravel()
    return {*map(int, flat[:1]), *map(int, np.unique(flat[1:][flat[1:] != flat[:-1]]))}


def pack_colours(samples: Array) -> Array:
    """Each colour as one number. Red is lowest, so that DAVIS's first colours sort into their own ids."""
    samples = eight_bit_levels(samples) if samples.dtype == bool else samples
    red, green, blue = (
        (samples[..., k] if samples.ndim == 3 else samples).astype(np.int64) for k in range(3)
    )
    return red | green << 16 | blue << 32


def unpack_colour(colour: int) -> tuple[int, int, int]:
    return colour & 0xFFFF, colour >> 16 & 0xFFFF, colour >> 32


def is_grey_colour(colour: int) -> bool:
    return len(set(unpack_colour(colour))) == 1


def visible_colours(stored: Stored) -> Array:
    """RGB, or one value a pixel if all is grey. What is transparent is black."""
    samples = np.asarray(stored.samples)
    samples = palette_colours(stored.palette)[samples] if stored.palette else samples
    if stored.alpha is not None:
        samples = samples * (stored.alpha > 0).reshape(samples.shape[:2] + (1,) * (samples.ndim - 2))
    is_grey = samples.ndim == 3 and all(np.array_equal(samples[..., 0], samples[..., k]) for k in (1, 2))
    return samples[..., 0] if is_grey else samples


def brightness(stored: Stored) -> Array:
    """A mask as levels that a threshold can cut. A grey palette gives its greys; another, its indices."""
    samples = np.asarray(stored.samples)
    if stored.palette and is_grey_palette(stored.palette):
        return palette_colours(stored.palette)[:, 0][samples]
    if samples.dtype == bool:
        return eight_bit_levels(samples)
    return samples.max(axis=-1) if samples.ndim == 3 else samples


def solid_values(values: Array) -> set[int]:
    """All but those that only ever lie between a lower and a higher neighbour, as a smooth edge's do."""
    padded = np.pad(values, 1, mode="edge")
    is_extreme = np.zeros(values.shape, bool)
    for extreme in (np.minimum, np.maximum):
        across = extreme(extreme(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:])
        is_extreme |= values == extreme(extreme(across[:-2], across[1:-1]), across[2:])
    return distinct(values[is_extreme])
