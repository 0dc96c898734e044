"""Write masks, with their values and palette, in the format that a path names."""

import struct
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO

import numpy as np
from PIL import Image

from vopcodec.base.clip import WIDE_DTYPES, ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_LABEL
from vopcodec.base.outputs import PathLike, new_file
from vopcodec.media import y4m
from vopcodec.media.annotations.writing import Collector, write_json, write_mots
from vopcodec.media.byte_input import STANDARD_STREAM
from vopcodec.media.track import eight_bit_levels
from vopcodec.media.writing import Output, byte_output, output_kind, picture_folder, single_picture

_NPY_MAGIC = b"\x93NUMPY\x01\x00"
_NPY_TEXT_BYTES = 118  # fixed, so that the header can be written again once the length is known
_OF_LAYERS = (".json", ".txt")


def wants_layers(path: PathLike) -> bool:
    """Whether the output keeps objects that overlap."""
    return output_kind(path) in _OF_LAYERS


def open_mask_output(
    path: PathLike, format: ClipFormat, frame_count: int | None
) -> AbstractContextManager[Output]:
    """A writer of pictures' masks, whose output appears when its block ends well."""
    kind, masks = output_kind(path), format.mask
    if masks is None:
        raise VopError(f"the clip is whole frames, with no masks to write to {path}; leave out --mask-out")
    if kind in _OF_LAYERS:
        return _annotations(path, format, kind)
    if kind == "":
        return _folder(path, masks)
    if kind == ".png":
        return single_picture(path, frame_count, partial(_draw, masks))
    if kind in (".npy", ".npz"):
        return (_npy if kind == ".npy" else _npz)(path, format, np.dtype(masks.dtype))
    if kind not in (".seg", ".y4m", STANDARD_STREAM):
        raise VopError(
            f"cannot write masks as {kind}; name a folder for PNGs (end it with / if its name has a dot), "
            "a .json, .txt (MOTS), .seg, .npy, .npz or .y4m file, or a .png for one frame"
        )
    if kind == ".seg":
        return _planes(path, b"", b"")
    grey = ClipFormat(
        format.width, format.height, format.fps, 1, Colour(full_range=True), format.pixel_aspect
    )
    return _planes(path, y4m.header_line(grey), y4m.FRAME_LINE)


@contextmanager
def _annotations(path: PathLike, format: ClipFormat, kind: str) -> Iterator[Output]:
    collector = Collector(format)
    with byte_output(path) as file:
        yield Output(collector.add)
        if kind == ".json":
            write_json({"": collector.clip}, file, path)
        else:
            write_mots(collector.clip, file)


def _draw(masks: MaskFormat, picture: Picture) -> Image.Image:
    values = np.asarray(picture.mask, masks.dtype)
    if masks.dtype in WIDE_DTYPES:
        if values.max() > MAX_LABEL:
            raise VopError(f"PNG has 16 bits a pixel, too few for id {values.max()}; name a .json or a .npy")
        values = values.astype(np.uint16)
    image = Image.fromarray(values)
    if masks.palette and masks.dtype == "uint8":
        # Pillow picks the bits a pixel by the palette's length, so that must reach the highest id.
        colours = max(min(len(masks.palette) // 3, 256), int(values.max()) + 1)
        image.putpalette(masks.palette.ljust(3 * colours, b"\0")[: 3 * colours])
    return image


@contextmanager
def _folder(path: PathLike, masks: MaskFormat) -> Iterator[Output]:
    with picture_folder(path) as folder:
        yield Output(lambda picture: folder.save(_draw(masks, picture), picture.mask_name))


@contextmanager
def _planes(path: PathLike, header: bytes, frame_header: bytes) -> Iterator[Output]:
    with byte_output(path) as file:

        def write(picture: Picture) -> None:
            mask = np.asarray(picture.mask)
            if mask.itemsize > 1 and mask.max() > 255:
                raise VopError(
                    f"{path} has 8 bits a pixel, too few for id {mask.max()}; name a folder or a .npy"
                )
            file.write(
                frame_header + (eight_bit_levels(mask) if mask.dtype == bool else mask.astype("u1")).tobytes()
            )

        file.write(header)
        yield Output(write)


@contextmanager
def _array(file: IO[bytes], clip: ClipFormat, dtype: np.dtype) -> Iterator[Output]:
    start = file.seek(len(_NPY_MAGIC) + 2 + _NPY_TEXT_BYTES)
    yield Output(lambda picture: file.write(np.asarray(picture.mask, dtype).tobytes()))
    frames = (file.tell() - start) // (clip.width * clip.height * dtype.itemsize)
    text = repr({"descr": dtype.str, "fortran_order": False, "shape": (frames, clip.height, clip.width)})
    file.seek(0)
    file.write(_NPY_MAGIC + struct.pack("<H", _NPY_TEXT_BYTES) + f"{text:<{_NPY_TEXT_BYTES - 1}}\n".encode())


@contextmanager
def _npy(path: PathLike, clip: ClipFormat, dtype: np.dtype) -> Iterator[Output]:
    with byte_output(path) as file, _array(file, clip, dtype) as output:
        yield output


@contextmanager
def _npz(path: PathLike, clip: ClipFormat, dtype: np.dtype) -> Iterator[Output]:
    with new_file(path) as partial_path, TemporaryFile(dir=partial_path.parent) as plain:
        with _array(plain, clip, dtype) as output:
            yield output
        plain.seek(0)
        with (
            zipfile.ZipFile(partial_path, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open("masks.npy", "w", force_zip64=True) as member,
        ):
            copyfileobj(plain, member)
