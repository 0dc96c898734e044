"""Read a track as video, and tell what that loses."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError, notify
from vopcodec.base.reduction import UsedLevels, keeping_flags
from vopcodec.base.video import Frame
from vopcodec.media.layouts import planar_pix_fmt
from vopcodec.media.naming import default_name
from vopcodec.media.options import ReadOptions
from vopcodec.media.pairing import tell_of_gaps
from vopcodec.media.timing import UNEQUAL_TIMES
from vopcodec.media.track import Stored, Track

_HDR_TRANSFERS = (16, 18)  # PQ and HLG, by the codes of ITU-T H.273


def _tell_of_reduction(video: Track) -> None:
    samples = video.sample_format
    lost = [f"{samples.depth} bits a sample are reduced to 8"] if samples.depth > 8 else []
    if samples.layout in ("422", "444"):
        lost.append(f"{':'.join(samples.layout)} chroma is reduced to 4:2:0")
    if video.has_fractions:
        notify(f"{video.label}: fractions from 0 to 1 are reduced to 8 bits")
    elif lost:
        notify(
            f"{video.label}: {' and '.join(lost)}; {keeping_flags(samples)} keeps that "
            "(read_video takes keep_format=True)"
        )
    if video.transfer in _HDR_TRANSFERS:
        notify(f"{video.label} is HDR, and will look pale; tone-map it first, or add --keep-format")


def prepare_video(video: Track, options: ReadOptions) -> None:
    for note in video.notes:
        notify(note)
    if len(set(video.durations or ())) > 1:
        notify(UNEQUAL_TIMES.format(video.label))
    tell_of_gaps(video)
    if not options.keep_format:
        _tell_of_reduction(video)
    elif video.has_fractions:
        raise VopError(
            f"{video.label} has floating-point samples, which cannot be kept; scale them to uint16"
        )
    else:
        video.keep_format(video.sample_format)


def leave_out_alpha(video: Track) -> None:
    if video.kept and video.kept.layout == "rgba":
        video.keep_format(replace(video.kept, layout="rgb"))


def are_plain(names: Iterable[str | None]) -> bool:
    return all(name in (None, default_name(index)) for index, name in enumerate(names))


def _deep_values(stored: Stored) -> Array:
    samples = stored.samples if stored.deep is None else stored.deep
    return samples.y if isinstance(samples, Frame) else np.atleast_3d(np.asarray(samples))[..., :3]


def _tell_of_levels(video: Track, levels: UsedLevels) -> None:
    """A 12-bit camera, say, fills little of its 16-bit files."""
    samples, highest = video.sample_format, levels.highest
    if highest > samples.peak:
        notify(
            f"{video.label} has samples up to {highest}, too high for {samples.depth} bits; check its format"
        )
    elif crushed := levels.crushed(video.label, samples):
        depth = max(10, highest.bit_length() + highest.bit_length() % 2)
        if depth < samples.depth == 16 and samples.layout in ("grey", "rgb"):
            crushed += (
                f". If it is {depth}-bit, add --pix-fmt {planar_pix_fmt(replace(samples, depth=depth))}"
            )
        notify(crushed)


def read_frames(video: Track, indices: Sequence[int]) -> Iterator[tuple[int, Stored, str | None]]:
    """The chosen frames with their indices and names."""
    names = video.names
    if names and are_plain(names[index] for index in indices):
        names = None
    levels = UsedLevels() if video.sample_format.depth > 8 and not video.kept else None
    index = None
    for index, stored in zip(indices, video.read(indices), strict=False):
        if levels and (values := _deep_values(stored)).itemsize > 1:
            levels.add(values)
        yield index, stored, names[index] if names else None
    if index is None:
        raise VopError(f"{video.label} ends before the first frame that is wanted; check it, and --frames")
    if video.count is not None and index != indices[-1]:
        notify(f"{video.label} lists {video.count} frames, but none after frame {index} could be decoded")
    if levels:
        _tell_of_levels(video, levels)
