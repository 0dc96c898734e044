"""Write masks, with their values and palette, in the format that a path names."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import PathLike
from vopcodec.media import y4m
from vopcodec.media.annotations.writing import Collector, write_json, write_mots
from vopcodec.media.array_output import TIFF_KINDS, npy_file, npz_file, tiff_stack
from vopcodec.media.byte_input import STANDARD_STREAM
from vopcodec.media.layer_output import came_as, open_layer_output
from vopcodec.media.picture_file import RATE_KEY
from vopcodec.media.png_output import png_bytes, png_folder, single_picture
from vopcodec.media.track import eight_bit_levels
from vopcodec.media.writing import Output, byte_output, frames_of_bytes, output_kind


def open_mask_output(
    path: PathLike, format: ClipFormat, frame_count: int | None, ids: Sequence[int] = (), layers: bool = False
) -> AbstractContextManager[Output]:
    """A writer of pictures' masks, whose output appears when its block ends well.

    `ids` are all the objects, and are needed for a layered clip, or if `layers` are asked for.
    """
    kind, masks = output_kind(path), format.mask
    if masks is None:
        raise VopError(f"the clip is whole frames, with no masks to write to {path}; leave out --mask-out")
    if kind in (".json", ".txt"):
        return _annotations(path, format, kind)
    if layers or came_as(kind, format):
        return open_layer_output(path, kind, format, ids)
    flat = _label_maps(path, kind, format, masks, frame_count)
    return _telling_what_is_hidden(path, flat) if masks.layered else flat


@contextmanager
def _annotations(path: PathLike, format: ClipFormat, kind: str) -> Iterator[Output]:
    collector = Collector(format)
    with byte_output(path) as file:
        yield Output(collector.add)
        if kind == ".json":
            write_json({"": collector.clip}, file, path)
        else:
            write_mots(collector.clip, file)


def _label_maps(
    path: PathLike, kind: str, clip: ClipFormat, masks: MaskFormat, frame_count: int | None
) -> AbstractContextManager[Output]:
    def values(picture: Picture) -> Array:
        return np.asarray(picture.mask, masks.dtype)

    def narrowed(picture: Picture, bits: int) -> Array:
        mask = values(picture)
        if 8 * mask.itemsize <= bits:
            return mask
        if mask.max() >> bits:
            cure = "a folder or a .npy" if mask.max() >> 16 == 0 else "a .json, .tif or .npy"
            raise VopError(f"{path} has {bits} bits a pixel, too few for id {mask.max()}; name {cure}")
        return mask.astype(f"uint{bits}")

    def as_png(picture: Picture) -> bytes:
        return png_bytes(narrowed(picture, 16), {}, masks.palette)

    def as_plane(picture: Picture) -> bytes:
        return eight_bit_levels(narrowed(picture, 8)).tobytes()

    if kind == "":
        return png_folder(path, lambda picture: (as_png(picture), picture.mask_name))
    if kind == ".png":
        return single_picture(path, frame_count, as_png)
    if kind in (".npy", ".npz"):
        return npy_file(path, values) if kind == ".npy" else npz_file(path, values, "masks")
    if kind in TIFF_KINDS:
        return tiff_stack(path, values, frame_count, {RATE_KEY: str(clip.fps)}, masks.palette)
    if kind == ".seg":
        return frames_of_bytes(path, as_plane)
    if kind in (".y4m", STANDARD_STREAM):
        grey = ClipFormat(clip.width, clip.height, clip.fps, 1, Colour(full_range=True), clip.pixel_aspect)
        return frames_of_bytes(
            path, lambda picture: y4m.FRAME_LINE + as_plane(picture), y4m.header_line(grey)
        )
    raise VopError(
        f"cannot write masks as {kind}; name a folder for PNGs (end it with / if its name has a dot), "
        "a .json, .txt (MOTS), .seg, .npy, .npz, .tif or .y4m file, or a .png for one frame"
    )


@contextmanager
def _telling_what_is_hidden(path: PathLike, flat: AbstractContextManager[Output]) -> Iterator[Output]:
    hidden = 0
    with flat as output:

        def write(picture: Picture) -> None:
            nonlocal hidden
            output.write(picture)
            held = sum(np.count_nonzero(shape.mask) for shape in (picture.layers or {}).values())
            hidden += max(int(held) - int(np.count_nonzero(np.asarray(picture.mask))), 0)

        yield Output(write)
    if hidden:
        notify(
            f"the objects overlap, and in the label maps of {path} those on top hide {hidden:,} pixels "
            "of others; --layers, or a .json file, keeps them all"
        )
