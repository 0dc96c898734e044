"""NumPy files: one array for the clip or one for each frame, in .npy, .npz or a folder of .npy."""

import math
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from itertools import takewhile, tee
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Layers
from vopcodec.base.errors import VopError
from vopcodec.base.layers import LazyLayers, tight_shape
from vopcodec.base.limits import MAX_ID, check_frame_size
from vopcodec.base.vop import Shape
from vopcodec.media.byte_input import read_bytes
from vopcodec.media.naming import listing, natural_key, series_of
from vopcodec.media.track import Stored, Track

ARRAY_SUFFIXES = (".npy", ".npz")
IDS_KEY = "ids"  # in an archive of layers, the array of their ids
Opener = Callable[[], AbstractContextManager[IO[bytes]]]
_FORMAT_ERRORS = (ValueError, EOFError, RuntimeError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error)
_MASK_KEYS = ("masks", "mask", "labels", "segmentation")
_CLIP_KEYS = ("frames", "video", "images", "rgb")
_COLOUR_COUNTS = (3, 4)
_SMALLEST_SIDE = 16  # an axis shorter than this, beside longer ones, is hardly a frame's


def _open_bytes(path: Path) -> IO[bytes]:
    return path.open("rb")


@contextmanager
def _explaining_format_errors(label: str) -> Iterator[None]:
    try:
        yield
    except _FORMAT_ERRORS as error:
        raise VopError(f"{label} is cut short, or is no NumPy file; save it again") from error


class _ArrayFile:
    """One .npy array, read a frame at a time."""

    def __init__(self, opener: Opener, label: str, as_masks: bool, is_one_frame: bool) -> None:
        self._opener, self.label = opener, label
        with _explaining_format_errors(label), opener() as file:
            first_version = np.lib.format.read_magic(file) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
            )
            shape, self._by_columns, self.dtype = read(file)
            self._start = file.tell()
        if self.dtype.kind not in "buif":
            raise VopError(f"{label} holds {self.dtype}, not numbers; save a plain array")
        self.count, self.planes, self.height, self.width, self.colours = self._axes(
            shape, as_masks, is_one_frame
        )
        self.axes = len(shape)
        check_frame_size(self.width, self.height)

    def _axes(self, stored: tuple[int, ...], as_masks: bool, is_one_frame: bool) -> tuple[int, ...]:
        """As (frames, planes, rows, columns, colours). The planes are layers, or colours that come first."""
        shape = stored
        is_roomy = len(shape) > 2 and min(shape[-3:-1]) >= _SMALLEST_SIDE
        if len(shape) == 3:
            has_colours = is_roomy and shape[2] in (1, *_COLOUR_COUNTS)
        else:
            is_one_layer = len(shape) == 4 and shape[1] == 1
            may_be_colour = is_roomy or (not is_one_layer and (self.dtype == np.uint8 or not as_masks))
            has_colours = len(shape) == 4 and (
                shape[3] == 1 or (may_be_colour and shape[3] in _COLOUR_COUNTS)
            )
        shape, colours = (shape[:-1], shape[-1]) if has_colours else (shape, 1)
        shape = shape[:2] + shape[3:] if len(shape) == 5 and shape[2] == 1 else shape
        outer = shape[:-2]
        if is_one_frame and len(outer) < 3 and (len(outer) < 2 or 1 in outer):
            outer = (1, math.prod(outer))
        frames, planes = (*outer, 1, 1)[:2]
        has_objects_last = as_masks and (
            (colours > 1 and self.dtype == bool)
            or (planes > 1 and is_roomy and shape[-1] < _SMALLEST_SIDE // 2)
        )
        if not 2 <= len(shape) <= 4 or has_objects_last or (planes != 1 and colours > 1):
            forms = "(frames, objects, rows, columns)" if as_masks else "(frames, rows, columns, 3)"
            raise VopError(
                f"{self.label} has the shape {stored}; save it as (frames, rows, columns) or {forms}"
            )
        if not as_masks and planes not in (1, *_COLOUR_COUNTS):
            raise VopError(f"{self.label} has the shape {stored}, as layers of masks do; give it with --mask")
        return frames, planes, *shape[-2:], colours

    def frames(self, indices: Iterable[int]) -> Iterator[Iterator[Array]]:
        """Each frame's planes (rows, columns, colours), to be taken before the next frame is."""
        wanted = takewhile(range(self.count).__contains__, indices)
        shape = (self.height, self.width, self.colours)
        with _explaining_format_errors(self.label), self._opener() as file:
            if self._by_columns:  # each frame is spread over the whole file
                whole = np.lib.format.read_array(file).reshape(self.count, self.planes, *shape)
                yield from (iter(whole[index].copy()) for index in wanted)
            else:
                yield from (self._planes(file, index, shape) for index in wanted)

    def _planes(self, file: IO[bytes], index: int, shape: tuple[int, ...]) -> Iterator[Array]:
        size = math.prod(shape) * self.dtype.itemsize
        with _explaining_format_errors(self.label):
            file.seek(self._start + index * self.planes * size)
            for _ in range(self.planes):
                yield read_bytes(file, size).view(self.dtype).reshape(shape)


def array_count(path: Path) -> int:
    """The frames in a .npy file; 1 if it cannot be read, which is told when it is."""
    with suppress(VopError, OSError):
        return _ArrayFile(partial(_open_bytes, path), str(path), as_masks=True, is_one_frame=False).count
    return 1


class ArrayTrack(Track):
    def __init__(self, path: Path, files: list[Path] | None = None, as_masks: bool = False) -> None:
        """`files` are the .npy files in `path`, if that is a folder."""
        super().__init__(str(path))
        self._archive: zipfile.ZipFile | None = None
        if files or path.suffix.lower() == ".npy":
            parts = {file.stem: (partial(_open_bytes, file), str(file)) for file in files or [path]}
        else:
            keys = self._open_archive(path, _MASK_KEYS if as_masks else _CLIP_KEYS + _MASK_KEYS)
            assert self._archive
            parts = {key: (partial(self._archive.open, f"{key}.npy"), f"{key} in {path}") for key in keys}
        # Alone in its folder, an array is a frame only if it has a number.
        is_series = len(parts) > 1 or bool(files and "#" in series_of(files[0].stem))
        self._arrays = [_ArrayFile(*part, as_masks, is_series) for part in parts.values()]
        self.count = sum(array.count for array in self._arrays)
        if is_series:
            if self.count != len(parts):
                raise VopError(f"{path} holds several arrays of many frames; name one, or add --recursive")
            self.names = None if "arr_0" in parts else list(parts)
        self.height, self.width = self._arrays[0].height, self._arrays[0].width
        planes = max(array.planes for array in self._arrays)
        has_layers = any(array.planes != 1 for array in self._arrays)
        ids = self._stated_ids(planes) if as_masks and (has_layers or self._arrays[0].axes == 4) else None
        self.is_layered = as_masks and (has_layers or ids is not None)
        if self.is_layered:
            self.holds_ids = self.is_grey = True
            self.objects = {key: {} for key in ids or range(1, planes + 1)}
            if is_series:
                self.cautions.append(
                    f"each array in {path} is taken as one frame, with a layer for each object"
                )
            return
        colours = max(planes, *(array.colours for array in self._arrays))
        self.has_alpha = colours == 4
        self.adopt_numbers({1: "grey", 3: "rgb", 4: "rgba"}[colours], {a.dtype for a in self._arrays})

    def _open_archive(self, path: Path, usual_keys: tuple[str, ...]) -> list[str]:
        with _explaining_format_errors(self.label):
            archive = self._archive = zipfile.ZipFile(path)
        keys = sorted((name[:-4] for name in archive.namelist() if name.endswith(".npy")), key=natural_key)
        keys = [key for key in usual_keys if key in keys][:1] or keys
        if len({series_of(key) for key in keys}) != 1:
            found = listing(keys) or "(none)"
            raise VopError(f"{path} holds the arrays {found}; name the right one '{usual_keys[0]}'")
        return keys

    def _stated_ids(self, layers: int) -> list[int] | None:
        if not self._archive or f"{IDS_KEY}.npy" not in self._archive.namelist():
            return None
        with _explaining_format_errors(self.label), self._archive.open(f"{IDS_KEY}.npy") as file:
            ids = np.lib.format.read_array(file)
        are_fit = ids.dtype.kind in "ui" and ids.shape == (layers,) and len(np.unique(ids)) == layers
        if are_fit and ((ids > 0) & (ids <= MAX_ID)).all():
            return ids.tolist()
        self.cautions.append(
            f"the {IDS_KEY} in {self.label} are not {layers} different numbers from 1 up, "
            "so its layers are numbered from 1"
        )
        return None

    def name_of(self, index: int) -> str:
        return self._arrays[index].label if len(self._arrays) > 1 else super().name_of(index)

    def _frames(self, indices: Iterable[int]) -> Iterator[Iterator[Array]]:
        if len(self._arrays) == 1:
            yield from self._arrays[0].frames(indices)
            return
        for index in takewhile(range(len(self._arrays)).__contains__, indices):
            yield from self._arrays[index].frames([0])

    def _layers(self, planes: Iterator[Array], index: int) -> Layers:
        """Held a bit a pixel, since hundreds of them may each span the frame."""
        packed = {}
        for number, plane in zip(self.objects, planes, strict=False):
            if plane.shape != (self.height, self.width, 1):
                raise VopError(f"{self.name_of(index)} is not {self.width}x{self.height}; give all one size")
            if shape := tight_shape(plane[..., 0]):
                values = plane[plane != 0] if plane.dtype != bool else np.ones(1)
                if not 0 < values.min() == values.max():
                    raise VopError(
                        f"object {number} in {self.name_of(index)} has values from {plane.min():g} to "
                        f"{plane.max():g}, but a layer is inside or outside; save `layers > threshold`"
                    )
                packed[number] = shape.box, np.packbits(shape.mask, axis=1)

        def unpack(number: int) -> Shape:
            box, bits = packed[number]
            return Shape(box, np.negative(np.unpackbits(bits, axis=1, count=box.width)))

        return LazyLayers(packed, unpack)

    def _read(self, indices: Iterable[int]) -> Iterator[Stored]:
        wanted, numbers = tee(indices)
        for planes, index in zip(self._frames(wanted), numbers, strict=False):
            if self.is_layered:
                yield Stored(self._layers(planes, index))
                continue
            first, *others = planes
            pixels = np.dstack([first, *others]) if others else first
            stored = Stored(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
            self.check_size(stored, self.name_of(index))
            yield stored

    def close(self) -> None:
        if self._archive:
            self._archive.close()
