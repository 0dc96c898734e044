"""Decide what a mask's values mean: one object, ids or opacity. Ask where the files do not say."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import MaskFormat
from vopcodec.base.errors import VopError, notify
from vopcodec.base.limits import MAX_OBJECT_ID
from vopcodec.media.mask_planes import MANY_LEVELS, MaskPlanes, brightness, distinct, pack_colours
from vopcodec.media.naming import listing
from vopcodec.media.options import ReadOptions
from vopcodec.media.pictures import is_grey_palette
from vopcodec.media.track import Stored, eight_bit_levels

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

    def add(self, stored: Stored) -> None:
        samples = np.asarray(stored.samples)
        self.dtypes.add(samples.dtype.name)
        if len(stored.palette or b"") > len(self.palette or b""):
            self.palette = stored.palette
        if samples.ndim == 3:
            if len(self.colours) <= MAX_OBJECT_ID:
                self.colours |= distinct(pack_colours(samples))
        elif samples.dtype != bool:
            self.values |= distinct(samples)

    @property
    def dtype(self) -> str:
        return next((name for name in ("uint16", "uint8") if name in self.dtypes), "bool")

    @property
    def white(self) -> int:
        return 65535 if self.dtype == "uint16" and max(self.values) > 255 else 255


def _as_opacity() -> MaskMeaning:
    return MaskMeaning(MaskFormat(grey_alpha=True), lambda stored: eight_bit_levels(brightness(stored)))


def _as_one_object(threshold: int, ignored: tuple[int, ...], levels: Callable = brightness) -> MaskMeaning:
    dtype = "uint16" if max(ignored, default=0) > 255 else "uint8"
    object_id = next(value for value in (255, *range(1, MAX_OBJECT_ID)) if value not in ignored)

    def convert(stored: Stored) -> Array:
        values = levels(stored)
        mask = (values >= threshold).astype(dtype) * object_id
        return np.where(np.isin(values, ignored), values, mask).astype(dtype) if ignored else mask

    return MaskMeaning(MaskFormat(dtype, ignored=ignored), convert)


def _as_ids(survey: _Survey, ignored: tuple[int, ...]) -> MaskMeaning:
    # PNG optimisers save some frames of a 0/255 series with one bit a pixel.
    true_value = 255 if 255 in survey.values and 255 not in ignored else 1

    def convert(stored: Stored) -> Array:
        values = np.asarray(stored.samples)
        return values * np.uint8(true_value) if values.dtype == bool and survey.dtype != "bool" else values

    palette = survey.palette if survey.dtype == "uint8" else None
    return MaskMeaning(MaskFormat(survey.dtype, palette=palette, ignored=ignored), convert)


def _background_colour(planes: MaskPlanes, indices: Sequence[int]) -> int:
    (first,) = planes.read(indices[:1])
    colours, counts = np.unique(pack_colours(np.asarray(first.samples)), return_counts=True)
    commonest = int(colours[counts.argmax()])
    name = commonest.to_bytes(3, "little").hex()
    notify(f"{planes.track.label} has no black; its commonest colour, #{name}, is taken as the background")
    return commonest


def _as_colours(colours: set[int], background: int, ignored: tuple[int, ...]) -> MaskMeaning:
    by_id = [background, *sorted(colours - {background})]
    ids, keys = np.argsort(by_id), np.sort(by_id)
    fits_palette = len(by_id) <= 256
    palette = b"".join(colour.to_bytes(3, "little") for colour in by_id) if fits_palette else None
    return MaskMeaning(
        MaskFormat("uint8" if fits_palette else "uint16", palette=palette, ignored=ignored),
        lambda stored: ids[np.searchsorted(keys, pack_colours(np.asarray(stored.samples)))],
    )


def _looks_shaded(survey: _Survey, ids: set[int], is_lossy: bool) -> bool:
    if is_lossy:
        return len(ids) + len(survey.colours) > 1
    if survey.colours:
        return len(survey.colours) > 2 * MANY_LEVELS
    if survey.palette and not is_grey_palette(survey.palette):
        return False
    counts_up = max(ids, default=0) < min(2 * len(ids), survey.white)
    return len(ids) > (256 if survey.dtype == "uint16" else MANY_LEVELS) and not counts_up


def _ask_about_shading(label: str, survey: _Survey) -> VopError:
    found = f"{len(survey.colours)} colours" if survey.colours else f"{len(survey.values)} grey levels"
    return VopError(
        f"{label} has {found}, as a lossy, anti-aliased or soft mask does. Say what they mean: "
        f"--mask-threshold {(survey.white + 1) // 2} for one object, --mask-kind alpha (or --grey-alpha) "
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
        threshold = (survey.white + 1) // 2
        notify(
            f"{label} is shaded, so values from {threshold} up are the object; --mask-threshold changes that"
        )
        return _as_one_object(threshold, ignored)
    return _as_one_object(1, ignored, lambda stored: brightness(stored._replace(palette=None)))


def choose_meaning(planes: MaskPlanes, indices: Sequence[int], options: ReadOptions) -> MaskMeaning:
    """Unless a flag settles it, this reads the masks once, so that a question comes before any work."""
    track, kind, ignored = planes.track, options.mask_kind, options.ignore_label
    if options.grey_alpha:
        return _as_opacity()
    if options.mask_threshold is not None:
        return _as_one_object(options.mask_threshold, ignored)
    survey = _Survey()
    for stored in planes.read(indices):
        survey.add(stored)
    ids = survey.values - {0, *ignored}
    in_doubt = kind != "labels" and not track.holds_ids
    shaded = in_doubt and _looks_shaded(survey, ids, track.is_lossy)
    if (shaded and kind == "auto") or (len(survey.colours) > MAX_OBJECT_ID and kind == "labels"):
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
        colours = survey.colours | {int(grey) for grey in pack_colours(np.array([list(survey.values)]))[0]}
        return _as_colours(colours, 0 if 0 in colours else _background_colour(planes, indices), ignored)
    if in_doubt and survey.white in ids and len(ids) > 1:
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
