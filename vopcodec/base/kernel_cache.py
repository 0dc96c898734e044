"""Where compiled kernels are kept between runs.

Numba notices only edits of a kernel's own file. The folder's name therefore holds a hash of the
kernel's module and of all that it imports from this package.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from (vopcodec[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _stay_silent() -> None:
    pass


# Called whenever a kernel must be compiled; the command line puts its notice here.
on_compile: Callable[[], None] = _stay_silent


@functools.cache
def _source(module: str) -> bytes:
    try:
        return _ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return b""  # a package, or a name that is no module


@functools.cache
def _imports(module: str) -> set[str]:
    found = set()
    for origin, names in _IMPORT.findall(_source(module)):
        found.add(origin.decode())
        if not _source(origin.decode()):
            found.update(f"{origin.decode()}.{name.decode()}" for name in re.findall(rb"\w+", names))
    return found


def _with_imports(module: str) -> set[str]:
    seen: set[str] = set()
    waiting = {module}
    while waiting:
        seen |= waiting
        waiting = {imported for name in waiting for imported in _imports(name)} - seen
    return seen


def _roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    home = os.path.expanduser("~")
    if os.path.isabs(home):
        yield Path(home, ".cache")


@functools.cache
def digest_of(module: str) -> str:
    """Empty for a module from outside the package, whose kernels are not cached."""
    if not module.startswith("vopcodec.") or not _source(module):
        return ""
    return hashlib.sha256(b"".join(map(_source, sorted(_with_imports(module))))).hexdigest()[:16]


@functools.cache
def writable_folder(name: str) -> str:
    """Empty if there is nowhere to write."""
    for root in _roots():
        folder = root / "vopcodec" / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""
