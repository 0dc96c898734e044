"""Facts are whatever JSON can hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vopcodec.base.errors import VopError

MAX_DEPTH = 32
_MOST_BITS = 4096  # Python refuses to write much longer numbers


def plain(value: Any, where: str, depth: int = 0) -> Any:
    """A deep copy made of dicts, lists, text, numbers, bools and None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int):
        if value.bit_length() > _MOST_BITS:
            raise VopError(f"{where} is a number of over {_MOST_BITS} bits; give it as text")
        return int(value)
    if depth >= MAX_DEPTH:
        raise VopError(f"{where:.80} is nested over {MAX_DEPTH} deep, or holds itself; flatten it")
    if isinstance(value, list | tuple):
        return [plain(item, where, depth + 1) for item in value]
    if not isinstance(value, Mapping):
        raise VopError(
            f"{where} holds a {type(value).__name__}, which JSON cannot; "
            "give text, numbers, bools, None, lists or dicts"
        )
    for key in value:
        if not isinstance(key, str):
            raise VopError(f"{where} has the key {key!r:.40}; keys must be text, as in JSON")
    return {str.__str__(key): plain(item, f"{where}[{key!r:.40}]", depth + 1) for key, item in value.items()}


def checked_facts(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise VopError(f'{where} is {value!r:.40}; it must be a dict, such as {{"category": "dog"}}')
    facts: dict[str, Any] = plain(value, where)
    return facts
