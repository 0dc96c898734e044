"""A clip and its masks, opened together and read one picture at a time."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from vopcodec.base.arrays import for_kernel
from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import DEFAULT_FPS
from vopcodec.media.frame_reader import are_plain, leave_out_alpha, prepare_video, read_frames
from vopcodec.media.layouts import find_layout
from vopcodec.media.mask_reader import MaskReader
from vopcodec.media.mask_values import MaskMeaning, alpha_meaning
from vopcodec.media.opening import open_track, stream_parts, video_named_like
from vopcodec.media.options import ReadOptions
from vopcodec.media.pairing import Pairing, match_lengths, pair_alone, unmerge_alone
from vopcodec.media.raw import RawTrack
from vopcodec.media.raw_names import sizes_in_name
from vopcodec.media.track import Stored, Track

NO_MASK = "none"


class ClipSource:
    """Pictures in one format, which can be iterated once. `frame_count` is None for a pipe."""

    def __init__(self, format: ClipFormat, pictures: Iterable[Picture], frame_count: int | None) -> None:
        self.format, self.frame_count = format, frame_count
        self.has_sound = False
        self.reduced_from: SampleFormat | None = None  # the file's form, if the pictures have another
        self.resources = ExitStack()
        self._pictures = iter(pictures)

    def __iter__(self) -> Iterator[Picture]:
        return self._pictures

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if isinstance(self._pictures, Generator):
            self._pictures.close()
        self.resources.close()


def open_source(input: Any, mask: Any = None, options: ReadOptions | None = None) -> ClipSource:
    """A clip, masks or both. With no `mask`, the clip's own alpha or masks serve; "none" rules that out."""
    options = options or ReadOptions()
    if mask is None and (parts := stream_parts(input)):
        input, mask = parts
    has_masks = mask is not None and not (isinstance(mask, str) and mask == NO_MASK)
    if input is None and not has_masks:
        raise VopError("there is nothing to read; name a clip, or masks with --mask, or both")
    with ExitStack() as resources:
        first = resources.enter_context(closing(_open_first(input, mask, options)))
        if input is None:
            source = _masks_alone(first, options)
        elif has_masks:
            part = options.video or video_named_like(input, mask)
            beside = replace(options, size=(first.width, first.height), pix_fmt=None, video=part)
            masks = resources.enter_context(closing(open_track(mask, beside, as_masks=True)))
            source = _with_masks(first, masks, options)
        else:
            source = _without_masks(first, options, may_use_alpha=mask is None)
        source.has_sound = input is not None and first.has_sound
        if input is not None and not first.kept and not first.sample_format.is_reduced:
            source.reduced_from = first.sample_format
        source.resources.push(resources.pop_all())
    return source


def _open_first(input: Any, mask: Any, options: ReadOptions) -> Track:
    """Open the track that the flags describe."""
    track = open_track(mask if input is None else input, options, as_masks=input is None)
    if options.size not in (None, (track.width, track.height)):
        track.close()
        raise VopError(
            f"{track.label} is {track.width}x{track.height}, not {options.size[0]}x{options.size[1]}; "
            "leave out --size, which describes raw files and does not scale"
        )
    if options.pix_fmt and not isinstance(track, RawTrack):
        stated, found = find_layout(options.pix_fmt).sample_format, track.sample_format
        is_plain = found.depth == 16 and found.layout in ("grey", "rgb", "rgba")
        if is_plain and stated.depth > 8 and stated.layout[:3] == found.layout[:3]:
            track.sample_format = replace(found, depth=stated.depth)
        else:
            notify(f"--pix-fmt describes raw files, and has no effect on {track.label}")
    return track


def _check_range(track: Track, options: ReadOptions) -> None:
    start, stop = options.frames or (0, None)
    if track.count is None:
        return
    if track.damage and (stop is None or stop > track.count):
        raise VopError(track.damage)
    if start >= track.count:
        raise VopError(
            f"--frames starts at {start}, but {track.label} has only frames 0 to {track.count - 1}"
        )
    if stop is not None and stop > track.count:
        notify(f"--frames goes up to {stop}, but {track.label} ends after {track.count} frames")


def _tell_cautions(*tracks: Track) -> None:
    for caution in dict.fromkeys(caution for track in tracks for caution in track.cautions):
        notify(caution)


def _check_masks(masks: Track) -> None:
    if masks.count is None:
        raise VopError(f"masks are read twice, so they cannot come from {masks.label}; save them in a file")


def _format(track: Track, options: ReadOptions) -> ClipFormat:
    fps = options.fps or track.fps
    if fps is None and track.count != 1:
        notify(f"{track.label} gives no frame rate, so {DEFAULT_FPS} frames/s is assumed; --fps sets it")
    elif track.doubts_rate and not options.fps:
        notify(f"{track.label} is taken as {float(fps or 0):g} frames/s, going by its name; --fps sets it")
    is_grey = track.kept.layout == "grey" if track.kept else track.is_grey
    return ClipFormat(
        track.width,
        track.height,
        (fps or DEFAULT_FPS) / options.frame_step,
        1 if is_grey else 3,
        track.colour,
        track.pixel_aspect,
        track.chroma_siting,
        metadata=track.metadata,
        kept_samples=None if track.kept is None or track.kept.is_reduced else track.kept,
    )


def _has_transparency(video: Track, indices: Sequence[int]) -> bool:
    """Many files have an alpha channel and make no use of it."""
    if not video.has_alpha or video.count is None:
        return video.has_alpha
    with closing(video.read(indices)) as pictures:
        return any(stored.alpha is not None and stored.alpha.min() < 255 for stored in pictures)


def _own_alpha_meaning(video: Track, options: ReadOptions) -> MaskMeaning | None:
    """None where the frames keep their alpha, and the object is all that it leaves visible."""
    if options.grey_alpha and video.sample_format.depth == 8:
        leave_out_alpha(video)  # the masks hold it
    has_flags = options.grey_alpha or options.mask_threshold or options.ignore_label
    if video.kept and video.kept.layout == "rgba" and not has_flags and options.mask_kind != "labels":
        return None
    if video.kept and video.kept.depth > 8 and video.kept.layout != "rgba":
        notify(f"the alpha of {video.label} is reduced to 8 bits")
    return alpha_meaning(video.label, options)


def _without_masks(video: Track, options: ReadOptions, may_use_alpha: bool) -> ClipSource:
    _check_range(video, options)
    _tell_cautions(video)
    prepare_video(video, options)
    indices = options.chosen(video.count)
    uses_alpha = may_use_alpha and _has_transparency(video, indices)
    meaning = _own_alpha_meaning(video, options) if uses_alpha else None
    has_flags = options.mask_threshold or options.ignore_label or options.mask_kind != "auto"
    if not uses_alpha and options.grey_alpha:
        cause = "has no alpha, or none that is transparent" if may_use_alpha else "is read with no mask"
        notify(f"{video.label} {cause}, so --grey-alpha has no effect; --mask names a matte")
    elif options.video or (not uses_alpha and has_flags):
        notify(f"{video.label} is read with no mask, so the flags about masks have no effect")

    def with_alpha(stored: Stored, name: str | None) -> Picture:
        if meaning is None:
            frame = video.as_frame(stored)
            return Picture(frame, (frame.planes[3] > 0) * np.uint8(255), name, name)
        alpha = np.full((video.height, video.width), 255, np.uint8) if stored.alpha is None else stored.alpha
        mask = for_kernel(meaning.convert(Stored(alpha)), meaning.format.dtype)
        return Picture(video.as_frame(stored, mask > 0), mask, name, name)

    pictures = (
        with_alpha(stored, name) if uses_alpha else Picture(video.as_frame(stored), None, name)
        for _, stored, name in read_frames(video, indices)
    )
    masks = meaning.format if meaning else MaskFormat() if uses_alpha else None
    frame_count = None if video.count is None else len(indices)
    return ClipSource(replace(_format(video, options), mask=masks), pictures, frame_count)


def _check_mask_size(video: Track, masks: Track, options: ReadOptions) -> None:
    size = video.width, video.height
    if (masks.width, masks.height) != size:
        raise VopError(
            f"the masks in {masks.label} are {masks.width}x{masks.height}, but the frames of {video.label} "
            f"are {video.width}x{video.height}; give masks of the frames' size"
        )
    named = sizes_in_name(Path(masks.label).name.lower()) if isinstance(masks, RawTrack) else []
    if named and size not in named and not options.size:
        notify(f"{masks.label} is read at its clip's size, {size[0]}x{size[1]}, and not at that in its name")


def _with_masks(video: Track, masks: Track, options: ReadOptions) -> ClipSource:
    _check_masks(masks)
    match_lengths(video, masks, options)
    _check_range(video, options)
    _tell_cautions(video, masks)
    prepare_video(video, options)
    _check_mask_size(video, masks, options)
    if masks.damage:
        _check_range(masks, options)
    pairing = Pairing(video, masks, options)
    reader = MaskReader(masks, pairing.masks, options)
    known = pairing.frames if video.count else pairing.frames[: len(pairing.masks)]
    plain = are_plain(pairing.pair(index).mask_name for index in known)

    def pictures() -> Iterator[Picture]:
        index = 0
        for index, stored, name in read_frames(video, pairing.frames):
            pair = pairing.pair(index)
            picture = reader.read(pair.mask)
            mask_name = name if masks.names is None else None if plain else pair.mask_name
            is_own = pair.mask is not None and not options.fill_gaps
            mask_name = (is_own and picture.mask_name) or mask_name
            yield picture._replace(frame=video.as_frame(stored), name=name, mask_name=mask_name)
        ended_early = index != pairing.frames[-1]
        if ended_early:
            pairing.check(index + options.frame_step)
        reader.finish()

    frame_count = None if video.count is None else len(pairing.frames)
    return ClipSource(reader.describe(_format(video, options)), pictures(), frame_count)


def _masks_alone(masks: Track, options: ReadOptions) -> ClipSource:
    _check_masks(masks)
    unmerge_alone(masks, options)
    _check_range(masks, options)
    _tell_cautions(masks)
    masks.recount()
    pairs = pair_alone(masks, options)
    reader = MaskReader(masks, sorted({pair.mask for pair in pairs if pair.mask is not None}), options)
    plain = are_plain(pair.mask_name for pair in pairs)

    def pictures() -> Iterator[Picture]:
        for pair in pairs:
            picture = reader.read(pair.mask)
            own_name = None if options.fill_gaps else picture.mask_name
            yield picture._replace(mask_name=own_name or (None if plain else pair.mask_name))
        reader.finish()

    clip = ClipFormat(masks.width, masks.height, _format(masks, options).fps, 0)
    return ClipSource(reader.describe(clip), pictures(), len(pairs))
