"""Output that appears whole or not at all, and never harms what was there if the run fails."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vopcodec.base.errors import VopError

PathLike = str | os.PathLike[str]


def _hidden_name(path: Path) -> str:
    # The extension stays, since libraries choose the format by it.
    return f".partial-{secrets.token_hex(4)}{path.suffix}"


def _check_parent(path: Path) -> None:
    if not path.parent.is_dir():
        raise VopError(f"cannot write {path}: the folder {path.parent} does not exist; create it first")


@contextmanager
def explaining_write_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        raise VopError(f"cannot write {path}: {cause}; free some space or choose another place") from error


@contextmanager
def new_file(destination: PathLike) -> Iterator[Path]:
    """Give a path to write to, which replaces `destination` when the block ends well."""
    path = Path(destination)
    if path.is_dir():
        raise VopError(f"cannot write {path}: it is a folder; name a file")
    _check_parent(path)
    if path.exists() and not path.is_file():
        with explaining_write_errors(path):
            yield path  # a pipe or a device, which must not be replaced
        return
    target = path.resolve()
    partial = target.with_name(_hidden_name(path))
    try:
        with explaining_write_errors(path):
            partial.touch()
            yield partial
            partial.replace(target)
    finally:
        if partial.exists():
            partial.unlink()


@contextmanager
def new_folder(destination: PathLike) -> Iterator[Path]:
    """Give a folder to fill, whose files move into `destination` when the block ends well."""
    path = Path(destination)
    if path.exists() and not path.is_dir():
        raise VopError(f"cannot write into {path}: it is a file; name a folder")
    nearest = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    partial = nearest / _hidden_name(Path("folder"))
    try:
        with explaining_write_errors(path):
            partial.mkdir()
            yield partial
            path.mkdir(parents=True, exist_ok=True)
            for file in partial.iterdir():
                file.replace(path / file.name)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
