"""A coder's options: read from its constructor's signature, and parsed from `key=value` text."""

import inspect
import math
import types
import typing
from dataclasses import dataclass
from typing import Any, Literal

from vopcodec.base.errors import VopError

LIST_SEPARATOR = "/"
_TRUTH = {"true": True, "false": False}
_KIND_NAMES = {int: "INTEGER", float: "NUMBER", str: "TEXT", bool: "true|false"}


@dataclass(frozen=True)
class Option:
    name: str
    kind: Any  # int, float, str, bool, a Literal, or a tuple of any length of one of those
    default: Any

    @property
    def form(self) -> str:
        """How a value is written, for messages."""
        return _form(self.kind)

    def parse(self, text: str) -> Any:
        """The value; ValueError or KeyError if the text is not of this option's form."""
        return _parse(self.kind, text)


def _form(kind: Any) -> str:
    if typing.get_origin(kind) is Literal:
        return "|".join(map(str, typing.get_args(kind)))
    if typing.get_origin(kind) is tuple:
        return f"{_form(typing.get_args(kind)[0])}{LIST_SEPARATOR}..."
    return _KIND_NAMES[kind]


def _parse(kind: Any, text: str) -> Any:
    if typing.get_origin(kind) is Literal:
        return {str(choice): choice for choice in typing.get_args(kind)}[text]
    if typing.get_origin(kind) is tuple:
        return tuple(_parse(typing.get_args(kind)[0], part) for part in text.split(LIST_SEPARATOR))
    if kind is bool:
        return _TRUTH[text.lower()]
    if kind is float and not math.isfinite(float(text)):
        raise ValueError(text)
    return kind(text)


def _kind_of(parameter: inspect.Parameter) -> Any:
    kind = parameter.annotation
    if kind is parameter.empty:
        return type(parameter.default)
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return next(member for member in typing.get_args(kind) if member is not types.NoneType)
    return kind


def options_of(coder: type) -> dict[str, Option]:
    options = {}
    for name, parameter in inspect.signature(coder, eval_str=True).parameters.items():
        where = f"the option {name!r} of {coder.__name__}"
        if parameter.default is parameter.empty:
            raise VopError(f"{where} needs a default, because a decoder is made without options")
        try:
            _form(kind := _kind_of(parameter))
        except (KeyError, IndexError):
            raise VopError(
                f"{where} must be annotated as int, float, str, bool, a Literal or a tuple[..., ...] of one"
            ) from None
        options[name] = Option(name, kind, parameter.default)
    return options


def parse_options(coder_name: str, options: dict[str, Option], text: str) -> dict[str, Any]:
    values = {}
    for item in text.split(",") if text.strip() else []:
        key, _, value = (part.strip() for part in item.partition("="))
        if key not in options:
            valid = ", ".join(f"{option.name}={option.form}" for option in options.values())
            known = f"its options are {valid}" if options else "it takes none"
            raise VopError(f"the intra coder {coder_name} has no option {key!r}; {known}")
        if key in values:
            raise VopError(f"the option {key} of {coder_name} is given twice; keep one")
        try:
            values[key] = options[key].parse(value)
        except (ValueError, KeyError):
            raise VopError(
                f"the option {key} of {coder_name} is {value!r}; write {key}={options[key].form}"
            ) from None
    return values
