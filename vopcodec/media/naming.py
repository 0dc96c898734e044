"""The order of files, and the frame numbers in their names."""

import re
from collections.abc import Sequence
from itertools import pairwise

_DIGITS = re.compile("([0-9]+)")
_MOST_LISTED = 8


def default_name(index: int) -> str:
    return f"{index:05d}"


def natural_key(name: str) -> list[str | int]:
    """Sorts 2 before 10, in any letter case."""
    return [int(part) if k % 2 else part for k, part in enumerate(_DIGITS.split(name.casefold()))]


def series_of(name: str) -> str:
    """What is left of a name without its numbers."""
    return _DIGITS.sub("#", name.casefold())


class Numbering:
    """The frame numbers in sorted names: the last run of digits that rises from each name to the next."""

    def __init__(self, names: Sequence[str] | None) -> None:
        self.numbers: list[int] = []  # empty if the names have none
        self._parts, self._place = [""], 0
        split = [_DIGITS.split(name) for name in names or ()]
        for place in range(-2, -min(map(len, split), default=0), -2):
            numbers = [int(parts[place]) for parts in split]
            if all(a < b for a, b in pairwise(numbers)):
                self.numbers, self._parts, self._place = numbers, split[0], place
                break

    def name(self, number: int) -> str:
        """The name that a file of this number would have."""
        parts = list(self._parts)
        parts[self._place] = str(number).zfill(len(parts[self._place]))
        return "".join(parts)

    @property
    def step(self) -> int:
        """How far apart the numbers are: 5 in data sets that keep every fifth frame."""
        steps = {b - a for a, b in pairwise(self.numbers)}
        return (
            min(steps) if steps and len(self.numbers) > 2 and all(s % min(steps) == 0 for s in steps) else 1
        )

    def gaps(self) -> list[str]:
        step = self.step
        return [_span(a + step, b - step) for a, b in pairwise(self.numbers) if b - a > step]


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def spans(numbers: Sequence[int]) -> list[str]:
    """Rising numbers with each run as "A to B"."""
    present = set(numbers)
    firsts = [number for number in numbers if number - 1 not in present]
    lasts = [number for number in numbers if number + 1 not in present]
    return [_span(first, last) for first, last in zip(firsts, lasts, strict=True)]


def listing(items: Sequence[object]) -> str:
    shown = ", ".join(map(str, items[:_MOST_LISTED]))
    return shown if len(items) <= _MOST_LISTED else f"{shown} and {len(items) - _MOST_LISTED} more"
