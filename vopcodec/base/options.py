"""How an option is declared: as a field of a dataclass, `name: Annotated[TYPE, Option(...)] = DEFAULT`.

Its check, its flag (cli/flags.py) and its keyword (api/keywords.py) all come from that.
"""

import dataclasses
import math
import numbers
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from vopcodec.base.errors import VopError

Group = TypeVar("Group")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _refuse(name: str, value: Any, wanted: str) -> NoReturn:
    raise VopError(f"{flag(name)} is {' '.join(repr(value).split()):.80}; it must be {wanted}")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        _refuse(name, value, f"a whole number from {low} to {high}")
    return int(value)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        _refuse(name, value, f"one of {', '.join(choices)}")


@dataclass(frozen=True)
class Values:
    """What an option may be. This base lets anything pass, for a group that checks it by itself."""

    metavar: str

    def parse(self, text: Any) -> Any:
        """From the command line. What makes no sense stays text, for `check` to refuse."""
        return text

    def check(self, name: str, value: Any) -> Any:
        """The value as the codec holds it."""
        return value


class Text(Values):
    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            _refuse(name, value, f"text: {self.metavar}")
        return value


@dataclass(frozen=True)
class Switch(Values):
    metavar: str = ""

    def check(self, name: str, value: Any) -> bool:
        with suppress(ValueError):
            return bool(value)
        _refuse(name, value, "True or False")


@dataclass(frozen=True)
class Whole(Values):
    low: int
    high: int

    def parse(self, text: str) -> int | str:
        with suppress(ValueError):
            return int(text)
        return text

    def check(self, name: str, value: Any) -> int:
        return whole_number(name, value, self.low, self.high)


@dataclass(frozen=True)
class Positive(Values):
    unit: str

    def parse(self, text: str) -> float | str:
        with suppress(ValueError):
            return float(text)
        return text

    def check(self, name: str, value: Any) -> float:
        with suppress(OverflowError):
            if isinstance(value, numbers.Real) and 0 < float(value) < math.inf:
                return float(value)
        _refuse(name, value, f"a positive number of {self.unit}")


class Bytes(Values):
    def parse(self, text: str) -> float | str:
        size = re.fullmatch(r"([0-9]+\.?[0-9]*(?:e[0-9]+)?) ?([kmgt]?)(?:i?b)?", text.lower())
        return float(size[1]) * 1024 ** " kmgt".index(size[2] or " ") if size else text

    def check(self, name: str, value: Any) -> int:
        if not isinstance(value, numbers.Real) or value != value or value < 0:
            _refuse(name, value, "a number of bytes; on the command line, 512M or 8G will do")
        return int(min(value, sys.maxsize))  # type: ignore[call-overload]


@dataclass(frozen=True)
class Choice(Values):
    names: Sequence[str] | Callable[[], Sequence[str]]  # a function, where plugins add to them

    def check(self, name: str, value: Any) -> str:
        check_choice(name, value, self.names() if callable(self.names) else self.names)
        return str(value)


class Several(Values):
    """One value or many, held as a tuple. The flag may be repeated, or hold a list with commas."""

    def __init__(self, each: Values) -> None:
        super().__init__(each.metavar)
        self.each = each

    def parse(self, text: Sequence[str]) -> Any:
        return [self.each.parse(part) for given in text for part in given.split(",")]

    def check(self, name: str, value: Any) -> Any:
        values = [value]
        with suppress(TypeError):  # not iterable
            values = value.split(",") if isinstance(value, str) else list(value)
        return tuple(dict.fromkeys(self.each.check(name, each) for each in values))


class Repeated(Several):
    """For a flag whose single values hold commas."""

    def parse(self, text: Sequence[str]) -> Any:
        return list(map(self.each.parse, text))

    def check(self, name: str, value: Any) -> Any:
        return tuple(self.each.check(name, each) for each in ([value] if isinstance(value, str) else value))


class ByKey(Several):
    """A dictionary. The flag is KEY=VALUE, and may be repeated."""

    def __init__(self, key: Values, each: Values) -> None:
        Values.__init__(self, f"{key.metavar}={each.metavar}")
        self.key, self.each = key, each

    def parse(self, text: Sequence[str]) -> Any:
        pairs = [part.split("=") for given in text for part in given.split(",")]
        if any(len(pair) != 2 for pair in pairs):
            return " ".join(text)
        return [(self.key.parse(key), self.each.parse(value)) for key, value in pairs]

    def check(self, name: str, value: Any) -> dict[Any, Any]:
        pairs = list(value.items()) if isinstance(value, Mapping) else value
        if not isinstance(pairs, list | tuple) or any(not isinstance(p, tuple) or len(p) != 2 for p in pairs):
            form = f"{{{self.key.metavar}: {self.each.metavar}}}"
            _refuse(name, value, f"{self.metavar}, or in Python a dictionary {form}")
        checked: dict[Any, Any] = {}
        for key, each in pairs:
            key, each = self.key.check(name, key), self.each.check(name, each)
            if checked.setdefault(key, each) != each:
                raise VopError(f"{flag(name)} gives {key} both {checked[key]} and {each}; give it one")
        return dict(sorted(checked.items()))


@dataclass(frozen=True)
class Option:
    values: Values
    help: str | None  # None: a keyword that has no flag
    profile: str | None = None  # the only one that has it
    panel: str | None = None  # where --help lists it, if not with its profile or its group


def options_of(group: type) -> dict[str, tuple[Option, Any]]:
    """Each declared field's option and default, by name."""
    return {
        field.name: (option, field.default)
        for field in dataclasses.fields(group)
        for option in getattr(field.type, "__metadata__", ())
        if isinstance(option, Option)
    }


def check_options(group: Any) -> None:
    """For `__post_init__`. None stands for the default."""
    for name, (option, default) in options_of(type(group)).items():
        value = getattr(group, name)
        is_default = value is None or value is default
        object.__setattr__(group, name, default if is_default else option.values.check(name, value))


def given_flags(group: Any, names: Iterable[str] | None = None) -> list[str]:
    """Those of a checked group that are not at their defaults, as a user would write them."""
    options = options_of(type(group))
    return [
        flag(f"no_{name}" if options[name][1] is True else name)
        for name in (options if names is None else names)
        if getattr(group, name) != options[name][1]
    ]


def part_of(whole: Any, group: type[Group]) -> Group:
    """A `group` with the values of the attributes that have its fields' names."""
    return group(**{field.name: getattr(whole, field.name) for field in dataclasses.fields(group)})  # type: ignore[arg-type]
