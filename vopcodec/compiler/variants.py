"""Copies of a kernel that share its code, but in which its helpers and constants stand for other things."""

from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any


def names_in(code: CodeType) -> Iterator[str]:
    """Every global and attribute that the code may read."""
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from names_in(inner)


def rebound(function: Any, convert: Callable[[Any], Any], made: Callable[[Any], Any]) -> None:
    """Copy a function, with `convert` applied to all that it names, directly or through a module.

    The copy goes to `made` before any conversion, so that a function may name itself.
    """
    names = set(names_in(function.__code__))

    def converted(value: Any) -> Any:
        if not isinstance(value, ModuleType):
            return convert(value)
        members = {name: convert(vars(value)[name]) for name in names & vars(value).keys()}
        if all(member is vars(value)[name] for name, member in members.items()):
            return value
        module = ModuleType(value.__name__)
        vars(module).update(vars(value) | members)
        return module

    cells = tuple(CellType() for _ in function.__closure__ or ())
    copy = FunctionType(function.__code__, dict(function.__globals__), None, function.__defaults__, cells)
    made(copy)
    for name in names & function.__globals__.keys():
        copy.__globals__[name] = converted(function.__globals__[name])
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        cell.cell_contents = converted(original.cell_contents)
