"""Decide what a mask's values mean: one object, ids or opacity. Ask where the files do not say."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import MASK_DTYPES, WIDE_DTYPES, MaskFormat
from vopcodec.base.colour import to_eight_bits
from vopcodec.base.errors import VopError, notify
from vopcodec.base.layers import dtype_for
from vopcodec.base.limits import MAX_LABEL
from vopcodec.media.mask_pixels import (
    MANY_LEVELS,
    brightness,
    distinct,
    pack_colours,
    solid_values,
    unpack_colour,
)
from vopcodec.media.mask_planes import MaskPlanes
from vopcodec.media.naming import listing
from vopcodec.media.options import ReadOptions
from vopcodec.media.track import Stored, eight_bit_levels, is_grey_palette

HALF_OPAQUE = 128


class MaskMeaning(NamedTuple):
    format: MaskFormat
    convert: Callable[[Stored], Array]


@dataclass
class _Survey:
    """What the chosen masks hold, all frames together."""

    values: set[int] = field(default_factory=set)
    colours: set[int] = field(default_factory=set)  # packed
    dtypes: set[str] = field(default_factory=set)
    palette: bytes | None = None
    depth: int = 8

    def add(self, stored: Stored) -> None:
        samples = np.asarray(stored.samples)
        self.dtypes.add(samples.dtype.name)
        if len(stored.palette or b"") > len(self.palette or b""):
            self.palette = stored.palette
        if samples.ndim == 3:
            if len(self.colours) <= MAX_LABEL:
                self.colours |= distinct(pack_colours(samples))
        elif samples.dtype != bool:
            self.values |= distinct(samples)

    @property
    def dtype(self) -> str:
        return max(self.dtypes, key=(*MASK_DTYPES, *WIDE_DTYPES).index)

    @property
    def all_colours(self) -> set[int]:
        """With the greys of the frames that have no colour."""
        greys = np.array([[*self.values, *[0, 255] * ("bool" in self.dtypes)]], np.int64)
        return self.colours | distinct(pack_colours(greys))

    @property
    def brightest(self) -> int:
        return max([0, *self.values, *(max(unpack_colour(colour)) for colour in self.colours)])

    @property
    def white(self) -> int:
        return (1 << self.depth) - 1 if self.depth > 8 and self.brightest > 255 else 255

    @property
    def half_way(self) -> int:
        """The threshold that cuts a smooth edge in its middle."""
        return ((self.white if 4 * self.brightest > 3 * self.white else self.brightest) + 1) // 2


def _as_opacity(levels: Callable[[Array], Array] = eight_bit_levels) -> MaskMeaning:
    return MaskMeaning(MaskFormat(grey_alpha=True), lambda stored: levels(brightness(stored)))


def _choose_opacity(planes: MaskPlanes, indices: Sequence[int]) -> MaskMeaning:
    """What counts as opaque depends on the highest value of the whole clip."""
    track, highest = planes.track, 0
    if track.holds_ids:
        return _as_opacity(lambda values: eight_bit_levels(values > 0))
    for stored in planes.read(indices):
        highest = max(highest, int(brightness(stored).max()))
        if highest > 1 and planes.depth == 8:
            return _as_opacity()
    if highest <= 1 and not track.has_fractions:
        return _as_opacity(lambda values: eight_bit_levels(values > 0))
    if highest > MAX_LABEL:
        raise VopError(f"{track.label} has values up to {highest}, which are no opacities; check --mask-kind")
    depth = max(highest.bit_length(), 8) if highest <= 255 or highest & highest + 1 == 0 else planes.depth
    if planes.depth > 8:
        notify(f"{track.label} has values up to {highest}; {(1 << depth) - 1} is opaque, and becomes 255")
    return _as_opacity(lambda values: values if values.itemsize == 1 else to_eight_bits(values, depth))


def _as_one_object(threshold: int, ignored: tuple[int, ...], levels: Callable = brightness) -> MaskMeaning:
    dtype = dtype_for(max(ignored, default=0))
    object_id = next(value for value in (255, *range(1, MAX_LABEL)) if value not in ignored)

    def convert(stored: Stored) -> Array:
        values = levels(stored)
        mask = (values >= threshold).astype(dtype) * object_id
        return np.where(np.isin(values, ignored), values, mask).astype(dtype) if ignored else mask

    return MaskMeaning(MaskFormat(dtype, ignored=ignored), convert)


def _as_ids(survey: _Survey, ignored: tuple[int, ...]) -> MaskMeaning:
    # PNG optimisers save some frames of a 0/255 series with one bit a pixel.
    ids = survey.values - {0, *ignored}
    true_value = np.array(255 if 255 in ids else max(ids) if len(ids) == 1 else 1, survey.dtype)

    def convert(stored: Stored) -> Array:
        values = np.asarray(stored.samples)
        return values * true_value if values.dtype == bool else values

    palette = survey.palette if survey.dtype == "uint8" else None
    return MaskMeaning(MaskFormat(survey.dtype, palette=palette, ignored=ignored), convert)


def _shown(colours: Sequence[int]) -> bytes:
    """Packed colours as a palette."""
    channels = np.array([unpack_colour(colour) for colour in colours])
    return (channels >> 8 if channels.max() > 255 else channels).astype(np.uint8).tobytes()


def _background_colour(planes: MaskPlanes, indices: Sequence[int]) -> int:
    pixels: Counter[int] = Counter()
    for stored in planes.read(indices):
        colours, counts = np.unique(pack_colours(np.asarray(stored.samples)), return_counts=True)
        pixels.update(dict(zip(colours.tolist(), counts.tolist(), strict=True)))
    ((commonest, _),) = pixels.most_common(1)
    name = _shown([commonest]).hex()
    notify(f"{planes.track.label} has no black; its commonest colour, #{name}, is taken as the background")
    return commonest


def _as_colours(colours: set[int], background: int, ignored: tuple[int, ...]) -> MaskMeaning:
    by_id = [background, *sorted(colours - {background})]
    ids, keys = np.argsort(by_id), np.sort(by_id)
    palette = _shown(by_id) if len(by_id) <= 256 else None
    return MaskMeaning(
        MaskFormat(dtype_for(len(by_id) - 1), palette=palette, ignored=ignored),
        lambda stored: ids[np.searchsorted(keys, pack_colours(np.asarray(stored.samples)))],
    )


def _has_smooth_edges(planes: MaskPlanes, indices: Sequence[int], levels: set[int], packed: bool) -> bool:
    """Whether a good share of the values, or colours, is found only on the way from one to another."""
    fringe = set(levels)
    for stored in planes.read(indices):
        if len(fringe) < max(2, len(levels) / 3):
            break
        samples = np.asarray(stored.samples)
        fringe -= solid_values(pack_colours(samples) if packed else samples)
    return len(fringe) >= max(2, len(levels) / 3)


def _looks_shaded(survey: _Survey, ids: set[int], planes: MaskPlanes, indices: Sequence[int]) -> bool:
    if planes.track.is_lossy:
        return len(ids) + len(survey.colours) > 1
    if survey.colours:
        is_many = len(survey.colours) > 2 * MANY_LEVELS
        return is_many or _has_smooth_edges(planes, indices, survey.colours, packed=True)
    counts_up = max(ids, default=0) < min(2 * len(ids), survey.white)
    if counts_up or survey.dtype in WIDE_DTYPES or (survey.palette and not is_grey_palette(survey.palette)):
        return False
    is_many = len(ids) > (256 if survey.dtype == "uint16" else MANY_LEVELS)
    return is_many or (len(ids) > 2 and _has_smooth_edges(planes, indices, ids, packed=False))


def _ask_about_shading(label: str, survey: _Survey) -> VopError:
    found = f"{len(survey.colours)} colours" if survey.colours else f"{len(survey.values)} grey levels"
    return VopError(
        f"{label} has {found}, as a lossy, anti-aliased or soft mask does. Say what they mean: "
        f"--mask-threshold {survey.half_way} for one object, --mask-kind alpha (or --grey-alpha) "
        "for opacity, or --mask-kind labels if each is an object"
    )


def _ask_about_white(label: str, white: int, ids: set[int]) -> VopError:
    return VopError(
        f"{label} has {white} beside the ids {listing(sorted(ids - {white}))}. Say what it means: "
        f"--ignore-label {white} if it marks unlabelled pixels (as in DAVIS), --mask-kind labels if it is an "
        f"object too, or --mask-threshold T for one object of the values from T up"
    )


def _as_binary(label: str, survey: _Survey, shaded: bool, ignored: tuple[int, ...]) -> MaskMeaning:
    if shaded:
        threshold = survey.half_way
        notify(
            f"{label} is shaded, so values from {threshold} up are the object; --mask-threshold changes that"
        )
        return _as_one_object(threshold, ignored)
    return _as_one_object(1, ignored, lambda stored: brightness(stored._replace(palette=None)))


def choose_meaning(planes: MaskPlanes, indices: Sequence[int], options: ReadOptions) -> MaskMeaning:
    """Unless a flag settles it, this reads the masks once, so that a question comes before any work."""
    track, kind, ignored = planes.track, options.mask_kind, options.ignore_label
    stated = track.stated_masks
    if stated and options.wants_labels and not (stated.grey_alpha and (kind == "labels" or ignored)):
        kept = replace(stated, ignored=ignored or stated.ignored)
        return MaskMeaning(kept, lambda stored: np.asarray(stored.samples))
    ignored = ignored or (stated.ignored if stated else ())
    if options.grey_alpha:
        return _choose_opacity(planes, indices)
    if options.mask_threshold is not None:
        return _as_one_object(options.mask_threshold, ignored)
    survey = _Survey(depth=planes.depth)
    for stored in planes.read(indices):
        survey.add(stored)
    ids = survey.values - {0, *ignored}
    in_doubt = kind != "labels" and not track.holds_ids
    shaded = in_doubt and _looks_shaded(survey, ids, planes, indices)
    if (shaded and kind == "auto") or (len(survey.colours) > MAX_LABEL and kind == "labels"):
        raise _ask_about_shading(track.label, survey)
    if in_doubt and len(ids) == len(survey.values) == 2 and not (survey.palette or survey.colours):
        low, high = sorted(ids)
        notify(
            f"{track.label} has only the values {low} and {high}, so {low} is taken as the background; "
            "--mask-kind labels makes both objects"
        )
        return _as_one_object(high, ignored)
    if kind == "binary" and (len(ids) > 1 or survey.colours):
        return _as_binary(track.label, survey, shaded, ignored)
    if survey.colours:
        colours = survey.all_colours
        return _as_colours(colours, 0 if 0 in colours else _background_colour(planes, indices), ignored)
    if in_doubt and survey.white in ids and len(ids) > 1 and survey.dtype not in WIDE_DTYPES:
        raise _ask_about_white(track.label, survey.white, ids)
    return _as_ids(survey, ignored)


def alpha_meaning(label: str, options: ReadOptions) -> MaskMeaning:
    """For a clip's own alpha, which is known to be opacity: soft edges are cut unless the user keeps them."""
    if options.grey_alpha:
        return _as_opacity()
    if options.mask_kind == "labels":
        return _as_ids(_Survey(dtypes={"uint8"}), options.ignore_label)
    cut = _as_one_object(options.mask_threshold or HALF_OPAQUE, options.ignore_label)
    must_tell = options.mask_threshold is None

    def convert(stored: Stored) -> Array:
        nonlocal must_tell
        mask = cut.convert(stored)
        if must_tell and not np.array_equal(mask, np.asarray(stored.samples)):
            must_tell = False
            notify(
                f"{label} has soft alpha, of which values from {HALF_OPAQUE} up are taken as the object; "
                "--grey-alpha keeps it soft, and --mask-threshold moves the cut"
            )
        return mask

    return MaskMeaning(cut.format, convert)
