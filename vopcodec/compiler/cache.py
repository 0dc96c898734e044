"""Where compiled kernels are kept between runs.

A file's name says all that went into it, and no path or date does, so the folder may be moved or shared.
A checksum guards the contents: damaged machine code would crash without a word.
"""

import hashlib
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

_SUFFIX = ".nbc"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _stay_silent() -> None:
    pass


# Called whenever a kernel must be compiled; the command line puts its notice here.
on_compile: Callable[[], None] = _stay_silent


def _folders() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "vopcodec")
    home = os.path.expanduser("~")
    if os.path.isabs(home):
        yield Path(home, ".cache", "vopcodec")


def writable_folder() -> Path | None:
    """Where `save` puts kernels."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def load(name: str) -> bytes | None:
    """None if it is not there, or not whole."""
    for folder in _folders():
        with suppress(OSError):
            data = (folder / (name + _SUFFIX)).read_bytes()
            if hashlib.sha256(data[_CHECKSUM_BYTES:]).digest() == data[:_CHECKSUM_BYTES]:
                return data[_CHECKSUM_BYTES:]
        if os.access(folder if folder.exists() else folder.parent, os.W_OK):
            break  # `save` would have put it here
    return None


def save(name: str, data: bytes) -> None:
    """Into the first folder that takes it. If none does, the next run compiles again."""
    for folder in _folders():
        partial = folder / f".partial-{secrets.token_hex(4)}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(folder / (name + _SUFFIX))
            return
        except OSError:
            with suppress(OSError):
                partial.unlink()
