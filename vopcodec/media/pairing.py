"""Decide which mask goes with which frame."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from vopcodec.base.errors import VopError, notify
from vopcodec.media.naming import Numbering, default_name, listing, spans
from vopcodec.media.options import ReadOptions
from vopcodec.media.timing import repeats_at
from vopcodec.media.track import Track

_LONGEST_FILLED_CLIP = 1_000_000
_MERGED = "{} shows its pictures for unequal times, as when equal frames were merged"


class Pair(NamedTuple):
    frame: int
    mask: int | None  # None for an empty mask
    mask_name: str | None


def tell_of_gaps(track: Track) -> None:
    if gaps := Numbering(track.names).gaps():
        notify(f"{track.label} has no files numbered {listing(gaps)}; the others are taken one after another")


def _is_uneven(track: Track) -> bool:
    return len(set(track.durations or ())) > 1


def _unmerge(track: Track, other: Track, rate: Fraction | None) -> None:
    """Programs save equal frames of an animation as one longer frame. `rate` is that of `other`."""
    if not track.durations or track.count == other.count:
        return
    periods = [1 / rate] if rate else []
    if _is_uneven(track) and other.count:
        share = Fraction(sum(track.durations), other.count)
        periods += [min(track.durations), *[share] * all(time % share == 0 for time in track.durations)]
    readings = [times for period in periods if period and (times := repeats_at(track.durations, period))]
    fitting = [times for times in readings if sum(times) == other.count or (other.count is None and rate)]
    if fitting and track.count != sum(fitting[0]) < _LONGEST_FILLED_CLIP:
        notify(f"{track.label} has equal frames merged into longer ones, so they are placed by time")
        track.repeat(fitting[0])


def match_lengths(video: Track, masks: Track, options: ReadOptions) -> None:
    """Settle by the other what either file leaves open about its number of frames."""
    video.offer_count(masks.count)
    masks.offer_count(video.count)
    ours, theirs = video.durations, masks.durations
    if ours and theirs and ours != theirs and sum(ours) == sum(theirs) and _is_uneven(video):
        period = Fraction(math.gcd(*(round(1000 * time) for time in ours + theirs)), 1000)
        if period >= Fraction(1, 50) and (times := repeats_at(ours, period)):
            video.repeat(times)
    _unmerge(masks, video, options.fps or video.fps)
    if _is_uneven(video):
        _unmerge(video, masks, masks.fps)


def unmerge_alone(masks: Track, options: ReadOptions) -> None:
    if not masks.durations or not _is_uneven(masks):
        return
    times = repeats_at(masks.durations, min(filter(None, masks.durations)))
    if times and options.fill_gaps == "hold" and sum(times) < _LONGEST_FILLED_CLIP:
        masks.repeat(times)
    else:
        cure = "--fill-gaps hold repeats the longer ones" if times else "with their clip they go by time"
        notify(f"{_MERGED.format(masks.label)}; each is taken once, and {cure}")


def _places_by_key(frame_keys: Sequence[object], mask_keys: Sequence[object]) -> list[int | None]:
    place = {key: index for index, key in enumerate(frame_keys)}
    return [place.get(key) for key in mask_keys]


def _places(video: Track, masks: Track, options: ReadOptions) -> Sequence[int | None]:
    """For each mask, the index of its frame. That may lie past the clip's end, or be None."""
    in_order, chosen = range(masks.count or 0), options.chosen(video.count)
    if options.fill_gaps == "order":
        return chosen if len(chosen) == masks.count else in_order
    numbers, frame_numbers = Numbering(masks.names).numbers, Numbering(video.names).numbers
    if numbers and frame_numbers:
        return _places_by_key(frame_numbers, numbers)
    if video.names and masks.names and set(video.names) & set(masks.names):
        return _places_by_key(video.names, masks.names)
    if numbers and masks.gaps_are_empty and numbers[0] == 0:
        return numbers
    if numbers and video.count != masks.count:
        # Numbers are frame indices where they can be; otherwise they count from the first of them.
        are_indices = numbers[0] != 1 and numbers[-1] < (video.count or 0)
        return numbers if are_indices else [number - numbers[0] for number in numbers]
    tell_of_gaps(masks)
    return in_order


class _Matcher:
    """Gives each frame its mask, or the stand-in that the user asked for."""

    def __init__(self, masks: Track, places: Sequence[int | None], fill: str | None) -> None:
        self._masks, self._fill = masks, fill
        self._numbering = Numbering(masks.names)
        self.mask_at = {place: index for index, place in enumerate(places) if place is not None}
        self._placed = sorted(self.mask_at)

    def pair(self, frame: int, number: int | None = None) -> Pair:
        """`number` is the one in the frame's name."""
        names = self._masks.names
        if frame in self.mask_at:
            index = self.mask_at[frame]
            return Pair(frame, index, names[index] if names else None)
        nearest = self._placed[max(bisect_left(self._placed, frame) - 1, 0)]
        name = default_name(frame) if names else None
        if self._numbering.numbers:
            beside = self._numbering.numbers[self.mask_at[nearest]] + frame - nearest
            name = self._numbering.name(max(beside, 0) if number is None else number)
        return Pair(frame, self.mask_at[nearest] if self._fill == "hold" else None, name)


def _named(track: Track, indices: list[int]) -> str:
    return listing([track.names[index] for index in indices] if track.names else spans(indices))


class Pairing:
    """The chosen frames of a clip, each with its mask."""

    def __init__(self, video: Track, masks: Track, options: ReadOptions) -> None:
        self._video, self._masks, self._options = video, masks, options
        self._fills = options.fill_gaps in ("empty", "hold", "skip") or masks.gaps_are_empty
        if video.count != masks.count:
            video.recount()
            masks.recount()
        self._places = _places(video, masks, options)
        self._matcher = _Matcher(masks, self._places, options.fill_gaps)
        self._numbers = Numbering(video.names).numbers
        chosen = options.chosen(video.count)
        with_mask = [frame for frame in sorted(self._matcher.mask_at) if frame in chosen]
        if video.count is not None:
            self.check(video.count)
        if not with_mask and (options.fill_gaps != "hold" or not self._matcher.mask_at):
            raise VopError(
                f"no chosen frame of {video.label} has a mask in {masks.label}; check their numbers"
            )
        self.frames: Sequence[int] = with_mask if options.fill_gaps == "skip" else chosen
        used = {self._matcher.mask_at[frame] for frame in with_mask}
        if options.fill_gaps == "hold":
            horizon = min(chosen.stop, max(self._matcher.mask_at) + chosen.start + chosen.step + 1)
            used |= {self.pair(frame).mask or 0 for frame in range(chosen.start, horizon, chosen.step)}
        self.masks = sorted(used)

    def check(self, frame_count: int) -> None:
        """Refuse, or tell of, what has no partner. For a pipe this can be done only as it is read."""
        video, masks, chosen = self._video, self._masks, self._options.chosen(frame_count)
        bare = [frame for frame in chosen if frame not in self._matcher.mask_at]
        _, stop = self._options.frames or (0, None)
        spare = [index for index, place in enumerate(self._places) if place is None or place >= frame_count]
        shifted = bool(spare) and video.count == masks.count
        if stop is not None and stop <= frame_count and not shifted:
            spare = []
        if not spare and (not bare or (masks.gaps_are_empty and self._options.fill_gaps is None)):
            return
        faults = [f"no mask for frame {_named(video, bare)}"] if bare else []
        faults += [f"no frame for mask {_named(masks, spare)}"] if spare else []
        mismatch = (
            f"{video.label} has {'at least ' * (video.count is None)}{frame_count} frames and {masks.label} "
            f"has {masks.count} masks, with {' and '.join(faults)}"
        )
        mismatch += "".join(f" ({_MERGED.format(each.label)})" for each in (video, masks) if _is_uneven(each))
        if self._options.fill_gaps in ("empty", "hold", "skip"):
            notify(f"{mismatch}; --fill-gaps {self._options.fill_gaps} applies")
        elif shifted or (bare and len(chosen) == masks.count):
            raise VopError(
                f"{mismatch}. If they pair off in the order they are sorted, add --fill-gaps order"
            )
        else:
            raise VopError(
                f"{mismatch}. Choose frames with --frames, or add --fill-gaps with empty (no object there), "
                "hold (the mask before) or skip (only frames that have a mask)"
            )

    def pair(self, frame: int) -> Pair:
        if frame not in self._matcher.mask_at and not self._fills:
            self.check(frame + 1)
        return self._matcher.pair(frame, self._numbers[frame] if self._numbers else None)


def pair_alone(masks: Track, options: ReadOptions) -> list[Pair]:
    """The chosen masks when there is no clip. The gaps in their numbers are filled on request."""
    numbering = Numbering(masks.names)
    numbers, step = numbering.numbers, numbering.step
    if options.fill_gaps not in ("empty", "hold") or not numbering.gaps():
        tell_of_gaps(masks)
        return [Pair(k, k, masks.names[k] if masks.names else None) for k in options.chosen(masks.count)]
    places = [(number - numbers[0]) // step for number in numbers]
    if places[-1] >= _LONGEST_FILLED_CLIP:
        raise VopError(f"the numbers in {masks.label} lie too far apart to be frames; leave out --fill-gaps")
    gaps = listing(numbering.gaps())
    notify(f"{masks.label} has no files numbered {gaps}; --fill-gaps {options.fill_gaps} applies")
    matcher = _Matcher(masks, places, options.fill_gaps)
    return [matcher.pair(k, numbers[0] + k * step) for k in options.chosen(places[-1] + 1)]
