"""Write a series of arrays of one shape as .npy, .npz or a TIFF stack, one at a time."""

import math
import struct
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Picture
from vopcodec.base.outputs import PathLike, new_plain_file
from vopcodec.media.track import palette_colours
from vopcodec.media.writing import Output

TIFF_KINDS = (".tif", ".tiff")
Draw = Callable[[Picture], Array]
_NPY_MAGIC = b"\x93NUMPY\x01\x00"
_NPY_TEXT_BYTES = 118  # fixed, so that the header can be written once the length is known
_PLAIN_TIFF_BYTES = 2**32 - 2**25
_TIFF_PAGE_BYTES = 2048  # at most, for a page's tags and palette


@contextmanager
def _array(file: IO[bytes], draw: Draw) -> Iterator[Output]:
    file.seek(len(_NPY_MAGIC) + 2 + _NPY_TEXT_BYTES)
    frames, header = 0, {"descr": "|u1", "fortran_order": False, "shape": (0,)}

    def write(picture: Picture) -> None:
        nonlocal frames
        array, frames = draw(picture), frames + 1
        file.write(array.tobytes())
        header.update(descr=array.dtype.str, shape=(frames, *array.shape))

    yield Output(write)
    file.seek(0)
    text = f"{header!r:<{_NPY_TEXT_BYTES - 1}}\n"
    file.write(_NPY_MAGIC + struct.pack("<H", _NPY_TEXT_BYTES) + text.encode())


@contextmanager
def npy_file(path: PathLike, draw: Draw) -> Iterator[Output]:
    with new_plain_file(path) as partial, partial.open("wb") as file, _array(file, draw) as output:
        yield output


@contextmanager
def npz_file(path: PathLike, draw: Draw, name: str, **others: Array) -> Iterator[Output]:
    with new_plain_file(path) as partial, TemporaryFile(dir=partial.parent) as plain:
        with _array(plain, draw) as output:
            yield output
        plain.seek(0)
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                copyfileobj(plain, member)
            for key, array in others.items():
                with archive.open(f"{key}.npy", "w") as member:
                    np.save(member, array)


def _tiff_layout(array: Array, palette: bytes | None) -> dict[str, Any]:
    if array.ndim == 3:
        return {"photometric": "rgb", "extrasamples": ["unassalpha"] * (array.shape[2] - 3)}
    if palette and array.dtype == np.uint8:
        return {"photometric": "palette", "colormap": palette_colours(palette).T * np.uint16(257)}
    return {"photometric": "minisblack"}


@contextmanager
def tiff_stack(
    path: PathLike, draw: Draw, frame_count: int | None, tags: Mapping[str, Any], palette: bytes | None = None
) -> Iterator[Output]:
    """Uncompressed, which every program reads. It is BigTIFF if it may pass 4 GiB."""
    import tifffile  # slow to load

    with new_plain_file(path) as partial:
        stack = None

        def write(picture: Picture) -> None:
            nonlocal stack
            array = draw(picture)
            if stack is None:
                size = (frame_count or math.inf) * (array.nbytes + _TIFF_PAGE_BYTES)
                stack = tifffile.TiffWriter(partial, bigtiff=size > _PLAIN_TIFF_BYTES, ome=False)
            if array.dtype == bool:  # in a contiguous stack, tifffile would lose all pages but the first
                stack.write(array, metadata=None, photometric="minisblack")
            else:
                stack.write(array, contiguous=True, metadata=dict(tags), **_tiff_layout(array, palette))

        try:
            yield Output(write)
        finally:
            if stack is not None:
                stack.close()
