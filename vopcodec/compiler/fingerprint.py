"""A hash of all that is compiled into a kernel: its code, its helpers' code and the constants that they name.

Numba itself notices only edits of a kernel's own file, and takes any edit of that file for a change.
"""

import hashlib
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from vopcodec.compiler.variants import names_in

_PACKAGE = __name__.partition(".")[0]
_COMPILED_IN = FunctionType | type | int | np.dtype  # among the members of a class
# New Pythons add these to a class. The first holds all its members, also those that change while compiling.
_BOOKKEEPING = {"__annotate_func__", "__annotate__", "__firstlineno__"}


def _is_ours(thing: Any) -> bool:
    module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return str(module).partition(".")[0] == _PACKAGE


def _named_by(function: FunctionType) -> list[Any]:
    """The globals that a function may read, and what it may read from the package's modules among them."""
    names = dict.fromkeys(names_in(function.__code__))
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [vars(value) for value in found if isinstance(value, ModuleType) and _is_ours(value)]
    return found + [module[name] for module in modules for name in names if name in module]


def _parts(thing: Any) -> tuple[bytes, list[Any]]:
    """What a thing adds to the hash itself, and the other things that it depends on."""
    if isinstance(thing, np.ndarray):
        return f"{thing.dtype}{thing.shape}".encode() + thing.tobytes(), []
    if isinstance(thing, CodeType):
        return thing.co_code + repr((thing.co_names, thing.co_argcount)).encode(), list(thing.co_consts)
    if isinstance(thing, tuple | list):
        return repr((len(thing), getattr(thing, "_fields", None))).encode(), list(thing)
    if isinstance(thing, dict):
        return repr(list(thing)).encode(), list(thing.values())
    if isinstance(thing, set | frozenset):
        return repr(sorted(map(repr, thing))).encode(), []
    if isinstance(thing, ModuleType):
        return thing.__name__.encode(), []
    if isinstance(thing, type):
        own = [member for name, member in vars(thing).items() if name not in _BOOKKEEPING]
        members = [*thing.__bases__, *own] if _is_ours(thing) else []
        name = repr((thing.__qualname__, getattr(thing, "_fields", None))).encode()
        return name, [member for member in members if isinstance(member, _COMPILED_IN)]
    if isinstance(thing, FunctionType) and _is_ours(thing):
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return b"", [thing.__code__, thing.__defaults__, *closure, *_named_by(thing)]
    if isinstance(thing, FunctionType):
        return thing.__qualname__.encode(), []
    if hasattr(thing, "__wrapped__"):  # a kernel or a primitive, with the options of its decorator
        return b"", [
            thing.__wrapped__,
            getattr(thing, "targetoptions", None),
            getattr(thing, "pipeline", None),
        ]
    text = repr(thing)
    return (type(thing).__name__ if " at 0x" in text else text).encode(), []


def fingerprint(*things: Any) -> str:
    digest, waiting = hashlib.sha256(), list(things)
    seen: dict[int, tuple[int, Any]] = {}  # it keeps each thing alive, so that no id is used twice
    while waiting:
        thing = waiting.pop()
        if callable(thing) or isinstance(thing, np.ndarray):
            if id(thing) in seen:
                digest.update(f"again {seen[id(thing)][0]};".encode())
                continue
            seen[id(thing)] = len(seen), thing
        own, others = _parts(thing)
        digest.update(own + b";")
        waiting += others
    return digest.hexdigest()[:24]
