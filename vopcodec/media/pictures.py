"""Picture files as tracks: a still, an animation, a stack, or a folder with a file for each frame."""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile
from pathlib import Path

from vopcodec.base.colour import UNSPECIFIED
from vopcodec.base.errors import VopError
from vopcodec.base.video import as_fraction
from vopcodec.media.picture_file import DEPTH_KEY, PRIMARIES_KEY, RATE_KEY, TRANSFER_KEY, PictureFile, Traits
from vopcodec.media.pillow_file import PillowFile
from vopcodec.media.timing import mean_rate
from vopcodec.media.track import Stored, Track

JPEG_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif")
TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".lsm", ".stk")
ANIMATION_SUFFIXES = (".png", ".apng", ".gif", ".webp", ".avif")
PICTURE_SUFFIXES = (
    *(".bmp", ".tga", ".jp2", ".pbm", ".pgm", ".ppm", ".pnm"),
    *ANIMATION_SUFFIXES,
    *TIFF_SUFFIXES,
    *JPEG_SUFFIXES,
)
_TIFF_MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open_picture_file(path: Path, as_masks: bool = False, in_folder: bool = False) -> PictureFile:
    with path.open("rb") as file:
        is_tiff = file.read(4) in _TIFF_MAGICS
    if not is_tiff:
        return PillowFile(path, as_masks)
    from vopcodec.media.tiff_file import TiffFile  # slow to load

    return TiffFile(path, as_masks, in_folder)


def picture_count(path: Path) -> int:
    """1 for a file that cannot be read, whose fault is told when it is."""
    with suppress(VopError, OSError), closing(open_picture_file(path, in_folder=True)) as file:
        return file.count
    return 1


class _PicturesTrack(Track):
    def _describe(self, first: PictureFile, traits: set[Traits]) -> None:
        self.width, self.height = first.size
        self.notes, self.cautions = list(first.notes), list(first.cautions)
        self.has_alpha = any(each.has_alpha for each in traits)
        self.is_lossy = any(each.is_lossy for each in traits)
        self.palettes = {each.palette for each in traits}
        if any(each.dtype.str[1:] in ("i2", "i4", "u4") for each in traits):
            self._narrowest = "uint16"
        layout = "grey" if all(each.is_grey for each in traits) else "rgba" if self.has_alpha else "rgb"
        self.adopt_numbers(layout, {each.dtype for each in traits})
        if self.sample_format.depth > 8:
            depth = first.whole_tag(DEPTH_KEY, range(9, 17)) or 16
            self.sample_format = replace(self.sample_format, depth=depth)
        codes = (first.whole_tag(key, range(256)) for key in (PRIMARIES_KEY, TRANSFER_KEY))
        self.primaries, self.transfer = (UNSPECIFIED if code is None else code for code in codes)
        with suppress(VopError):
            self.fps = as_fraction(first.tags.get(RATE_KEY), "fps")


class FolderTrack(_PicturesTrack):
    def __init__(self, folder: Path, files: list[Path], as_masks: bool = False) -> None:
        super().__init__(str(folder))
        self._files, self._as_masks = files, as_masks
        self.count, self.names = len(files), [path.stem for path in files]
        with self._opened(files[0]) as first:
            self.width, self.height = first.size
        # Each header counts: tools save a black frame as grey, and an opaque one without alpha.
        traits, has_colour_jpeg = set(first.traits), False
        for path in files[1:]:
            has_colour_jpeg = has_colour_jpeg or any(each.is_lossy and not each.is_grey for each in traits)
            if not (has_colour_jpeg and path.suffix.lower() in JPEG_SUFFIXES):
                with suppress(VopError, OSError), self._opened(path) as file:  # told if the file is read
                    traits |= file.traits
        self._describe(first, traits)

    def _opened(self, path: Path) -> closing[PictureFile]:
        return closing(open_picture_file(path, self._as_masks, in_folder=True))

    def name_of(self, index: int) -> str:
        return str(self._files[index])

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        for index in takewhile(range(len(self._files)).__contains__, indices):
            path = self._files[index]
            with self._opened(path) as file:
                if file.count > 1:
                    raise VopError(
                        f"{path} holds {file.count} pictures, so it is a clip and not a frame; "
                        "name that file, or add --recursive to take each such file"
                    )
                stored = file.read(0)
            self.check_size(stored, path.name)
            yield stored


class PictureTrack(_PicturesTrack):
    """One file, with one picture or many."""

    def __init__(self, path: Path, as_masks: bool = False) -> None:
        super().__init__(str(path))
        self._file = file = open_picture_file(path, as_masks)
        try:
            file.scan()
            self._arrange(is_stacked=as_masks and file.stacked_count is not None)
        except VopError:
            file.close()
            raise
        self.damage, self.durations = file.damage, file.durations
        if self.durations and file.count > 1:
            self.fps = mean_rate(file.count, Fraction(sum(self.durations)))

    def _arrange(self, is_stacked: bool, is_certain: bool = False) -> None:
        file, planes = self._file, self._file.stacked_count
        file.is_stacked = is_stacked
        self.count = planes if planes and is_stacked else file.count
        self._order = list(range(self.count))
        plain = {each._replace(is_grey=True, has_alpha=False) for each in file.traits}
        self._describe(file, plain if is_stacked else file.traits)
        if planes and not is_certain:
            taken, other = (f"{planes} frames", "one colour picture")[:: 1 if is_stacked else -1]
            cure = "with its colours last" if is_stacked else "with photometric='minisblack'"
            self.cautions.append(f"{self.label} is read as {taken}; if it is {other}, save it {cure}")

    def offer_count(self, count: int | None) -> None:
        if self._file.stacked_count and count in (1, self._file.stacked_count):
            self._arrange(is_stacked=count != 1, is_certain=True)

    def repeat(self, times: list[int]) -> None:
        assert self.durations
        self._order = [index for index, each in enumerate(times) for _ in range(each)]
        self.count = len(self._order)
        self.fps, self.durations = mean_rate(self.count, Fraction(sum(self.durations))), None

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        for index in takewhile(range(len(self._order)).__contains__, indices):
            yield self._file.read(self._order[index])

    def close(self) -> None:
        self._file.close()
