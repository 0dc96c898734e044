"""Write each object's mask by itself, so that objects may overlap."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.base.errors import VopError, notify
from vopcodec.base.layers import dense_mask
from vopcodec.base.outputs import PathLike
from vopcodec.media.annotations.model import LAYOUT
from vopcodec.media.annotations.object_folders import FOLDER, object_folders
from vopcodec.media.array_files import ARRAY_SUFFIXES, IDS_KEY
from vopcodec.media.array_output import npy_file, npz_file
from vopcodec.media.naming import listing
from vopcodec.media.png_output import png_bytes, png_folder
from vopcodec.media.writing import Output


def came_as(kind: str, clip: ClipFormat) -> bool:
    """Whether the masks were layers in this kind of file, and so go back as they came."""
    if not (clip.mask and clip.mask.layered):
        return False
    if kind == "":
        return bool(clip.objects) and all(FOLDER in facts for facts in clip.objects.values())
    return kind in ARRAY_SUFFIXES and LAYOUT not in clip.metadata


def open_layer_output(
    path: PathLike, kind: str, clip: ClipFormat, ids: Sequence[int]
) -> AbstractContextManager[Output]:
    if clip.grey_alpha:
        raise VopError("grey alpha holds one object's opacity, which is no layer; leave out --layers")
    if kind == "":
        return _folders(Path(path), clip, ids)
    if kind not in ARRAY_SUFFIXES:
        raise VopError(f"{path} cannot hold layers; name a folder, or a .npy, .npz or .json file")

    def draw(picture: Picture) -> Array:
        layers = np.empty((len(ids), clip.height, clip.width), bool)
        for layer, key in zip(layers, ids, strict=True):
            layer[...] = _layer(clip, picture, key)
        return layers

    if kind == ".npz":
        return npz_file(path, draw, "masks", **{IDS_KEY: np.array(ids, np.int64)})
    if list(ids) != list(range(1, len(ids) + 1)):
        notify(f"the layers in {path} are the objects {listing(ids)}; a .npz keeps those ids")
    return npy_file(path, draw)


def _layer(clip: ClipFormat, picture: Picture, key: int) -> Array:
    if picture.layers is None:
        return np.asarray(picture.mask) == key
    return dense_mask(picture.layers.get(key), clip.width, clip.height)


def _folder_names(clip: ClipFormat, ids: Sequence[int]) -> list[str]:
    """Those that came in, if they are fit for it."""
    names = [str(clip.objects.get(key, {}).get(FOLDER)) for key in ids]
    are_fit = len(set(names)) == len(names) and all(name.isascii() and name.isdigit() for name in names)
    return names if are_fit else [f"{key:03d}" for key in ids]


@contextmanager
def _folders(root: Path, clip: ClipFormat, ids: Sequence[int]) -> Iterator[Output]:
    names = _folder_names(clip, ids)
    if not names:
        raise VopError(f"the stream has no objects, so {root} would be empty; leave out --layers")
    if root.is_dir() and (stale := sorted({path.name for path in object_folders(root)}.difference(names))):
        raise VopError(
            f"{root} already holds the objects {listing(stale)}, which would mix with the new ones; "
            "remove them, or name another folder"
        )

    def draw(key: int, picture: Picture) -> tuple[bytes, str | None]:
        return png_bytes(_layer(clip, picture, key) * np.uint8(255), {}), picture.mask_name

    with ExitStack() as stack:
        folders = [
            stack.enter_context(png_folder(root / name, partial(draw, key)))
            for key, name in zip(ids, names, strict=True)
        ]
        yield Output(lambda picture: [folder.write(picture) for folder in folders])
