"""A clip and its masks, opened together and read one picture at a time."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any, Self

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.video import DEFAULT_FPS
from vopcodec.media.mask_planes import MaskPlanes
from vopcodec.media.mask_values import MaskMeaning, alpha_meaning, choose_meaning
from vopcodec.media.naming import default_name
from vopcodec.media.opening import open_track
from vopcodec.media.options import ReadOptions
from vopcodec.media.pairing import Pair, Pairing, pair_alone, tell_of_gaps
from vopcodec.media.pictures import FolderTrack
from vopcodec.media.raw import RawTrack
from vopcodec.media.track import Stored, Track

NO_MASK = "none"


class ClipSource:
    """Pictures in one format, which can be iterated once. `frame_count` is None for a pipe."""

    def __init__(self, format: ClipFormat, pictures: Iterable[Picture], frame_count: int | None) -> None:
        self.format, self.frame_count = format, frame_count
        self.has_sound = False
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
    """Open a clip, masks or both. With no `mask` the clip's own alpha is the mask; "none" rules that out."""
    options = options or ReadOptions()
    has_masks = mask is not None and not (isinstance(mask, str) and mask == NO_MASK)
    if input is None and not has_masks:
        raise VopError("there is nothing to read; name a clip, or masks with --mask, or both")
    with ExitStack() as resources:
        video = None if input is None else _open_first(input, options, resources)
        if video is None:
            source = _masks_alone(_check_masks(_open_first(mask, options, resources)), options)
        elif has_masks:
            masks = resources.enter_context(closing(open_track(mask, (video.width, video.height))))
            source = _with_masks(_prepare_video(video), _check_masks(masks), options)
        else:
            source = _without_masks(_prepare_video(video), options, may_use_alpha=mask is None)
        source.has_sound = video is not None and video.has_sound
        source.resources.push(resources.pop_all())
    return source


def _open_first(path: Any, options: ReadOptions, resources: ExitStack) -> Track:
    """Open the track that the flags describe."""
    track = resources.enter_context(closing(open_track(path, options.size, options.pix_fmt)))
    if options.size not in (None, (track.width, track.height)):
        raise VopError(
            f"{track.label} is {track.width}x{track.height}, not {options.size[0]}x{options.size[1]}; "
            "leave out --size, which describes raw files and does not scale"
        )
    if options.pix_fmt and not isinstance(track, RawTrack):
        notify(f"--pix-fmt describes raw files, and has no effect on {track.label}")
    _check_range(track, options)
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


def _prepare_video(video: Track) -> Track:
    if isinstance(video, FolderTrack):
        video.inspect_all()
    for note in video.notes:
        notify(note)
    tell_of_gaps(video)
    return video


def _check_masks(masks: Track) -> Track:
    if masks.count is None:
        raise VopError(f"masks are read twice, so they cannot come from {masks.label}; save them in a file")
    return masks


def _format(track: Track, options: ReadOptions, meaning: MaskMeaning | None) -> ClipFormat:
    fps = options.fps or track.fps
    if fps is None and track.count != 1:
        notify(f"{track.label} gives no frame rate, so {DEFAULT_FPS} frames/s is assumed; --fps sets it")
    return ClipFormat(
        track.width,
        track.height,
        (fps or DEFAULT_FPS) / options.frame_step,
        1 if track.is_grey else 3,
        track.colour,
        track.pixel_aspect,
        track.chroma_siting,
        meaning.format if meaning else None,
    )


def _are_plain(names: Iterable[str | None]) -> bool:
    return all(name in (None, default_name(index)) for index, name in enumerate(names))


def _frames(video: Track, indices: Sequence[int]) -> Iterator[tuple[int, Stored, str | None]]:
    """The chosen frames with their indices and names."""
    names = video.names
    if names and _are_plain(names[index] for index in indices):
        names = None
    index = None
    for index, stored in zip(indices, video.read(indices), strict=False):
        yield index, stored, names[index] if names else None
    if index is None:
        raise VopError(f"{video.label} ends before the first frame that is wanted; check it, and --frames")
    if video.count is not None and index != indices[-1]:
        notify(f"{video.label} lists {video.count} frames, but none after frame {index} could be decoded")


def _has_transparency(video: Track, indices: Sequence[int]) -> bool:
    """Many files have an alpha channel and make no use of it."""
    if not video.has_alpha or video.count is None:
        return video.has_alpha
    with closing(video.read(indices)) as pictures:
        return any(stored.alpha is not None and stored.alpha.min() < 255 for stored in pictures)


def _without_masks(video: Track, options: ReadOptions, may_use_alpha: bool) -> ClipSource:
    indices = options.chosen(video.count)
    uses_alpha = may_use_alpha and _has_transparency(video, indices)
    meaning = alpha_meaning(video.label, options) if uses_alpha else None
    if not meaning and (options.mask_threshold or options.ignore_label or options.mask_kind != "auto"):
        notify(f"{video.label} is read with no mask, so the flags about masks have no effect")

    def pictures() -> Iterator[Picture]:
        for _, stored, name in _frames(video, indices):
            if meaning is None:
                yield Picture(video.as_frame(stored), None, name)
                continue
            alpha = (
                np.full((video.height, video.width), 255, np.uint8) if stored.alpha is None else stored.alpha
            )
            mask = for_kernel(meaning.convert(Stored(alpha)), meaning.format.dtype)
            yield Picture(video.as_frame(stored, mask > 0), mask, name, name)

    frame_count = None if video.count is None else len(indices)
    return ClipSource(_format(video, options, meaning), pictures(), frame_count)


class _MaskReader:
    """Gives the masks of rising pairs. One stored mask may serve several frames."""

    def __init__(self, track: Track, indices: Sequence[int], options: ReadOptions) -> None:
        self._track = track
        planes = MaskPlanes(track, indices, options.wants_labels)
        self.meaning = choose_meaning(planes, indices, options)
        self._stored = zip(indices, planes.read(indices), strict=False)
        self._index = -1
        self._mask = np.zeros((track.height, track.width), self.meaning.format.dtype)
        self._saw_object = False

    def mask(self, pair: Pair) -> Array:
        if pair.mask is None:
            return np.zeros_like(self._mask)
        while self._index < pair.mask:
            self._index, stored = next(self._stored, (-1, None))
            if stored is None:
                raise VopError(f"{self._track.label} ends before mask {pair.mask}; check that it is whole")
            self._mask = for_kernel(self.meaning.convert(stored), self._mask.dtype)
        self._saw_object = self._saw_object or bool(self._mask.any())
        return self._mask.copy()

    def finish(self) -> None:
        if not self._saw_object:
            notify(f"every mask from {self._track.label} is empty; check the files, and any --mask-threshold")


def _with_masks(video: Track, masks: Track, options: ReadOptions) -> ClipSource:
    if (masks.width, masks.height) != (video.width, video.height):
        raise VopError(
            f"the masks in {masks.label} are {masks.width}x{masks.height}, but the frames of {video.label} "
            f"are {video.width}x{video.height}; give masks of the frames' size"
        )
    if masks.damage:
        _check_range(masks, options)
    pairing = Pairing(video, masks, options)
    reader = _MaskReader(masks, pairing.masks, options)
    known = pairing.frames if video.count else pairing.frames[: len(pairing.masks)]
    plain = _are_plain(pairing.pair(index).mask_name for index in known)

    def pictures() -> Iterator[Picture]:
        index = 0
        for index, stored, name in _frames(video, pairing.frames):
            pair = pairing.pair(index)
            mask_name = name if masks.names is None else None if plain else pair.mask_name
            yield Picture(video.as_frame(stored), reader.mask(pair), name, mask_name)
        ended_early = index != pairing.frames[-1]
        if ended_early:
            pairing.check(index + options.frame_step)
        reader.finish()

    frame_count = None if video.count is None else len(pairing.frames)
    return ClipSource(_format(video, options, reader.meaning), pictures(), frame_count)


def _masks_alone(masks: Track, options: ReadOptions) -> ClipSource:
    masks.recount()
    pairs = pair_alone(masks, options)
    reader = _MaskReader(masks, sorted({pair.mask for pair in pairs if pair.mask is not None}), options)
    plain = _are_plain(pair.mask_name for pair in pairs)

    def pictures() -> Iterator[Picture]:
        for pair in pairs:
            yield Picture(None, reader.mask(pair), None, None if plain else pair.mask_name)
        reader.finish()

    timed = _format(masks, options, reader.meaning)
    return ClipSource(
        ClipFormat(timed.width, timed.height, timed.fps, 0, mask=timed.mask), pictures(), len(pairs)
    )
