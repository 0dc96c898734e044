"""Output that appears whole or not at all, and never harms an input, nor an older file if the run fails."""

import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError

PathLike = str | os.PathLike[str]

STANDARD_OUTPUT = "-"
# What is read of a folder. A stream or a table that an earlier run left there is no part of the input.
_READ_FROM_FOLDERS = re.compile(
    r"\.(a?png|avif|bmp|gif|jpe?g|json|npy|p[bgpn]m|tiff?|webp|xml)", re.IGNORECASE
)
_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())


def protect(inputs: Iterable[PathLike | None]) -> None:
    """From now on, in this context, no output may replace these files, or what is read of these folders."""
    _inputs.set((*_inputs.get(), *(Path(path) for path in inputs if path and path != STANDARD_OUTPUT)))


def _identity(path: Path) -> tuple[int, int] | None:
    """The same under any name: through links, or in other letter case."""
    with suppress(OSError):
        if stat.S_ISREG((status := path.stat()).st_mode):
            return status.st_dev, status.st_ino
    return None


def _files_read(source: Path) -> list[Path]:
    """A folder with no frames of its own has a folder for each object."""
    if not source.is_dir():
        return [source]
    own = [path for path in source.glob("*") if _READ_FROM_FOLDERS.fullmatch(path.suffix)]
    return own or [path for path in source.glob("*/*") if _READ_FROM_FOLDERS.fullmatch(path.suffix)]


def _refuse_inputs(targets: Iterable[Path]) -> None:
    existing = {identity: path for path in targets if (identity := _identity(path))}
    for source in _inputs.get() if existing else ():
        for identity in map(_identity, _files_read(source)):
            if identity in existing:
                role = f"part of the input {source}" if source.is_dir() else "an input"
                raise VopError(f"{existing[identity]} is {role}, and would be overwritten; write elsewhere")


def output_path(destination: Any) -> Path:
    name = os.fspath(destination) if isinstance(destination, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise VopError(f"cannot write to {destination!r:.60}, which is not a path; name a file")
    return Path(name)


def is_pipe(destination: PathLike) -> bool:
    """Or a device, or an open file such as /dev/stdout: what must be written into, and not replaced."""
    path = Path(destination)
    if os.path.isdir(path) or not os.path.exists(path):
        return False
    return not path.is_file() or path.absolute().parent.as_posix() in ("/dev", "/dev/fd", "/proc/self/fd")


def is_standard_output(destination: PathLike | None) -> bool:
    if destination is None or destination == STANDARD_OUTPUT:
        return destination is not None
    with suppress(OSError, ValueError):
        return is_pipe(destination) and os.path.samestat(os.stat(destination), os.fstat(sys.stdout.fileno()))
    return False


def _hidden_name(path: Path) -> str:
    # The extension stays, since libraries choose the format by it.
    return f".partial-{secrets.token_hex(4)}{path.suffix}"


def _take_place(partial: Path, target: Path) -> None:
    """The new file gets the old one's mode, and its owner and group as far as that is allowed."""
    if target.is_file():
        old = target.stat()
        for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(partial, *owner)
        with suppress(OSError):  # some file systems have no modes
            partial.chmod(stat.S_IMODE(old.st_mode))
    partial.replace(target)


@contextmanager
def explaining_write_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError as error:
        raise VopError(f"cannot write {path}: its reader has gone; check what reads it") from error
    except OSError as error:
        cause = error.strerror or str(error)
        raise VopError(f"cannot write {path}: {cause}; free some space or choose another place") from error


@contextmanager
def new_file(destination: PathLike) -> Iterator[Path]:
    """Give a path to write to, which replaces `destination` when the block ends well."""
    path, maker = output_path(destination), os.getpid()
    with explaining_write_errors(path):
        if path.is_dir():
            raise VopError(f"cannot write {path}: it is a folder; name a file")
        if not path.parent.is_dir():
            raise VopError(f"cannot write {path}: the folder {path.parent} does not exist; create it first")
        _refuse_inputs([path])
        if is_pipe(path):
            yield path
            return
        target = Path(os.path.realpath(path))
        partial = target.with_name(_hidden_name(path))
        try:
            partial.touch(0o600 if target.exists() else 0o666)  # the old file may be private
            yield partial
            _take_place(partial, target)
        finally:
            if os.getpid() == maker and os.path.exists(partial):  # a forked child leaves it alone
                partial.unlink()


@contextmanager
def new_plain_file(destination: PathLike) -> Iterator[Path]:
    """As `new_file`, but always a file that can be read and sought. A pipe, or -, gets it once whole."""
    if destination != STANDARD_OUTPUT and not is_pipe(output_path(destination)):
        with new_file(destination) as partial:
            yield partial
        return
    name = "standard output" if destination == STANDARD_OUTPUT else destination
    with explaining_write_errors(name), ExitStack() as stack:
        pipe = sys.stdout.buffer
        if not is_standard_output(destination):  # opened first, so that its reader sees an end if we fail
            pipe = stack.enter_context(stack.enter_context(new_file(destination)).open("wb"))
        whole = Path(stack.enter_context(tempfile.TemporaryDirectory()), _hidden_name(Path(destination)))
        whole.touch()
        yield whole
        shutil.copyfileobj(stack.enter_context(whole.open("rb")), pipe)
        pipe.flush()


@contextmanager
def new_folder(destination: PathLike) -> Iterator[Path]:
    """Give a folder to fill, whose files move into `destination` when the block ends well."""
    path = output_path(destination)
    with explaining_write_errors(path):
        if path.exists() and not path.is_dir():
            raise VopError(f"cannot write into {path}: it is a file; name a folder")
        nearest = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
        partial = nearest / _hidden_name(Path("folder"))
        try:
            partial.mkdir(0o700)
            yield partial
            targets = {file: path / file.name for file in partial.iterdir()}
            _refuse_inputs(targets.values())
            path.mkdir(parents=True, exist_ok=True)
            for file, target in targets.items():
                _take_place(file, target)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
