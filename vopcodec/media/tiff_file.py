"""TIFF through tifffile: plain pages, and the stacks of ImageJ, OME and tifffile itself."""

import logging
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.limits import check_frame_size
from vopcodec.media.picture_file import DEPTH_KEY, PictureFile, Traits, from_opencv, upright
from vopcodec.media.pillow_file import store_image
from vopcodec.media.track import Stored, is_grey_palette

_STACK_FLAVOURS = ("shaped", "imagej", "ome", "lsm", "stk", "fluoview")
_GREYS = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK)
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_ORIENTATION_TAG = 274
_MOST_CHANNELS = 3  # they become red, green and blue


class _Plane(NamedTuple):
    """Where the samples of one picture, or of one of its channels, lie."""

    page: Any
    depth: int = 0  # its place in a page that holds a volume
    sample: int | None = None  # if it is one sample plane of the page
    offset: int | None = None  # in a stack that has a header for its first page only


def _sample_count(page: Any) -> int:
    return int(page.keyframe.samplesperpixel)


def _has_alpha(page: Any) -> bool:
    return next(iter(page.keyframe.extrasamples), None) in _ALPHAS


def _palette(page: Any) -> bytes | None:
    key = page.keyframe
    if key.photometric != PHOTOMETRIC.PALETTE or key.bitspersample > 8 or key.colormap is None:
        return None
    return bytes((key.colormap >> 8 if key.colormap.max() > 255 else key.colormap).T.astype(np.uint8).ravel())


def _orientation(page: Any) -> int:
    return int(page.keyframe.tags.valueof(_ORIENTATION_TAG, 1))


def _planes_of(page: Any, offset: int | None = None) -> list[_Plane]:
    return [_Plane(page, depth, None, offset) for depth in range(page.keyframe.imagedepth)]


class TiffFile(PictureFile):
    def __init__(self, path: Path, as_masks: bool, in_folder: bool) -> None:
        super().__init__(path)
        self._as_masks, self._resources = as_masks, ExitStack()
        self._last: tuple[Any, Array] | None = None
        try:
            with self._explaining():
                # OME's description, in each file of a folder, is that of them all.
                flavours: dict[str, Any] = {"is_ome": False} if in_folder else {}
                self._file: Any = self._resources.enter_context(tifffile.TiffFile(path, **flavours))
                self._frames = self._stack_frames() or self._page_frames()
                self._describe()
        except VopError:
            self.close()
            raise

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """tifffile logs what it finds broken, and goes on with the rest."""
        thread, log = threading.get_ident(), logging.getLogger("tifffile")

        def note_damage(record: logging.LogRecord) -> bool:
            text = record.getMessage()
            if record.thread == thread and ("page offset" in text or "corrupted" in text):
                self.damage = f"{self.path} is cut short or damaged; --frames takes the start of it"
            return record.thread != thread

        log.addFilter(note_damage)
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (VopError, MemoryError):
            raise
        except Exception as error:  # each decompressor has its own
            cause = getattr(error, "strerror", None) or "it is cut short or damaged"
            raise VopError(f"cannot read {self.path}: {cause}; replace or remove it") from error
        finally:
            log.removeFilter(note_damage)

    def _page_frames(self) -> list[list[_Plane]]:
        pages = [page.aspage() for page in self._file.pages]
        pages = [page for page in pages if not page.is_reduced and not page.is_mask] or pages[:1]
        return [[plane] for page in pages for plane in _planes_of(page)]

    def _stack_frames(self) -> list[list[_Plane]]:
        """Each frame's channels, by the file's own description; nothing if it has none that holds."""
        if not any(getattr(self._file, f"is_{flavour}") for flavour in _STACK_FLAVOURS):
            return []
        stacks = [series for series in self._file.series if not series.keyframe.is_reduced]
        pages = (page for series in stacks for page in series.pages)
        if any(series.kind == "generic" for series in stacks) or any(
            page is None or page.parent is not self._file for page in pages
        ):
            return []
        if self._file.is_ome and len(stacks) > 1 and len(stacks[0].pages) > 1:
            self.cautions.append(f"{self.path} holds {len(stacks)} series; they are taken one after another")
        self.tags = dict((self._file.shaped_metadata or [self._file.imagej_metadata or {}])[0])
        return [frame for series in stacks for frame in self._series_frames(series)]

    def _series_frames(self, series: Any) -> list[list[_Plane]]:
        if series.is_truncated and series.dataoffset is not None:
            first, end = series.keyframe, series.dataoffset + series.nbytes
            planes = [p for at in range(series.dataoffset, end, first.nbytes) for p in _planes_of(first, at)]
        else:
            planes = [plane for page in series.pages for plane in _planes_of(page)]
        axes = [(axis, size) for axis, size in zip(series.axes, series.shape, strict=True) if size > 1]
        axes = [(axis, size) for axis, size in axes if axis not in "YXS"]
        if len(axes) < 2 or math.prod(size for _, size in axes) != len(planes):
            if [axis for axis, _ in axes] == ["C"] and 1 < len(planes) <= _MOST_CHANNELS:
                self.notes.append(f"the {len(planes)} channels of {self.path} are taken as frames")
            return [[plane] for plane in planes]
        places = np.arange(len(planes)).reshape([size for _, size in axes])
        letters = [axis for axis, _ in axes]
        places = np.moveaxis(places, letters.index("C"), -1) if "C" in letters else places[..., None]
        if places.ndim > 2:
            sizes = " x ".join(map(str, places.shape[:-1]))
            self.cautions.append(f"{self.path} is a hyperstack of {sizes} planes, taken one after another")
        return [[planes[k] for k in frame] for frame in places.reshape(-1, places.shape[-1])]

    def _describe(self) -> None:
        first = self._frames[0][0].page.keyframe
        check_frame_size(first.imagewidth, first.imagelength)
        sides = first.imagewidth, first.imagelength
        self.size = sides[::-1] if _orientation(first) in (5, 6, 7, 8) else sides
        if len(self._frames) == 1 and first.shaped[0] > 1 and len(self._frames[0]) == 1:
            if first.photometric in _GREYS and not _has_alpha(first):
                self._frames = [[_Plane(first, 0, sample)] for sample in range(first.shaped[0])]
            elif self._file.is_shaped and "axes" not in self.tags:
                self.stacked_count = first.shaped[0]  # tifffile takes an array of 3 or 4 planes for RGB(A)
        if 8 < first.bitspersample < 16:
            self.tags[DEPTH_KEY] = first.bitspersample
        self.count = len(self._frames)
        self._check_channels(self._frames[0])
        self.traits = {self._traits(frame) for frame in self._frames}

    def _channel_count(self, frame: list[_Plane]) -> int:
        page = frame[0].page
        return len(frame) * (1 if frame[0].sample is not None else _sample_count(page) - _has_alpha(page))

    def _check_channels(self, frame: list[_Plane]) -> None:
        channels, photometric = self._channel_count(frame), frame[0].page.keyframe.photometric
        if len(frame) == 1 and photometric == PHOTOMETRIC.RGB and channels > _MOST_CHANNELS:
            self.cautions.append(f"{self.path} has {channels} channels, of which the first three are taken")
        if channels == 1 or (len(frame) == 1 and photometric not in _GREYS):
            return
        if channels > _MOST_CHANNELS or (self._as_masks and channels < _MOST_CHANNELS + len(frame) - 1):
            raise VopError(f"{self.path} has {channels} channels; save each as a stack of its own")
        colours = "red and green" if channels == 2 else "red, green and blue"
        self.notes.append(f"the {channels} channels of {self.path} are taken as {colours}")

    def _traits(self, frame: list[_Plane]) -> Traits:
        key = frame[0].page.keyframe
        if key.dtype is None or key.dtype.kind not in "buif":
            raise VopError(f"{self.path} has complex or unknown samples; save it with whole or real numbers")
        palette = _palette(key) if len(frame) == 1 else None
        is_grey = is_grey_palette(palette) if palette else self._channel_count(frame) == 1
        is_lossy = key.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
        return Traits(is_grey, _has_alpha(key), np.dtype(key.dtype), palette, is_lossy)

    def _page_samples(self, plane: _Plane) -> Array:
        """As (depth, rows, columns, samples)."""
        key = plane.page.keyframe
        if self._last is None or self._last[0] != (plane.page.index, plane.offset):
            if plane.offset is None:
                samples = plane.page.asarray()
            else:
                self._file.filehandle.seek(plane.offset)
                samples = self._file.filehandle.read_array(self._file.byteorder + key.dtype.char, key.size)
            samples = np.moveaxis(samples.reshape(key.shaped), 0, -1).reshape(*key.shaped[1:4], -1)
            self._last = (plane.page.index, plane.offset), samples
        return self._last[1]

    def _by_tifffile(self, plane: _Plane) -> Stored:
        key = plane.page.keyframe
        pixels = upright(self._page_samples(plane)[plane.depth], _orientation(key))
        if key.photometric == PHOTOMETRIC.MINISWHITE and key.bitspersample <= 8 and not self._is_array(key):
            pixels = ~pixels
        return Stored(pixels, None, _palette(key))

    def _is_array(self, page: Any) -> bool:
        """tifffile marks True as black when it saves booleans, and means nothing by it."""
        return bool(self._file.is_shaped and page.bitspersample == 1)

    @cached_property
    def _image(self) -> Image.Image:
        # Given a path, Pillow maps the file, and then fails to turn the picture.
        return Image.open(self._resources.enter_context(self.path.open("rb")))

    def _by_pillow(self, plane: _Plane) -> Stored:
        self._image.seek(plane.page.index)
        self._image.load()
        stored, key = store_image(self._image), plane.page.keyframe
        is_inverted = self._is_array(key) and key.photometric == PHOTOMETRIC.MINISWHITE
        return Stored(~np.asarray(stored.samples)) if is_inverted else stored

    def _by_opencv(self, plane: _Plane) -> Stored:
        import cv2  # slow to load

        _, (pixels,) = cv2.imreadmulti(str(self.path), plane.page.index, 1, flags=cv2.IMREAD_UNCHANGED)
        return Stored(from_opencv(pixels))

    def _decode(self, plane: _Plane) -> Stored:
        """Without the large imagecodecs package, tifffile leaves LZW, JPEG and more to the others."""
        key = plane.page.keyframe
        needs_converting = key.photometric not in (*_GREYS, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE) or (
            key.bitspersample <= 8
            and (EXTRASAMPLE.ASSOCALPHA in key.extrasamples or 1 < key.bitspersample < 8)
        )
        readers = [] if needs_converting else [self._by_tifffile]
        is_one_picture = key.imagedepth == 1 and plane.offset is None
        if is_one_picture and (
            key.bitspersample <= 8 or (_sample_count(key) == 1 and key.dtype.char in "Hhif")
        ):
            readers.append(self._by_pillow)
        elif is_one_picture and key.shaped[0] == 1 and key.bitspersample % 8 == 0 and not needs_converting:
            readers.append(self._by_opencv)
        if plane.page.dataoffsets[-1] + plane.page.databytecounts[-1] > self._file.filehandle.size:
            readers = []
        for reader in readers:
            with suppress(Exception):
                return reader(plane)
        if key.compression == COMPRESSION.NONE and key.bitspersample % 8 == 0 and not needs_converting:
            raise EOFError
        raise VopError(
            f"cannot decode {self.path}: it is cut short, or in a rare form; "
            "`pip install imagecodecs`, or save it again as uncompressed grey or RGB"
        )

    def _channels(self, plane: _Plane) -> Stored:
        """With the alpha, if any, as the last channel."""
        stored = self._decode(plane)
        pixels = np.atleast_3d(np.asarray(stored.samples))
        pixels = pixels if stored.alpha is None else np.dstack([pixels, stored.alpha])
        return Stored(pixels if plane.sample is None else pixels[..., [plane.sample]], None, stored.palette)

    def read(self, index: int) -> Stored:
        frame = [self._frames[0][0]._replace(sample=index)] if self.is_stacked else self._frames[index]
        with self._explaining():
            parts = [self._channels(plane) for plane in frame]
        pixels = np.dstack([np.asarray(part.samples) for part in parts])
        if pixels.shape[2] == 1:
            return Stored(pixels[..., 0], None, parts[0].palette)
        if _has_alpha(frame[0].page):
            return Stored(pixels[..., :4])
        return Stored(np.dstack([pixels, np.zeros_like(pixels[..., :1])])[..., :_MOST_CHANNELS])

    def close(self) -> None:
        self._resources.close()
